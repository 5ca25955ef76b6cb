package postgres

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A source brings the rows of one statement to the server. One row goes as
// plain parameters. Several go as an array a column, so that the text does not
// depend on their number.
type source struct {
	r        *renderer
	rows     []plan.Row
	from     string   // the item for a FROM clause, named v; "" for one row
	values   []string // the expression for each of the step's inputs
	position string   // the expression for a row's position, from 1
	counted  string
	looksUp  bool // some value is a key that this request makes
}

func (r *renderer) source(s *plan.Step, rows []plan.Row) *source {
	v := &source{r: r, rows: rows, values: make([]string, len(s.Match)+len(s.Set)), position: "v.n"}
	r.Grow(0, len(v.values)+3)
	var room [2][8]string
	arrays, names := room[0][:0], room[1][:0]
	for i := range v.values {
		c := s.Input(i)
		if s.Op == plan.Park && i >= len(s.Match) {
			c = new(*c)
			c.Holds, c.Form = sqltype.Nanoseconds, nil // an offset, whatever the column's type
		}
		asText := takesBytesAsText(c)
		at := func(row int) mapping.Value {
			value := r.Sent(c, r.plan.Resolve(rows[row].Values[i]))
			if value.Kind == mapping.Bytes && asText || value.Kind == mapping.Array { // a slice gets here only for a column of text
				value.Kind = mapping.String
			}
			return value
		}
		keys := r.keys.gather(len(rows), at)
		if v.looksUp = v.looksUp || keys != nil; len(rows) == 1 {
			v.position, v.values[i] = "1", r.scalar(s, c, at(0), keys)
			continue
		}
		name := strconv.Itoa(i + 1)
		if keys == nil || keys.partial {
			arrays, names = append(arrays, r.array(s, c, len(rows), at)), append(names, "c"+name)
			v.values[i] = "v.c" + name
		}
		if keys != nil {
			arrays = append(arrays, r.Capture(func() { r.Param(sqltext.ArrayLiteral(len(rows), keys.index).Text).Write("::int[]") }))
			names = append(names, "k"+name)
			if v.values[i] = r.lookUp(s, c, keys, "v.k"+name); keys.partial {
				v.values[i] = "coalesce(v.c" + name + ", " + v.values[i] + ")"
			}
		}
	}
	if len(rows) > 1 {
		v.from = "unnest(\n    " + strings.Join(arrays, ",\n    ") + "\n  ) WITH ORDINALITY AS v (" + strings.Join(names, ", ") + ", n)"
	}
	return v
}

// clause writes the source after a keyword, if it needs a clause.
func (v *source) clause(keyword string) {
	if v.from != "" {
		v.r.Line(keyword, v.from)
	}
}

// count returns the parameter that holds the number of rows.
func (v *source) count() string {
	if v.counted == "" {
		v.counted = v.r.Capture(func() { v.r.Param(strconv.Itoa(len(v.rows))).Write("::int") })
	}
	return v.counted
}

func (r *renderer) scalar(s *plan.Step, c *plan.Column, v mapping.Value, keys *keyList) string {
	if keys != nil {
		return r.lookUp(s, c, keys, r.Capture(func() { r.Param(keys.index(0).String()).Write("::int") }))
	}
	return r.Capture(func() {
		switch {
		case v.Kind == mapping.Bytes:
			r.Param([]byte(v.Text))
		case isBareDuration(c):
			r.Value(c, v).Write("::bigint")
		default:
			r.Value(c, v)
		}
	})
}

// array returns the expression for a column's values. The coalesce gives the
// parameter the column's own type, be it an enum or jsonb, without our knowing it.
func (r *renderer) array(s *plan.Step, c *plan.Column, n int, at func(int) mapping.Value) string {
	literal := sqltext.ArrayLiteral(n, func(i int) mapping.Value {
		if v := at(i); v.Kind != mapping.Pending {
			return v
		}
		return mapping.Value{}
	})
	return r.Capture(func() {
		if isBareDuration(c) {
			r.Param(literal.Text).Write("::bigint[]")
			return
		}
		if c.Type == "xid" || c.Type == "" && c.Name == "xmin" { // a row type has no system column
			r.Param(literal.Text).Write("::xid[]")
			return
		}
		r.Write("coalesce(").Value(&plan.Column{Field: c.Field}, literal).Write(", ARRAY[(")
		r.nullRow(s)
		r.Write(").").Name(c.Name).Write("])")
	})
}

// nullRow writes a NULL of a table's row type.
func (r *renderer) nullRow(s *plan.Step) {
	table := s.Table
	if table.Schema == "" && (s.Known.Is().NamedAsType || s.Known == nil && slices.Contains(builtinTypes, table.Table)) {
		r.Write("(SELECT uow_row FROM ").Table(table).Write(" AS uow_row LIMIT 0)")
		return
	}
	r.Write("NULL::").Table(table)
}

// builtinTypes would be found before the row type of a table of the same name. They are for when the catalogue has not told.
var builtinTypes = strings.Fields(`bit bool box bytea char cid cidr circle date inet internal interval json jsonb line
	lseg macaddr money name numeric oid path point polygon record text tid time timestamp trigger unknown uuid void xid xml`)
