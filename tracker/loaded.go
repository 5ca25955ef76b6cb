package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Loaded says how a row came from the database.
type Loaded struct {
	// Reference is set if it was reached through a relation that does not own it.
	Reference bool
	// SoftDeleted and Cascaded are what its soft-delete columns say.
	SoftDeleted, Cascaded bool
}

// Expect makes room for n rows of a type that are about to be loaded.
func (t *Tracker) Expect(e *mapping.Entity, n int) { t.expect(t.table(e), n) }

// Load tracks a row that was just read into o, and returns its entry. If the
// row is known, its struct stays the one that counts, edits and all.
func (t *Tracker) Load(o Object, how Loaded) (*Entry, error) {
	tb := t.table(o.Entity)
	key, err := tb.storedKey(o.Pointer)
	if err != nil {
		return nil, err
	}
	e := tb.find(key)
	leftBehind := e != nil && e.state == detached && e.owner() != nil && e.owner().holder.state == stored
	if e != nil && e.state == detached {
		e.forget()
		e = nil
	}
	switch {
	case e == nil:
		if e, err = t.store(tb, o.Pointer, o.Element); err != nil {
			return nil, err
		}
		e.set(reference, how.Reference)
		e.set(revived, leftBehind)
	case e.is(given | presumed):
		if err := e.complete(o.Pointer); err != nil {
			return nil, err
		}
	}
	if !how.Reference {
		e.promote()
	}
	e.set(softDeleted, how.SoftDeleted)
	e.set(cascaded, how.Cascaded)
	return e, nil
}

// complete fills in a struct that may have been no more than a key.
func (e *Entry) complete(loaded unsafe.Pointer) error {
	if !e.holdsItsKey() {
		e.bind(loaded, false)
	}
	edited, err := e.table.snaps.Diff(nil, e.row, e.object)
	if err != nil {
		return err
	}
	row, err := e.table.take(loaded)
	if err != nil {
		return err
	}
	for _, c := range e.table.Columns {
		if !slices.Contains(edited, c) {
			c.Copy(e.object, loaded)
		}
	}
	e.table.snaps.Drop(e.row)
	e.row = row
	e.flags &^= given | presumed
	return nil
}

// Find returns the entry of the stored row that o stands for, or nil.
func (t *Tracker) Find(o Object) *Entry {
	if e, err := t.lookUp(o); err == nil && e != nil && e.state == stored {
		return e
	}
	return nil
}

// Reference reports whether the row is known but not tracked in its own right.
func (e *Entry) Reference() bool { return e.is(reference) }

// Stored returns what the snapshot holds of a column that has a field.
func (e *Entry) Stored(c *mapping.Column) mapping.Value { return e.value(c) }

// Object returns the address of the row's struct, or nil if it has none. An
// element of a []T is looked for again if its slice was regrown or reordered.
func (e *Entry) Object() unsafe.Pointer { return Finder(nil).Object(e) }

// Finder finds the structs of many rows, searching each []T once. It holds
// only while the user cannot change them. A nil Finder remembers nothing.
type Finder map[unsafe.Pointer]struct{}

// Object is like [Entry.Object].
func (f Finder) Object(e *Entry) unsafe.Pointer {
	if !e.is(byValue) {
		return e.object
	}
	// Owners first, since their structs may have moved too. The visited set is
	// needed only if the chain is long enough to be a cycle.
	chain := []*Entry{e}
	var seen map[*Entry]bool
	for at := e; at.is(byValue) && at.owner() != nil && !seen[at]; chain = append(chain, at) {
		if len(chain) > 16 {
			put(&seen, at, true)
		}
		at = at.owner().holder
	}
	for _, at := range slices.Backward(chain[:len(chain)-1]) {
		at.relocate(f)
	}
	if !e.holdsItsKey() {
		return nil
	}
	return e.object
}

// relocate looks for an element in its owner's slice, and then in any other's.
func (e *Entry) relocate(searched Finder) {
	owner := e.owner()
	r := owner.relation
	if !r.ByValue || e.isIn(r, owner.holder.object) {
		return
	}
	if e.table.rebindAll(r, owner.holder.object, searched); e.isIn(r, owner.holder.object) {
		return
	}
	everywhere := unsafe.Pointer(r)
	if _, done := searched[everywhere]; done {
		return
	}
	if searched != nil {
		searched[everywhere] = struct{}{}
	}
	for holder := range owner.holder.table.all() {
		e.table.rebindAll(r, holder.object, searched)
	}
}

// isIn reports whether e's struct is an element of holder's slice. holder may be nil.
func (e *Entry) isIn(r *mapping.Relation, holder unsafe.Pointer) bool {
	if holder == nil || r.Len(holder) == 0 {
		return false
	}
	at := uintptr(e.object)
	return at >= uintptr(r.At(holder, 0)) && at <= uintptr(r.At(holder, r.Len(holder)-1)) && e.holdsItsKey()
}

// rebindAll points the entries of the elements of holder's slice at them.
func (tb *table) rebindAll(r *mapping.Relation, holder unsafe.Pointer, searched Finder) {
	if holder == nil || r.Len(holder) == 0 {
		return
	}
	if _, done := searched[r.At(holder, 0)]; done {
		return
	}
	if searched != nil {
		searched[r.At(holder, 0)] = struct{}{}
	}
	for i := range r.Len(holder) {
		key, err := tb.keyOf(r.At(holder, i))
		if e := tb.find(key); err == nil && e != nil && e.is(byValue) {
			e.object = r.At(holder, i)
		}
	}
}

// Fill puts loaded targets into holder's relation r, and snapshots their being
// there. It undoes no edit: a target that the user took out, moved or removed
// stays out, and what the user put in stays in. It overwrites targets.
func (t *Tracker) Fill(f Finder, holder *Entry, r *mapping.Relation, targets []*Entry) error {
	object := f.Object(holder)
	if object == nil || holder.mark == purge {
		t.tieLoaded(holder, r, targets) // they go with it, and no field need hold them
		return nil
	}
	tb := holder.table.targets[r.Index]
	var present map[mapping.Key]bool
	var room [32]unsafe.Pointer
	content := room[:0]
	for i := range r.Len(object) {
		at := r.At(object, i)
		if at == nil {
			return nilElement(r, i)
		}
		key, err := tb.keyOf(at)
		if err != nil {
			return err
		}
		if e := tb.find(key); e != nil && e.is(revived) && r.Owned && slices.Contains(targets, e) {
			e.set(revived, false)
			continue // the fresh struct takes the place of the detached one
		}
		if content = append(content, at); !tb.unkeyed(at) || tb.find(key) != nil {
			put(&present, key, true)
		}
	}
	if r.Kind == mapping.BelongsTo && (len(content) > 0 || holder.edited(r.Near)) {
		return nil
	}
	for _, target := range targets {
		if owner := target.owner(); r.Owned && !r.ReadOnly && owner != nil && owner.relation != r && owner.holder != holder && owner.holder.state == stored {
			return errs.Invalidf("%s: %s is under another owner's %s, and a row has one owner; tag one of the two relations readonly", r, target, owner.relation)
		}
	}
	had := len(content)
	fresh := t.tieLoaded(holder, r, targets)
	fresh = slices.DeleteFunc(fresh, func(e *Entry) bool { return had > 0 && present[e.key()] || e.mark == purge || f.Object(e) == nil })
	if !r.IsSlice() && had > 0 || len(fresh) == 0 && (len(targets) > 0 || !r.IsNil(object)) {
		return nil
	}
	content = slices.Grow(content, len(fresh))
	for _, e := range fresh {
		content = append(content, e.object)
	}
	r.Assign(object, content)
	if r.ByValue && r.Owned && !r.ReadOnly {
		t.adoptElements(tb, r, object, content, had)
	}
	return nil
}

// adoptElements points entries at the copies that a new []T holds.
func (t *Tracker) adoptElements(tb *table, r *mapping.Relation, holder unsafe.Pointer, originals []unsafe.Pointer, had int) {
	for i, original := range originals {
		e, _ := t.lookUp(Object{tb.Entity, original, true})
		if e == nil {
			continue
		}
		if e.state == stored && (i < had || !e.is(byValue)) {
			t.supersede(e)
		}
		e.bind(r.At(holder, i), e.state == stored)
	}
}

// tieLoaded ties e to the targets of its relation r, and returns those that
// were not tied before, in targets' own memory.
func (t *Tracker) tieLoaded(e *Entry, r *mapping.Relation, targets []*Entry) []*Entry {
	if r.ReadOnly {
		return targets
	}
	down := r.Kind == mapping.HasMany || r.Kind == mapping.HasOne
	var tied map[mapping.Key]bool
	for _, t := range e.ties {
		if t.holder == nil && t.relation == r {
			put(&tied, mapping.KeyOf(t.target()...), true)
		}
	}
	fresh := targets[:0]
	for _, target := range targets {
		owner := target.owner()
		if r.Owned && owner != nil && owner.holder != e || down && (target.holderIn(r) != nil || target.edited(r.Far)) {
			continue
		}
		if !down {
			values := target.values(nil, r.Far)
			if tied[mapping.KeyOf(values...)] {
				continue
			}
			e.ties = append(e.ties, tieTo(r, values))
		}
		if down || r.Owned {
			t.sitIn(target, r, e)
		}
		fresh = append(fresh, target)
	}
	return fresh
}

// edited reports whether the field of any of the columns differs from the snapshot.
func (e *Entry) edited(columns []*mapping.Column) bool {
	for _, c := range columns {
		if e.object == nil || c.Is(mapping.Shadow) {
			continue
		}
		if v, err := c.Peek(e.object); err != nil || !v.Equal(e.value(c)) {
			return true
		}
	}
	return false
}
