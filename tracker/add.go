package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Add marks new rows to be inserted with all that they own. On a stored row it
// takes back a removal, and keeps the row if it leaves its owner.
func (t *Tracker) Add(objects ...Object) error {
	if err := t.checkLimit(len(objects)); err != nil {
		return err
	}
	known, err := t.lookUpWritable(objects)
	if err != nil {
		return err
	}
	for i, o := range objects {
		if e := known[i]; e != nil && (!e.isKnown() || !e.isStruct(o.Pointer)) {
			known[i] = nil
		}
		if known[i] == nil {
			if err := t.table(o.Entity).checkNew(o.Pointer); err != nil {
				return err
			}
		}
	}
	held := t.ownedElements(objects, known)
	for i, o := range objects {
		switch e := known[i]; {
		case e == nil:
			t.addNew(o, held[i])
		case e.state == unknown: // it came twice
		case t.isInDoubt(e) || e.state == removed && e.basis == keyOnly: // it was only taken for stored
			if t.forgetWithAllBelow(e); e.table.canBeNew(o.Pointer) {
				t.addNew(o, t.isOwnedElement(e.table, o))
			}
		default:
			t.takeBack(e)
			e.asked |= keep
		}
	}
	return nil
}

func (t *Tracker) checkLimit(rows int) error {
	if t.MaxRows == 0 || rows <= t.MaxRows {
		return nil
	}
	return errs.New(errs.ErrLimit, "a commit takes at most %d rows; commit them in parts, or raise the limit with uow.CommitLimit", t.MaxRows)
}

// ownedElements returns the positions of the new objects for which isOwnedElement holds.
func (t *Tracker) ownedElements(objects []Object, known []*Entry) (held map[int]bool) {
	for i, o := range objects {
		if known[i] == nil && t.isOwnedElement(t.table(o.Entity), o) {
			put(&held, i, true)
		}
	}
	return held
}

func (t *Tracker) addNew(o Object, ownedElement bool) {
	tb := t.table(o.Entity)
	if here := tb.unstored(o.Pointer); here != nil && here.state == added {
		return
	} else if here != nil {
		t.forget(here)
	}
	if ownedElement {
		return
	}
	if e := t.newEntry(tb, o.Pointer, o.Element, added); t.commit.open {
		e.asked = apart
	}
}

// isOwnedElement reports whether o is in the []T of a row that a commit looks
// into. It is inserted from there, wherever it has moved to by then.
func (t *Tracker) isOwnedElement(tb *table, o Object) bool {
	if !t.lineage(tb).byValue {
		return false
	}
	named := false
	for _, r := range t.lineage(tb).owners {
		owner, names := t.ownerNamedBy(tb, r, o.Pointer)
		if owner != nil && r.ByValue && owner.isCompared() && owner.basis != keyOnly && (field{r, owner.Object()}).index(o.Pointer) >= 0 {
			return true
		}
		named = named || names
	}
	// Rows that name another owner, and the roots of a tree, are added in numbers and mostly looked for in vain.
	f, root := t.fieldWith(tb, o.Pointer, named || t.inTree(tb) && !t.Strict)
	return root != nil && f.relation.ByValue && root.state != reference
}

// ownerNamedBy reports whether the foreign key of r in a struct is set, and returns that row if the session has it.
func (t *Tracker) ownerNamedBy(tb *table, r *mapping.Relation, object unsafe.Pointer) (owner *Entry, names bool) {
	fk := tb.foreignKeyOf(r)
	if fk == nil || slices.ContainsFunc(fk.columns, func(c *mapping.Column) bool { return c.Is(mapping.Shadow) || c.IsZero(object) }) {
		return nil, false
	}
	values, err := read(nil, fk.columns, object)
	if err != nil || !slices.Equal(fk.to, fk.parent.Key) || isTemporary(values[0]) {
		return nil, false
	}
	return fk.parent.known(fk.parent.keyFor(values...)), true
}

// takeBack has e tracked in its own right, and not removed.
func (t *Tracker) takeBack(e *Entry) {
	if e.state == reference && e.basis == keyOnly && e.object != nil {
		a := t.newAttacher()
		a.again(e)
		_ = a.finish(a.drain()) // or else it stays as it is, with its relations not looked into
	}
	t.promote(e)
	t.dropRemoval(e)
	e.state, e.asked = tracked, e.asked&^purge
}

func (t *Tracker) lookUpWritable(objects []Object) ([]*Entry, error) {
	known := make([]*Entry, len(objects))
	for i, o := range objects {
		if o.Entity.ReferenceData {
			return nil, errs.Misusef("%s is reference data, which is never written; refer to a stored row, or drop its ReferenceData method", o.Entity)
		}
		var err error
		if known[i], err = t.lookUp(o); err != nil {
			return nil, err
		}
		if t.isGone(known[i], o.Pointer) {
			return nil, goneError(known[i])
		}
	}
	return known, nil
}
