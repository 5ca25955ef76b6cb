package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A table without a scope's column inherits it: a row there is the user's if all that its ties lead to are.

// scopes is what a Policy has worked out of that, and from what.
type scopes struct {
	learned   *catalog.Catalog
	relations []*mapping.Relation
	guards    map[tableID]*plan.Guard
	followed  int // ties, for the guard under way
}

// Ties multiply where tables without a scope are joined along several routes.
const mostFollowed, mostParams = 10_000, 100

// Scoped implements plan.Policy. Without Strict, a session that has no user may work on what has no scope of its own.
func (p *Policy) Scoped() bool { return p.Relations != nil && (p.Known.Strict || p.User != nil) }

// scoped returns rules that have the table's scope, though the session has yet to decide it.
func (p *Policy) scoped(name mapping.Name, e *mapping.Entity) *Table {
	t := p.Table(name, e)
	if learned := p.learned.Find(name); t.Undecided && learned != nil {
		return p.bind(name, e, learned)
	}
	return t
}

func (t *Table) hasScope() bool {
	return slices.ContainsFunc(t.rules, func(b bound) bool { return b.Role == Scope })
}

// Guard implements plan.Policy.
func (p *Policy) Guard(name mapping.Name, e *mapping.Entity) (*plan.Guard, error) {
	id := idOf(name, e)
	if g, done := p.guards[id]; done || !p.Scoped() {
		return g, nil
	}
	p.followed = 0
	g, loose, err := p.inherit(name, e, nil)
	if err == nil && (p.followed > mostFollowed || g != nil && plan.Params(g.Where) > mostParams) {
		err = errs.Misusef("%s leads to a scope along too many routes to check; give it the scope's column, or name it in rules.Shared", name)
	}
	if err != nil {
		return nil, err
	}
	if p.guards == nil {
		p.guards = map[tableID]*plan.Guard{}
	}
	p.guards[id] = g
	for _, t := range loose {
		above, err := p.Guard(t.parent, t.entity)
		if err != nil {
			clear(p.guards)
			return nil, err
		}
		if above != nil {
			g.Up = append(g.Up, p.ref(name, e, []tie{t}, []*plan.Guard{above}))
		}
	}
	return g, nil
}

// inherit returns a table's guard, without Up, or nil. loose are the ties to owners which lead round in a ring.
func (p *Policy) inherit(name mapping.Name, e *mapping.Entity, path []mapping.Name) (g *plan.Guard, loose []tie, err error) {
	g = &plan.Guard{Table: name, Known: p.learned.Find(name)}
	if g.Where, err = p.scoped(name, e).scope(); err != nil || g.Where != nil {
		return g, nil, err
	}
	if p.followed++; p.followed > mostFollowed || slices.ContainsFunc(p.Rules.Shared, name.Matches) {
		return nil, nil, nil
	}
	path = append(slices.Clip(path), name)
	var refs []*plan.Ref
	firm, ring := false, false // every row has a parent that needs no climbing; some owner is on the path
	for _, group := range grouped(p.ties(name)) {
		var parents []*plan.Guard
		sure := true
		for _, t := range group {
			if slices.ContainsFunc(path, func(on mapping.Name) bool { return p.sameTable(on, t.parent) }) {
				if t.owning && !t.backward {
					loose, ring = append(loose, t), true
				}
				continue
			}
			parent, above, err := p.inherit(t.parent, t.entity, path)
			if err != nil {
				return nil, nil, err
			}
			if sure = sure && above == nil; above != nil && t.owning && !t.backward {
				loose = append(loose, t)
			}
			if parent != nil {
				parents = append(parents, parent)
			}
		}
		if len(parents) == len(group) {
			r := p.ref(name, e, group, parents)
			refs, firm = append(refs, r), firm || sure && !r.Nullable
		}
	}
	if firm {
		loose = nil
	}
	// A row that must have an owner is that owner's, whatever else it refers to.
	if slices.ContainsFunc(refs, func(r *plan.Ref) bool { return r.Owning && !r.Nullable }) {
		refs = slices.DeleteFunc(refs, func(r *plan.Ref) bool { return !r.Owning })
	}
	for _, r := range refs {
		g.Where = append(g.Where, plan.Cond{Within: r})
	}
	if g.Inherited = true; refs == nil && (len(path) == 1 || !ring) {
		return nil, nil, nil
	}
	return g, loose, nil
}

// grouped puts together the ties that share their columns, as those to polymorphic owners do.
func grouped(ties []tie) (groups [][]tie) {
	for _, t := range ties {
		if at := slices.IndexFunc(groups, func(g []tie) bool {
			return slices.EqualFunc(g[0].columns, t.columns, strings.EqualFold) && g[0].sharesColumns(&t)
		}); at >= 0 {
			groups[at] = append(groups[at], t)
		} else {
			groups = append(groups, []tie{t})
		}
	}
	return groups
}

// ref describes a group of a table's ties, given the guard of each one's parent.
func (p *Policy) ref(name mapping.Name, e *mapping.Entity, group []tie, parents []*plan.Guard) *plan.Ref {
	first, known := &group[0], p.learned.Find(name)
	r := &plan.Ref{Backward: first.backward, Nullable: first.backward}
	for i, column := range first.columns {
		c := plan.Describe(first.describe(i, column, cmp.Or(e, first.child)), known)
		if !first.backward {
			c.ReferTo(first.parent, parents[0].Known, first.to, i)
		}
		r.Columns, r.Nullable = append(r.Columns, c), r.Nullable || known.Column(column) == nil || known.Column(column).Nullable
	}
	for n, t := range group {
		target := plan.Target{Guard: parents[n]}
		for i, column := range t.to {
			target.To = append(target.To, plan.Describe(t.describe(i, column, cmp.Or(e, t.child)), target.Known))
		}
		r.Targets, r.Owning = append(r.Targets, target), r.Owning || t.owning
	}
	return r
}

// describe returns a column for either end of the i-th pair of t, with the Go type that a field gives one of the two.
func (t *tie) describe(i int, name string, child *mapping.Entity) *mapping.Column {
	c := mapping.Column{Index: -1, Flags: mapping.Shadow}
	if t.entity != nil && t.entity.Column(t.to[i]) != nil {
		c = *t.entity.Column(t.to[i])
	} else if child != nil && child.Column(t.columns[i]) != nil {
		c = *child.Column(t.columns[i])
	}
	c.Name = name
	return &c
}

// Refs implements plan.Policy.
func (p *Policy) Refs(name mapping.Name, e *mapping.Entity) ([]*plan.Ref, error) {
	if !p.Scoped() {
		return nil, nil
	}
	own := p.scoped(name, e)
	return p.refs(name, e, slices.DeleteFunc(p.ties(name), func(t tie) bool { return t.backward }), own.IsScope)
}

// LinkEnds implements plan.Policy. Without Strict, only an end whose type maps the link counts.
func (p *Policy) LinkEnds(r *mapping.Relation) ([]*plan.Ref, error) {
	ends := linkTies(r)
	ties := ends[:]
	if !p.Known.Strict && !slices.ContainsFunc(r.Target.Relations, func(back *mapping.Relation) bool {
		return back.Kind == mapping.ManyToMany && back.Link.Matches(r.Link)
	}) {
		ties = ties[:1]
	}
	return p.refs(r.Link, nil, ties, func(string) bool { return true }) // see CheckLink
}

// refs leaves out a foreign key that has its target's whole scope in columns which hold the user's.
func (p *Policy) refs(name mapping.Name, e *mapping.Entity, ties []tie, holdsScope func(column string) bool) (refs []*plan.Ref, _ error) {
	for _, group := range grouped(ties) {
		var parents []*plan.Guard
		for _, t := range group {
			g, err := p.Guard(t.parent, t.entity)
			if err != nil {
				return nil, err
			}
			if g != nil && (g.Inherited || len(group) > 1 || slices.ContainsFunc(g.Where, func(c plan.Cond) bool {
				at := slices.IndexFunc(t.to, func(to string) bool { return strings.EqualFold(to, c.Column.Name) })
				return at < 0 || c.Exact || !holdsScope(t.columns[at])
			})) {
				parents = append(parents, g)
			}
		}
		if len(parents) == len(group) {
			refs = append(refs, p.ref(name, e, group, parents))
		}
	}
	return refs, nil
}

// Inherited returns the conditions that a table's stored rows have from their ties. Unless
// partly is set, it refuses under Strict a table for which no condition can tell all.
func (p *Policy) Inherited(name mapping.Name, e *mapping.Entity, partly bool) ([]plan.Cond, error) {
	g, err := p.Guard(name, e)
	switch {
	case g == nil || !g.Inherited:
		return nil, err
	case g.Up != nil && p.Known.Strict && !partly:
		return nil, errs.Misusef("%s has no scope of its own, and its rows may lie any depth below their owner's; "+
			"reach them through that owner, or give the table the scope's column", name)
	}
	return g.Where, nil
}

// Reading is Inherited for a read, which only a strict store guards.
func (p *Policy) Reading(name mapping.Name, e *mapping.Entity, partly bool) ([]plan.Cond, error) {
	if !p.Known.Strict {
		return nil, nil
	}
	return p.Inherited(name, e, partly)
}

// Through returns what the targets of a relation inherit, where its holder is known to be the user's.
func (p *Policy) Through(r *mapping.Relation, partly bool) ([]plan.Cond, error) {
	if !p.Known.Strict {
		return nil, nil
	}
	if holder, err := p.Guard(r.Holder.Table, r.Holder); err != nil || holder != nil && r.Owned {
		return nil, err
	}
	return p.Inherited(r.Target.Table, r.Target, partly || r.Holder == r.Target)
}

// Swept implements plan.Policy.
func (p *Policy) Swept(r *mapping.Relation) ([]plan.Cond, error) {
	if r.Kind != mapping.ManyToMany {
		scope, err := p.Scope(r.Target.Table, r.Target)
		inherited, refused := p.Through(r, true)
		return slices.Concat(scope, inherited), cmp.Or(err, refused)
	}
	scope, err := p.Scope(r.Link, nil)
	if err != nil || scope != nil || !p.Known.Strict {
		return scope, err
	}
	if holder, err := p.Guard(r.Holder.Table, r.Holder); err != nil || holder != nil {
		return nil, err
	}
	return p.Inherited(r.Link, nil, true)
}
