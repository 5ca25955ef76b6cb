package policy

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Fills implements catalog.Rules, for a column that the table is known to have.
func (rs *Rules) Fills(table mapping.Name, e *mapping.Entity, column string) bool {
	mapped := e != nil && e.Column(column) != nil
	if mapped && e.Column(column).Is(mapping.Generated) { // which no rule writes
		return false
	}
	return rs.has(table, column, OnInsert, OnWrite, Scope, Cascade) || !mapped && rs.has(table, column, Marker, ActiveFlag)
}

// Scopes implements catalog.Rules, for a column that the table is known to have.
func (rs *Rules) Scopes(table mapping.Name, _ *mapping.Entity, column string) bool {
	return rs.has(table, column, Scope)
}

func (rs *Rules) has(table mapping.Name, column string, roles ...Role) bool {
	return slices.ContainsFunc(rs.Columns, func(r Rule) bool {
		return slices.Contains(roles, r.Role) && strings.EqualFold(r.Column, column) &&
			(len(r.Tables) == 0 || slices.ContainsFunc(r.Tables, table.Matches))
	})
}

// Check reports each rule that names a table or column that does not exist,
// and so would guard nothing.
func (rs *Rules) Check(k *catalog.Checker) {
	for _, r := range rs.All() {
		r.Check(k)
	}
}

// All returns the rules, and one without a column for the shared tables if there are any.
func (rs *Rules) All() []Rule {
	if rs.Shared == nil {
		return rs.Columns
	}
	return append(slices.Clip(rs.Columns), Rule{Tables: rs.Shared})
}

// Check is that for one rule.
func (r *Rule) Check(k *catalog.Checker) {
	who := "the rule on " + r.Column
	if r.Column == "" {
		who = "rules.Shared"
	}
	for _, name := range r.Tables {
		matched := false
		for _, t := range k.Catalog.Tables {
			matched = matched || name.Matches(t.Name) && (r.Column == "" || t.Column(r.Column) != nil || t.Columns == nil)
		}
		if matched {
			continue
		}
		if t := k.Table(who, name); t != nil && r.Column != "" {
			k.Column(who, t, r.Column)
		}
	}
	if len(r.Tables) > 0 || slices.ContainsFunc(k.Catalog.Tables, func(t *catalog.Table) bool { return t.Column(r.Column) != nil }) {
		return
	}
	var names []string
	for _, t := range k.Catalog.Tables {
		names = append(names, t.ColumnNames()...)
	}
	k.Report("%s: no table has that column%s", who, errs.Suggest(r.Column, names))
}
