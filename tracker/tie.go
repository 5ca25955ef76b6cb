package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A tie is one remembered end of a relation. Either the row belongs in a
// relation field of holder, or its own relation field had a target. An entry has
// the ties to its holders first.
type tie struct {
	relation *mapping.Relation
	holder   *Entry
	target   *target
	index    int32 // where in the holder's field it was last seen
	seat     seat
}

// A seat says whether a holder's field had the row. Only one that did can be an orphan.
type seat uint8

const (
	inField    seat = iota
	notInField      // it was loaded when the field could not be filled
	passedOver      // the field has a struct of it that was detached
)

// A target is what a belongsto or manytomany field pointed at.
type target struct {
	values  []mapping.Value // of the relation's Far columns
	object  unsafe.Pointer
	element *Entry // the row, if object was an element of a []T
}

// owner returns the tie to the row that owned e at its snapshot, or nil.
func (e *Entry) owner() *tie {
	for i := range e.ties {
		if t := &e.ties[i]; t.holder == nil {
			break
		} else if t.relation.Owned {
			return t
		}
	}
	return nil
}

// heldAt is like owner, if that row is in the session and had e in its field.
func (e *Entry) heldAt() *tie {
	if t := e.owner(); t != nil && t.seat == inField && t.holder.isKnown() {
		return t
	}
	return nil
}

// tieIn returns e's tie to its holder in one of the relations, or nil.
func (e *Entry) tieIn(relations ...*mapping.Relation) *tie {
	for i := range e.ties {
		if t := &e.ties[i]; t.holder != nil && t.holder.state != unknown && slices.Contains(relations, t.relation) {
			return t
		}
	}
	return nil
}

// holderIn returns the row to which e belongs in one of the relations, or nil.
func (e *Entry) holderIn(relations ...*mapping.Relation) *Entry {
	if t := e.tieIn(relations...); t != nil {
		return t.holder
	}
	return nil
}

// targetOf returns the first target that e's relation r had, or nil.
func (e *Entry) targetOf(r *mapping.Relation) *target {
	for _, t := range e.ties {
		if t.target != nil && t.relation == r {
			return t.target
		}
	}
	return nil
}

// targetKey returns the key by which one of e's ties refers to its target.
func (e *Entry) targetKey(t tie) mapping.Key {
	return e.table.targets[t.relation.Index].keyBy(t.relation.Far, t.target.values)
}

// sitIn records that e belongs in a relation field of holder.
func (t *Tracker) sitIn(e *Entry, r *mapping.Relation, holder *Entry, index int, s seat) {
	if cap(e.ties) == 0 {
		e.ties = t.spareTies.take(1)
	}
	at := 0
	for at < len(e.ties) && e.ties[at].holder != nil {
		at++
	}
	e.ties = slices.Insert(e.ties, at, tie{relation: r, holder: holder, index: int32(index), seat: s})
	if t.children != nil {
		if list := t.children[holder]; len(list) == cap(list) {
			t.children[holder] = roomFor(stillHeld(list, holder), len(list)/2+1)
		}
		t.children[holder] = append(t.children[holder], e)
	}
}

// heldBy returns the rows that are tied to a holder. Few sessions ask, so the
// lists are made when the first does, and kept up from then on.
func (t *Tracker) heldBy(holder *Entry) []*Entry {
	if !slices.ContainsFunc(holder.table.Relations, func(r *mapping.Relation) bool { return isDown(r) || r.Owned }) {
		return nil
	}
	if t.children == nil {
		t.children = map[*Entry][]*Entry{}
		for _, e := range t.entries {
			for _, tie := range e.ties {
				if tie.holder != nil && tie.holder.state != unknown {
					t.children[tie.holder] = append(t.children[tie.holder], e)
				}
			}
		}
	}
	list := t.children[holder]
	if list != nil {
		list = stillHeld(list, holder)
		t.children[holder] = list
	}
	return list
}

// stillHeld drops the rows that have left a holder, and the repeats of those that came back.
func stillHeld(list []*Entry, holder *Entry) []*Entry {
	listed := make(map[*Entry]bool, min(len(list), 8))
	return slices.DeleteFunc(list, func(e *Entry) bool {
		again := listed[e]
		listed[e] = true
		return again || !slices.ContainsFunc(e.ties, func(t tie) bool { return t.holder == holder })
	})
}

// points reports whether r is written, and is remembered by what it points at.
func points(r *mapping.Relation) bool { return !r.ReadOnly && !isDown(r) }

// tieTargets records what e's belongsto and manytomany fields hold.
func (t *Tracker) tieTargets(e *Entry) error {
	if !e.table.points {
		return nil
	}
	e.ties = slices.DeleteFunc(e.ties, func(t tie) bool { return t.holder == nil })
	for _, r := range e.table.Relations {
		if !points(r) {
			continue
		}
		n := r.Len(e.object)
		e.ties = slices.Grow(e.ties, n)
		for i := range n {
			object := r.At(e.object, i)
			if object == nil {
				return nilElement(r, i)
			}
			values, err := read(t.targetValues.take(len(r.Far)), r.Far, object)
			if err != nil {
				return err
			}
			t.pointAt(e, r, values, object)
		}
	}
	return nil
}

func (t *Tracker) pointAt(e *Entry, r *mapping.Relation, values []mapping.Value, object unsafe.Pointer) {
	to := t.spareTargets.one()
	to.values, to.object = values, object
	if !r.ByValue {
		to.element = t.elementAt(e.table.targets[r.Index], object)
	}
	e.ties = append(e.ties, tie{relation: r, target: to})
}

// elementAt returns the row whose struct is at object, if that is an element of a []T.
func (t *Tracker) elementAt(tb *table, object unsafe.Pointer) *Entry {
	if !tb.elements || object == nil {
		return nil
	}
	if e := t.rowAt(tb, object); e != nil && e.element && e.Object() == object {
		return e
	}
	return nil
}

// pointee returns the row that a pointer of r stands for, if it has not changed
// and points into a []T. The struct there may by now be another row, or a dead copy.
func (to *target) pointee(tb *table, r *mapping.Relation, object unsafe.Pointer) *Entry {
	if to == nil || to.object != object || !tb.elements || r.ByValue {
		return nil
	}
	row := to.element
	if (row == nil || row.state == unknown) && slices.Equal(r.Far, tb.Key) {
		// It may have been attached after the pointer, or tracked anew since.
		if now := tb.find(tb.keyFor(to.values...)); now != nil && (row != nil || now.element && now.home == object) {
			row = now
		}
	}
	return row
}

func (t *Tracker) holdsAllAsTied(e *Entry, object unsafe.Pointer) bool {
	return !slices.ContainsFunc(e.table.Relations, func(r *mapping.Relation) bool { return !r.ReadOnly && !t.holdsAsTied(e, r, object) })
}

// holdsAsTied reports whether field r of the struct at object has just the rows that e's ties record.
func (t *Tracker) holdsAsTied(e *Entry, r *mapping.Relation, object unsafe.Pointer) bool {
	tb, missing := e.table.targets[r.Index], map[mapping.Key]bool{}
	pointers := map[unsafe.Pointer]*target{}
	for _, tie := range e.ties {
		if tie.target != nil && tie.relation == r {
			missing[e.targetKey(tie)], pointers[tie.target.object] = true, tie.target
		}
	}
	for _, child := range t.heldBy(e) {
		if tie := child.tieIn(r); isDown(r) && tie != nil && tie.holder == e && tie.seat != notInField {
			missing[child.key()] = tie.seat == inField && child.state != detached
		}
	}
	for i := range r.Len(object) {
		at := r.At(object, i)
		if at == nil {
			return false
		}
		key, err := tb.keyUnder(at, r, e)
		if to := pointers[at]; to.pointee(tb, r, at) != nil {
			key = tb.keyBy(r.Far, to.values)
		} else if !isDown(r) {
			var values []mapping.Value
			if values, err = read(nil, r.Far, at); err == nil {
				key = tb.keyBy(r.Far, values)
			}
		}
		if _, tied := missing[key]; err != nil || !tied {
			return false
		}
		missing[key] = false
	}
	for _, absent := range missing {
		if absent {
			return false
		}
	}
	return true
}

func nilElement(r *mapping.Relation, i int) error {
	return errs.Invalidf("%s: element %d is nil; take it out of the slice", r, i)
}

func twoOwners(tb *table, a, b *mapping.Relation) error {
	return errs.Invalidf("%s: one %s is under two owners, here and in another's %s; take it out of one", b, tb, a)
}
