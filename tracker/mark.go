package tracker

import (
	"math"
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Add marks new rows to be inserted with all that they own. On a stored row it
// takes back a removal, and keeps the row if it leaves its owner.
func (t *Tracker) Add(objects ...Object) error {
	known, err := t.lookUpWritable(objects)
	if err != nil {
		return err
	}
	for i, o := range objects {
		if e := known[i]; e != nil && (e.state != stored || e.Object() != o.Pointer) {
			known[i] = nil
		}
		if known[i] == nil {
			if err := t.table(o.Entity).checkNew(o.Pointer); err != nil {
				return err
			}
		}
	}
	for i, o := range objects {
		tb := t.table(o.Entity)
		if e := known[i]; e != nil && e.is(presumed) && e.mark != restore { // only Remove took it for stored
			isNew := tb.checkNew(o.Pointer) == nil
			if e.forget(); !isNew {
				continue
			}
			known[i] = nil
		}
		switch e, here := known[i], tb.unstored(o.Pointer); {
		case e != nil:
			if e.mark != restore {
				e.mark = unmarked
			}
			e.flags |= kept
			e.promote()
		case here == nil || here.state != added:
			if here != nil {
				here.forget()
			}
			// Found by address even in a []T: a new row has no key to find it by.
			t.newEntry(tb, o.Pointer, false, added).set(kept, o.Element)
		}
	}
	return nil
}

// checkNew refuses a new row whose key only the database may make.
func (tb *table) checkNew(object unsafe.Pointer) error {
	if tb.Made == nil || tb.unkeyed(object) {
		return nil
	}
	v, err := tb.Made.Get(object)
	if err != nil || isTemporary(v) {
		return err
	}
	return errs.Invalidf("%s: a new row has the key %s, which the database is to make; "+
		"clear it, or Attach the row if it is stored", tb.Made.Field, v)
}

func isTemporary(v mapping.Value) bool { return v.Kind == mapping.Int && int64(v.Num) < 0 }

// Remove marks rows to be deleted: softly where the type has a marker, unless
// hard is set. A stored row need not be tracked yet.
func (t *Tracker) Remove(hard bool, objects ...Object) error {
	return t.markAll(objects, func(e *mapping.Entity) mark {
		if hard || e.SoftDelete == nil {
			return purge
		}
		return softRemove
	})
}

// Restore marks soft-deleted rows to be brought back, and takes back a removal
// that is not yet committed.
func (t *Tracker) Restore(objects ...Object) error {
	known, err := t.lookUpWritable(objects)
	if err != nil {
		return err
	}
	for i, o := range objects {
		if o.Entity.SoftDelete == nil && (known[i] == nil || known[i].mark == unmarked) {
			return errs.Invalidf(`%s has no soft-delete marker to restore; tag a field uow:"softdelete"`, o.Entity)
		}
	}
	return t.markAll(objects, func(e *mapping.Entity) mark {
		if e.SoftDelete == nil {
			return unmarked
		}
		return restore
	})
}

func (t *Tracker) markAll(objects []Object, markFor func(*mapping.Entity) mark) error {
	known, err := t.lookUpWritable(objects)
	if err != nil {
		return err
	}
	a := attacher{Tracker: t, start: len(t.entries)}
	for i, o := range objects {
		if known[i], err = a.markable(o, known[i]); err != nil {
			a.undo()
			return err
		}
	}
	a.done()
	for i, e := range known {
		if e.state != stored {
			continue
		}
		e.mark = markFor(e.table.Entity)
		e.set(kept, false)
		e.set(presumed, e.is(presumed|given))
		e.promote()
		if e.mark == purge {
			t.noteRemoval(e, objects[i].Pointer)
		}
	}
	return nil
}

// markable returns the entry to mark for o, making one if there is none.
func (a *attacher) markable(o Object, e *Entry) (*Entry, error) {
	tb := a.table(o.Entity)
	switch {
	case e != nil && (e.state == stored || e.state == dropped):
		return e, nil
	case e != nil && e.state == added, e == nil && tb.unkeyed(o.Pointer):
		row, err := tb.take(o.Pointer)
		if err != nil {
			return nil, err
		}
		if e != nil {
			a.replaced = append(a.replaced, e)
		}
		e = a.newEntry(tb, o.Pointer, false, dropped)
		e.row = row
		return e, nil
	}
	// What it holds is not attached: deleting an owner needs no list of its
	// children, and some of them may never have been stored.
	e, err := a.row(tb, o.Pointer, o.Element, true)
	if a.queue = a.queue[:0]; err == nil {
		e.flags |= presumed
	}
	return e, err
}

// Detach forgets rows and all that they own.
func (t *Tracker) Detach(objects ...Object) error {
	strays := false // some rows that they owned may be out of their fields
	for queue := slices.Clone(objects); len(queue) > 0; queue = queue[1:] {
		o := queue[0]
		e, err := t.lookUp(o)
		switch {
		case err != nil:
			return err
		case e == nil || e.state == detached:
			continue
		case e.state == stored:
			e.state, e.mark = detached, unmarked
		default:
			e.forget()
		}
		held := 0
		for _, r := range o.Entity.Relations {
			for i := 0; r.Owned && i < r.Len(o.Pointer); i++ {
				if child := (Object{r.Target, r.At(o.Pointer, i), r.ByValue}); child.Pointer != nil {
					if known := t.Find(child); known != nil && known.holderIn(r) == e {
						held++
					}
					queue = append(queue, child)
				}
			}
		}
		strays = strays || held < int(e.owned) || e.owned == math.MaxUint16
	}
	if strays {
		t.forgetStrays()
	}
	return nil
}

// forgetStrays forgets the rows that are tied to a detached owner, and all below them.
func (t *Tracker) forgetStrays() {
	children := map[*Entry][]*Entry{}
	var strays []*Entry
	for _, e := range t.entries {
		if owner := e.owner(); owner == nil || e.state != stored {
			continue
		} else if owner.holder.state == detached {
			strays = append(strays, e)
		} else {
			children[owner.holder] = append(children[owner.holder], e)
		}
	}
	for ; len(strays) > 0; strays = strays[1:] {
		strays = append(strays, children[strays[0]]...)
		strays[0].forget()
	}
}

// lookUp returns the entry that o stands for, or nil.
func (t *Tracker) lookUp(o Object) (*Entry, error) {
	tb := t.table(o.Entity)
	if err := tb.checkKeyed(); err != nil {
		return nil, err
	}
	if here := tb.unstored(o.Pointer); here != nil {
		return here, nil
	}
	key, err := tb.keyOf(o.Pointer)
	switch e := tb.find(key); {
	case err != nil:
		return nil, err
	case e == nil:
		return t.at(tb, o.Pointer), nil
	case tb.unkeyed(o.Pointer) && e.Object() != o.Pointer:
		return nil, nil
	default:
		return e, nil
	}
}

func (t *Tracker) lookUpWritable(objects []Object) ([]*Entry, error) {
	known := make([]*Entry, len(objects))
	for i, o := range objects {
		if o.Entity.ReferenceData {
			return nil, errs.Invalidf("%s is reference data, which is never written; refer to a stored row, or drop its ReferenceData method", o.Entity)
		}
		var err error
		if known[i], err = t.lookUp(o); err != nil {
			return nil, err
		}
	}
	return known, nil
}

// promote makes a reference a row tracked in its own right.
func (e *Entry) promote() { e.flags &^= reference | given }
