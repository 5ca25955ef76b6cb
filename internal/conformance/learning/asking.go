package learning

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/fixtures"
	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", tablesAreLearnedOnce, onlyStrictHooksHearOfLearning, previewsAskNothing, firstUsersShareOneConnection,
		strictRefusesAZeroForAnIdentity, strictRefusesATableWithoutTransactions)
}

func tablesAreLearnedOnce(_ *testing.T, e *harness.Env) {
	fixtures.CreateShop(e)
	var sent []string
	e = e.Configure(uow.Strict(), harness.RecordRequests(&sent))
	asks := func(work func()) bool {
		sent = nil
		work()
		return slices.ContainsFunc(sent, harness.IsQuestion)
	}
	first := fixtures.NewOrder("first", "a")
	harness.Equal(e, "the first commit asks", asks(func() { e.Save(first) }), true)
	harness.Equal(e, "later work asks", asks(func() {
		e.Save(fixtures.NewOrder("second", "b"), &fixtures.Tag{Name: "reached"})
		harness.MustGet[fixtures.Order](e, e.Store.Session(), first.ID)
		_, err := query.From[fixtures.Line](e.Store.Session()).All(e.Ctx)
		e.Must(err)
	}), false)
	if e.InOneRequest() {
		harness.Equal(e, "round trips", e.RoundTrips(func() { e.Save(fixtures.NewOrder("third", "c")) }), 1)
	}
}

func onlyStrictHooksHearOfLearning(_ *testing.T, e *harness.Env) {
	createGauges(e, "{int}")
	var sent []string
	e = e.Configure(harness.RecordRequests(&sent))
	e.Save(&gauge[int]{1, 7})
	harness.Equal(e, "hooks hear of the catalogue", slices.ContainsFunc(sent, func(sql string) bool {
		return harness.IsQuestion(sql) && strings.Contains(strings.ToLower(sql), "column")
	}), false)
	e.Want("select reading from gauges", "7")
}

func previewsAskNothing(_ *testing.T, e *harness.Env) {
	fixtures.CreateShop(e)
	harness.Equal(e, "round trips", e.RoundTrips(func() {
		cold := e.Configure()
		s := cold.Add(fixtures.NewOrder("A-1", "a"))
		harness.Equal(e, "changes", len(cold.Changes(s)), 3)
		cold.Explain(s)
	}), 0)
}

func firstUsersShareOneConnection(_ *testing.T, e *harness.Env) {
	createGauges(e, "{int}")
	e = e.Connect(map[string]string{})
	e.DB.SetMaxOpenConns(1)
	var users []func() error
	for id := range int64(4) {
		users = append(users, func() error { return e.Store.Create(e.Ctx, &gauge[int]{id, 7}) }, func() error {
			_, err := query.From[gauge[int]](e.Store.Session()).Insert(&gauge[int]{id + 4, 7}).Exec(e.Ctx)
			return err
		})
	}
	e.Together(users...)
	e.WantCount("gauges where reading = 7", 8)
}

func strictRefusesAZeroForAnIdentity(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("gauges", "id {auto}", "reading {int}"))
	e = e.Configure(uow.Strict())
	e.CommitRefused(e.Add(&gauge[int]{Reading: 1}), uow.ErrInvalid, "ID", "auto")
	e.WantEmpty("gauges")
}

func strictRefusesATableWithoutTransactions(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	e.Exec("create table gauges (id bigint primary key, reading int not null) engine = MyISAM")
	e.Must(e.Store.Inspect(e.Ctx, gauge[int]{}))
	e.Save(&gauge[int]{1, 1})

	e = e.Configure(uow.Strict())
	e.CommitRefused(e.Add(&gauge[int]{2, 2}), uow.ErrInvalid, "gauges", "transaction")
	e.WantMismatches(e.Store.Inspect(e.Ctx, gauge[int]{}), "gauges has no transactions")
	e.Want("select id from gauges", "1")
}
