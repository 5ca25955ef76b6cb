package direct

import (
	"errors"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// column returns the source's column that has one of the spellings of a name.
func (o *op) column(name string) (*mapping.Column, error) {
	const longest = 200
	if len(name) > longest {
		return nil, errs.Invalidf("%s has no column %s", o.name, errs.Quote(name))
	}
	for {
		for _, spelling := range scan.Spellings(name) {
			if o.entity != nil && o.governed() && o.entity.Column(spelling) != nil {
				return o.entity.Column(spelling), nil
			}
			if c := o.known.Column(spelling); c != nil {
				return o.unmapped(c), nil
			}
		}
		if o.fresh {
			return nil, o.noColumn(name)
		}
		if err := o.learn(o.known != nil); err != nil {
			return nil, err
		}
	}
}

func (o *op) noColumn(name string) error {
	return errs.Wrap(errs.ErrInvalid, errNoColumn, "%s has no column %s%s", o.name, errs.Quote(name), errs.Suggest(name, plan.Names(o.readable())))
}

var errNoColumn = errors.New("there is no such column")

// byField is for an error about the name of a struct's field, which no client chose.
func byField(err error) error {
	if errors.Is(err, errNoColumn) {
		return errs.Misusef("%s", errs.Text(err))
	}
	return err
}

// offered refuses, under Strict, a name that may have come from a client and that the type leaves out, as if the table did.
func (o *op) offered(name string) error {
	if o.Source.Kind != FromType || !o.strict() || slices.ContainsFunc(scan.Spellings(name), func(s string) bool { return policy.Maps(o.entity, s) }) {
		return nil
	}
	return o.noColumn(name)
}

func (o *op) unmapped(known *catalog.Column) *mapping.Column {
	c := &mapping.Column{Name: known.Name, Field: o.name.String() + "." + known.Name, Index: -1, Flags: mapping.Shadow, SQLType: known.Type}
	if known.Nullable {
		c.Flags |= mapping.Nullable
	}
	return c
}

// asked is like visible, for a name that may have come from a client.
func (o *op) asked(name string) (*mapping.Column, error) {
	if err := o.offered(name); err != nil {
		return nil, err
	}
	return o.visible(name)
}

// visible is like column, and refuses one that the user may not read.
func (o *op) visible(name string) (*mapping.Column, error) {
	c, err := o.column(name)
	if err == nil && o.rules.Hides(c.Name) {
		return nil, o.hidden(c.Name)
	}
	return c, err
}

func (o *op) hidden(column string) error {
	return errs.Invalidf("column %q of %s is hidden from this user; leave it out", column, o.name)
}

// readable returns the type's columns, or else the source's, that the user may read.
func (o *op) readable() []*mapping.Column {
	var all []*mapping.Column
	if o.entity != nil && o.governed() {
		all = slices.Clone(o.entity.Columns)
	} else {
		for i := range o.known.Columns {
			all = append(all, o.unmapped(&o.known.Columns[i]))
		}
	}
	return slices.DeleteFunc(all, func(c *mapping.Column) bool { return o.rules.Hides(c.Name) })
}

func (o *op) describe(c *mapping.Column) plan.Column {
	if table := o.learned(); o.isTable() && table.Column(c.Name) != nil {
		d := plan.Describe(c, table)
		d.ReferAsListed(table, o.Session.Policy().Catalog())
		return d
	}
	return plan.Describe(c, o.known)
}

func (o *op) describeAll(columns []*mapping.Column) []plan.Column {
	all := make([]plan.Column, len(columns))
	for i, c := range columns {
		all[i] = o.describe(c)
	}
	return all
}

func indexOf(columns []*mapping.Column, name string) int {
	return slices.IndexFunc(columns, func(c *mapping.Column) bool { return c.Name == name })
}
