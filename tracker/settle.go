package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// commitUnderWay is what a commit has learned for itself alone.
type commitUnderWay struct {
	open         bool
	asked        map[question]bool
	owners       []*Entry                  // of changed rows, as the database says
	wholeRows    map[*Entry]unsafe.Pointer // for entries that are known only by key
	versionsRead map[*Entry]bool           // for references that had none
	borrowed     map[*Entry]bool           // those of them that were not in the session
}

// A question is about an entry, or about the row with a key at the start of a way.
type question struct {
	entry *Entry
	by    *mapping.Column
	up    *mapping.Relation
	key   mapping.Key
}

// BeginCommit says that a commit has started. Until EndCommit, loads fill in no struct.
func (t *Tracker) BeginCommit() { t.commit.open = true }

// EndCommit drops what the commit has read for itself, whether it was stored or not.
func (t *Tracker) EndCommit() {
	for e := range t.commit.borrowed {
		t.forget(e)
	}
	for e := range t.commit.versionsRead {
		if tb := e.table; e.isKnown() && (e.object == nil || tb.Version.IsZero(e.object)) {
			tb.snaps.Set(e.row, tb.Version, mapping.Value{})
		}
	}
	for e := range t.commit.asked {
		if t.doubts[e.entry] == notStored {
			t.doubts[e.entry] = mayBeStored
		}
	}
	t.commit = commitUnderWay{}
}

// SettleDoubts asks whether the children that Attach and Remove were unsure of
// are stored. read is as for [Changeset.Settle].
func (t *Tracker) SettleDoubts(read func(Rows) ([]Object, error)) error {
	return t.ask(t.doubted(), nil, read, t.settleDoubt)
}

func (t *Tracker) doubted() (entries []*Entry) {
	for i := 0; len(t.doubts) > 0 && i < len(t.entries); i++ {
		if e := t.entries[i]; t.isInDoubt(e) && t.doubts[e] != notStored {
			entries = append(entries, e)
		}
	}
	return entries
}

// Settle reads what the changes depend on and the session does not know; most
// need nothing. read returns the rows in structs of their own, soft-deleted or not.
// If again is set, the changes are to be found and settled once more.
func (cs *Changeset) Settle(read func(Rows) ([]Object, error)) (again bool, err error) {
	w := cs.walk
	if w.doubted() != nil {
		return true, nil
	}
	var wanted []Rows
	for _, way := range w.owners.ways {
		if way.asks {
			wanted = append(wanted, way.Rows)
		}
	}
	for ; len(wanted) > 0; wanted = wanted[1:] {
		known := len(w.commit.owners)
		if err := w.askForOwners(wanted[0], read); err != nil {
			return false, err
		}
		again = again || len(w.commit.owners) > known
		wanted = append(wanted, w.ownersInTree(w.commit.owners[known:])...)
	}
	if again {
		return true, nil
	}
	if err := w.settleViews(read); err != nil || w.unvouched == nil {
		return false, err
	}
	w.BeginLoad()
	return false, w.ask(w.unvouched, (*Entry).linksToConfirm, read, w.confirm)
}

// ownersInTree returns the next level above the rows of a tree that were read, which spares a walk for each level.
func (w *walk) ownersInTree(entries []*Entry) (above []Rows) {
	for _, e := range entries {
		for _, r := range w.lineage(e.table).owners {
			holder := w.table(r.Holder)
			if !w.commit.borrowed[e] || !w.inTree(holder) || !w.isGuarded(holder) {
				continue
			}
			if values := e.olds(nil, r.Far); !isDown(r) || values == nil {
				above = addRows(above, Rows{Entity: e.table.Entity, By: e.table.Key, Up: []*mapping.Relation{r}}, e.values(nil, e.table.Key))
			} else if !slices.ContainsFunc(values, isNull) {
				above = addRows(above, Rows{Entity: r.Holder, By: r.Near}, values)
			}
		}
	}
	return above
}

// ask reads the rows of entries, and hands answer each with its row, or with nil if there is none.
// with, unless nil, gives the relations that are to come with a row.
func (t *Tracker) ask(entries []*Entry, with func(*Entry) []*mapping.Relation, read func(Rows) ([]Object, error), answer func(*Entry, unsafe.Pointer) error) error {
	if entries == nil {
		return nil
	}
	var wanted []Rows
	for _, e := range entries {
		rows := Rows{Entity: e.table.Entity, By: e.table.Key}
		if with != nil {
			rows.With = with(e)
		}
		wanted = addRows(wanted, rows, e.values(nil, e.table.Key))
		put(&t.commit.asked, question{entry: e}, true)
	}
	found := map[*Entry]unsafe.Pointer{}
	for _, rows := range wanted {
		objects, err := read(rows)
		if err != nil {
			return err
		}
		for _, o := range objects {
			found[t.stored(o, nil, nil)] = o.Pointer
		}
	}
	for _, e := range entries {
		if !e.isKnown() { // it went with an earlier one
			continue
		}
		if err := answer(e, found[e]); err != nil {
			return err
		}
	}
	return nil
}

// askForOwners reads those of the rows that it has not yet.
func (t *Tracker) askForOwners(rows Rows, read func(Rows) ([]Object, error)) error {
	q, all := question{by: rows.By[len(rows.By)-1]}, rows.Values
	if rows.Values = nil; rows.Up != nil {
		q.up = rows.Up[0]
	}
	for _, values := range all {
		if q.key = mapping.KeyOf(values...); !t.commit.asked[q] {
			put(&t.commit.asked, q, true)
			rows.Values = append(rows.Values, values)
		}
	}
	if rows.Values == nil {
		return nil
	}
	objects, err := read(rows)
	for i := 0; i < len(objects) && err == nil; i++ {
		err = t.takeOwner(objects[i])
	}
	return err
}

func (t *Tracker) takeOwner(o Object) error {
	tb := t.table(o.Entity)
	key, err := tb.storedKey(o.Pointer)
	if err != nil {
		return err
	}
	e := tb.find(key)
	switch {
	case e == nil || e.state == detached:
		was := e
		if e, err = t.store(tb, o.Pointer, false, reference, seen); err != nil {
			return err
		}
		if was != nil { // which is still to be passed over
			tb.index(key, was)
		}
		e.unloaded = allRelations
		put(&t.commit.borrowed, e, true)
	case e.state == reference && e.basis == keyOnly && tb.Version != nil && isBlank(e.value(tb.Version)):
		v, err := tb.Version.Get(o.Pointer)
		if err != nil {
			return err
		}
		tb.snaps.Set(e.row, tb.Version, v)
		put(&t.commit.versionsRead, e, true)
	}
	if e.basis == keyOnly {
		put(&t.commit.wholeRows, e, o.Pointer)
	}
	t.commit.owners = append(t.commit.owners, e)
	for _, other := range t.otherTypes(tb) {
		if twin := other.known(key); twin != nil && t.Strict {
			t.commit.owners = append(t.commit.owners, twin)
		}
	}
	return nil
}
