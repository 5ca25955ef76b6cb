package policy

import (
	"cmp"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Inherited returns the conditions that a table's stored rows have from their ties. Unless
// partly is set, it refuses under Strict a table for which no condition can tell all.
func (p *Policy) Inherited(name mapping.Name, e *mapping.Entity, partly bool) ([]plan.Cond, error) {
	g, err := p.Guard(name, e)
	switch {
	case g == nil || !g.Inherited:
		return nil, err
	case g.Up != nil && p.Known.Strict && !partly:
		return nil, errs.Misusef("%s lacks a scope's column, and its rows may lie any depth below their owner's; "+
			"reach them through that owner, or give the table the column", name)
	}
	return slices.DeleteFunc(slices.Clone(g.Where), func(c plan.Cond) bool { return c.Within == nil }), nil
}

// Reading is Inherited for a read, which only a strict store guards.
func (p *Policy) Reading(name mapping.Name, e *mapping.Entity, partly bool) ([]plan.Cond, error) {
	if !p.Known.Strict {
		return nil, nil
	}
	return p.Inherited(name, e, partly)
}

// Through is Reading for the targets of a relation, whose holder is known to be the user's.
func (p *Policy) Through(r *mapping.Relation, partly bool) ([]plan.Cond, error) {
	if !p.Known.Strict || !p.Scoped() {
		return nil, nil
	}
	holder, err := p.Guard(r.Holder.Table, r.Holder)
	conds, refused := p.Inherited(r.Target.Table, r.Target, partly || holder != nil && r.Owned || r.Holder == r.Target)
	if r.Kind == mapping.ManyToMany {
		return conds, cmp.Or(err, refused)
	}
	return withoutTie(conds, r, plan.Names(r.Far)), cmp.Or(err, refused)
}

// withoutTie leaves out the test that some columns lead to a holder of r.
func withoutTie(conds []plan.Cond, r *mapping.Relation, columns []string) []plan.Cond {
	named := func(all []plan.Column, want []string) bool {
		return len(all) == len(want) && !slices.ContainsFunc(all, func(c plan.Column) bool { return !plan.HasName(want, c.Name) })
	}
	return slices.DeleteFunc(conds, func(c plan.Cond) bool {
		return named(c.Within.Columns, columns) && slices.ContainsFunc(c.Within.Targets, func(t plan.Target) bool {
			return t.Table.Matches(r.Holder.Table) && named(t.To, plan.Names(r.Near))
		})
	})
}

// Swept implements plan.Policy.
func (p *Policy) Swept(r *mapping.Relation) ([]plan.Cond, error) {
	if r.Kind != mapping.ManyToMany {
		scope, err := p.Scope(r.Target.Table, r.Target)
		inherited, refused := p.Through(r, true)
		return slices.Concat(scope, inherited), cmp.Or(err, refused)
	}
	scope, err := p.Scope(r.Link, nil)
	if err != nil || !p.Known.Strict {
		return scope, err
	}
	if holder, err := p.Guard(r.Holder.Table, r.Holder); err != nil || holder != nil { // its links are the user's
		return scope, err
	}
	inherited, err := p.Inherited(r.Link, nil, true)
	return slices.Concat(scope, inherited), err
}
