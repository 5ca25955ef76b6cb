package modeltest

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/go-unitofwork/unitofwork/uow"
)

// tryCommit commits, and checks that a failure leaves all as it was.
func (w *world) tryCommit() error {
	s, commits := w.s(), w.engine.commits
	rows := slices.Collect(maps.Values(w.rows))
	before := w.stateOf(rows)
	err := s.Commit(ctx)
	w.say("s.Commit() // %v", err)
	if err != nil && w.engine.commits != commits {
		fail("a commit was stored, and returned %v", err)
	}
	if err != nil && !slices.Equal(before, w.stateOf(rows)) {
		fail("a commit changed the structs, and returned %v", err)
	}
	return err
}

func (w *world) stateOf(rows []*row) []int64 {
	state := make([]int64, 0, 16*len(rows))
	for _, r := range rows {
		if r.own.IsValid() { // elements come with their holders
			state = appendState(state, r.own)
		}
	}
	return state
}

func (w *world) commit() {
	f, before := w.forecast(), w.survey()
	edited := w.editedReference()
	err := w.tryCommit()
	switch invalid := errors.Is(err, uow.ErrInvalid); {
	case err == nil && edited != nil && !w.unsure && !w.doomed(edited.label):
		fail("Commit passed over an edit to the reference %s", edited)
	case err == nil && f.mustFail != "":
		fail("Commit succeeded, though %s", f.mustFail)
	case err == nil:
		w.counts["commits stored"]++
		w.accept(f, before)
	case invalid && edited != nil && w.inReach(edited):
		if w.oneIn(2) {
			w.setVal(edited, edited.base.val)
		} else {
			w.call("Attach", (*uow.Session).Attach, edited)
			edited.state = tracked
		}
		w.commit()
	case invalid && w.mendCopies():
		w.counts["old copies refused"]++
		w.commit()
	case invalid && edited != nil, f.permits(err):
		w.counts["commits that failed"]++
		w.endSession()
	case w.engine.failAt == 0 || !errors.Is(err, errInjected):
		allowed("Commit", err)
	}
}

func (f *forecast) permits(err error) bool {
	return slices.ContainsFunc(f.mayFail, func(kind error) bool { return errors.Is(err, kind) })
}

// editedReference returns a row whose edit Strict is to refuse.
func (w *world) editedReference() *row {
	return w.rows[choose(w, w.rows, func(_ int64, r *row) bool {
		return w.strict && r.state == reference && r.want.val != r.base.val
	})]
}

func (w *world) failCommit() {
	w.engine.failAt = 1 + w.intN(6)
	w.say("// the engine is to fail after %d steps", w.engine.failAt)
	w.commit()
	w.engine.failAt = 0
}

// preview looks at the changes, which must make no difference to what follows.
func (w *world) preview() {
	rows := slices.Collect(maps.Values(w.rows))
	before := w.stateOf(rows)
	_, err := w.s().Changes()
	if w.say("s.Changes() // %v", err); !slices.Equal(before, w.stateOf(rows)) {
		fail("Changes changed the structs")
	}
}

func (w *world) accept(f *forecast, before survey) {
	old := w.db
	w.db = f.check(read(w.engine.rows))
	if changes, err := w.session.Changes(); err != nil || len(changes) > 0 {
		fail("after a commit, Changes returned an error or changes: %v\n%+v", err, changes)
	}
	if w.unsure {
		w.endSession()
		return
	}
	for label, r := range w.rows {
		if !w.db.has(label) && (r.state == unsaved || old.has(label)) || r.orphan {
			delete(w.rows, label)
		}
	}
	for _, r := range w.rows {
		w.settle(r, old.records[r.label], before)
		r.unvouched = r.unvouched && old.root(r.label) == w.db.root(r.label) // that version no longer guards it
	}
	w.checkPlaces()
	for _, r := range w.rows {
		r.tied = r.holder != nil
	}
	w.checkValues()
	w.checkKeys()
	w.checkRelations(before)
	for _, c := range w.copies {
		c.seen = *common(c.s)
	}
	clear(w.linkEdits)
	w.pinned = false
}

// check compares what is stored with the forecast, and returns it.
func (f *forecast) check(got database) database {
	labels := slices.AppendSeq(slices.Collect(maps.Keys(f.after.records)), maps.Keys(got.records))
	slices.Sort(labels)
	for _, label := range slices.Compact(labels) {
		want, have := f.after.records[label], got.records[label]
		switch {
		case want.kind == nil && f.optional[label] && have.val == f.rows[label].want.val && have.parent == f.rows[label].want.parent:
			continue
		case want.kind == nil:
			fail("%s%d should not be stored\ngot %v", have.kind.name, label, have)
		case have.kind == nil:
			fail("%s%d should be stored\nwant %v", want.kind.name, label, want)
		case !f.db.has(label) && want.kind.auto:
			want.key = have.key
		case f.strict && (f.rows[label] == nil || f.rows[label].hollow) && want.kind == orders && (f.mustRaise[label] || f.mayRaise[label]) && have.version > want.version:
			want.version = have.version // an absent owner may be raised more than once
		case want.version != 0 && (f.mustRaise[label] || f.mayRaise[label] && have.version != want.version):
			want.version++
		}
		if have.version != want.version {
			fail("%s%d has the wrong version: too high is %t\ngot  %v\nwant %v", want.kind.name, label, have.version > want.version, have, want)
		}
		if have != want {
			fail("%s%d is stored wrongly\ngot  %v\nwant %v", want.kind.name, label, have, want)
		}
	}
	if !maps.Equal(got.links, f.after.links) {
		fail("the links are wrong\ngot  %v\nwant %v", got.links, f.after.links)
	}
	return got
}

// settle makes what was written the row's new base. A rival's changes stay unknown to the session.
func (w *world) settle(r *row, old record, before survey) {
	now, was := w.db.records[r.label], r.base
	switch {
	case r.state == detached || now.kind == nil:
		return
	case r.state == unsaved:
		r.state, r.base = tracked, now
	default:
		if r.state == tracked {
			r.base.val = r.want.val
		}
		if r.base.customer = r.want.customer; now.parent != old.parent {
			r.base.parent = now.parent
		}
		if now.deleted != old.deleted {
			r.base.deleted = now.deleted
		}
		if now.version != old.version {
			r.base.version = now.version
		}
	}
	r.asRead = r.asRead && now == old
	val := r.want.val
	r.want = r.base
	r.want.val = val

	if r.holder != nil && r.holder.label != r.base.parent {
		r.holder = nil
	}
	if h := w.rows[r.base.parent]; r.holder == nil && r.base.parent != was.parent && h != nil && w.strict {
		if r.mayJoinOrGo = true; before.filled[h]&(1<<r.place) != 0 && !r.base.deleted {
			r.holder, r.mayJoinOrGo = h, false
		}
	}
	if r.byValue && r.holder != nil {
		r.own = reflect.Value{}
	}
	r.mayJoinOrGo = r.mayJoinOrGo || r.deleted != 0 && (r.removed || r.restored)
	r.pending, r.frozen = pending{}, false
}
