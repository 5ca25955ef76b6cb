package tracker

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A struct is overwritten when it has come to have another row's key. JSON that
// is decoded onto a slice does that, and keeps the fields that its text omits, so
// one row seems to have been given what another had. Sorting a []T overwrites
// structs too, but moves all their fields.

// checkOverwritten refuses a row that may have inherited from the one whose struct it has.
func (w *walk) checkOverwritten() error {
	var left map[address]*Entry // by their rows
	for _, n := range w.nodes {
		if e := n.entry; e != nil && e.home != nil && n.object != e.home && !n.isReference() && (!e.isAt(e.home) || n.element) {
			put(&left, address{n.table, e.home}, e)
		}
	}
	for i := 0; left != nil && i < len(w.nodes); i++ {
		n := w.nodes[i]
		former := left[address{n.table, n.object}]
		if former == nil || !n.opened() {
			continue
		}
		n.edit().former = former
		if name := w.inherited(n, former); name != "" {
			return errs.Misusef("%s: the struct of %s now has the key of %s, and may have kept what it held. To decode JSON, use Merge "+
				"or set the slice to nil first; to change a key, Remove the row and Add another", name, former, n)
		}
	}
	return nil
}

// inherited returns the name of a field that n may have from the row that had its struct, or "".
func (w *walk) inherited(n *node, former *Entry) string {
	e, tb := n.entry, n.table
	if e != nil && w.Strict && !n.element {
		return tb.Key[max(0, slices.IndexFunc(tb.Key, func(c *mapping.Column) bool { return !e.value(c).Equal(former.value(c)) }))].Field
	}
	for _, r := range tb.Relations {
		if !r.ReadOnly && w.inheritsRelation(n, former, r) {
			return r.String()
		}
	}
	if e == nil {
		return ""
	}
	for _, c := range n.dirty {
		if v, err := c.Peek(n.object); err != nil || !v.Equal(former.value(c)) {
			continue
		}
		at := n.ownerPlace()
		stays := at != nil && at.holder.entry != nil && e.holderIn(at.relation) == at.holder.entry
		if c.Is(mapping.Unsent) && !n.element || stays && isDown(at.relation) && slices.Contains(at.relation.Far, c) && !c.IsZero(n.object) {
			return c.Field
		}
	}
	return ""
}

func (w *walk) inheritsRelation(n *node, former *Entry, r *mapping.Relation) bool {
	e, holdsRows := n.entry, isDown(r) || r.Owned
	switch {
	case e == nil: // a new element may just as well have been given them
		return w.Strict && holdsRows && r.Len(n.object) > 0 && former.hadArray(r, n.object) && w.holdsAsTied(former, r, n.object) && !w.childrenAgree(n, r)
	case !n.element && n.table.Made == nil && r.IsNil(n.object) && r.Kind != mapping.BelongsTo && (e.basis != seen || e.lacks(r)):
		return true // or else its key was edited, and it would lose the rows that were not loaded
	case e.home == nil, n.element && !holdsRows, !w.holdsAsTied(former, r, n.object), w.holdsAsTied(e, r, n.object), w.childrenAgree(n, r):
		return false
	}
	// Had the element been moved, it would have taken its own field along.
	return !n.element || former.hadArray(r, n.object) && e.hadArray(r, e.home) && !n.table.hasZeroKey(e.home) && w.holdsAsTied(e, r, e.home)
}

// childrenAgree reports whether n's field r has rows, and the foreign key field of each says that it has moved.
func (w *walk) childrenAgree(n *node, r *mapping.Relation) bool {
	tb := n.table.targets[r.Index]
	for i := 0; isDown(r) && i < r.Len(n.object); i++ {
		object := r.At(n.object, i)
		child := w.nodeOf(w.rowAt(tb, object))
		if child == nil || !slices.ContainsFunc(r.Far, func(c *mapping.Column) bool { return slices.Contains(child.dirty, c) }) {
			return false
		}
	}
	return isDown(r) && r.Len(n.object) > 0
}
