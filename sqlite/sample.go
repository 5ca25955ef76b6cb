package sqlite

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
)

// sample looks at a table's first rows for the form of its dates, bytes and unique times. New rows get the same, so that a
// key cannot be stored twice and a range finds them all.
func (e engine) sample(ctx context.Context, cn *conn.Conn, t *catalog.Table) error {
	var columns []*catalog.Column
	for i := range t.Columns {
		if c := &t.Columns[i]; !c.Generated && (c.Form.Is(sqltype.Date, sqltype.Binary) || c.Form.Is(sqltype.Timestamp) && tellsRowsApart(t, c.Name)) {
			columns = append(columns, c)
		}
	}
	if columns == nil || t.Virtual {
		return nil
	}
	b := sqltext.New(e).Write("SELECT ")
	b.Each(len(columns), ", ", func(i int) { b.Write("min(c").Int(i).Write(")") }).Line("FROM (SELECT ").Each(len(columns), ", ", func(i int) {
		switch name := columns[i].Name; columns[i].Form.Family {
		case sqltype.Date:
			b.Write("length(").Name(name).Write(") = 10")
		case sqltype.Timestamp:
			b.Name(name).Write(" GLOB '????-??-?? ??:??:??'")
		default:
			b.Write("nullif(typeof(").Name(name).Write("), 'null') = 'blob'")
		}
		b.Write(" AS c").Int(i)
	})
	statement, _ := b.Write(" FROM ").Table(t.Name).Write(" LIMIT 100)").Statement() // it has no value to refuse
	rows, err := cn.QueryAll(ctx, statement)
	for i := 0; err == nil && i < len(columns); i++ {
		form, found := columns[i].Form, rows[0][i].String()
		if form.Compact, form.Long = found == "1", found == "0"; form.Compact && form.Family == sqltype.Binary {
			form.Length = 16
		}
	}
	return err
}

func tellsRowsApart(t *catalog.Table, column string) bool {
	return slices.Contains(t.Key, column) || slices.ContainsFunc(t.Uniques, func(u catalog.Unique) bool { return slices.Contains(u.Columns, column) })
}
