package plan

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// DB is what *sql.Conn and *sql.Tx have in common.
type DB interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// Link is the one connection that a piece of work runs on. Work is pinned to a
// connection because sql.DB would resend a write whose reply was lost.
type Link struct {
	Engine Engine
	Conn   *sql.Conn // nil if only the caller's transaction is at hand
	Tx     *sql.Tx   // nil outside a transaction
	// Pool stands in for both with an embedded engine, whose replies cannot be lost.
	Pool *sql.DB
	// Viewing is set while the connection is in a view that an Opener began.
	Viewing bool
	// Observe, if set, is told of each request, and then of how it ended.
	Observe func(ctx context.Context, request ...Statement) (context.Context, func(error))
}

// DB returns where statements go.
func (l *Link) DB() DB {
	if l.Tx != nil {
		return l.Tx
	}
	if l.Conn == nil {
		return l.Pool
	}
	return l.Conn
}

// Start announces a request. Call the function it returns when the request has ended.
func (l *Link) Start(ctx context.Context, request ...Statement) (context.Context, func(error)) {
	if l.Observe == nil {
		return ctx, func(error) {}
	}
	return l.Observe(ctx, request...)
}

// Exec runs a statement that returns no rows.
func (l *Link) Exec(ctx context.Context, s Statement) (result sql.Result, err error) {
	ctx, end := l.Start(ctx, s)
	defer func() { end(err) }()
	return l.DB().ExecContext(ctx, s.SQL, s.Args...)
}

// Query runs a statement and hands its rows to read.
func (l *Link) Query(ctx context.Context, s Statement, read func(Rows) error) (err error) {
	ctx, end := l.Start(ctx, s)
	defer func() { end(err) }()
	rows, err := l.DB().QueryContext(ctx, s.SQL, s.Args...) //nolint:rowserrcheck // Read checks
	if err != nil {
		return err
	}
	return l.Read(ctx, rows, read)
}

// QueryAll runs a statement and returns its rows.
func (l *Link) QueryAll(ctx context.Context, s Statement) (all [][]mapping.Value, err error) {
	err = l.Query(ctx, s, func(rows Rows) (err error) {
		all, err = All(rows)
		return err
	})
	return all, err
}

// Read hands rows to read, and closes them. If read succeeds, what it left is
// drained: an error can come after the last row, and closing early would
// cancel the rest of a batch.
func (l *Link) Read(ctx context.Context, rows *sql.Rows, read func(Rows) error) error {
	defer rows.Close() //nolint:errcheck // Err reports the same
	raw := &SQLRows{Rows: rows}
	var wrapped Rows = raw
	if w, ok := l.Engine.(RowsWrapper); ok {
		wrapped = w.WrapRows(ctx, l, raw)
	}
	if err := read(wrapped); err != nil {
		return err
	}
	for more := true; more; more = wrapped.NextResultSet() {
		for wrapped.Next() != nil { //nolint:revive // draining
		}
	}
	return wrapped.Err()
}

// CleanUpContext is for a rollback, which must go ahead though ctx has ended.
func CleanUpContext(ctx context.Context) (context.Context, func()) {
	return context.WithTimeout(context.WithoutCancel(ctx), CleanUpTime)
}

// CleanUpTime bounds a rollback.
const CleanUpTime = 10 * time.Second

// Abandon ends any transaction that a statement has begun on the connection,
// unknown to database/sql. Hooks are not told, since one of them may be panicking.
func (l *Link) Abandon(ctx context.Context) error {
	ctx, cancel := CleanUpContext(ctx)
	defer cancel()
	_, err := l.Conn.ExecContext(ctx, "ROLLBACK")
	if l.Viewing = false; err != nil {
		l.Discard()
	}
	return err
}

// Discard closes the connection, so that it never returns to the pool.
func (l *Link) Discard() {
	if l.Conn != nil {
		_ = l.Conn.Raw(func(any) error { return driver.ErrBadConn }) // it returns that error
	}
}

// Rows is the result of a query.
type Rows interface {
	// Header describes the columns of the current result set.
	Header() []Heading
	// Next returns the next row, or nil at the end or on an error. The slice is reused.
	Next() []mapping.Value
	NextResultSet() bool
	Err() error
}

// Heading describes one column of a result.
type Heading struct{ Name, Type string }

// SQLRows reads the Rows of database/sql.
type SQLRows struct {
	*sql.Rows
	row     []mapping.Value
	targets []any
	err     error
}

// Header implements Rows.
func (r *SQLRows) Header() []Heading {
	types, _ := r.ColumnTypes() // it fails only if the rows are closed, and Err says why
	header := make([]Heading, len(types))
	for i, t := range types {
		header[i] = Heading{t.Name(), strings.ToUpper(t.DatabaseTypeName())}
	}
	return header
}

// Next implements Rows.
func (r *SQLRows) Next() []mapping.Value {
	if r.err != nil || !r.Rows.Next() {
		return nil
	}
	if r.row == nil {
		var names []string
		names, r.err = r.Columns()
		r.row, r.targets = make([]mapping.Value, len(names)), make([]any, len(names))
		for i := range r.row {
			r.targets[i] = &r.row[i]
		}
	}
	if r.err == nil {
		r.err = r.Scan(r.targets...)
	}
	if r.err != nil {
		return nil
	}
	return r.row
}

// NextResultSet implements Rows.
func (r *SQLRows) NextResultSet() bool {
	r.row = nil
	return r.err == nil && r.Rows.NextResultSet()
}

// Err implements Rows.
func (r *SQLRows) Err() error {
	if err := r.Rows.Err(); err != nil {
		return err
	}
	return r.err
}

// All returns a copy of every row left in the current result set.
func All(rows Rows) ([][]mapping.Value, error) {
	var all [][]mapping.Value
	for row := rows.Next(); row != nil; row = rows.Next() {
		all = append(all, append([]mapping.Value(nil), row...))
	}
	return all, rows.Err()
}

// Scrub takes the quoted parts, which may be column values, out of an engine's message.
func Scrub(message string) string {
	const quotes = `'"(`
	first, last := strings.IndexAny(message, quotes), strings.LastIndexAny(message, `'")`)
	if first < 0 {
		return message
	}
	if last <= first {
		last = len(message) - 1
	}
	return message[:first] + "…" + message[last+1:]
}

// EachAnswer hands read the result set of each of n queries that were sent together.
func EachAnswer(rows Rows, n int, read func(int, Rows) error) error {
	for i := range n {
		if i > 0 && !rows.NextResultSet() {
			if err := rows.Err(); err != nil {
				return err
			}
			return errs.New(nil, "the server answered %d of %d queries", i, n)
		}
		if err := read(i, rows); err != nil {
			return err
		}
	}
	return nil
}
