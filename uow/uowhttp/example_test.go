package uowhttp_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowhttp"
)

type Ticket struct {
	ID    int64  `db:"id" uow:"pk,auto"`
	Owner string `db:"owner"`
}

func (Ticket) TableName() string { return "tickets" }

func claimTicket(w http.ResponseWriter, r *http.Request) {
	ctx := r.Context()
	s := uowhttp.Session(ctx)
	ticket, err := uow.Get[Ticket](ctx, s, r.PathValue("id"))
	if err == nil {
		ticket.Owner, _ = uowhttp.User[string](ctx)
		err = s.Commit(ctx)
	}
	if err != nil {
		uowhttp.Error(w, err)
		return
	}
	fmt.Fprintln(w, "claimed by", ticket.Owner)
}

func ExampleMiddleware() {
	db, err := sqlite.Open(":memory:")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	db.MustExec("create table tickets (id integer primary key, owner text); insert into tickets values (1, '')")
	store, err := uow.New(db, sqlite.Dialect(), uow.Strict())
	if err != nil {
		log.Fatal(err)
	}
	authenticate := func(*http.Request) (string, error) { return "support", nil }

	mux := http.NewServeMux()
	mux.HandleFunc("POST /tickets/{id}/claim", claimTicket)
	handler := uowhttp.Middleware(store, uowhttp.CurrentUser(authenticate))(mux)

	for _, path := range []string{"/tickets/1/claim", "/tickets/2/claim"} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodPost, path, nil))
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 claimed by support
	// 404 {"status":404,"title":"Not Found","detail":"tickets (2) does not exist"}
}

func ExampleStatus() {
	fmt.Println(uowhttp.Status(fmt.Errorf("saving the order: %w", uow.ErrConflict)))
	// Output: 409
}
