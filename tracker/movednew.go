package tracker

import (
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/snapshot"
)

// A movedNew is a new element that a load left behind when it rebuilt a []T. It
// has no key, so what points at it is followed by address.
type movedNew struct {
	to  unsafe.Pointer
	row snapshot.Row // as it was then
}

func (t *Tracker) noteMovedNew(tb *table, from, to unsafe.Pointer) {
	if row, err := tb.take(from); err == nil { // its insert reports an error
		put(&t.movedNew, address{tb, from}, movedNew{to, row})
	}
}

// newAt returns the new row whose struct is at object, or was before a load moved it; or nil.
func (w *walk) newAt(tb *table, object unsafe.Pointer) *node {
	for hops := len(w.movedNew); tb.fresh[object] == nil && object != nil && hops > 0; hops-- {
		object = w.movedNew[address{tb, object}].to
	}
	return tb.fresh[object]
}

// checkMovedNew refuses an edit that only the struct which was left behind has.
func (w *walk) checkMovedNew() error {
	for at, moved := range w.movedNew {
		tb, n := at.table, w.newAt(at.table, at.object)
		edited, err := tb.snaps.Diff(nil, moved.row, at.object)
		if err != nil {
			return err
		}
		for _, c := range edited {
			if n != nil && !sameIn(c, at.object, n.object) {
				return errs.Misusef("%s: it was edited in a new element that a load has since moved; make the same edit in the slice, or undo it", c.Field)
			}
		}
	}
	return nil
}

func (t *Tracker) forgetMovedNew() {
	for at, moved := range t.movedNew {
		at.table.snaps.Drop(moved.row)
	}
	t.movedNew = nil
}
