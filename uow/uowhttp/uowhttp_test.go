package uowhttp_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowhttp"
	"github.com/go-unitofwork/unitofwork/uow/uowtest/sqlitetest"
)

type memo struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	Author string `db:"author"`
}

func (memo) TableName() string { return "memos" }

// site serves handler behind the middleware. Its function makes a request, and
// returns the response and the authors of the stored memos.
func site(t *testing.T, handler http.HandlerFunc) func(user, token string) (*httptest.ResponseRecorder, string) {
	store, db := sqlitetest.New(t, "create table memos (id integer primary key, author text)",
		rules.CreatedBy("author", func(user string) string { return user }), uow.CommitTokens("tokens"))
	wrapped := uowhttp.Middleware(store,
		uowhttp.CurrentUser(func(r *http.Request) (string, error) {
			if user := r.Header.Get("User"); user != "" {
				return user, nil
			}
			return "", errors.New("a secret reason")
		}),
		uowhttp.SessionOptions(func(r *http.Request) []uow.SessionOption {
			user, _ := uowhttp.User[string](r.Context())
			return []uow.SessionOption{uow.Token(user + " " + r.Header.Get("Token"))}
		}),
	)(handler)
	return func(user, token string) (*httptest.ResponseRecorder, string) {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", nil)
		r.Header = http.Header{"User": {user}, "Token": {token}}
		wrapped.ServeHTTP(w, r)
		var authors []string
		if err := db.Select(&authors, "select author from memos order by id"); err != nil {
			t.Fatal(err)
		}
		return w, strings.Join(authors, " ")
	}
}

func TestOnlyACommitSaves(t *testing.T) {
	for name, c := range map[string]struct {
		work func(context.Context) error
		want string
	}{
		"no commit": {func(ctx context.Context) error { return uowhttp.Session(ctx).Add(&memo{}) }, ""},
		"Commit": {func(ctx context.Context) error {
			return errors.Join(uowhttp.Session(ctx).Add(&memo{}), uowhttp.Session(ctx).Commit(ctx))
		}, "one one two"},
		"Do": {func(ctx context.Context) error {
			return uowhttp.Do(ctx, func(s *uow.Session) error { return s.Add(&memo{}) })
		}, "one one two"},
	} {
		request := site(t, func(_ http.ResponseWriter, r *http.Request) {
			if err := c.work(r.Context()); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		})
		request("one", "a")
		request("one", "a") // a repeat
		request("one", "b")
		if _, got := request("two", "a"); got != c.want {
			t.Errorf("%s: stored %q, want %q", name, got, c.want)
		}
	}
}

func TestUnknownUserIsRefused(t *testing.T) {
	w, _ := site(t, func(http.ResponseWriter, *http.Request) { t.Error("the handler ran") })("", "")
	if w.Code != http.StatusUnauthorized || strings.Contains(w.Body.String(), "secret") {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}

func TestGoroutinesThatShareASessionLoseNothing(t *testing.T) {
	var accepted sync.Map
	_, stored := site(t, func(_ http.ResponseWriter, r *http.Request) {
		s := uowhttp.Session(r.Context())
		var all sync.WaitGroup
		for range 8 {
			all.Go(func() {
				for range 50 {
					m := &memo{}
					err := s.Add(m)
					if err == nil {
						accepted.Store(m, true)
						err = s.Commit(r.Context())
					}
					if err != nil && !strings.Contains(err.Error(), "another goroutine") {
						t.Error(err)
					}
				}
			})
		}
		all.Wait()
		if err := s.Commit(r.Context()); err != nil {
			t.Error(err)
		}
	})("one", "a")
	want := 0
	for range accepted.Range {
		want++
	}
	if got := len(strings.Fields(stored)); got != want || want == 0 {
		t.Errorf("stored %d memos, and Add accepted %d", got, want)
	}
}

func TestOutsideTheMiddleware(t *testing.T) {
	ctx := t.Context()
	if _, ok := uowhttp.User[string](ctx); ok {
		t.Error("there is a user")
	}
	if _, err := uow.Get[memo](ctx, uowhttp.Session(ctx), 1); err == nil {
		t.Error("Get succeeded without a session")
	}
	if err := uowhttp.Do(ctx, func(*uow.Session) error { return nil }); uowhttp.Status(err) != http.StatusInternalServerError {
		t.Errorf("Do: got %v, want a fault of the server's", err)
	}
	defer func() {
		if recover() == nil {
			t.Error("Middleware took a nil store")
		}
	}()
	uowhttp.Middleware(nil)
}

func TestError(t *testing.T) {
	for _, c := range []struct {
		err    error
		status int
	}{
		{uow.ErrInvalid, 400}, {uow.ErrCycle, 400}, {rules.Failures{{Err: errors.New("x")}}, 400}, {uow.ErrNotFound, 404},
		{uow.ErrConflict, 409}, {uow.ErrUnique, 409}, {uow.ErrForeignKey, 409}, {uow.ErrLimit, 413}, {&http.MaxBytesError{}, 413},
		{context.DeadlineExceeded, 503}, {context.Canceled, 503}, {uow.ErrTxAborted, 500}, {errors.New("other"), 500},
		{errors.Join(context.Canceled, uow.ErrInvalid, uow.ErrOutcomeUnknown), 500},
	} {
		w := httptest.NewRecorder()
		uowhttp.Error(w, fmt.Errorf("the reason: %w", c.err))
		if told := strings.Contains(w.Body.String(), "the reason"); w.Code != c.status || told != (c.status < 500) {
			t.Errorf("%v: got %d %s, want %d", c.err, w.Code, w.Body, c.status)
		}
	}
	if got := uowhttp.Status(nil); got != http.StatusOK {
		t.Errorf("no error: got %d", got)
	}
}
