package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A row is renamed when a column of it that children refer to, with to=, is edited.

// followsRenamedParent reports whether n stays with a parent whose columns that fk
// refers to are edited. A sweep then writes n's foreign key, so only its struct needs that.
func (w *walk) followsRenamedParent(n *node, fk *foreignKey) bool {
	if len(fk.down) == 0 || slices.Equal(fk.to, fk.parent.Key) || w.hasWriter(n.table) {
		return false
	}
	parent, sits := w.formerParent(n, fk), n.placeIn(fk.down)
	if parent == nil || !w.isRenamed(parent, fk) || sits != nil && sits.holder != parent {
		return false
	}
	if at := n.entry.tieIn(fk.down...); sits == nil && at != nil && at.seat == inField && parent.opened() {
		return false
	}
	for i, c := range fk.columns {
		if slices.Contains(n.dirty, c) && !c.IsZero(n.object) && !parent.holds(fk.to[i], c, n.object) || n.isNull(fk) && n.isSameStruct() && c.IsZero(n.object) {
			return false
		}
	}
	for _, r := range fk.up {
		if to := n.entry.targetOf(r); n.opened() && !r.IsNil(n.object) && r.At(n.object, 0) != parent.object && to.pointee(fk.parent, r, r.At(n.object, 0)) == nil {
			return false
		}
	}
	for i, c := range fk.columns {
		v, err := fk.to[i].Get(parent.object)
		if old, _ := n.entry.old(c); c.Is(mapping.PrimaryKey) && !same(old, v) {
			err = errs.Misusef("%s: the edit would change the key of %s; make it in a session that has not loaded that row", fk.to[i].Field, n)
		}
		if err != nil {
			parent.edit().err = err
		}
		w.assign(n, c, v)
	}
	n.dirty = slices.DeleteFunc(slices.Clone(n.dirty), func(c *mapping.Column) bool { return slices.Contains(fk.columns, c) })
	n.retie = true
	return true
}

// isRenamed reports whether a stored row's edits include a column that fk refers to, other than its key.
func (w *walk) isRenamed(n *node, fk *foreignKey) bool {
	return slices.ContainsFunc(fk.to, func(c *mapping.Column) bool {
		return !c.Is(mapping.PrimaryKey) && slices.Contains(n.dirty, c) && w.updatable(n, c)
	})
}

// holds reports whether n's field of c has what the field of another column has in another struct.
func (n *node) holds(c, other *mapping.Column, object unsafe.Pointer) bool {
	mine, errMine := c.Peek(n.object)
	theirs, errTheirs := other.Peek(object)
	return errMine == nil && errTheirs == nil && same(mine, theirs)
}
