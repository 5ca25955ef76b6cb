package query

import (
	"reflect"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/direct"
)

// Row is a row of named values, in the order of the result's columns. A value is
// nil, a bool, an int64, a uint64, a float64, a string, a []byte or a time.Time.
type Row struct {
	// Columns is shared by the rows of one result, and must not be changed.
	Columns []Column
	Values  []any
}

// Column describes one column of a result.
type Column struct {
	Name string
	// Type is the driver's name for the SQL type, in upper case, or "" if it has none.
	Type string
}

// Get returns the value of the first column of that name, in any case, and whether there is one.
func (r Row) Get(name string) (any, bool) {
	at := slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name })
	if at < 0 {
		at = slices.IndexFunc(r.Columns, func(c Column) bool { return strings.EqualFold(c.Name, name) })
	}
	if at < 0 || at >= len(r.Values) {
		return nil, false
	}
	return r.Values[at], true
}

// ResultSet is one result set, which has its columns even if it has no rows.
type ResultSet struct {
	Columns []Column
	Rows    []Row
}

func columnsOf(header []conn.Heading) []Column {
	columns := make([]Column, len(header))
	for i, h := range header {
		columns[i] = Column{h.Name, h.Type}
	}
	return columns
}

var types = &direct.Types{
	Row: reflect.TypeFor[Row](),
	NewRow: func(header []conn.Heading) func([]any) any {
		columns := columnsOf(header)
		return func(values []any) any { return &Row{columns, values} }
	},
	Open: func(x any) any {
		switch x := x.(type) {
		case Expression:
			return direct.Expression(x)
		case TableValue:
			return direct.TableValue(x)
		case Row:
			row := direct.Row{Values: x.Values}
			for _, c := range x.Columns {
				row.Names = append(row.Names, c.Name)
			}
			return row
		}
		return x
	},
}
