package conformance

import (
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/jmoiron/sqlx"
)

// portable turns plain SQL with words and ? placeholders into the engine's own.
func (e *env) portable(statement string, args []any) string {
	statement = e.expand(statement)
	if len(args) == 0 {
		return statement
	}
	return sqlx.Rebind(flavours[e.Kind].placeholder, statement)
}

// exec runs plain SQL, apart from the store.
func (e *env) exec(statement string, args ...any) {
	e.t.Helper()
	if _, err := e.plain.Exec(e.portable(statement, args), args...); err != nil {
		e.t.Fatalf("%s: %v", statement, err)
	}
}

// rawRows runs a plain query, and returns the driver's values.
func (e *env) rawRows(query string, args ...any) (all [][]any) {
	e.t.Helper()
	rows, err := e.plain.Queryx(e.portable(query, args), args...)
	if err != nil {
		e.t.Fatalf("%s: %v", query, err)
	}
	defer rows.Close()
	for rows.Next() {
		values, err := rows.SliceScan()
		e.must(err)
		all = append(all, values)
	}
	e.must(rows.Err())
	return all
}

// rows runs a plain query, and returns its rows as row writes them, sorted.
func (e *env) rows(query string, args ...any) (all []string) {
	e.t.Helper()
	for _, values := range e.rawRows(query, args...) {
		all = append(all, row(values...))
	}
	slices.Sort(all)
	return all
}

// want checks that a query returns exactly these rows, in any order.
func (e *env) want(query string, rows ...string) {
	e.t.Helper()
	e.sameRows(query, e.rows(query), rows)
}

// wantCount checks how many rows a table, or any FROM clause, has.
func (e *env) wantCount(from string, n int) {
	e.t.Helper()
	e.want("select count(*) from "+from, row(n))
}

// wantEmpty checks that tables have no rows.
func (e *env) wantEmpty(tables ...string) {
	e.t.Helper()
	for _, name := range tables {
		e.wantCount(name, 0)
	}
}

// sameRows compares two lists whose order does not matter.
func (e *env) sameRows(what string, got, want []string) {
	e.t.Helper()
	got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
	if slices.Equal(got, want) {
		return
	}
	// A diff of thousands of rows takes minutes, and nobody reads it.
	const shown = 40
	first := 0
	for len(want) > shown && first < min(len(got), len(want)) && got[first] == want[first] {
		first++
	}
	window := func(rows []string) []string { return rows[first:min(len(rows), first+shown)] }
	e.t.Errorf("%s: got %d rows, want %d (-want +got):\n%s",
		what, len(got), len(want), cmp.Diff(window(want), window(got), cmpopts.EquateEmpty()))
}

// row writes values as "1|text|NULL", alike for Go values and for whatever a
// driver returns: booleans are 1 and 0, bytes are text, and times are in UTC.
func row(values ...any) string {
	cells := make([]string, len(values))
	for i, value := range values {
		if v, err := driver.DefaultParameterConverter.ConvertValue(value); err == nil {
			value = v
		}
		switch v := value.(type) {
		case nil:
			cells[i] = "NULL"
		case bool:
			cells[i] = "0"
			if v {
				cells[i] = "1"
			}
		case []byte:
			cells[i] = string(v)
		case time.Time:
			cells[i] = v.UTC().Format(time.RFC3339Nano)
		default:
			cells[i] = fmt.Sprint(v)
		}
	}
	return strings.Join(cells, "|")
}

// dump returns every row of the tables, to compare with a later dump.
func (e *env) dump(tables ...string) []string {
	e.t.Helper()
	var all []string
	for _, name := range tables {
		for _, r := range e.rows("select * from " + name) {
			all = append(all, name+": "+r)
		}
	}
	return all
}
