package sqlite

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// sample looks at a table's first rows for the form of its dates, bytes and unique times. New rows get the same, so that a
// key cannot be stored twice and a range finds them all. A foreign key takes the form of the column that it refers to.
func (e engine) sample(ctx context.Context, cn *conn.Conn, t *catalog.Table) error {
	for i := 0; i < len(t.Columns) && !t.Virtual; i++ {
		c := &t.Columns[i]
		table, column, refers := origin(t, c.Name)
		varies := c.Form.Is(sqltype.Date, sqltype.Binary) || c.Form.Is(sqltype.Timestamp) && (refers || tellsRowsApart(t, c.Name))
		if !varies || c.Generated {
			continue
		}
		rows, err := cn.QueryAll(ctx, e.allCompact(table, column, c.Form.Family))
		if err != nil && refers && cn.Unanswerable(ctx, err) { // SQLite lets a key refer to nothing
			continue
		} else if err != nil {
			return err
		}
		found := rows[0][0].String()
		if c.Form.Compact, c.Form.Long = found == "1", found == "0"; c.Form.Compact && c.Form.Is(sqltype.Binary) {
			c.Form.Length = 16
		}
	}
	return nil
}

// allCompact returns a query for 1 or 0, or NULL if the first rows have no value.
func (e engine) allCompact(table mapping.Name, column string, family sqltype.Family) conn.Statement {
	b := sqltext.New(e).Write("SELECT min(c0) FROM (SELECT ")
	switch family {
	case sqltype.Date:
		b.Write("length(").Column("t", column).Write(") = 10")
	case sqltype.Timestamp:
		b.Column("t", column).Write(" GLOB '????-??-?? ??:??:??'")
	default:
		b.Write("nullif(typeof(").Column("t", column).Write("), 'null') = 'blob'")
	}
	statement, _ := b.Write(" AS c0 FROM ").Table(table).Write(" AS t LIMIT 100)").Statement() // it has no value to refuse
	return statement
}

// origin returns the column that one of t's refers to, or else that column itself.
func origin(t *catalog.Table, column string) (_ mapping.Name, _ string, refers bool) {
	for _, fk := range slices.Concat(t.ForeignKeys, t.DeferredForeignKeys) {
		if i := slices.Index(fk.Columns, column); i >= 0 {
			return fk.Parent, fk.To[i], true
		}
	}
	return t.Name, column, false
}

func tellsRowsApart(t *catalog.Table, column string) bool {
	return slices.Contains(t.Key, column) || slices.ContainsFunc(t.Uniques, func(u catalog.Unique) bool { return slices.Contains(u.Columns, column) })
}
