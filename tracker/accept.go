package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Check reports whether the structs can hold what Accept would give them.
// supplied has a value for each pending one, or is nil to check only the rest.
func (cs *Changeset) Check(supplied []mapping.Value) error {
	if !cs.walk.draft.awkward && !slices.ContainsFunc(supplied, func(v mapping.Value) bool { return v.Kind != mapping.Int }) {
		return nil
	}
	var err error
	check := func(c *mapping.Column, v mapping.Value) bool {
		if (v.Kind == mapping.Pending) == (supplied != nil) {
			_, err = c.Convert(known(v, supplied))
		}
		return err == nil
	}
	for _, n := range cs.walk.nodes {
		if n.object != nil {
			if cs.walk.eachAssignment(n, check); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachAssignment yields the values that n's struct is to be given. A later one overrules an earlier.
func (w *walk) eachAssignment(n *node, yield func(*mapping.Column, mapping.Value) bool) {
	if n.fate != lives {
		return
	}
	for i := 0; n.edits != nil && i < len(n.assigns); i++ {
		if !yield(n.assigns[i].Column, n.assigns[i].Value) {
			return
		}
	}
	if n.change > 0 {
		c := &w.changes[n.change-1]
		for i, assigned := range c.assigned {
			if assigned && !yield(c.Columns[i], c.values[c.cellsAt+i]) {
				return
			}
		}
	}
	n.eachRead(yield)
}

func known(v mapping.Value, supplied []mapping.Value) mapping.Value {
	if v.Kind == mapping.Pending {
		return supplied[v.Num]
	}
	return v
}

// Accept brings the structs and the snapshots up to date, once the database
// has stored the changes and Check has passed.
func (cs *Changeset) Accept(supplied []mapping.Value) error {
	w := cs.walk
	w.supplied = supplied
	w.entries = roomFor(w.entries, w.inserts)
	w.spareEntries.expect(w.inserts)
	w.spareTies.expect(w.inserts - w.newRoots)
	for _, tb := range w.tables {
		if tb.inserts > 0 {
			tb.expect(tb.inserts)
		}
	}
	for _, n := range w.nodes {
		if err := w.assignAll(n); err != nil {
			return err
		}
	}
	for _, s := range w.stubs {
		for _, c := range s.node.table.Key {
			c.Copy(s.object, s.node.object)
		}
	}
	w.prune()

	for _, n := range w.nodes {
		if n.entry != nil && n.leaves() {
			n.entry.forget()
		}
	}
	for _, e := range w.entries {
		if e.state == added || e.state == dropped {
			e.forget()
		}
	}
	w.entries = slices.DeleteFunc(w.entries, func(e *Entry) bool { return e.state == forgotten })
	w.copies = slices.DeleteFunc(w.copies, func(c copied) bool {
		if c.removed != nil {
			c.table.snaps.Drop(c.row)
		}
		return c.removed != nil
	})
	for _, step := range [...]func(*node) error{w.resnapshot, w.retie} {
		for _, n := range w.nodes {
			if n.fate == lives && (n.entry == nil || n.entry.state == stored) {
				if err := step(n); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// leaves reports whether a stored row is out of the session after the commit:
// it is deleted, or no graph holds it any more, or it was never attached.
func (n *node) leaves() bool {
	return n.fate != lives || !n.walked && !n.entry.is(reference) || n.entry.is(presumed) && len(n.places) == 0
}

func (w *walk) assignAll(n *node) (err error) {
	w.eachAssignment(n, func(c *mapping.Column, v mapping.Value) bool {
		v = known(v, w.supplied)
		if n.object != nil {
			err = c.Set(n.object, v)
		}
		for i := 0; i < len(n.places) && err == nil; i++ { // a shared collection may hold a copy
			if p := &n.places[i]; p.object != n.object {
				err = c.Set(p.object, v)
			}
		}
		return err == nil
	})
	return err
}

// A stub is a struct that stands for a new row by holding its temporary key.
type stub struct {
	node   *node
	object unsafe.Pointer
}

func (w *walk) copyKeyLater(n *node, object unsafe.Pointer) {
	w.stubs = append(w.stubs, stub{n, object})
}

// prune takes deleted and moved rows out of the fields that still hold them.
func (w *walk) prune() {
	type field struct {
		holder   *node
		relation *mapping.Relation
	}
	var fields []field
	var out map[field]map[int]bool
	for _, p := range w.evicted {
		f := field{p.holder, p.relation}
		if p.holder.fate != lives {
			continue
		}
		if out[f] == nil {
			put(&out, f, map[int]bool{})
			fields = append(fields, f)
		}
		out[f][p.index], p.holder.retie = true, true
	}
	var elements map[address]*node
	for _, n := range w.nodes {
		if len(fields) > 0 && n.element && n.walked {
			put(&elements, address{n.table, n.object}, n)
		}
	}
	for _, f := range fields {
		r := f.relation
		var rest []unsafe.Pointer
		for i := range r.Len(f.holder.object) {
			if !out[f][i] {
				rest = append(rest, r.At(f.holder.object, i))
			}
		}
		r.Assign(f.holder.object, rest)
		for i, object := range rest {
			if n := elements[address{f.holder.table.targets[r.Index], object}]; n != nil && r.ByValue && r.Owned {
				n.object = r.At(f.holder.object, i)
			}
		}
	}
}

func (w *walk) resnapshot(n *node) (err error) {
	e := n.entry
	if e == nil {
		n.entry, err = w.store(n.table, n.object, n.element)
		return err
	}
	e.mark = unmarked
	e.flags &^= kept | strict | touched
	if n.op == SoftRemove || n.op == Restore {
		e.set(softDeleted, n.op == SoftRemove)
		e.set(cascaded, n.op == SoftRemove && n.cascaded)
	}
	if !n.walked {
		w.eachAssignment(n, func(c *mapping.Column, _ mapping.Value) bool {
			if _, read := n.awaited(c); n.object != nil && !read {
				var v mapping.Value
				if v, err = c.Get(n.object); err == nil {
					n.table.snaps.Set(e.row, c, v)
				}
			}
			return err == nil
		})
		return err
	}
	if e.promote(); e.object != n.object || e.is(byValue) != n.element {
		e.bind(n.object, n.element)
	}
	if n.op == 0 {
		return nil
	}
	rekeyed := n.moves(n.table.Key)
	if rekeyed {
		n.table.unindex(e)
	}
	if err = e.retake(); rekeyed {
		n.table.index(e.key(), e)
	}
	return err
}

func (w *walk) retie(n *node) error {
	e := n.entry
	if n.opened() {
		if err := w.mendPointers(n); err != nil {
			return err
		}
	}
	if !n.retie {
		return nil
	}
	// A place in a collection that was not looked at holds while the foreign key does.
	if e.ties != nil {
		e.ties = slices.DeleteFunc(e.ties, func(t tie) bool {
			return t.holder != nil && (t.holder.state == forgotten || w.nodeOf(t.holder).opened() ||
				n.placeIn([]*mapping.Relation{t.relation}) != nil || n.moves(t.relation.Far))
		})
	}
	for _, p := range n.places {
		if e.holderIn(p.relation) == nil && p.holder.fate == lives {
			w.sitIn(e, p.relation, p.holder.entry)
		}
	}
	if !n.walked {
		return nil
	}
	return e.tieTargets()
}

// mendPointers points each belongsto field that its foreign key has left
// behind at the row now named, if the session has it, and otherwise at nothing.
func (w *walk) mendPointers(n *node) error {
	if !n.stale {
		return nil
	}
	for _, fk := range n.table.fks {
		for _, r := range fk.up {
			if r.IsNil(n.object) {
				continue
			}
			points, err := read(nil, r.Far, r.At(n.object, 0))
			if err != nil {
				return err
			}
			names, err := w.committed(n, fk, points)
			if err != nil {
				return err
			}
			if slices.EqualFunc(points, names, same) {
				continue
			}
			var target []unsafe.Pointer
			if e := fk.parent.find(mapping.KeyOf(names...)); e != nil && e.state == stored && slices.Equal(fk.to, fk.parent.Key) && e.object != nil {
				target = append(target, e.object)
			}
			r.Assign(n.object, target)
			n.retie = true
		}
	}
	return nil
}

// committed returns what fk of n now holds. A shadow column that the commit
// did not write is taken to hold what its belongsto field says.
func (w *walk) committed(n *node, fk *foreignKey, points []mapping.Value) ([]mapping.Value, error) {
	values := slices.Clone(points)
	for i, c := range fk.columns {
		if !c.Is(mapping.Shadow) {
			var err error
			if values[i], err = c.Get(n.object); err != nil {
				return nil, err
			}
		} else if n.change > 0 {
			if v, written := w.changes[n.change-1].Cell(c); written {
				values[i] = known(v, w.supplied)
			}
		}
	}
	return values, nil
}
