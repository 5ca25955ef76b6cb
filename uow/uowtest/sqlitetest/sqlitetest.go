// Package sqlitetest gives a test a real store on a throwaway SQLite database.
// It is apart from uowtest so that only those who use it compile the driver.
package sqlitetest

import (
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
)

// New returns a store and its handle, on a database in memory that is the
// test's own and ends with it. It first runs schema, which may be empty or
// hold many statements, and makes the table of [uow.CommitTokens] if there is one.
func New(t testing.TB, schema string, opts ...uow.Option) (*uow.Store, *sqlx.DB) {
	t.Helper()
	must := func(doing string, err error) {
		if t.Helper(); err != nil {
			t.Fatalf("sqlitetest: %s: %v", doing, err)
		}
	}
	db, err := sqlite.Open(":memory:")
	must("opening the database", err)
	t.Cleanup(func() { _ = db.Close() }) // nothing is to be kept
	store, err := uow.New(db, sqlite.Dialect(), opts...)
	must("making the store", err)
	if tokens, err := store.TokenTableDDL(); err == nil { // else the store keeps none
		_, err = db.ExecContext(t.Context(), tokens)
		must("making the token table", err)
	}
	_, err = db.ExecContext(t.Context(), schema)
	must("running the schema", err)
	return store, db
}
