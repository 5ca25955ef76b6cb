package conformance

import (
	"context"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/uow"
)

// reporter is the part of testing.TB that checks need. *rapid.T has it too.
type reporter interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// env is one test's world: an empty database, and a store on one execution path.
type env struct {
	*database
	stepwise bool

	tb  testing.TB // owns the connections
	t   reporter   // hears of failures
	ctx context.Context

	pool  // the store's
	store *uow.Store
	plain sqlx.Ext // for set-up and reading back, apart from the store
}

func newEnv(tb testing.TB, d *database, stepwise bool) *env {
	tb.Helper()
	plain := d.warmPlain
	if plain == nil {
		plain = d.open(tb, Route{Addr: d.Addr, Database: d.name})
	}
	tb.Cleanup(func() { d.wipe(tb, plain) })
	e := &env{database: d, stepwise: stepwise, tb: tb, t: tb, ctx: tb.Context(), plain: plain}
	return e.connect(nil)
}

// connect returns a copy of e whose store has a pool of its own, opened with
// the given driver settings.
func (e *env) connect(params map[string]string) *env {
	e.t.Helper()
	c := *e
	c.pool = e.lend(e.tb, params)
	return c.configure()
}

// configure returns a copy of e whose store has the given options.
func (e *env) configure(opts ...uow.Option) *env {
	e.t.Helper()
	c := *e
	var err error
	c.store, err = e.newStore(opts...)
	e.must(err)
	return &c
}

// newStore calls uow.New for e's pool and execution path.
func (e *env) newStore(opts ...uow.Option) (*uow.Store, error) {
	if e.stepwise {
		opts = append(slices.Clip(opts), uow.Stepwise())
	}
	return uow.New(e.db, e.Dialect, opts...)
}

// on returns a copy of e that reports to t, for subtests.
func (e *env) on(t reporter) *env {
	c := *e
	c.t = t
	return &c
}

// begin starts a transaction on the store's pool, and returns it with a copy
// of e whose plain SQL runs inside it.
func (e *env) begin() (*sqlx.Tx, *env) {
	e.t.Helper()
	tx, err := e.db.Beginx()
	e.must(err)
	e.tb.Cleanup(func() { _ = tx.Rollback() })
	c := *e
	c.plain = tx
	return tx, &c
}

// oneRequest reports whether a commit should take a single round trip.
func (e *env) oneRequest() bool { return e.OneRequest && !e.stepwise }

// roundTrips counts the store's round trips while fn runs. An embedded engine
// has none, so there it counts the times that a connection was used.
func (e *env) roundTrips(fn func()) int {
	if e.proxy != nil {
		return e.proxy.Measure(fn).RoundTrips
	}
	// With no room for idle connections, the pool closes and counts each one
	// that is handed back.
	e.db.SetMaxIdleConns(0)
	defer e.db.SetMaxIdleConns(2)
	before := e.db.Stats().MaxIdleClosed
	fn()
	return int(e.db.Stats().MaxIdleClosed - before)
}

// size picks a row count.
func (e *env) size(full, small int) int {
	if e.sparing() {
		return small
	}
	return full
}

// sparing reports whether large tests should be cut down: with -short, and on
// Babelfish, which is slow. UOW_FULL_SIZE=1 asks for full size everywhere.
func (e *env) sparing() bool {
	return os.Getenv("UOW_FULL_SIZE") == "" && (testing.Short() || e.babelfish || e.Sparing)
}

// eventually waits for something that happens in the background, and reports
// whether it did.
func eventually(done func() bool) bool {
	for range 1000 {
		if done() {
			return true
		}
		time.Sleep(20 * time.Millisecond)
	}
	return false
}
