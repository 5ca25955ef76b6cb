package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/snapshot"
)

// A copied is a struct that the user may still hold, as it was when it stopped
// being the one that counts.
type copied struct {
	table   *table
	object  unsafe.Pointer
	row     snapshot.Row
	held    []holding // of each relation
	removed *Entry    // if it was given to Remove, and not superseded by a copy
}

// A holding is how many targets a relation field has, and which if it has room for one.
type holding struct {
	count int
	one   unsafe.Pointer
}

func (tb *table) holdings(object unsafe.Pointer) []holding {
	all := make([]holding, len(tb.Relations))
	for i, r := range tb.Relations {
		if all[i].count = r.Len(object); !r.IsSlice() && all[i].count > 0 {
			all[i].one = r.At(object, 0)
		}
	}
	return all
}

// supersede notes that another struct now stands for e, so that a later edit
// of the old one is an error and not a lost write.
func (t *Tracker) supersede(e *Entry) {
	if e.object == nil {
		return
	}
	if row, err := e.table.take(e.object); err == nil {
		t.copies = append(t.copies, copied{table: e.table, object: e.object, row: row, held: e.table.holdings(e.object)})
	}
}

// noteRemoval records the struct that was removed, to tell it from a new row
// that takes its key. A key that the database makes cannot be taken.
func (t *Tracker) noteRemoval(e *Entry, object unsafe.Pointer) {
	if e.table.Made != nil {
		return
	}
	if row, err := e.table.take(object); err == nil {
		t.copies = append(t.copies, copied{table: e.table, object: object, row: row, removed: e})
	}
}

// checkCopies refuses edits of superseded structs, and indexes the removals.
func (w *walk) checkCopies() error {
	for _, c := range w.copies {
		if c.removed != nil {
			put(&w.removals, c.removed, c)
		} else if !c.table.unchanged(c.row, c.object) || !slices.Equal(c.held, c.table.holdings(c.object)) {
			return errs.Invalidf("%s: a struct was edited after a load or a merge made another stand for its row; "+
				"edit the one that its owner holds, or Get it again", c.table)
		}
	}
	return nil
}

// isRemoved reports whether object, which has the key of the removed row e, is
// that row and not a new one. An element of a []T has only its values to go by.
func (w *walk) isRemoved(e *Entry, object unsafe.Pointer, element bool) bool {
	c, noted := w.removals[e]
	switch {
	case e.table.Made != nil:
		return true
	case !noted:
		return false
	case !element:
		return object == c.object || object == e.object
	case e.table.unchanged(c.row, object) || e.table.unchanged(e.row, object):
		delete(w.removals, e)
		return true
	}
	return false
}
