package tracker

import (
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// checkReadings refuses graphs that can be read in two ways, and edits that would be lost.
func (w *walk) checkReadings() error {
	if w.partial {
		return nil
	}
	for _, check := range [...]func() error{w.checkOrphans, w.checkRemovedElements, w.checkNewElements, w.checkMovedNew, w.checkCopies, w.checkStrictly} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// checkOrphans refuses to delete a row that the user may have meant to put somewhere else.
func (w *walk) checkOrphans() error {
	var orphans []*node
	var overwritten map[*Entry]*node // by its holder, an orphan whose element is gone
	for _, n := range w.nodes {
		if !n.orphan || n.entry.state == removed {
			continue
		}
		e := n.entry
		if orphans = append(orphans, n); e.element && e.object != nil && !e.isAt(e.object) {
			if e.wants(keep) {
				return errs.Misusef("%s: %s is to be kept, but its element was overwritten; put it back, and cut it out with s[i+1:] or by building a new slice", e.owner().relation, e)
			}
			put(&overwritten, e.owner().holder, n)
		}
	}
	for _, n := range w.leftToMove {
		if at := n.entry.owner(); overwritten[at.holder] != nil && overwritten[at.holder].table == n.table && n.ownerPlace() == nil {
			return errs.Misusef("%s: %s left the slice to move, and %s was overwritten, perhaps with such an edit; "+
				"to move an element, append it to the other slice, or edit its foreign key and leave it in place", at.relation, n, overwritten[at.holder])
		}
	}
	if orphans == nil {
		return nil
	}
	for _, e := range w.scope {
		if e.isStored() && !e.wants(purge) && e.object != nil && (e.state != tracked && e.state != removed || e.basis == keyOnly) {
			if err := w.checkHoldsNoOrphan(e); err != nil {
				return err
			}
		}
	}
	return w.checkNoRing(orphans)
}

// checkHoldsNoOrphan looks into a struct that the walk has not.
func (w *walk) checkHoldsNoOrphan(e *Entry) error {
	for _, r := range e.table.Relations {
		for i := 0; owns(r) && i < r.Len(e.object); i++ {
			if object := r.At(e.object, i); object != nil {
				if n := w.nodeOf(w.rowAt(e.table.targets[r.Index], object)); n != nil && n.orphan && n.entry.state != removed && n.entry.owner().holder != e {
					return errs.Invalidf("%s: %s was moved here, but %s is not tracked; Attach or Get that", r, n, e)
				}
			}
		}
	}
	return nil
}

// checkNoRing refuses an orphan that was put under a row that it owns.
func (w *walk) checkNoRing(orphans []*node) error {
	const entered, done = 1, 2
	var marks map[address]uint8
	var visit func(tb *table, object unsafe.Pointer, via *mapping.Relation) error
	visit = func(tb *table, object unsafe.Pointer, via *mapping.Relation) error {
		at := address{tb, object}
		if n := w.nodeOf(w.rowAt(tb, object)); marks[at] == entered && n != nil && n.orphan {
			return errs.Invalidf("%s: %s was put under a row that it owns, and under no other; put it back, or give its child another owner", via, n)
		} else if marks[at] != 0 || n != nil && n.walked {
			return nil
		}
		put(&marks, at, entered)
		for _, r := range tb.Relations {
			for i := 0; owns(r) && w.inTree(tb.targets[r.Index]) && i < r.Len(object); i++ {
				if child := r.At(object, i); child != nil {
					if err := visit(tb.targets[r.Index], child, r); err != nil {
						return err
					}
				}
			}
		}
		marks[at] = done
		return nil
	}
	for _, n := range orphans {
		if e := n.entry; w.inTree(n.table) && e.isAt(e.object) {
			if err := visit(n.table, e.object, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkRemovedElements refuses a []T in which it is unclear which elements are
// those that were removed, and which are new rows with their keys.
func (w *walk) checkRemovedElements() error {
	if len(w.removals) == 0 {
		return nil
	}
	var refilled map[*node]*node // by holder
	for _, n := range w.nodes {
		if n.entry != nil || !n.element || !n.hasTwin() || n.ownerPlace() == nil {
			continue
		}
		e := n.twin.entry
		if _, met := w.met[e]; met || !w.removals[e].hasRow {
			continue
		}
		if shared, other := n.table.sharedTexts(w.removals[e].row, n.object); w.Strict && (shared > 0 || other == 0) {
			return errs.Misusef("%s: %s was removed, and the element in its place may be that row, edited, or a new one; "+
				"take the element out, or Add it to keep the row with its values", n.ownerPlace().relation, e)
		}
		put(&refilled, n.ownerPlace().holder, n)
	}
	for e, p := range w.met {
		if n := refilled[p.holder]; n != nil && e.wants(purge) && n.table == e.table && p.object != w.removals[e].object &&
			p.relation.Array(p.holder.object) != w.removals[e].array {
			return errs.Misusef("%s: %s was removed, and an element that is just like it may be that row or a new one; "+
				"take it out if it is that row; to replace the rows of a slice, assign it without calling Remove", p.relation, e)
		}
	}
	return nil
}

// checkNewElements refuses a new element that is a copy of a struct given to Add or Remove.
func (w *walk) checkNewElements() error {
	for _, tb := range w.tables {
		if len(tb.news) == 0 || tb.inserts == 0 || !w.lineage(tb).byValue {
			continue
		}
		given := map[mapping.Key]*Entry{}
		for _, e := range tb.news {
			_, met := w.met[e]
			n := tb.fresh[e.object]
			switch {
			case e.state == cancelled && e.element && !met:
				given[mapping.KeyOf(e.values(nil, tb.Columns)...)] = e
			case e.state == added && n != nil && n.ownerPlace() == nil && (w.Strict || !w.inTree(tb)):
				if values, err := read(nil, tb.Columns, e.object); err == nil {
					given[mapping.KeyOf(values...)] = e
				}
			}
		}
		for i := 0; len(given) > 0 && i < len(w.nodes); i++ {
			n := w.nodes[i]
			if n.table != tb || n.entry != nil || !n.element || n.ownerPlace() == nil {
				continue
			}
			values, _ := read(nil, tb.Columns, n.object) // its insert reports an error
			switch e, r := given[mapping.KeyOf(values...)], n.ownerPlace().relation; {
			case e == nil:
			case e.state == cancelled:
				return errs.Misusef("%s: a new element that was removed has moved in the slice; take it out of the slice", r)
			case tb.holdings(e.object) == tb.holdings(n.object):
				return errs.Misusef("%s: it has a copy of a struct that was given to Add, and both would be inserted; "+
					"a new child needs no Add, so Detach that struct", r)
			}
		}
	}
	return nil
}
