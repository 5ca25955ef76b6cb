// Package contender holds the ways to save and load an aggregate that are
// compared, one a file. Each saves in one transaction, and leaves the new keys
// on the structs.
package contender

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// Client does the works in one contender's way.
type Client interface {
	Insert(ctx context.Context, invoices []*model.Invoice) error
	// Save calls the edit's Apply, and writes the change.
	Save(ctx context.Context, edit *model.Edit) error
	// Load reads the aggregates with keys up to last. Turning them into the
	// model's types is left to the function it returns, which is not timed.
	Load(ctx context.Context, last int64) (func() []*model.Invoice, error)
}

// Contender is one column of the comparison.
type Contender struct {
	Name string
	// Peer is true of the alternatives that the library is to beat.
	Peer bool

	engines []*database.Engine
	// params are added to a PostgreSQL DSN.
	params string
	open   func(*database.Engine, *sqlx.DB) (Client, error)
}

var timed = []*database.Engine{database.Postgres, database.SQLite, database.MySQL}

// The contenders that targets name.
var (
	Library = &Contender{Name: "uow", engines: database.Engines, open: openLibrary}
	GORM    = &Contender{Name: "gorm", Peer: true, engines: database.Engines, open: openGORM}
	Floor   = &Contender{Name: "floor", engines: []*database.Engine{database.Postgres, database.SQLite}, open: openFloor}
)

// All lists the contenders in the order of the report.
var All = []*Contender{
	{Name: "sqlx", Peer: true, engines: timed, open: openRowByRow},
	GORM,
	// bun writes values into its SQL, so its guide turns off pgx's prepared statements.
	{Name: "bun", Peer: true, engines: timed, open: openBun, params: "default_query_exec_mode=simple_protocol"},
	{Name: "ent", Peer: true, engines: timed, open: openEnt},
	Floor,
	Library,
}

// Runs reports whether the contender takes part on an engine.
func (c *Contender) Runs(e *database.Engine) bool { return slices.Contains(c.engines, e) }

// Open returns a client with a pool of its own, which the caller closes.
func (c *Contender) Open(e *database.Engine, dsn string) (Client, *sqlx.DB, error) {
	if e == database.Postgres && c.params != "" {
		separator := "?"
		if strings.Contains(dsn, "?") {
			separator = "&"
		}
		dsn += separator + c.params
	}
	db, err := e.Open(dsn)
	if err != nil {
		return nil, nil, err
	}
	client, err := c.open(e, db)
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return client, db, nil
}

// batchRows returns how many rows of three parameters a peer puts in a statement, where it must choose.
func batchRows(e *database.Engine) int {
	switch e {
	case database.SQLServer:
		return tdsRows
	case database.SQLite: // there is no round trip to save
		return 1000
	default:
		return 10_000
	}
}

func loaded(invoices []*model.Invoice, err error) (func() []*model.Invoice, error) {
	return func() []*model.Invoice { return invoices }, err
}

func openFloor(e *database.Engine, db *sqlx.DB) (Client, error) {
	if e == database.Postgres {
		return postgresFloor{db.DB}, nil
	}
	return openSQLiteFloor(db.DB)
}

// failure drops a statement's result.
func failure[T any](_ T, err error) error { return err }
