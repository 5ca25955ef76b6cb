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

// resetView takes what e's view has now for unedited.
func (t *Tracker) resetView(e *Entry, r *mapping.Relation) {
	if list := t.views[e]; list != nil {
		t.views[e] = slices.DeleteFunc(list, func(v viewed) bool { return v.relation == r })
	}
	t.noteViewed(e, field{r, e.object}, 0)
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
	w.editedViews = append(w.editedViews, n)
	if r.Kind == mapping.ManyToMany && w.writesTo(r.Link) {
		return nil
	}
	for _, object := range added {
		target, err := w.target(tb, object)
		if err != nil {
			return err
		}
		if related, known := w.relates(n, r, target, object); !related || !known {
			return viewEdited(r)
		}
	}
	for _, key := range dropped {
		e := tb.known(key)
		if e == nil {
			continue
		}
		target := w.needNode(e)
		isGone := target.fate != lives || target.op == SoftRemove || tb.SoftDelete != nil && e.isSoftDeleted()
		if related, known := w.relates(n, r, target, nil); !isGone && (related || !known) {
			return viewEdited(r)
		}
	}
	return nil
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

// relates reports whether a load would find a row in n's relation r after the commit, if the
// session can tell. The row is target or, if the session lacks it, the struct at object.
func (w *walk) relates(n *node, r *mapping.Relation, target *node, object unsafe.Pointer) (related, known bool) {
	if r.Kind == mapping.ManyToMany {
		return false, false
	}
	// Either error has been reported if the column is written.
	near, _ := w.values(nil, n, r.Near)
	var far []mapping.Value
	switch tb := n.table.targets[r.Index]; {
	case target != nil && (object == nil || target.entry == nil || target.walked || target.sources != nil):
		far, _ = w.values(nil, target, r.Far)
	case !tb.awaitsKey(object) && !slices.ContainsFunc(r.Far, func(c *mapping.Column) bool { return c.Is(mapping.Shadow) }):
		far, _ = read(nil, r.Far, object)
	}
	return slices.EqualFunc(near, far, same), near != nil && far != nil
}

// writesTo reports whether the commit has a change to a table.
func (w *walk) writesTo(name mapping.Name) bool {
	written, asked := w.written[name]
	if !asked {
		written = slices.ContainsFunc(w.changes, func(c Change) bool {
			return c.Relation == nil && c.Entity.Table.Matches(name) || c.Relation != nil && c.Relation.Link.Matches(name)
		})
		put(&w.written, name, written)
	}
	return written
}

func viewEdited(r *mapping.Relation) error {
	return errs.Invalidf("%s: it was edited, but it is readonly, and nothing else stores that; "+
		"undo the edit, or make the same one in the foreign key or link of a tracked row", r)
}
