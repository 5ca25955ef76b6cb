package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// The elements of a []T of references are copies, and any number of slices may
// have one of a row. So an element that is attached is known by its address.

// sliceWith returns the []T of a stored row, owning or not, that has the struct at object. It may give up.
func (t *Tracker) sliceWith(tb *table, object unsafe.Pointer, owned bool) (*Entry, *mapping.Relation) {
	holds := func(r *mapping.Relation) bool { return r.Target == tb.Entity && r.ByValue && r.Owned == owned }
	if !slices.ContainsFunc(t.tables, func(holders *table) bool { return slices.ContainsFunc(holders.Relations, holds) }) {
		return nil, nil
	}
	s := &t.searches
	s.count++
	for i, allowed := 0, t.allowance(); i < len(t.entries) && s.steps < allowed; i++ {
		at := (s.nextSlice + i) % len(t.entries)
		holder := t.entries[at]
		s.steps++
		for _, r := range holder.table.Relations {
			if holds(r) && holder.isKnown() && (field{r, holder.Object()}).index(object) >= 0 {
				s.nextSlice = at
				return holder, r
			}
		}
	}
	return nil, nil
}

// takeEditsOfCopy has the edits that e's struct already has written, if it is an element that a load copied from the reference old.
func (a *attacher) takeEditsOfCopy(e, old *Entry) error {
	tb := e.table
	if old.basis != seen {
		return nil
	}
	holder, r := a.sliceWith(tb, e.object, false)
	if holder == nil || !holder.wasFilledFrom(r, old) {
		return nil
	}
	if !tb.isStub(e.object) {
		e.takeSnapshotOf(old)
		return nil
	}
	for _, c := range tb.Columns {
		if a.Strict && !c.Is(mapping.PrimaryKey|mapping.Version) && !isBlank(old.value(c)) && !a.wasSampled(old, c, e.value(c)) {
			return errs.Misusef("%s: it is empty in this element of %s, which may be an edit or a struct with only the key of %s; "+
				"Get that row and edit it", c.Field, r, old)
		}
	}
	return nil
}

// wasFilledFrom reports whether a load put a copy of that very entry's struct in e's field r.
func (e *Entry) wasFilledFrom(r *mapping.Relation, row *Entry) bool {
	if r.ReadOnly {
		return e.had(r, row)
	}
	if isDown(r) {
		return row.holderIn(r) == e
	}
	return slices.ContainsFunc(e.ties, func(t tie) bool { return t.relation == r && t.target != nil && t.target.object == row.object })
}

// takeSnapshotOf gives e the stored values that another entry of its row has. A commit keeps
// the version, and the foreign key of a shared collection, up to date in only some copies.
func (e *Entry) takeSnapshotOf(other *Entry) {
	for _, c := range e.table.Columns {
		isShared := slices.ContainsFunc(other.ties, func(t tie) bool { return t.holder != nil && slices.Contains(t.relation.Far, c) })
		if v, known := other.old(c); known && !isShared && !c.Is(mapping.Version) {
			e.table.snaps.Set(e.row, c, v)
		}
	}
}

// isMislaid reports whether e was attached by itself, and its address now has another row or none.
func (e *Entry) isMislaid() bool {
	return e.isCompared() && e.heldAt() == nil && e.object != nil && !e.isAt(e.Object())
}

func movedOrRekeyed(e *Entry) error {
	isCopied := func(r *mapping.Relation) bool { return r.Target == e.table.Entity && r.ByValue && !r.Owned }
	if !e.element && !slices.ContainsFunc(e.table.tracker.tables, func(tb *table) bool { return slices.ContainsFunc(tb.Relations, isCopied) }) {
		return keyEdited(e)
	}
	return errs.Misusef("%s: the struct of %s has another key now. If it was an element and has moved, Attach it where it is; "+
		"if it is gone, Detach a struct with its key; if its key was edited, set that back", e.table.Key[0].Field, e)
}
