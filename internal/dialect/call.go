package dialect

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// HasNames reports whether any argument is given by name.
func (c *Call) HasNames() bool {
	return slices.ContainsFunc(c.Params, func(p Param) bool { return p.Name != "" })
}

// CheckNames spells the named arguments as the procedure does, and refuses one that it does not have.
func (c *Call) CheckNames(declared []string) error {
	for i := range c.Params {
		p := &c.Params[i]
		if p.Name == "" || slices.Contains(declared, p.Name) {
			continue
		}
		at := slices.IndexFunc(declared, func(name string) bool { return strings.EqualFold(name, p.Name) })
		if at < 0 {
			return errs.Misusef("procedure %s has no parameter %q%s", c.Name, p.Name, errs.Suggest(p.Name, declared))
		}
		p.Name = declared[at]
	}
	return nil
}

// Outputs returns the arguments that get a value.
func (c *Call) Outputs() []*Param {
	var all []*Param
	for i := range c.Params {
		if c.Params[i].Out {
			all = append(all, &c.Params[i])
		}
	}
	return all
}

// ReadOutputs stores a result of one row, which has a column for each output.
func (c *Call) ReadOutputs(rows conn.Rows) error {
	row := rows.Next()
	for i, p := range c.Outputs() {
		if i >= len(row) {
			return rows.Err()
		}
		p.Value = row[i]
	}
	return nil
}
