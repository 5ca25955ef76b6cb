package tracker

import (
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// The functions here decide which row a struct in a relation field stands for:
// a stored one, a new one, or none.

// ownedChild returns the row that an owned relation holds, or nil for one to pass over.
func (w *walk) ownedChild(tb *table, p place) (*node, error) {
	element := p.relation.ByValue
	here := tb.unstored(p.object)
	switch {
	case here == nil:
	case here.state == added:
		return w.newRow(tb, p.object, element)
	case here.state == dropped && (!element || tb.unchanged(here.row, p.object)):
		w.evicted = append(w.evicted, p)
		return nil, nil
	}
	key, err := tb.keyUnder(p.object, p.relation, p.holder.entry)
	if err != nil {
		return nil, err
	}
	e := tb.find(key)
	if here = e; e == nil || e.object != p.object || e.is(byValue) {
		here = w.at(tb, p.object)
	}
	if e != nil && e != here && tb.unkeyed(p.object) && (!element || e.holderIn(p.relation) != p.holder.entry) {
		put(&w.zeroed, tb, p.relation)
		e = nil
	}
	if e == nil && here != nil && here.state == stored && !element {
		if e = here; !e.keyMovesWith(p.relation, p.object) {
			return nil, keyEdited(e)
		}
	}
	if e == nil && element && len(tb.Key) > 1 { // Remove knew it by a key that lacked its owner's part
		if key, _ := tb.keyOf(p.object); tb.find(key) != nil && tb.find(key).is(presumed) {
			e = tb.find(key)
		}
	}
	switch {
	case e == nil:
		return w.newRow(tb, p.object, element)
	case e.is(revived) && e.object != p.object:
		return nil, nil
	case e.state == detached:
		if element || e.object == p.object {
			return nil, nil
		}
		return w.newRow(tb, p.object, element)
	case e.wasNeverStored(p.object, element):
		// It was taken for stored, but no snapshot had it: it is new, and removed.
		w.needNode(e).fate = ignored
		w.evicted = append(w.evicted, p)
		return nil, nil
	case e.mark == purge && w.isRemoved(e, p.object, element):
		w.evicted = append(w.evicted, p)
		return nil, nil
	case e.mark == purge || w.goesWithTwin(e, p):
		n, err := w.newRow(tb, p.object, element)
		if err == nil {
			n.edit().twin, w.needNode(e).edit().twin = w.needNode(e), n
		}
		return n, err
	}
	return w.storedRow(e, p.object, element)
}

// wasNeverStored reports whether e is only what Remove presumed of the struct at
// object, whose key does not show that it is stored.
func (e *Entry) wasNeverStored(object unsafe.Pointer, element bool) bool {
	if !e.is(presumed) || e.mark != purge && e.mark != softRemove || e.table.Made != nil && !isTemporary(e.value(e.table.Made)) {
		return false
	}
	return e.object == object && !element || element && e.table.unchanged(e.row, object)
}

// goesWithTwin reports whether the struct at p takes the key of e, a child of
// the removed row whose key p's holder takes.
func (w *walk) goesWithTwin(e *Entry, p place) bool {
	return p.holder.entry == nil && p.holder.hasTwin() && e.table.Made == nil &&
		e.object != p.object && e.holderIn(p.relation) == p.holder.twin.entry
}

func (w *walk) sharedChild(tb *table, p place) (*node, error) {
	n, err := w.target(tb, p.object)
	if err != nil || n != nil && n.entry == nil {
		return n, err
	}
	if n == nil {
		if here := tb.unstored(p.object); here != nil && here.state == dropped {
			w.evicted = append(w.evicted, p)
			return nil, nil
		}
		if err := tb.checkStored(p.relation, p.object); err != nil {
			return nil, err
		}
		e, err := w.refer(tb, p.object, p.relation.ByValue)
		if err != nil || e.state != stored {
			return nil, err
		}
		n = w.needNode(e)
	}
	return n, nil
}

// target returns the row that a reference points at, or nil if the session does not know it.
func (w *walk) target(tb *table, object unsafe.Pointer) (*node, error) {
	if n := tb.fresh[object]; n != nil {
		return n, nil
	}
	key, err := tb.keyOf(object)
	if err != nil {
		return nil, err
	}
	e := tb.find(key)
	if e == nil || e.state != stored || tb.unkeyed(object) && e.object != object {
		if tb.Made == nil || len(w.temps) == 0 {
			return nil, nil
		}
		v, err := tb.Made.Get(object)
		return w.temps[tableKey{tb, mapping.KeyOf(v)}], err
	}
	n := w.needNode(e)
	if n.hasTwin() && object != e.object {
		return n.twin, nil
	}
	return n, nil
}

// checkStored refuses an untracked target that cannot be a stored row.
func (tb *table) checkStored(r *mapping.Relation, object unsafe.Pointer) error {
	here := tb.unstored(object)
	isNew := here != nil && here.state == dropped || tb.unkeyed(object)
	if tb.Made != nil && !isNew {
		v, err := tb.Made.Get(object)
		if err != nil {
			return err
		}
		isNew = isTemporary(v)
	}
	if isNew {
		return errs.Invalidf("%s: it refers to a new %s that nobody added; Add that too, or refer to a stored row", r, tb)
	}
	return nil
}
