package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Loaded says how a row came from the database.
type Loaded struct {
	// Reference is set if it was reached through a relation that does not own it.
	Reference bool
	// SoftDeleted and Cascaded are what its soft-delete columns say.
	SoftDeleted, Cascaded bool
	// Cached is set if it may have been read long ago.
	Cached bool
}

// loadUnderWay is what the rows of one load share.
type loadUnderWay struct {
	alone    map[*Entry]bool   // the rows that were known before, and that no owner held
	placed   map[placing]field // where the user has put them since
	searched []*mapping.Relation
}

// A placing is a row in a relation that excludes its being in this one too.
type placing struct {
	row      *Entry
	relation *mapping.Relation
}

// longAgo is the number of a load that came before all others.
const longAgo = 1

// BeginLoad says that the rows given to Load from now on were read together,
// and later than all before.
func (t *Tracker) BeginLoad() {
	t.loads = max(t.loads, longAgo) + 1
	t.load = loadUnderWay{}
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
	if e != nil && t.isInDoubt(e) {
		if t.doubts[e] == notStored {
			t.forgetWithAllBelow(e) // what was removed is not this row, which someone has stored since
		} else if err := t.settleDoubt(e, o.Pointer); err != nil {
			return nil, err
		}
		e = tb.find(key)
	}
	if e != nil && e.isKnown() && e.heldAt() == nil {
		put(&t.load.alone, e, true)
	}
	switch {
	case e == nil || e.state == detached:
		e, err = t.loadAfresh(tb, o, how, e)
	case e.basis == keyOnly:
		err = t.complete(e, o.Pointer, how)
	case !how.Cached:
		t.reread(e, o.Pointer)
	}
	if err != nil {
		return nil, err
	}
	if !how.Reference {
		t.promote(e)
	}
	e.marker = markerOf(how.SoftDeleted, how.Cascaded)
	return e, nil
}

// markLoaded notes that e's snapshot is fresh from a load, which has yet to fill its relations.
func (t *Tracker) markLoaded(e *Entry, how Loaded) {
	if e.readAt, e.exact, e.unloaded = t.loads, true, allRelations; how.Cached {
		e.readAt, t.hasCached = longAgo, true
	}
}

const allRelations = ^uint64(0)

// loadAfresh makes a row's entry. old is nil, or the one that was detached.
func (t *Tracker) loadAfresh(tb *table, o Object, how Loaded, old *Entry) (*Entry, error) {
	as := tracked
	if how.Reference {
		as = reference
	}
	e, err := t.store(tb, o.Pointer, o.Element, as, seen)
	if err != nil {
		return nil, err
	}
	if t.markLoaded(e, how); old != nil {
		t.dropCopies(old)
		t.replace(old, e)
	}
	return e, nil
}

// complete fills in a struct that may have been no more than a key.
func (t *Tracker) complete(e *Entry, loaded unsafe.Pointer, how Loaded) error {
	if t.commit.open { // nothing touches a struct until the commit is stored
		return nil
	}
	tb := e.table
	if e.Object() == nil || !e.isAt(e.object) {
		e.bind(loaded, false)
		e.home = loaded
	}
	edited, err := tb.snaps.Diff(nil, e.row, e.object)
	if err != nil {
		return err
	}
	// What the user has asked for was asked of the version that they had.
	if v := tb.Version; v != nil && e.object != loaded && !v.IsZero(e.object) && (edited != nil || e.state != reference) {
		edited = append(edited, v)
	}
	if err := e.retake(loaded); err != nil {
		return err
	}
	for _, c := range tb.Columns {
		if e.object != loaded && !slices.Contains(edited, c) && (!c.IsBehindNil(e.object) || !c.IsBehindNil(loaded)) {
			c.Copy(e.object, loaded)
		}
	}
	if t.removals[e].hasRow {
		t.noteRemoval(e, e.object)
	}
	t.markLoaded(e, how)
	for _, r := range tb.Relations {
		if r.Len(e.object) > 0 {
			e.unloaded &^= bit(r)
		}
	}
	if e.unloaded == allRelations {
		e.basis = seen
		return nil
	}
	if e.state == removed { // what it holds is still not trusted
		return nil
	}
	a := t.newAttacher()
	if how.Reference && e.state == reference {
		a.as = reference
	}
	a.again(e)
	return a.finish(a.drain())
}
