package tracker

import (
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A doubt is whether a child is stored at all. Attach cannot tell a new child
// from a stored one whose key is zero or negative, nor Remove from one that the
// user read and put there. So the commit asks; see [Changeset.Settle].
type doubt uint8

const (
	mayBeStored doubt = iota + 1
	// contested is like mayBeStored, where other children that were taken for new have the same key.
	contested
	notStored
)

func (t *Tracker) isInDoubt(e *Entry) bool { return len(t.doubts) > 0 && t.doubts[e] != 0 }

// isSurelyNew reports whether an attached child, whose key may be that of a new row, cannot be stored.
func (a *attacher) isSurelyNew(holder *Entry, r *mapping.Relation, object unsafe.Pointer) bool {
	tb := holder.table.targets[r.Index]
	if tb.Made.Kind != mapping.Int || tb.Made.Is(mapping.Nullable) && tb.unkeyed(object) {
		return true
	}
	near, far, child, parent := r.Near, r.Far, object, holder.object
	if !isDown(r) {
		near, far, child, parent = far, near, parent, child
	}
	for i, c := range far {
		if !c.Is(mapping.Shadow) && c.IsZero(child) && !near[i].IsZero(parent) && tb.unkeyed(object) {
			return true
		}
	}
	key, err := tb.keyOf(object)
	other := tb.known(key)
	if err != nil || other == nil || other.object == object {
		return false
	}
	if a.isInDoubt(other) {
		a.doubts[other] = contested
	}
	return tb.unkeyed(object)
}

// countsBelowZero reports whether a stored row has a negative key, so that its children's are no sign of being new.
func (t *Tracker) countsBelowZero(e *Entry) bool {
	return e.table.isTemporary(e.object) && !t.isInDoubt(e)
}

// settleDoubt takes in whether e is stored. found is its row as the database has it, or nil.
func (t *Tracker) settleDoubt(e *Entry, found unsafe.Pointer) error {
	if at := e.owner(); found != nil && at != nil && isDown(at.relation) {
		for i, c := range at.relation.Far {
			if c.Is(mapping.Shadow) || e.table.Made == nil {
				continue
			}
			if v, _ := c.Get(found); !e.table.alike(c, v, at.holder.value(at.relation.Near[i])) { // it was read a moment ago
				found = nil // that row is another owner's
				break
			}
		}
	}
	switch {
	case found == nil && e.state == removed:
		t.doubts[e] = notStored
	case found == nil:
		t.forgetWithAllBelow(e)
	case t.doubts[e] == contested:
		return errs.Misusef("%s: several attached rows have a zero key, and so has a stored one; "+
			"give the new ones negative keys, or add them after Attach", e.table.Made.Field)
	default:
		delete(t.doubts, e)
	}
	return nil
}
