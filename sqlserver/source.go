package sqlserver

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A source brings the rows of a part to the server: one row as plain
// parameters, and several as a table of VALUES.
type source struct {
	r        *request
	table    string   // the item for a FROM clause; "" for one row
	values   []string // the expression for each of the step's inputs
	position string   // the expression for a row's position, from 1
	count    string   // and for the number of rows
}

func (r *request) source(pt *part) *source {
	inputs := pt.step.Inputs()
	v := &source{r: r, values: make([]string, len(inputs)), position: "1", count: "1"}
	names, alias := []string{"n"}, "v"
	if strings.EqualFold(pt.step.Table.Table, alias) {
		alias = "u"
	}
	var cells []func(row plan.Row)
	column := func(name string, write func(plan.Row)) string {
		if pt.size == 1 {
			return r.Capture(func() { write(pt.rows[0]) })
		}
		names, cells = append(names, name), append(cells, write)
		return alias + "." + name
	}
	for i, c := range inputs {
		use, number := pt.columns[i], strconv.Itoa(i+1)
		if use.kind != mapping.Null {
			c.Kind = use.kind
		}
		if use.kind == mapping.Null && (use.refers() || c.Kind == mapping.Null || c.Opaque) {
			v.values[i] = "NULL" // a column of NULLs would have no type
		} else {
			v.values[i] = column("c"+number, func(row plan.Row) {
				switch value := sent(r.Plan, pt.step, i, row.Values[i]); {
				case value.Kind == use.kind:
					r.Value(&c, value)
				case use.masked():
					r.Value(&c, mapping.Value{Kind: mapping.String})
				default:
					r.Value(&c, mapping.Value{})
				}
			})
		}
		if use.masked() {
			v.values[i] = "CASE SUBSTRING(" + r.mask(pt, i) + ", " + alias + ".n, 1) WHEN '1' THEN " + v.values[i] + " END"
		}
		if !use.refers() {
			continue
		}
		key := "(SELECT " + r.slots[use.pending.Num].holder.name + " FROM @keys WHERE slot = " + column("k"+number, func(row plan.Row) {
			var number int64 // no slot has 0
			if value := r.Plan.Resolve(row.Values[i]); value.Kind == mapping.Pending {
				number = int64(r.slots[value.Num].number)
			}
			r.Param(number)
		}) + ")"
		if i < len(pt.step.Match) && r.slots[use.pending.Num].holder == holderFor(mapping.String) {
			key += " COLLATE DATABASE_DEFAULT" // or comparing it with a column of another collation is an error
		}
		if v.values[i] != "NULL" {
			key = "COALESCE(" + v.values[i] + ", " + key + ")"
		}
		v.values[i] = key
	}
	if pt.size > 1 {
		v.position = alias + ".n"
		v.count = r.Capture(func() { r.Param(int64(len(pt.rows))) })
		v.table = r.Capture(func() { r.valuesTable(pt, alias, names, cells) })
	}
	return v
}

// mask returns a parameter that has a 1 for each row with a value in a column, and a 0 for each without.
func (r *request) mask(pt *part, column int) string {
	mask := bytes.Repeat([]byte{'0'}, len(pt.rows))
	for i, row := range pt.rows {
		if sent(r.Plan, pt.step, column, row.Values[column]).Kind == pt.columns[column].kind {
			mask[i] = '1'
		}
	}
	return r.Capture(func() { r.Bare(mapping.Value{Kind: mapping.String, Text: string(mask)}) })
}

func (r *request) valuesTable(pt *part, alias string, names []string, cells []func(plan.Row)) {
	spare := spareRow(pt)
	r.Write("(VALUES").Each(pt.size, ",", func(n int) {
		r.Line("  (").Int(n + 1)
		for _, write := range cells {
			r.Write(", ")
			if n < len(pt.rows) {
				write(pt.rows[n])
			} else {
				write(spare)
			}
		}
		r.Write(")")
	}).Line(") AS ", alias, " (", strings.Join(names, ", "), ")")
}

// spareRow returns a row to fill a part's unused room. The server may convert
// its values before it drops the row, so they are real ones: the last row's to
// match by, and otherwise each column's shortest.
func spareRow(pt *part) plan.Row {
	spare := plan.Row{Values: slices.Clone(pt.rows[len(pt.rows)-1].Values)}
	for _, row := range pt.rows {
		for i := len(pt.step.Match); i < len(row.Values); i++ {
			if row.Values[i].Kind == spare.Values[i].Kind && len(row.Values[i].Text) < len(spare.Values[i].Text) {
				spare.Values[i] = row.Values[i]
			}
		}
	}
	return spare
}

// clause writes the source after a keyword, if it needs a clause.
func (v *source) clause(keyword string) {
	if v.table != "" {
		v.r.Line(keyword, v.table)
	}
}

// filter returns the test that leaves out spare rows.
func (v *source) filter() string { return v.position + " <= " + v.count }
