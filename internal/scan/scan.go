// Package scan reads rows into structs, for loads and queries alike.
package scan

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Reader makes a struct of each row of one result.
type Reader struct {
	Entity *mapping.Entity
	// Columns has the column for each of a row's values, or nil for one to pass over.
	Columns []*mapping.Column
	readers []sqltype.Reader // of each of Columns; nil if none has one
	table   *catalog.Table
	cascade *mapping.Column
	also    []twin
}

// A twin is a second field for one column, such as a foreign key and the key of a nested struct.
type twin struct {
	column *mapping.Column
	at     int
	reader sqltype.Reader
}

// New returns a reader of the columns of e that the user may read, in their order.
// With markers it also takes those that say how a row was soft-deleted, though no field maps them.
// table is what the store knows of e's, or nil.
func New(e *mapping.Entity, table *catalog.Table, rules *policy.Table, markers bool) Reader {
	r := Reader{Entity: e, table: table, cascade: rules.Cascade}
	r.Columns = slices.DeleteFunc(slices.Clone(e.Columns), func(c *mapping.Column) bool {
		return slices.ContainsFunc(Spellings(c.Name), rules.Hides)
	})
	for _, c := range [...]*mapping.Column{rules.Marker, rules.Cascade} {
		if markers && c != nil && c.Is(mapping.Shadow) {
			r.Columns = append(r.Columns, c)
		}
	}
	for i, c := range r.Columns {
		if known := table.Column(c.Name); known != nil {
			r.use(i, readerOf(c, known.Form, known))
		}
	}
	return r
}

func (r *Reader) use(column int, read sqltype.Reader) {
	if read != nil && r.readers == nil {
		r.readers = make([]sqltype.Reader, len(r.Columns))
	}
	if read != nil {
		r.readers[column] = read
	}
}

// Types describes the types that a result's header names.
type Types interface {
	TypeOf(name, notes string) *sqltype.Type
}

// ReaderFor returns the reader for a column of a result. The table, which may be nil, tells of a type that the driver does not know.
func ReaderFor(c *mapping.Column, heading conn.Heading, types Types, table *catalog.Table) sqltype.Reader {
	form := types.TypeOf(heading.Type, "")
	unnamed := form.Family == sqltype.Other && strings.Trim(heading.Type, "0123456789") == ""
	known := table.Column(c.Name)
	switch {
	case known != nil && (unnamed || form.Is(sqltype.Text) && known.Form.Is(sqltype.UUID, sqltype.Address)):
		form = known.Form
	case !form.Is(sqltype.Bits):
	case strings.Contains(heading.Name, "("): // an expression, whose bits come as a number's digits
		return nil
	case !form.Digits:
		form.Unsure = namesAnExpression(heading)
	case known != nil && known.Form.Is(sqltype.Bits):
		form = known.Form
	}
	return readerOf(c, form, known)
}

// namesAnExpression reports whether a query may give a heading's name to the result of a call, a subquery or a CASE.
func namesAnExpression(h conn.Heading) bool {
	alias, err := regexp.Compile("(?i)(\\)|\\bend\\b)\\s*(as\\b)?[\\s`'\"]*" + regexp.QuoteMeta(h.Name) + `(\W|$)`)
	return err != nil || alias.MatchString(h.Query)
}

// readerOf returns the reader for values of some form. That of a key also finds out if its column, which may be nil, is no longer as it is known.
func readerOf(c *mapping.Column, form *sqltype.Type, known *catalog.Column) sqltype.Reader {
	read := form.Reader(sqltype.FieldOf(c))
	if known != nil && c.Is(mapping.PrimaryKey) {
		return known.Form.Checking(read)
	}
	return read
}

// Set gives a field of o what a reader, which may be nil, makes of a value.
func Set(o tracker.Object, c *mapping.Column, read sqltype.Reader, v mapping.Value) error {
	v, err := Value(c, read, v)
	if err != nil {
		return err
	}
	return c.Set(o.Pointer, v)
}

// Value returns what a reader, which may be nil, makes of a value for c's field.
func Value(c *mapping.Column, read sqltype.Reader, v mapping.Value) (mapping.Value, error) {
	v, err := read.Read(v)
	if err != nil {
		return v, errs.Wrap(errs.ErrMisuse, err, "%s: a %s cannot hold the value of column %q: %v", c.Field, c.Type, c.Name, err)
	}
	return v, nil
}

// ByName has r find its columns in a result that has them in any order. Unless
// partial is set, it must have each field's: one that was never read could not be told from a zero.
func (r *Reader) ByName(header []conn.Heading, types Types, partial bool) error {
	wanted, names := r.Columns, Names(header)
	r.Columns, r.readers = make([]*mapping.Column, len(header)), nil
	for _, c := range wanted {
		at := -1
		for _, spelling := range Spellings(c.Name) {
			if at < 0 {
				at = Find(names, spelling)
			}
		}
		switch {
		case at < 0 && !partial && !c.Is(mapping.Shadow):
			return errs.Misusef("%s: the result has no column %q; select it, or read into a struct that maps fewer", c.Field, c.Name)
		case at < 0:
		case slices.ContainsFunc(names[at+1:], func(other string) bool {
			return other == names[at] || names[at] != c.Name && strings.EqualFold(other, names[at])
		}):
			return errs.Misusef("%s: the result has two columns named %q; select one table's columns, as in t.*, or give one another name with AS", c.Field, c.Name)
		case r.Columns[at] != nil:
			r.also = append(r.also, twin{c, at, ReaderFor(c, header[at], types, r.table)})
		default:
			r.Columns[at] = c
			r.use(at, ReaderFor(c, header[at], types, r.table))
		}
	}
	return nil
}

// Read returns a new struct with a row's values, and what the tracker is to know of it.
func (r *Reader) Read(values []mapping.Value) (o tracker.Object, how tracker.Loaded, err error) {
	o = tracker.Object{Entity: r.Entity, Pointer: r.Entity.New()}
	for i := 0; i < len(r.Columns) && err == nil; i++ {
		switch c := r.Columns[i]; {
		case c == nil:
		case r.readers != nil && r.readers[i] != nil && !c.Is(mapping.Shadow):
			err = Set(o, c, r.readers[i], values[i])
		case !c.Is(mapping.Shadow):
			err = c.Set(o.Pointer, values[i])
		case c == r.cascade:
			how.Cascaded = plan.AsInteger(values[i], true).Num != 0
		default:
			how.SoftDeleted = c.MarksDeleted(values[i])
		}
	}
	for i := 0; i < len(r.also) && err == nil; i++ {
		err = Set(o, r.also[i].column, r.also[i].reader, values[r.also[i].at])
	}
	return o, how, err
}

// CheckNulls refuses a NULL that Read passed over because the nested struct that must take it was yet to be made.
func (r *Reader) CheckNulls(o tracker.Object, values []mapping.Value) (err error) {
	for i := 0; i < len(r.Columns) && err == nil; i++ {
		if c := r.Columns[i]; values[i].Kind == mapping.Null && c != nil && !c.Is(mapping.Shadow) {
			err = c.Set(o.Pointer, values[i])
		}
	}
	return err
}

// Names returns the names of a result's columns.
func Names(header []conn.Heading) []string {
	names := make([]string, len(header))
	for i, h := range header {
		names[i] = h.Name
	}
	return names
}

// Find returns the index of a name as it is spelt, or else in any case or spelling, or -1.
func Find(names []string, name string) int {
	if at := slices.Index(names, name); at >= 0 {
		return at
	}
	return slices.IndexFunc(names, func(own string) bool {
		return slices.ContainsFunc(Spellings(own), func(s string) bool { return strings.EqualFold(s, name) })
	})
}

// Spellings returns the names that a field's column may have: a nested struct's has two.
func Spellings(name string) []string {
	if strings.Contains(name, ".") {
		return []string{name, strings.ReplaceAll(name, ".", "_")}
	}
	return []string{name}
}
