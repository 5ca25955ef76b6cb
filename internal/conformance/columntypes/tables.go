package columntypes

import (
	"fmt"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

// valueRow has the type under test twice: as it is, and behind a pointer.
type valueRow[T any] struct {
	N     int64 `db:"n" uow:"pk"`
	Value T     `db:"val"`
	Maybe *T    `db:"maybe"`
}

// owner has the type under test as its key. N tells rows apart without it.
type owner[T any] struct {
	ID    T          `db:"id" uow:"pk"`
	N     int64      `db:"n"`
	Score int64      `db:"score"`
	Items []*item[T] `uow:"hasmany,fk=owner_id"`
}

// item has the type under test as its foreign key.
type item[T any] struct {
	N       int64 `db:"n" uow:"pk"`
	OwnerID T     `db:"owner_id"`
}

// tables are where one column type is tried. Tests see only the rows with n above zero.
type tables struct {
	column
	values        string
	owners, items string // empty unless the type is tried as a key
}

func createTables(e *harness.Env, c column, number int, key bool) tables {
	e.T.Helper()
	for _, statement := range c.setUp {
		e.Exec(statement)
	}
	t := tables{column: c, values: fmt.Sprint("values_", number)}
	e.Create(harness.Table(t.values, "n int primary key", "val "+c.sqlType+" null", "maybe "+c.sqlType+" null"))
	if key {
		t.owners, t.items = fmt.Sprint("owners_", number), fmt.Sprint("items_", number)
		e.Create(
			harness.Table(t.owners, "id "+c.sqlType+" not null primary key", "n int not null", "score int not null"),
			harness.Table(t.items, "n int primary key", "owner_id "+c.sqlType+" not null references "+t.owners+" (id)"),
		)
	}
	return t
}

func (t tables) hasKeys() bool { return t.owners != "" }

func (t tables) drop(e *harness.Env) {
	e.T.Helper()
	if t.hasKeys() {
		e.Exec("drop table " + t.items)
		e.Exec("drop table " + t.owners)
	}
	e.Exec("drop table " + t.values)
}

// mapTo maps the structs for T to the tables. tag is the uow tag of the values.
func mapTo[T any](t tables, tag string) []uow.Option {
	opts := []uow.Option{
		uow.Map[valueRow[T]](uow.Table(t.values), uow.Column("Value", "val", tag), uow.Column("Maybe", "maybe", tag)),
	}
	if t.hasKeys() {
		opts = append(opts, uow.Map[owner[T]](uow.Table(t.owners)), uow.Map[item[T]](uow.Table(t.items)))
	}
	return opts
}

// insert writes rows of literals by plain SQL.
func (t tables) insert(e *harness.Env, table string, rows ...[]any) {
	e.T.Helper()
	lists := make([]string, len(rows))
	for i, row := range rows {
		literals := make([]string, len(row))
		for j, literal := range row {
			literals[j] = t.spell(fmt.Sprint(literal))
		}
		lists[i] = "(" + strings.Join(literals, ", ") + ")"
	}
	e.Exec("insert into " + table + " values " + strings.Join(lists, ", "))
}

// resetValues leaves the table of values empty, or with one row that holds the literal resident.
func (t tables) resetValues(e *harness.Env, resident string) {
	e.T.Helper()
	e.Exec("delete from " + t.values)
	if resident != "" {
		t.insert(e, t.values, []any{0, resident, resident})
	}
}

// resetOwners is resetValues for the owners and their items.
func (t tables) resetOwners(e *harness.Env, resident string) {
	e.T.Helper()
	e.Exec("delete from " + t.items)
	e.Exec("delete from " + t.owners)
	if resident != "" {
		t.insert(e, t.owners, []any{resident, 0, 0})
		t.insert(e, t.items, []any{0, resident})
	}
}

// printed returns how the column prints each literal once plain SQL has stored it.
func (t tables) printed(e *harness.Env, literals []string) map[string]string {
	e.T.Helper()
	rows := make([][]any, len(literals))
	for i, literal := range literals {
		rows[i] = []any{firstSorted + i, literal, null}
	}
	t.resetValues(e, "")
	t.insert(e, t.values, rows...)
	prints := map[string]string{null: null}
	for i, row := range e.Rows("select n, " + t.print("val") + " from " + t.values) {
		_, prints[literals[i]], _ = strings.Cut(row, "|")
	}
	return prints
}

// firstSorted starts a run of numbers that sort as text as they do as numbers.
const firstSorted = 100
