package policy

import (
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Relations lists those of some types, and of all that they reach. It is safe for concurrent use.
type Relations struct {
	mu    sync.RWMutex
	types map[reflect.Type]bool
	all   []*mapping.Relation
}

// Meet adds those of more types. rs may be nil.
func (rs *Relations) Meet(entities ...*mapping.Entity) {
	if rs == nil {
		return
	}
	rs.mu.RLock()
	some := slices.ContainsFunc(entities, func(e *mapping.Entity) bool { return !rs.types[e.Type] })
	if rs.mu.RUnlock(); !some {
		return
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if rs.types == nil {
		rs.types = map[reflect.Type]bool{}
	}
	for _, e := range catalog.Reach(entities) {
		if !rs.types[e.Type] {
			rs.types[e.Type], rs.all = true, append(rs.all, e.Relations...)
		}
	}
}

// All returns them, in a list that only ever grows. rs may be nil.
func (rs *Relations) All() []*mapping.Relation {
	if rs == nil {
		return nil
	}
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	return slices.Clip(rs.all)
}

// A tie leads from the rows of a table to those that they refer to, or that own them.
type tie struct {
	columns, to []string
	parent      mapping.Name
	// entity maps the parent and child the table itself; each may be nil.
	entity, child *mapping.Entity
	owning        bool // the parent owns the row
	holding       bool // the row owns the parent
	backward      bool // the foreign key is the parent's
}

func names(columns []*mapping.Column) []string {
	all := make([]string, len(columns))
	for i, c := range columns {
		all[i] = c.Name
	}
	return all
}

func hasName(all []string, name string) bool {
	return slices.ContainsFunc(all, func(s string) bool { return strings.EqualFold(s, name) })
}

// sharesColumns reports whether two ties are stored in the same columns.
func (t *tie) sharesColumns(o *tie) bool {
	return !t.backward && !o.backward && len(t.columns) == len(o.columns) && !slices.ContainsFunc(t.columns, func(c string) bool { return !hasName(o.columns, c) })
}

// sameTable reports whether two names are of one table.
func (p *Policy) sameTable(a, b mapping.Name) bool {
	if !a.Matches(b) {
		return false
	}
	x, y := p.learned.Find(a), p.learned.Find(b)
	return x == nil || y == nil || x == y
}

// linkTies returns the ties of a link to its holder and to its target.
func linkTies(r *mapping.Relation) [2]tie {
	return [2]tie{
		{columns: r.LinkNear, to: names(r.Near), parent: r.Holder.Table, entity: r.Holder, owning: true},
		{columns: r.LinkFar, to: names(r.Far), parent: r.Target.Table, entity: r.Target},
	}
}

// ties returns those of a table that the mappings state, and under Strict those in the catalogue too.
func (p *Policy) ties(name mapping.Name) (ties []tie) {
	add := func(on mapping.Name, t tie) {
		if !p.sameTable(on, name) {
			return
		}
		if at := slices.IndexFunc(ties, func(o tie) bool { return o.sharesColumns(&t) && p.sameTable(o.parent, t.parent) }); at >= 0 {
			ties[at].owning = ties[at].owning || t.owning
		} else {
			ties = append(ties, t)
		}
	}
	for _, r := range p.relations {
		near, far := names(r.Near), names(r.Far)
		switch {
		case r.Kind == mapping.ManyToMany:
			for _, t := range linkTies(r) {
				add(r.Link, t)
			}
		case r.ReadOnly && !r.Owned && r.Kind != mapping.BelongsTo: // a view of rows, which need not refer to the holder at all
		case r.Kind != mapping.BelongsTo:
			add(r.Target.Table, tie{columns: far, to: near, parent: r.Holder.Table, entity: r.Holder, child: r.Target, owning: r.Owned})
		default:
			add(r.Holder.Table, tie{columns: near, to: far, parent: r.Target.Table, entity: r.Target, child: r.Holder, holding: r.Owned})
			if r.Owned {
				add(r.Target.Table, tie{columns: far, to: near, parent: r.Holder.Table, entity: r.Holder, child: r.Target, owning: true, backward: true})
			}
		}
	}
	if !p.Known.Strict {
		return slices.DeleteFunc(ties, func(t tie) bool { return !t.owning && !t.holding })
	}
	if known := p.learned.Find(name); known != nil {
		for _, fk := range slices.Concat(known.ForeignKeys, known.DeferredForeignKeys) {
			if name.Schema == "" && fk.Parent.Schema == known.Name.Schema { // so that both follow the search path
				fk.Parent = mapping.Name{Table: fk.Parent.Table}
			}
			add(name, tie{columns: fk.Columns, to: fk.To, parent: fk.Parent})
		}
	}
	return ties
}

// Above returns the tables that a strict store must know to tell whose the rows of some tables are,
// and what they may refer to, as far as it knows the way there.
func (p *Policy) Above(tables []mapping.Name) []mapping.Name {
	all := slices.Clone(tables)
	for i := 0; i < len(all); i++ {
		if i >= len(tables) && p.scoped(all[i], nil).hasScope() {
			continue
		}
		for _, t := range p.ties(all[i]) {
			if !slices.Contains(all, t.parent) {
				all = append(all, t.parent)
			}
		}
	}
	return all
}
