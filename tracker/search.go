package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A field is one relation of one struct.
type field struct {
	relation *mapping.Relation
	holder   unsafe.Pointer // may be nil
}

func (f field) len() int {
	if f.holder == nil {
		return 0
	}
	return f.relation.Len(f.holder)
}

func (f field) at(i int) unsafe.Pointer { return f.relation.At(f.holder, i) }

// id tells a field that is not empty from all others, but for those that start with the same struct.
func (f field) id() unsafe.Pointer { return f.at(0) }

// has reports whether e's struct is at position i.
func (f field) has(e *Entry, i int) bool {
	return i < f.len() && f.at(i) == e.object && e.isAt(e.object)
}

// hasKeyOf reports whether any struct there has e's key, trying position i first.
func (f field) hasKeyOf(e *Entry, i int) bool {
	holder := e.table.tracker.holderOf(f)
	for n, tried := f.len(), 0; tried < n; tried++ {
		object := f.at((i + tried) % n)
		if object == nil {
			continue
		}
		if key, err := e.table.keyUnder(object, f.relation, holder); err == nil && key == e.key() {
			return true
		}
	}
	return false
}

// index returns the position of the struct at object, or -1.
func (f field) index(object unsafe.Pointer) int {
	n := f.len()
	if n > 0 && f.relation.ByValue {
		size := max(f.relation.Target.Type.Size(), 1)
		if i := (uintptr(object) - uintptr(f.at(0))) / size; i < uintptr(n) && f.at(int(i)) == object {
			return int(i)
		}
		return -1
	}
	for n--; n >= 0 && f.at(n) != object; n-- { // a new row is mostly the last
	}
	return n
}

// searches is the state of those that look through the graphs between commits.
type searches struct {
	next      int // the root in which the last one ended, as the next is likely to
	steps     int // that all have taken
	count     int
	nextSlice int // like next, for sliceWith
}

// Searches that may give up share an allowance, so that a long session stays linear.
const (
	stepsAtFirst  = 1 << 22
	stepsForEach  = 64
	stepsForEntry = 16
)

// search calls visit with each owned field that can hold rows of tb, and the
// root above it, until visit returns true. It reports whether that happened.
// It goes by the structs, so it looks under new rows too.
func (t *Tracker) search(tb *table, mayGiveUp bool, visit func(f field, root *Entry) bool) bool {
	above, s := t.lineage(tb).above, &t.searches
	if len(above) == 0 {
		return false
	}
	s.count++
	allowed := t.allowance()
	var entered map[address]bool
	var root *Entry
	var descend func(holder *table, object unsafe.Pointer) bool
	descend = func(holder *table, object unsafe.Pointer) bool {
		if s.steps++; t.inTree(holder) {
			if entered[address{holder, object}] {
				return false
			}
			put(&entered, address{holder, object}, true)
		}
		for _, r := range holder.Relations {
			f, below := field{r, object}, holder.targets[r.Index]
			if !owns(r) || f.len() == 0 {
				continue
			}
			if s.steps += f.len() / 8; below == tb && visit(f, root) {
				return true
			}
			for i := 0; slices.Contains(above, below) && i < f.len() && (!mayGiveUp || s.steps < allowed); i++ {
				if child := f.at(i); child != nil && !t.isPassedOver(below, child) && descend(below, child) {
					return true
				}
			}
		}
		return false
	}
	for i := 0; i < len(t.entries) && (!mayGiveUp || s.steps < allowed); i++ {
		at := (s.next + i) % len(t.entries)
		root = t.entries[at]
		inSession := root.state == added || root.isKnown() && root.basis != keyOnly
		if s.steps++; !inSession || root.object == nil || !slices.Contains(above, root.table) {
			continue
		}
		if (root.heldAt() == nil || root.wasMovedOut()) && descend(root.table, root.object) {
			s.next = at
			return true
		}
	}
	return false
}

// eachFieldLike visits the fields that a row cannot be in beside one of relation r. It may give up.
func (t *Tracker) eachFieldLike(r *mapping.Relation, visit func(field)) {
	counted := func(f field) {
		t.searches.steps += f.len()
		visit(f)
	}
	if r.Owned {
		t.search(t.table(r.Target), true, func(f field, _ *Entry) bool {
			counted(f)
			return false
		})
		return
	}
	holders := t.table(r.Holder)
	t.search(holders, true, func(f field, _ *Entry) bool {
		for i := range f.len() {
			counted(field{r, f.at(i)})
		}
		return false
	})
	t.searches.count++
	for i, allowed := 0, t.allowance(); i < len(t.entries) && t.searches.steps < allowed; i++ {
		e := t.entries[i]
		if t.searches.steps++; e.table == holders && (e.state == added || e.isCompared() && e.heldAt() == nil) {
			counted(field{r, e.object})
		}
	}
}

// allowance returns the count of steps at which a search that may give up does.
func (t *Tracker) allowance() int {
	s := &t.searches
	return max(stepsAtFirst+stepsForEach*s.count+stepsForEntry*len(t.entries), s.steps+stepsForEach)
}

// isPassedOver reports whether a struct in an owned field is one that was detached.
func (t *Tracker) isPassedOver(tb *table, object unsafe.Pointer) bool {
	if !t.hasDetached {
		return false
	}
	key, err := tb.keyOf(object)
	e := tb.find(key)
	return err == nil && e != nil && !tb.unkeyed(object) && (e.state == detached || e.owner() != nil && e.owner().seat == passedOver && e.object != object)
}

// fieldWith returns the owned field that has the struct of a row which is not in the session.
func (t *Tracker) fieldWith(tb *table, object unsafe.Pointer, mayGiveUp bool) (found field, root *Entry) {
	t.search(tb, mayGiveUp, func(f field, above *Entry) bool {
		if f.index(object) >= 0 {
			found, root = f, above
		}
		return root != nil
	})
	return found, root
}

// holderOf returns the stored row whose field f is, or nil.
func (t *Tracker) holderOf(f field) *Entry {
	if f.holder == nil {
		return nil
	}
	return t.Find(Object{Entity: f.relation.Holder, Pointer: f.holder})
}
