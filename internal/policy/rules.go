// Package policy applies a store's rules, for one user, to the tables that a
// session reads and writes. Package rules is how programs declare them.
package policy

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Rules is all that a store was told. It does not change once the store exists.
type Rules struct {
	Columns []Rule
	// Clock, if set, replaces time.Now.
	Clock func() time.Time
	// Checks validate an entity that is about to be written, or whose children are.
	Checks []func(ctx context.Context, entity, user any) error
}

// Role is what a rule does with its column.
type Role uint8

// The roles.
const (
	OnInsert   Role = iota + 1 // Value is written by an insert
	OnWrite                    // and by every update
	OnDelete                   // by a soft removal, and cleared by a restore
	Scope                      // by an insert, and is a condition on all else
	Marker                     // it is the soft-delete marker
	ActiveFlag                 // likewise, but false means deleted
	Cascade                    // it says that the row was soft-deleted with its owner
	Readable                   // only if Allows
	Writable                   // only if Allows
)

// Rule concerns one column, by name.
type Rule struct {
	Role   Role
	Column string
	// Tables are those that it applies to; if none, every one that has the column.
	Tables []mapping.Name
	// Value returns the column's value. If it is nil, that is the time.
	Value  func(user any) (any, error)
	Allows func(user any) (bool, error)
}

// find returns the rule's column on a table, or nil if the rule does not apply
// there. e and known may each be nil.
func (r *Rule) find(table mapping.Name, e *mapping.Entity, known *catalog.Table) *mapping.Column {
	named := slices.ContainsFunc(r.Tables, table.Matches)
	if !named && len(r.Tables) > 0 {
		return nil
	}
	if e != nil {
		if c := e.Column(r.Column); c != nil {
			return c
		}
	}
	shadow := &mapping.Column{Name: r.Column, Field: table.String() + "." + r.Column, Index: -1, Flags: mapping.Shadow | mapping.Nullable}
	if c := known.Column(r.Column); c != nil {
		shadow.Name, shadow.SQLType = c.Name, c.Type
	} else if !named {
		return nil
	}
	return shadow
}

// marker returns the soft-delete marker that the rules give a table, or nil.
// It may be a column of e, which is then not yet flagged as one.
func (rs *Rules) marker(table mapping.Name, e *mapping.Entity, known *catalog.Table) (*mapping.Column, mapping.Flags, error) {
	for i := range rs.Columns {
		r := &rs.Columns[i]
		if r.Role != Marker && r.Role != ActiveFlag {
			continue
		}
		c := r.find(table, e, known)
		if c == nil {
			continue
		}
		if c.Is(mapping.Shadow) {
			switch sqlType := strings.ToLower(c.SQLType); {
			case r.Role == Marker && (strings.Contains(sqlType, "time") || strings.Contains(sqlType, "date")):
				c.Kind = mapping.Time
			case r.Role == ActiveFlag || sqlType != "":
				c.Kind = mapping.Bool
			default:
				return nil, 0, errs.Invalidf("%s: whether this soft-delete marker is a flag or a time is unknown; map it to a field, or call Inspect", c.Field)
			}
		}
		isTime := c.Is(mapping.Nullable) && (c.Kind == mapping.Time || c.Kind == mapping.Null)
		if c.Kind != mapping.Bool && (!isTime || r.Role == ActiveFlag) {
			return nil, 0, errs.Invalidf("%s: a soft-delete marker is a bool or a nullable time, not a %s; change the field's type", c.Field, c.Type)
		}
		if r.Role == ActiveFlag {
			return c, mapping.SoftDelete | mapping.ActiveFlag, nil
		}
		return c, mapping.SoftDelete, nil
	}
	return nil, 0, nil
}

// Amend returns the function that gives each entity the soft-delete marker that the rules name.
func (rs *Rules) Amend(known *catalog.Catalog) func(*mapping.Entity) error {
	return func(e *mapping.Entity) error {
		if e.SoftDelete != nil {
			return nil
		}
		c, flags, err := rs.marker(e.Table, e, known.Find(e.Table))
		if c != nil {
			c.Flags |= flags
			e.SoftDelete = c
		}
		return err
	}
}
