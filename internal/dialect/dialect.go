// Package dialect is the contract that an engine fulfils.
package dialect

import (
	"context"
	"database/sql"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/internal/stepwise"
)

// Dialect is what a dialect package hands to a store.
type Dialect struct{ open func() Engine }

// NewDialect returns a Dialect whose stores each get their own Engine, which
// may remember what it learns of their database.
func NewDialect(open func() Engine) Dialect { return Dialect{open} }

// Open returns a new Engine for d, or nil for the zero Dialect.
func Open(d Dialect) Engine {
	if d.open == nil {
		return nil
	}
	return d.open()
}

// Engine is what every dialect supplies, and is safe for concurrent use. Embed
// [Standard], and write what differs.
type Engine interface {
	conn.Driver
	catalog.Source
	stepwise.Engine
	Traits() *Traits
	// TypeOf describes a type by its name, from the catalogue or a result. notes are what the engine's own catalogue query says of it.
	TypeOf(name, notes string) *sqltype.Type
	// CheckHandle is called first, to adapt to the handle or refuse it. It does no I/O.
	CheckHandle(db *sql.DB) error
	// Page appends what limits a query's rows. limit is negative for all.
	Page(b *sqltext.Builder, sorted bool, offset, limit int)
}

// Traits is all that never changes about an engine.
type Traits struct {
	Syntax   sqltext.Syntax
	Habits   conn.Habits
	Ordering plan.Ordering
	Queries  Queries
	// TokenTable is the DDL of the commit token table, with %s for its name.
	TokenTable string
}

// Server is an Engine across a network, which can do in one round trip what
// would otherwise take one for each statement, and has stored procedures.
type Server interface {
	Engine

	// Takes reports whether Batch can carry out p.
	Takes(p *plan.Plan) bool
	// Batch carries out p and supplies its values. Outside a transaction, it either
	// sends one request that commits or undoes itself, or calls Begin first. Wrap an
	// error that arose before such a request could take effect in conn.Unsent.
	Batch(ctx context.Context, cn *conn.Conn, p *plan.Plan) error
	// Explain returns what Batch would send, outside a transaction or inside one.
	Explain(p *plan.Plan, inTx bool) ([]conn.Statement, error)

	// BeginView opens a view by a statement and sets cn.Viewing, if it can, so that
	// View can end it in the round trip of its last queries. cn is in no transaction.
	BeginView(ctx context.Context, cn *conn.Conn) error
	// View runs queries in one round trip and hands each one's rows to read. Outside a
	// transaction they see one consistent view. If cn is Viewing and last is set, it ends
	// that view too. It returns false, having done nothing, if it cannot.
	View(ctx context.Context, cn *conn.Conn, queries []conn.Statement, last bool, read func(query int, rows conn.Rows) error) (bool, error)

	// ExplainCall returns the statements of a call, as far as they are known without asking.
	ExplainCall(c *Call) ([]conn.Statement, error)
	// Call hands each result set to read, and stores the outputs in c. cn is in a transaction.
	Call(ctx context.Context, cn *conn.Conn, c *Call, read func(conn.Rows) error) error
}

// TooLong wraps the error of a batch that may have been too long for the driver to send. Single statements may pass.
type TooLong struct{ Err error }

func (t TooLong) Error() string { return t.Err.Error() }
func (t TooLong) Unwrap() error { return t.Err }
