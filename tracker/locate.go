package tracker

import (
	"slices"
	"unsafe"
)

// Object returns the address of the row's struct, or nil if it has none. It is
// looked for again if it was moved, or replaced by another with its key.
func (e *Entry) Object() unsafe.Pointer { return Finder(nil).Object(e) }

// isStruct reports whether object is the struct that stands for e.
func (e *Entry) isStruct(object unsafe.Pointer) bool {
	if e.object == object && !e.element || e.Object() == object {
		return true
	}
	// Look further afield: the row at the top may have been copied to a []T.
	find, top := Finder{}, e
	for steps := len(e.table.tracker.entries); top.heldAt() != nil && steps > 0; steps-- { // which ends a ring
		top = top.heldAt().holder
	}
	if top.isKnown() && top.state != reference && e.table.tracker.lineage(top.table).byValue {
		find.searchAll(top.table, true)
	}
	return find.Object(e) == object
}

// wasMovedTo reports whether the element e has left its slice for one that has object. No
// search finds it there if the owner of that slice is an orphan.
func (e *Entry) wasMovedTo(object unsafe.Pointer) bool {
	t := e.table.tracker
	isHeld := func(object unsafe.Pointer) bool {
		holder, _ := t.sliceWith(e.table, object, true)
		return holder != nil
	}
	return e.element && e.heldAt() != nil && isHeld(object) && (e.Object() == nil || !isHeld(e.object))
}

// goHome has a row that no owner held stand for its own struct again, once its copy in a []T is gone.
func (e *Entry) goHome() {
	t := e.table.tracker
	if c := t.copyAt(e, e.home); c != nil && c.kind == lent && e.object != e.home && !e.isAt(e.object) && e.isAt(e.home) && t.holdsAllAsTied(e, e.home) {
		e.bind(e.home, false)
	}
}

// Finder finds the structs of many rows, searching each field once. It holds
// only while the user cannot change them. A nil Finder remembers nothing.
type Finder map[unsafe.Pointer]struct{}

// finderFor returns a Finder that is worth its memory for so many rows.
func finderFor(rows int) Finder {
	if rows < 2 {
		return nil
	}
	return Finder{}
}

// first reports whether this is the first time that f is asked about something.
func (f Finder) first(what unsafe.Pointer) bool {
	_, done := f[what]
	if f != nil {
		f[what] = struct{}{}
	}
	return !done
}

// Object is like [Entry.Object].
func (f Finder) Object(e *Entry) unsafe.Pointer {
	if !e.element && e.heldAt() == nil && !f.mayBeCopied(e) {
		return e.object
	}
	// Owners go first, since their structs may have moved too. Only a long chain
	// is worth remembering, which also ends a ring.
	const short = 16
	chain := append(make([]*Entry, 0, short), e)
	for at := e.heldAt(); at != nil; at = at.holder.heldAt() {
		if f == nil && !at.holder.element { // one row's lookup takes a *T for where it was
			break
		}
		if len(chain) >= short && f == nil {
			f = Finder{}
		}
		if len(chain) >= short && !f.first(unsafe.Pointer(at.holder)) {
			break
		}
		chain = append(chain, at.holder)
	}
	for _, at := range slices.Backward(chain) {
		f.relocate(at)
	}
	if e.element && !e.isAt(e.object) {
		return nil
	}
	return e.object
}

// relocate looks for a row in its owner's field, and then in any other's.
func (f Finder) relocate(e *Entry) {
	tb, at := e.table, e.heldAt()
	if e.wants(purge) && !e.element { // another struct with its key is a new row
		return
	}
	if at == nil {
		if e.goHome(); e.element && !e.isAt(e.object) && f.first(unsafe.Pointer(&tb.elements)) {
			tb.rebindLoose()
		}
		if f.mayBeCopied(e) {
			f.searchAll(tb, true)
		}
		return
	}
	own := field{at.relation, at.holder.object}
	if at.holder.element && !at.holder.isAt(own.holder) { // it was overwritten
		own.holder = nil
	}
	if own.has(e, int(at.index)) {
		return
	}
	if own.len() > 0 && f.first(own.id()) {
		tb.rebindAll(own, at.holder)
	}
	if !own.has(e, int(at.index)) && (e.element || f != nil) {
		f.searchAll(tb, !e.element) // a *T that is not found is still the struct that it was
	}
}

// mayBeCopied reports whether a row that no owner held may have been appended to the []T of one.
func (f Finder) mayBeCopied(e *Entry) bool {
	t := e.table.tracker
	if f == nil || !e.isCompared() || !t.lineage(e.table).byValue {
		return false
	}
	return t.load.alone[e] || e.readAt != t.loads || !e.exact
}

// searchAll follows the rows of tb to whatever owned field has them.
func (f Finder) searchAll(tb *table, mayGiveUp bool) {
	id := unsafe.Pointer(tb)
	if mayGiveUp {
		id = unsafe.Pointer(&tb.lineage)
	}
	if f.first(id) {
		tb.tracker.search(tb, mayGiveUp, func(in field, _ *Entry) bool {
			tb.rebindAll(in, nil)
			tb.tracker.searches.steps += in.len()
			return false
		})
	}
}

// rebindAll points the entries of the rows in a field at their structs. holder is the field's, or nil.
func (tb *table) rebindAll(in field, holder *Entry) {
	for i := range in.len() {
		object := in.at(i)
		if object == nil {
			continue
		}
		key, err := tb.keyUnder(object, in.relation, holder)
		e := tb.known(key)
		if err != nil || e == nil || e.wants(purge) && !e.element {
			continue
		}
		switch at := e.heldAt(); {
		case at != nil && (!tb.unkeyed(object) || e.object == object || e.element && at.holder == holder):
			at.index = int32(i)
			e.bind(object, in.relation.ByValue)
		case at == nil && in.relation.ByValue && e.state != reference && (e.owner() == nil || e.owner().seat != passedOver) && !tb.unkeyed(object) && e.object != object:
			tb.tracker.watchLeftHome(e, object)
			e.bind(object, true)
		}
	}
}

// isLoose reports whether e is an element of a []T that was given to Attach or Add, and that no owner holds.
func (e *Entry) isLoose() bool { return e.isKnown() && e.element && e.heldAt() == nil }

// rebindLoose follows loose elements to the places that they have changed with each other.
func (tb *table) rebindLoose() {
	moves := map[*Entry]unsafe.Pointer{}
	for e := range tb.all() {
		if !e.isLoose() || e.object == nil {
			continue
		}
		key, err := tb.keyOf(e.object)
		if now := tb.find(key); err == nil && now != nil && now != e && now.isLoose() && !now.isAt(now.object) {
			moves[now] = e.object
		}
	}
	for e, object := range moves {
		e.bind(object, true)
	}
}
