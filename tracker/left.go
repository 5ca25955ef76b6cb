package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A load leaves out of a field the rows that have left it.

// takeOutDetached takes the detached struct of e out of its field, now that a load has found the row under another owner.
func (t *Tracker) takeOutDetached(f Finder, e *Entry, at tie) {
	in := field{at.relation, f.Object(at.holder)}
	var rest []unsafe.Pointer
	for i := range in.len() {
		if object := in.at(i); object == nil || object == e.object || !e.isAt(object) {
			rest = append(rest, object)
		}
	}
	e.ties = slices.DeleteFunc(e.ties, func(other tie) bool { return other.holder == at.holder && other.relation == at.relation })
	if len(rest) == in.len() {
		return
	}
	if at.relation.Assign(in.holder, rest); at.relation.ByValue {
		t.adoptElements(at.holder, in, rest, len(rest))
	}
}

// hasLeft reports whether the user has removed a row that was loaded for a field, or moved it to another.
func (t *Tracker) hasLeft(e *Entry, in field) bool {
	if !t.load.alone[e] {
		return e.state == removed
	}
	fk := e.table.foreignKeyOf(in.relation)
	return e.state == removed || fk != nil && e.state == tracked && e.basis != keyOnly && e.namesAnother(fk) || t.wasMoved(e, in)
}

// wasMoved reports whether the user has put e, which was loaded alone, in another holder's field than in.
func (t *Tracker) wasMoved(e *Entry, in field) bool {
	r := in.relation
	if r.ReadOnly {
		return false
	}
	if !slices.Contains(t.load.searched, r) {
		t.load.searched = append(t.load.searched, r)
		t.eachFieldLike(r, func(f field) { // if that gives up, Commit refuses a row with two holders
			for i := range f.len() {
				if object := f.at(i); object != nil {
					if row := t.rowAt(e.table, object); t.load.alone[row] {
						put(&t.load.placed, placing{row, r}, f)
					}
				}
			}
		})
	}
	other, holders := t.load.placed[placing{e, r}], t.table(r.Holder)
	return other.holder != nil && other != in && (other.relation != r || t.rowAt(holders, other.holder) != t.rowAt(holders, in.holder))
}

// wasElsewhere reports whether e's snapshot has it under another row of relation r than holder.
func (e *Entry) wasElsewhere(r *mapping.Relation, holder *Entry) bool {
	was := e.olds(nil, r.Far)
	return e.exact && was != nil && !e.table.allAlike(r.Far, was, holder.values(nil, r.Near))
}
