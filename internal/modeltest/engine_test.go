package modeltest

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"slices"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/load"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
)

// An engine keeps its tables in memory. It is given what loads and commits mean, and reads no SQL.
type engine struct {
	dialect.Engine
	inspected bool

	rows, spare contents
	lastKey     map[*kind]int64
	commits     int
	failAt      int      // if not 0, the next plan fails after so many steps, or its last
	selected    selected // the result of the next query
}

var _ dialect.Server = (*engine)(nil)

func (e *engine) open(options ...uow.Option) (*uow.Store, io.Closer, error) {
	e.Engine, e.rows, e.spare = dialect.Open(sqlite.Dialect()), make(contents, len(tables)), make(contents, len(tables))
	db := sqlx.NewDb(sql.OpenDB(connection{e}), "sqlite")
	store, err := uow.New(db, dialect.NewDialect(func() dialect.Engine { return e }), options...)
	if err == nil && e.inspected {
		err = store.Inspect(context.Background(), Order{})
	}
	return store, db, err
}

func (e *engine) Inspect(context.Context, *conn.Conn, catalog.Part) (*catalog.Catalog, error) {
	var all []*catalog.Table
	for i := 0; e.inspected && i < len(tables); i++ {
		all = append(all, tables[i].describe())
	}
	return catalog.New(all, catalog.Naming{Schemas: []string{""}}), nil
}

func (*engine) InTransaction(context.Context, *conn.Conn) (bool, error) { return false, nil }
func (*engine) BeginView(context.Context, *conn.Conn) error             { return nil }
func (*engine) Takes(*plan.Plan) bool                                   { return true }
func (*engine) Explain(*plan.Plan, bool) ([]conn.Statement, error)      { return nil, nil }

func (*engine) View(context.Context, *conn.Conn, []conn.Statement, bool, func(int, conn.Rows) error) (bool, error) {
	return false, nil
}

func (*engine) ExplainCall(*dialect.Call) ([]conn.Statement, error) {
	return nil, errors.ErrUnsupported
}

func (*engine) Call(context.Context, *conn.Conn, *dialect.Call, func(conn.Rows) error) error {
	return errors.ErrUnsupported
}

// Answer follows each query's relation from the rows of its holder's type that the queries before it reached.
func (e *engine) Answer(root *mapping.Entity, keys [][]mapping.Value, _ []plan.Cond, queries []load.Query) [][][]mapping.Value {
	answers := make([][][]mapping.Value, len(queries))
	t, key := columnsOf(root, root.Key)
	reached := map[*mapping.Entity][]*cells{}
	reach := func(entity *mapping.Entity, r *cells) {
		if !slices.Contains(reached[entity], r) {
			reached[entity] = append(reached[entity], r)
		}
	}
	for _, r := range e.rows.find(t, key, keys...) {
		if q := queries[0]; q.Relation != nil {
			reach(root, r)
		} else if _, wanted := columnsOf(root, q.Columns); t.passes(r, q.Where) {
			reach(root, r)
			answers[0] = append(answers[0], r.get(wanted))
		}
	}
	for i, q := range queries {
		if q.Relation == nil || reached[q.Relation.Holder] == nil {
			continue
		}
		_, holderKey := columnsOf(q.Relation.Holder, q.Relation.Holder.Key)
		t, wanted := columnsOf(q.Relation.Target, q.Columns)
		for _, holder := range reached[q.Relation.Holder] {
			for _, r := range e.targets(holder, q.Relation) {
				if t.passes(r, q.Where) {
					reach(q.Relation.Target, r)
					answers[i] = append(answers[i], append(holder.get(holderKey), r.get(wanted)...))
				}
			}
		}
	}
	return answers
}

func (e *engine) targets(holder *cells, r *mapping.Relation) []*cells {
	_, near := columnsOf(r.Holder, r.Near)
	t, far := columnsOf(r.Target, r.Far)
	if r.Kind != mapping.ManyToMany {
		return e.rows.find(t, far, holder.get(near))
	}
	links := tableNamed[r.Link.Table]
	var keys [][]mapping.Value
	for _, link := range e.rows.find(links, []int{links.at(r.LinkNear[0])}, holder.get(near)) {
		keys = append(keys, link.get([]int{links.at(r.LinkFar[0])}))
	}
	return e.rows.find(t, far, keys...)
}

func columnsOf(e *mapping.Entity, columns []*mapping.Column) (*table, []int) {
	t, at := tableNamed[e.Table.Table], make([]int, len(columns))
	for i, c := range columns {
		at[i] = t.at(c.Name)
	}
	return t, at
}

// find returns the rows that match any of the lists of values.
func (c contents) find(t *table, at []int, lists ...[]mapping.Value) (found []*cells) {
	for i := range c[t.index] {
		r := &c[t.index][i]
		if slices.ContainsFunc(lists, func(values []mapping.Value) bool { return r.matches(at, values) }) {
			found = append(found, r)
		}
	}
	return found
}

// A connection does nothing but hand a Select the rows that the test has picked for it.
type connection struct{ engine *engine }

func (c connection) Connect(context.Context) (driver.Conn, error) { return c, nil }
func (connection) Driver() driver.Driver                          { return nil }
func (connection) Prepare(string) (driver.Stmt, error)            { return nil, errors.ErrUnsupported }
func (c connection) Begin() (driver.Tx, error)                    { return c, nil }
func (connection) Commit() error                                  { return nil }
func (connection) Rollback() error                                { return nil }
func (connection) Close() error                                   { return nil }

func (c connection) BeginTx(context.Context, driver.TxOptions) (driver.Tx, error) { return c, nil }

func (c connection) QueryContext(context.Context, string, []driver.NamedValue) (driver.Rows, error) {
	return new(c.engine.selected), nil
}

type selected struct {
	table *table
	rows  []*cells
}

func (s *selected) Close() error { return nil }

func (s *selected) Columns() []string {
	return slices.DeleteFunc(slices.Clone(s.table.columns[:]), func(name string) bool { return name == "" })
}

func (s *selected) Next(into []driver.Value) error {
	if len(s.rows) == 0 {
		return io.EOF
	}
	for i, name := range s.Columns() {
		into[i] = s.rows[0][s.table.at(name)].Driver()
	}
	s.rows = s.rows[1:]
	return nil
}
