package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A lodger is an element of a []T of references that was attached. Other slices may
// have copies of its row, so it is followed within that one, which is its lodging.
type lodging struct {
	relation *mapping.Relation
	holder   *Entry
}

// sliceWith returns the []T of a stored row, owning or not, that has the struct at object.
func (t *Tracker) sliceWith(tb *table, object unsafe.Pointer, owned bool) lodging {
	for _, holders := range t.tables {
		for _, r := range holders.Relations {
			if r.Target != tb.Entity || !r.ByValue || r.Owned != owned {
				continue
			}
			for holder := range holders.all() {
				if at := (lodging{r, holder}); at.has(object) {
					return at
				}
			}
		}
	}
	return lodging{}
}

func (at lodging) has(object unsafe.Pointer) bool {
	return at.holder != nil && at.holder.isKnown() && at.relation.ByValue && (field{at.relation, at.holder.Object()}).index(object) >= 0
}

// noteLodging reports whether e's struct is a lodger. was is the row's entry as a reference.
func (t *Tracker) noteLodging(e, was *Entry) bool {
	at := t.searches.lodging
	for _, tie := range was.ties {
		if tie.holder != nil && !tie.relation.Owned && !at.has(e.object) {
			at = lodging{tie.relation, tie.holder}
		}
	}
	if !at.has(e.object) {
		at = t.sliceWith(e.table, e.object, false)
	}
	if at.holder == nil {
		return false
	}
	t.searches.lodging = at
	put(&t.lodgings, e, at)
	e.bind(e.object, true)
	return true
}

// lodge sees to e if it is a lodger: it is then a copy of the reference old, so the edits that it has are to be written.
func (a *attacher) lodge(e, old *Entry) error {
	tb := e.table
	if !a.noteLodging(e, old) {
		return nil
	}
	if !tb.isStub(e.object) {
		e.takeSnapshotOf(old)
		return nil
	}
	at := a.lodgings[e]
	wasStub := slices.ContainsFunc(a.copies[old], func(c *copied) bool { return c.kind == sample && tb.unchanged(c.row, e.object) })
	for _, c := range tb.Columns {
		if a.Strict && !wasStub && at.holder.had(at.relation, old) && !c.Is(mapping.PrimaryKey|mapping.Version) && !isBlank(old.value(c)) {
			return errs.Invalidf("%s: it is empty in this element of %s, which may be an edit or a struct with only the key of %s; "+
				"Get that row and edit it", c.Field, at.relation, old)
		}
	}
	return nil
}

// takeSnapshotOf gives e the stored values that another entry of its row has. A commit keeps
// the version, and the foreign key of a shared collection, up to date in only some copies.
func (e *Entry) takeSnapshotOf(other *Entry) {
	for _, c := range e.table.Columns {
		isShared := slices.ContainsFunc(other.ties, func(t tie) bool { return t.holder != nil && slices.Contains(t.relation.Far, c) })
		if v, known := other.old(c); known && !isShared && !c.Is(mapping.Version) {
			e.table.snaps.Set(e.row, c, v)
		}
	}
}

// followLodger points e, and the lodgers beside it, at the elements that have their keys.
func (f Finder) followLodger(e *Entry) {
	t := e.table.tracker
	at, lodged := t.lodgings[e]
	if !lodged || !at.holder.isKnown() {
		return
	}
	in := field{at.relation, f.Object(at.holder)}
	if in.len() == 0 || in.index(e.object) >= 0 && e.isAt(e.object) || !f.first(in.id()) {
		return
	}
	for i := range in.len() {
		if row := t.rowAt(e.table, in.at(i)); t.lodgings[row] == at && row.object != in.at(i) {
			if in.index(row.home) < 0 {
				t.watchLeftHome(row, in.at(i))
			}
			row.bind(in.at(i), true)
		}
	}
}

func (w *walk) followLodgers() {
	find := finderFor(len(w.lodgings))
	for e := range w.lodgings {
		find.followLodger(e)
	}
}
