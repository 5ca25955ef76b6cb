package modeltest

import (
	"fmt"
	"slices"

	"github.com/go-unitofwork/unitofwork/uow"
)

// A forecast is what the docs say of the next commit, given what the program meant.
type forecast struct {
	*world
	after database // but for the keys to be made and the versions to be raised

	mustRaise, mayRaise map[int64]bool
	optional            map[int64]bool // new rows that may be stored or not
	unchecked           []*row         // references at the far end of a changed link
	involved            map[int64]bool // the roots under which something is written
	mustFail            string         // why, if it must
	mayFail             []error
}

func (w *world) forecast() *forecast {
	f := &forecast{world: w, after: w.db.clone(), mustRaise: map[int64]bool{}, mayRaise: map[int64]bool{}, involved: map[int64]bool{}, optional: map[int64]bool{}}
	var written, deleted []*row
	for _, r := range w.rows {
		switch {
		case r.state == detached:
		case r.state == unsaved:
			f.insert(r)
		case r.purged || (r.removed || r.orphan) && r.deleted == 0:
			deleted = append(deleted, r)
		case f.update(r):
			written = append(written, r)
		}
	}
	for l, edit := range w.linkEdits {
		f.editLink(l, edit)
	}
	for _, r := range deleted {
		f.delete(r)
	}
	for _, r := range slices.Concat(written, deleted) {
		f.checkWrite(r)
	}
	f.raiseOwners(written)
	f.excuseNewOwners()
	f.checkVersions()
	for _, r := range f.unchecked {
		f.mustRaise[r.label], f.unsure = true, f.unsure || f.stale(r)
	}
	if f.after.dangles() {
		f.must("a foreign key would name no row", uow.ErrForeignKey, uow.ErrConflict, uow.ErrInvalid)
	}
	return f
}

func (f *forecast) must(why string, kinds ...error) {
	f.mustFail = max(f.mustFail, why) // the same one whatever the order of the map
	f.may(kinds...)
}

func (f *forecast) may(kinds ...error) { f.mayFail = append(f.mayFail, kinds...) }

func (f *forecast) insert(r *row) {
	// It may look like an edit to the removed element, or make another one look new.
	besideRemoved := f.anyRow(func(other *row) bool { return other.removed && other.kind == r.kind && other.holder == r.holder })
	if r.reusesKey && r.byValue && (f.strict || besideRemoved) {
		f.may(uow.ErrInvalid)
	}
	if f.involve(r); f.doomed(r.label) {
		f.optional[r.label] = f.displacedAbove(r) // a rival may have taken its holder from the owner that goes
		return
	}
	inserted := r.want
	if r.version != 0 {
		inserted.version = 1
	}
	f.after.records[r.label] = inserted
}

// update applies the columns that the program changed, and reports whether there are any.
func (f *forecast) update(r *row) bool {
	want := r.want
	if r.state == reference || r.orphan {
		want.val = r.base.val
	}
	if r.deleted != 0 && r.removed && r.hollow && f.db.records[r.label].deleted { // unless a load has since shown it marked
		f.may(uow.ErrConflict)
	}
	if r.deleted != 0 && (r.removed || r.orphan || r.restored) {
		if want.deleted = !r.restored; want == r.base { // it may be marked once more
			f.mayRaise[r.label], f.mayRaise[f.db.root(r.label)] = true, true
			f.involve(r)
		}
	}
	if r.merged {
		f.involve(r)
	}
	// With no field for its foreign key, the session cannot know that its new place is the old one.
	if r.foreignKey == 0 && r.holder != nil && !r.tied {
		f.involve(r)
		for _, label := range f.roots(r) {
			f.mayRaise[label] = f.mayRaise[label] || f.strict || f.rows[label] != nil
		}
	}
	if want == r.base {
		return false
	}
	now, stored := f.after.records[r.label]
	if want.val != r.base.val {
		now.val = want.val
	}
	if want.parent != r.base.parent {
		now.parent = want.parent
	}
	if want.customer != r.base.customer {
		now.customer = want.customer
	}
	if want.deleted != r.base.deleted {
		now.deleted = want.deleted
	}
	if stored {
		f.after.records[r.label] = now
	}
	if r.named && want.parent != 0 && f.doomed(want.parent) { // it goes with that owner, if anything
		f.may(uow.ErrInvalid, uow.ErrForeignKey)
	}
	return true
}

func (f *forecast) editLink(l link, edit *linkEdit) {
	f.involved[l.order], f.involved[l.tag], f.mayRaise[l.order] = true, true, true
	if order := f.rows[l.order]; order != nil && order.state == reference && f.stale(order) {
		f.unsure = true // it is raised without a check
	}
	switch {
	case !edit.add:
		delete(f.after.links, l)
	case f.doomed(l.order) || f.doomed(l.tag):
		f.may(uow.ErrInvalid)
	default:
		f.after.links[l] = true
	}
}

func (f *forecast) delete(r *row) {
	for _, order := range f.rows {
		if r.kind != tags || order.kind != orders {
			continue
		}
		// The session goes by the links that it saw at either end, which a rival may have cut.
		if f.inReach(order) && f.linkTo(order, r.label).IsValid() || f.inReach(r) && f.linkTo(r, order.label).IsValid() {
			f.mayRaise[order.label], f.involved[order.label] = true, true
			f.unsure = f.unsure || order.state == reference && f.stale(order) // it is raised without a check
		}
	}
	for _, freed := range f.after.delete(r.label) {
		f.mayRaise[freed], f.involved[freed] = true, true
	}
}

// checkWrite finds the conflicts of a row that is to be updated or deleted.
func (f *forecast) checkWrite(r *row) {
	f.involve(r)
	if r.owned() && (r.base.parent != 0 && f.doomed(r.base.parent) || r.want.parent != 0 && f.doomed(r.want.parent)) && !f.after.has(r.label) {
		return // it may go with its owner, unchecked
	}
	owner, overwrites := f.rows[f.db.root(r.label)], r.asRead || r.want.val != r.base.val || !f.after.has(r.label)
	switch now := f.db.records[r.label]; {
	case now.kind == nil:
		f.must(fmt.Sprint(r, " is gone"), uow.ErrConflict)
	case now.version != r.base.version:
		f.must(fmt.Sprint(r, " has another version"), uow.ErrConflict)
	case r.orphan && !r.removed && now.parent != r.base.parent:
		f.must(fmt.Sprint("a rival has moved the orphan ", r), uow.ErrConflict)
	case r.unvouched && overwrites && !r.hollow && owner != nil && owner.kind == orders && !owner.hollow && !f.displaced(r) && !f.displacedAbove(r):
		f.must(fmt.Sprint(r, " changed before its owner was read"), uow.ErrConflict)
	}
}

// roots returns the owners that a row has, had, or is believed to have.
func (f *forecast) roots(r *row) []int64 {
	roots := []int64{f.db.root(r.label)}
	for _, label := range []int64{r.base.parent, r.want.parent} {
		if parent := f.rows[label]; parent != nil {
			roots = append(roots, f.roots(parent)...)
		} else if label != 0 {
			roots = append(roots, f.db.root(label))
		}
	}
	return roots
}

func (f *forecast) involve(r *row) {
	for _, label := range f.roots(r) {
		f.involved[label] = true
	}
}

func (f *forecast) raiseOwners(written []*row) {
	changed := func(label int64, k *kind) {
		f.mustRaise[label] = true
		if k.owned() {
			f.raiseOwner(f.db.root(label), k)
			f.raiseOwner(f.after.root(label), k)
		}
	}
	for _, r := range written {
		if !r.shared || f.after.records[r.label] != f.db.records[r.label] {
			changed(r.label, r.kind)
		}
	}
	for label, r := range f.db.records {
		if f.after.records[label] != r {
			changed(label, r.kind)
		}
	}
	for label, r := range f.after.records {
		if !f.db.has(label) {
			changed(label, r.kind)
		}
	}
	for l := range f.after.links {
		if !f.db.links[l] {
			f.raiseLinked(l)
		}
	}
	for l := range f.db.links {
		if !f.after.links[l] {
			f.raiseLinked(l)
		}
	}
}

func (f *forecast) raiseOwner(label int64, changed *kind) {
	if f.db.records[label].kind != orders {
		return
	}
	f.involved[label] = true
	switch owner := f.rows[label]; {
	case owner != nil && (!owner.hollow || owner.removed), f.strict && (f.engine.inspected || changed.pointsUp()):
		f.mustRaise[label] = true
	case owner != nil, f.strict: // the session may have met a struct with only its key, or the store its type
		f.mayRaise[label] = true
	}
}

func (f *forecast) raiseLinked(l link) {
	f.involved[l.order] = true
	order := f.rows[l.order]
	seen := f.linkEdits[l] != nil || order != nil && f.inReach(order) && f.linkTo(order, l.tag).IsValid()
	if edit := f.linkEdits[l]; edit != nil && edit.add && !f.after.links[l] { // to the session it was never stored
		seen = false
	}
	switch {
	case seen && order.hollow && !f.strict: // a struct with only a key is not in the session
		f.mayRaise[l.order] = true
	case seen && order.state == reference:
		f.unchecked = append(f.unchecked, order)
	case seen:
		f.mustRaise[l.order] = true
	case order != nil || f.strict: // the link goes unseen, with its tag
		f.mayRaise[l.order] = true
	}
}

// excuseNewOwners lets the session miss an owner that a rival has given to a row. Under
// Strict it must notice, unless the row was taken from an owner of the session by a
// writer that left its version as it was.
func (f *forecast) excuseNewOwners() {
	for _, r := range f.rows {
		root := f.db.root(r.label)
		if owner := f.rows[root]; root == r.label || !f.displaced(r) || owner != nil && owner.want != owner.base {
			continue
		}
		unnoticed := slices.ContainsFunc(f.roots(r), func(label int64) bool {
			former := f.rows[label]
			return label != root && former != nil && former.base.version == f.db.records[label].version
		})
		if f.mustRaise[root] && (!f.strict || unnoticed) {
			f.mustRaise[root], f.mayRaise[root] = false, true
		}
	}
}

// checkVersions requires a conflict for an owner that has moved on, and permits one wherever a rival has been.
func (f *forecast) checkVersions() {
	for _, r := range f.rows {
		if !f.stale(r) {
			continue
		}
		if r.kind == orders && !r.hollow && f.mustRaise[r.label] && r.base.version != f.db.records[r.label].version {
			f.must(fmt.Sprint(r, " has another version"), uow.ErrConflict)
		}
		roots := f.roots(r)
		if !f.unsure && !slices.ContainsFunc(roots, func(label int64) bool { return f.involved[label] }) {
			continue
		}
		if f.may(uow.ErrConflict); f.displaced(r) {
			f.unsure = true
			if f.doomed(f.db.root(r.label)) { // it goes with an owner that the session does not know it has
				f.may(uow.ErrForeignKey)
			}
			for _, label := range roots { // the session may take either for the owner
				if f.strict || f.rows[label] != nil {
					f.mayRaise[label] = true
				}
			}
		}
	}
}
