package tracker

import (
	"math"
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/snapshot"
)

// Entry is what a Tracker knows of one row.
type Entry struct {
	table  *table
	object unsafe.Pointer // where it was last seen; nil if it has no struct
	ties   []tie
	row    snapshot.Row
	node   int32  // its position in the latest walk
	owned  uint16 // no fewer than the rows that are tied to it as their owner, up to a limit
	state  state
	mark   mark
	flags  flags
}

type state uint8

const (
	forgotten state = iota
	stored
	added    // new, and given to Add
	dropped  // new, and given to Remove
	detached // stored, and to be passed over where a collection still holds it
)

// A mark is what the user asked to be done with a stored row.
type mark uint8

const (
	unmarked mark = iota
	softRemove
	purge
	restore
)

type flags uint16

const (
	byValue     flags = 1 << iota // object is an element of a []T
	reference                     // known, but not tracked in its own right
	given                         // a reference whose fields came from the user, not the database
	presumed                      // first seen by Remove or Restore; only its key is sure
	kept                          // given to Add: no orphan, though it has left its owner
	strict                        // from Update: its place overrules its foreign key fields
	touched                       // its version is to be checked even if nothing changed
	softDeleted                   // for a marker that has no field
	revived                       // loaded afresh, while a collection may still hold the struct that was detached
	cascaded                      // soft-deleted along with its owner
)

// A tie is one remembered end of a relation. Either the row sat in holder's
// relation field, or its own relation field held a target with these values.
type tie struct {
	relation *mapping.Relation
	holder   *Entry
	first    *mapping.Value // of the target's; a slice would nearly double the size of every tie
}

func tieTo(r *mapping.Relation, target []mapping.Value) tie {
	return tie{relation: r, first: &target[0]}
}

// target returns the target's values of the relation's Far columns.
func (t tie) target() []mapping.Value { return unsafe.Slice(t.first, len(t.relation.Far)) }

func (e *Entry) is(f flags) bool { return e.flags&f != 0 }

func (e *Entry) set(f flags, on bool) {
	if e.flags &^= f; on {
		e.flags |= f
	}
}

func (e *Entry) value(c *mapping.Column) mapping.Value { return e.table.snaps.Value(e.row, c) }

func (e *Entry) values(into []mapping.Value, columns []*mapping.Column) []mapping.Value {
	for _, c := range columns {
		into = append(into, e.value(c))
	}
	return into
}

func (e *Entry) key() mapping.Key {
	if key := e.table.Key; len(key) == 1 {
		return e.value(key[0]).Key()
	}
	var room [4]mapping.Value
	return mapping.KeyOf(e.values(room[:0], e.table.Key)...)
}

func (e *Entry) String() string {
	return e.table.String() + " " + describeKey(e.values(nil, e.table.Key))
}

// owner returns the tie to the row that owned e at its snapshot, or nil.
func (e *Entry) owner() *tie {
	for i := range e.ties {
		if t := &e.ties[i]; t.holder != nil && t.relation.Owned {
			return t
		}
	}
	return nil
}

// holderIn returns the row in one of whose relations e sat, or nil.
func (e *Entry) holderIn(relations ...*mapping.Relation) *Entry {
	for _, t := range e.ties {
		if t.holder != nil && slices.Contains(relations, t.relation) {
			return t.holder
		}
	}
	return nil
}

// targetOf returns the values of the first target that e's relation r held.
func (e *Entry) targetOf(r *mapping.Relation) []mapping.Value {
	for _, t := range e.ties {
		if t.holder == nil && t.relation == r {
			return t.target()
		}
	}
	return nil
}

// old returns the stored value of c, if it is known. That of a shadow column
// is known only through a relation.
func (e *Entry) old(c *mapping.Column) (mapping.Value, bool) {
	if !c.Is(mapping.Shadow) {
		v := e.value(c)
		return v, c.Is(mapping.PrimaryKey) || !e.is(given) && (!e.is(presumed) || !isBlank(v))
	}
	for _, t := range e.ties {
		switch r := t.relation; {
		case r.Kind == mapping.BelongsTo && t.holder == nil:
			if i := indexOf(r.Near, c); i >= 0 {
				return t.target()[i], true
			}
		case r.Kind != mapping.BelongsTo && t.holder != nil && t.holder.state != forgotten:
			if i := indexOf(r.Far, c); i >= 0 {
				return t.holder.value(r.Near[i]), true
			}
		}
	}
	return mapping.Value{}, false
}

// holdsItsKey reports whether e's struct still is e. An element of a []T may
// have been overwritten by another.
func (e *Entry) holdsItsKey() bool {
	if e.object == nil {
		return false
	}
	key, err := e.table.keyOf(e.object)
	return err == nil && key == e.key()
}

func (t *Tracker) newEntry(tb *table, object unsafe.Pointer, element bool, s state) *Entry {
	e := t.spareEntries.one()
	if e.table, e.state = tb, s; s == stored && tb.objects == nil {
		e.object = object
		e.set(byValue, element)
	} else {
		e.bind(object, element)
	}
	t.entries = append(roomFor(t.entries, 1), e)
	return e
}

// expect makes room for n more stored rows of tb.
func (t *Tracker) expect(tb *table, n int) {
	t.entries = roomFor(t.entries, n)
	t.spareEntries.expect(n)
	t.spareTies.expect(n)
	tb.expect(n)
}

// store snapshots object and enters it in the identity map.
func (t *Tracker) store(tb *table, object unsafe.Pointer, element bool) (*Entry, error) {
	row, err := tb.take(object)
	if err != nil {
		return nil, err
	}
	e := t.newEntry(tb, object, element, stored)
	e.row = row
	tb.index(e.key(), e)
	return e, nil
}

// retake replaces e's snapshot with what its struct now holds.
func (e *Entry) retake() error {
	row, err := e.table.take(e.object)
	if err != nil {
		return err
	}
	e.table.snaps.Drop(e.row)
	e.row = row
	return nil
}

// sitIn records that e is in a relation field of holder.
func (t *Tracker) sitIn(e *Entry, r *mapping.Relation, holder *Entry) {
	if cap(e.ties) == 0 {
		e.ties = t.spareTies.take(1)
	}
	e.ties = append(e.ties, tie{relation: r, holder: holder})
	if r.Owned && holder.owned < math.MaxUint16 {
		holder.owned++
	}
}

func (e *Entry) forget() {
	if e.state == stored || e.state == detached {
		e.table.unindex(e)
	}
	if e.state != added && e.state != forgotten {
		e.table.snaps.Drop(e.row)
	}
	e.bind(nil, false)
	e.state, e.ties = forgotten, nil
}

// tieTargets records what e's belongsto and manytomany fields hold.
func (e *Entry) tieTargets() error {
	if !e.table.points {
		return nil
	}
	e.ties = slices.DeleteFunc(e.ties, func(t tie) bool { return t.holder == nil })
	for _, r := range e.table.Relations {
		if r.ReadOnly || r.Kind != mapping.BelongsTo && r.Kind != mapping.ManyToMany {
			continue
		}
		n := r.Len(e.object)
		e.ties = slices.Grow(e.ties, n)
		values := make([]mapping.Value, 0, n*len(r.Far))
		for i := range n {
			target := r.At(e.object, i)
			if target == nil {
				return nilElement(r, i)
			}
			var err error
			if values, err = read(values, r.Far, target); err != nil {
				return err
			}
			e.ties = append(e.ties, tieTo(r, values[len(values)-len(r.Far):]))
		}
	}
	return nil
}

func nilElement(r *mapping.Relation, i int) error {
	return errs.Invalidf("%s: element %d is nil; take it out of the slice", r, i)
}

func twoObjects(tb *table, key []mapping.Value) error {
	return errs.Invalidf("%s: two objects have the key %s; keep one object for each row, or Remove the old one",
		tb.Key[0].Field, describeKey(key))
}

func twoOwners(tb *table, a, b *mapping.Relation) error {
	return errs.Invalidf("%s: one %s is under two owners, here and in another's %s; take it out of one", b, tb, a)
}
