package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// reachMoved walks a child that left its owner's field but names a new owner.
func (w *walk) reachMoved(e *Entry) error {
	if e.object == nil || e.owner() == nil {
		return nil
	}
	r, opened := e.owner().relation, w.nodeOf(e.owner().holder).opened()
	if !opened { // it may still be in that field, and have moved there
		if w.finder == nil {
			w.finder = Finder{}
		}
		w.finder.Object(e)
	}
	if !e.isAt(e.object) && (e.element || !e.keyMovesWith(r, e.object)) {
		return nil
	}
	moved := e.wants(keep)
	for _, fk := range e.table.fks {
		moved = moved || (fk.owning || slices.Contains(fk.down, r)) && e.leavesBy(fk)
	}
	if !moved {
		return nil
	}
	n, err := w.storedRow(e, e.object, e.element)
	if err == nil && opened && e.element {
		w.leftToMove = append(w.leftToMove, n)
	}
	return err
}

// wasMovedOut reports whether e's struct names another owner than the one that had it.
func (e *Entry) wasMovedOut() bool {
	return e.isAt(e.object) && (e.wants(keep) || slices.ContainsFunc(e.table.fks, func(fk *foreignKey) bool { return fk.owning && e.leavesBy(fk) }))
}

// leavesBy reports whether e's struct gives fk another row, or none.
func (e *Entry) leavesBy(fk *foreignKey) bool { return e.namesAnother(fk) || e.isLiftedOut(fk) }

// namesAnother reports whether a field of fk, or its back-pointer, was changed to name a row.
func (e *Entry) namesAnother(fk *foreignKey) bool {
	for i, c := range fk.columns {
		if e.edited(fk.columns[i:i+1]) && (!c.IsZero(e.object) || e.meansZero(fk, c, e.object)) {
			return true
		}
	}
	for _, r := range fk.up {
		if r.IsNil(e.object) {
			continue
		}
		was, object := e.targetOf(r), r.At(e.object, 0)
		if was.pointee(fk.parent, r, object) != nil {
			continue
		}
		values, err := read(nil, r.Far, object)
		if err != nil || (was == nil || !fk.parent.allAlike(r.Far, values, was.values)) && !e.names(fk, values) {
			return true
		}
	}
	return false
}

// meansZero reports whether the zero in a field of fk names a row, and was not
// left by accident in a struct that replaced e's.
func (e *Entry) meansZero(fk *foreignKey, c *mapping.Column, object unsafe.Pointer) bool {
	if c.Is(mapping.Nullable) || c.Kind != mapping.Int || !e.isHome(object) {
		return false
	}
	return fk.parent.Made == nil || len(fk.to) == 1 && fk.parent.find(mapping.Key{}) != nil
}

// isLiftedOut reports whether fk was set to NULL on a struct that its owner still holds.
func (e *Entry) isLiftedOut(fk *foreignKey) bool {
	holder := e.holderIn(fk.down...)
	if holder == nil || !e.isHome(e.object) {
		return false
	}
	lostPointer := e.table.tracker.Strict && !fk.notNull &&
		slices.ContainsFunc(fk.up, func(r *mapping.Relation) bool { return r.IsNil(e.object) && e.targetOf(r) != nil })
	for i, c := range fk.columns {
		if c.Is(mapping.Nullable) && (lostPointer || e.edited(fk.columns[i:i+1]) && c.IsZero(e.object)) {
			return !holder.hasLetGo(fk, e)
		}
	}
	return false
}

// names reports whether fk is known to hold the values in the database.
func (e *Entry) names(fk *foreignKey, values []mapping.Value) bool {
	for i, c := range fk.columns {
		if old, known := e.old(c); !known || !e.table.alike(c, old, values[i]) {
			return false
		}
	}
	return true
}

// keyMovesWith reports whether object's key differs from e's only in the
// foreign key of r, which makes the difference a move.
func (e *Entry) keyMovesWith(r *mapping.Relation, object unsafe.Pointer) bool {
	for _, c := range e.table.Key {
		if v, err := c.Peek(object); err != nil || !e.table.alike(c, v, e.value(c)) && (r.Kind == mapping.BelongsTo || indexOf(r.Far, c) < 0) {
			return false
		}
	}
	return true
}
