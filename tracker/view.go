package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A view is a readonly relation field. Under Strict, an edit to one is
// refused unless it only repeats what is stored, or what the commit stores.

// viewed is a row that a view had when the session last looked.
type viewed struct {
	relation *mapping.Relation
	key      mapping.Key
	object   unsafe.Pointer // nil for an element
}

// resetView takes what a field has for what e's view had.
func (t *Tracker) resetView(e *Entry, in field) {
	if list := t.views[e]; list != nil {
		t.views[e] = slices.DeleteFunc(list, func(v viewed) bool { return v.relation == in.relation })
	}
	t.noteViewed(e, in, 0)
}

// takeViewsOf has the views of a row that Update has taken over compared with those of before. One that is nil was left out.
func (t *Tracker) takeViewsOf(before Object) {
	e := t.stored(before, nil, nil)
	for _, r := range before.Entity.Relations {
		if e != nil && e.object != nil && isView(r) && !r.IsNil(e.object) {
			t.resetView(e, field{r, before.Pointer})
		}
	}
}

// noteViewed adds the rows of e's view from a position on.
func (t *Tracker) noteViewed(e *Entry, in field, from int) {
	tb := e.table.targets[in.relation.Index]
	for i := from; i < in.len(); i++ {
		if in.at(i) != nil {
			put(&t.views, e, append(t.views[e], tb.viewedAt(in.relation, in.at(i))))
		}
	}
}

func (tb *table) viewedAt(r *mapping.Relation, object unsafe.Pointer) viewed {
	key, _ := tb.keyOf(object) // a view is not written, so its keys need not be storable
	if r.ByValue {
		object = nil
	}
	return viewed{r, key, object}
}

func (w *walk) checkViews() error {
	if !w.Strict || w.partial || !slices.ContainsFunc(w.tables, (*table).hasViews) {
		return nil
	}
	for _, e := range w.scope {
		if e.state == reference && e.basis == seen && e.table.hasViews() {
			w.needNode(e)
		}
	}
	for i := 0; i < len(w.nodes); i++ {
		n := w.nodes[i]
		isLoaded := n.isReference() && n.entry.basis == seen && n.object != nil
		for _, r := range n.table.Relations {
			if !isView(r) || n.fate != lives || !n.opened() && !isLoaded {
				continue
			}
			if err := w.checkView(n, r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (tb *table) hasViews() bool { return slices.ContainsFunc(tb.Relations, isView) }

// isView is false for targets without a key, which are no rows that a session could write.
func isView(r *mapping.Relation) bool { return r.ReadOnly && len(r.Target.Key) > 0 }

func (w *walk) checkView(n *node, r *mapping.Relation) error {
	tb := n.table.targets[r.Index]
	for i := 0; r.ByValue && i < r.Len(n.object); i++ {
		if e := w.rowAt(tb, r.At(n.object, i)); e != nil {
			if err := w.checkElement(e, place{r, n, i, r.At(n.object, i)}); err != nil {
				return err
			}
		}
	}
	added, dropped := w.diffView(n, r)
	if added == nil && dropped == nil {
		return nil
	}
	w.toResample = append(w.toResample, n)
	for _, object := range added {
		target, err := w.viewedRow(tb, object)
		if err != nil {
			return err
		}
		if target == nil && tb.awaitsKey(object) {
			return viewEdited(r)
		}
		if err := w.expect(claim{n, r, tb.viewedAt(r, object).key, true}, target, object); err != nil {
			return err
		}
	}
	for _, key := range dropped {
		var target *node
		if e := tb.known(key); e != nil {
			target = w.needNode(e)
		}
		if err := w.expect(claim{n, r, key, false}, target, nil); err != nil {
			return err
		}
	}
	return nil
}

// viewedRow returns the row of a struct in a view, or nil. A new one may be there as a copy.
func (w *walk) viewedRow(tb *table, object unsafe.Pointer) (*node, error) {
	if n, err := w.target(tb, object); n != nil || err != nil || !tb.canBeNew(object) {
		return n, err
	}
	if w.newRows[tb] == nil {
		put(&w.newRows, tb, map[mapping.Key]*node{})
		for _, n := range tb.fresh {
			values, _ := read(nil, tb.Columns, n.object) // its insert has read them
			w.newRows[tb][mapping.KeyOf(values...)] = n
		}
	}
	values, err := read(nil, tb.Columns, object)
	return w.newRows[tb][mapping.KeyOf(values...)], err
}

// diffView returns the structs that were put in a view, and the keys of those that were taken out.
// A pointer that has not changed is no edit, whatever has moved under it.
func (w *walk) diffView(n *node, r *mapping.Relation) (added []unsafe.Pointer, dropped []mapping.Key) {
	var had []viewed
	for _, v := range w.views[n.entry] {
		if v.relation == r {
			had = append(had, v)
		}
	}
	var keyAt map[unsafe.Pointer]mapping.Key
	var missing map[mapping.Key]bool
	for _, v := range had {
		if put(&missing, v.key, true); v.object != nil {
			put(&keyAt, v.object, v.key)
		}
	}
	tb, in := n.table.targets[r.Index], field{r, n.object}
	for i := range in.len() {
		if in.at(i) == nil {
			continue
		}
		key, unmoved := keyAt[in.at(i)]
		if !unmoved {
			key = tb.viewedAt(r, in.at(i)).key
		}
		if _, was := missing[key]; was {
			missing[key] = false
		} else {
			added = append(added, in.at(i))
		}
	}
	for _, v := range had {
		if missing[v.key] {
			dropped = append(dropped, v.key)
		}
	}
	return added, dropped
}

func viewEdited(r *mapping.Relation) error {
	return errs.Misusef("%s: it was edited, but it is readonly, and nothing else stores that; "+
		"undo the edit, or make the same one in the foreign key or link of a tracked row", r)
}
