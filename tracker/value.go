package tracker

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// value returns what column c of n will hold after the commit. known is false
// for a shadow column that nothing tells.
func (w *walk) value(n *node, c *mapping.Column) (v mapping.Value, known bool, err error) {
	v, known, _, err = w.resolve(n, c, true)
	return v, known, err
}

// resolve follows c's sources. Columns that rows share, such as a tenant, can
// lead back to where the question began; circular then says that the answer
// holds only if the first asker finds no better.
func (w *walk) resolve(n *node, c *mapping.Column, first bool) (v mapping.Value, known, circular bool, err error) {
	var found *source
	for i := 0; n.edits != nil && i < len(n.sources); i++ {
		s := &n.sources[i]
		if !sameColumn(s.column, c) {
			continue
		}
		if s.state == resolving {
			circular = true
			continue
		}
		if s.state == unresolved && s.from != nil {
			s.state = resolving
			got, _, loops, err := w.resolve(s.from, s.to, false)
			if s.state = unresolved; err != nil {
				return v, false, false, err
			}
			if loops {
				circular = true
				continue
			}
			s.value, s.state = got, resolved
		}
		if found != nil && !same(found.value, s.value) {
			return v, false, false, atOdds(n, c, found.via, s.via)
		}
		if found == nil || s.wins {
			found = s
		}
	}
	own, known, set, err := w.own(n, c)
	switch {
	case err != nil:
		return v, false, false, err
	case found == nil:
		return own, known, circular && !set && !first, nil
	case set && !same(own, found.value) && (!found.wins || w.imposed(n, c)):
		return v, false, false, atOdds(n, c, found.via, nil)
	}
	return found.value, true, false, nil
}

// own returns c's value apart from any source, and whether someone set it.
func (w *walk) own(n *node, c *mapping.Column) (v mapping.Value, known, set bool, err error) {
	if n.entry != nil {
		if !slices.Contains(n.dirty, c) || !w.updatable(n, c) {
			v, known = n.entry.old(c)
			return v, known || !c.Is(mapping.Shadow), false, nil
		}
		v, err = c.Get(n.object)
		return v, true, true, err
	}
	if c == n.table.Made {
		return w.await(n, c), true, true, nil
	}
	cells, err := w.rules.Cells(n.table.Entity, Insert)
	if v, ok := find(cells, c); ok || err != nil {
		return v, true, true, err
	}
	switch {
	case c.Is(mapping.Shadow):
		return v, false, false, nil
	case c.Is(mapping.Generated|mapping.ReadOnly) || c.Is(mapping.Default) && c.IsZero(n.object) && !n.sourced(c):
		return w.await(n, c), true, false, nil
	}
	v, err = c.Get(n.object)
	return v, true, n.sourced(c) && !c.IsZero(n.object), err
}

func (n *node) sourced(c *mapping.Column) bool {
	return n.edits != nil && slices.ContainsFunc(n.sources, func(s source) bool { return sameColumn(s.column, c) })
}

// imposed reports whether a rule, not the struct, gives c of a new row.
func (w *walk) imposed(n *node, c *mapping.Column) bool {
	if n.entry != nil {
		return false
	}
	cells, _ := w.rules.Cells(n.table.Entity, Insert) // own has reported any error
	_, ok := find(cells, c)
	return ok
}

func (w *walk) updatable(n *node, c *mapping.Column) bool {
	const never = mapping.Generated | mapping.ReadOnly | mapping.InsertOnly | mapping.Version | mapping.Auto
	unread := !c.Is(mapping.Shadow) && w.rules.Hides(n.table.Entity, c) && n.object != nil && c.IsZero(n.object)
	return !c.Is(never) && !unread && !w.rules.Ignores(n.table.Entity, c, Update)
}

// await returns the pending value that stands for what the database puts in c.
func (w *walk) await(n *node, c *mapping.Column) mapping.Value {
	v, ok := find(n.edit().reads, c)
	if !ok {
		v = mapping.Value{Kind: mapping.Pending, Num: uint64(w.pending)}
		w.pending++
		if cap(n.reads) == 0 {
			n.reads = w.spareCells.take(1)
		}
		n.reads = append(n.reads, Cell{c, v})
	}
	return v
}

// values returns what the columns of n will hold, or nil if one is unknown.
func (w *walk) values(into []mapping.Value, n *node, columns []*mapping.Column) ([]mapping.Value, error) {
	for _, c := range columns {
		v, known, err := w.value(n, c)
		if err != nil || !known {
			return nil, err
		}
		into = append(into, v)
	}
	return into, nil
}

func atOdds(n *node, c *mapping.Column, a, b *mapping.Relation) error {
	name := func(r *mapping.Relation) string {
		if r == nil {
			return c.Field
		}
		return r.String()
	}
	return errs.Invalidf("%s and %s give column %q of %s different values; change only one of them, or make them agree",
		name(b), name(a), c.Name, n)
}
