package tracker

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// decideFates finds the rows that are deleted, soft-removed and restored:
// those marked, the orphans, and all that these own.
func (w *walk) decideFates() error {
	var gone, soft []*node
	for _, n := range w.nodes {
		if err := w.evictMoved(n); err != nil {
			return err
		}
		e := n.entry
		if e == nil || n.fate == ignored {
			continue
		}
		if owner := e.owner(); owner != nil && !n.walked && !e.is(reference) {
			n.orphan = w.nodeOf(owner.holder).opened()
		}
		if r := w.zeroed[n.table]; r != nil && n.orphan && e.value(n.table.Made).Num == 0 {
			return errs.Invalidf("%s: a row with a zero key may be new, or %s; Remove the stored one, or move the struct itself", r, e)
		}
		switch {
		case e.mark == purge || n.orphan && n.table.SoftDelete == nil:
			n.fate, gone = deleted, append(gone, n)
		case n.table.SoftDelete != nil:
			if n.op = w.softOp(n); n.op != 0 && w.rules.Cascade(n.table.Entity) != nil {
				soft = append(soft, n)
			}
		}
	}
	if len(gone)+len(soft) == 0 {
		return nil
	}
	children, err := w.childrenByParent()
	if err != nil {
		return err
	}
	w.cascade(gone, children)
	w.cascadeSoftly(soft, children)
	return nil
}

// evictMoved takes n out of a collection that its foreign key no longer agrees with.
func (w *walk) evictMoved(n *node) error {
	if n.entry == nil || n.sources == nil && n.dirty == nil {
		return nil
	}
	for i := 0; i < len(n.places); i++ {
		p := n.places[i]
		if p.relation.Kind == mapping.BelongsTo || !n.moves(p.relation.Far) {
			continue
		}
		has, err := w.values(nil, n, p.relation.Far)
		if err != nil {
			return err
		}
		wants, err := w.values(nil, p.holder, p.relation.Near)
		if err != nil {
			return err
		}
		if has != nil && !slices.EqualFunc(has, wants, same) {
			w.evicted, n.places, n.retie = append(w.evicted, p), slices.Delete(n.places, i, i+1), true
			i--
		}
	}
	return nil
}

// moves reports whether anything gives one of the columns a new value.
func (n *node) moves(columns []*mapping.Column) bool {
	return n.entry == nil || slices.ContainsFunc(columns, func(c *mapping.Column) bool {
		return n.sourced(c) || slices.Contains(n.dirty, c)
	})
}

// softOp returns SoftRemove or Restore if n's marker is to change.
func (w *walk) softOp(n *node) Op {
	e, marker := n.entry, n.table.SoftDelete
	was, sure := e.isSoftDeleted(), !e.is(presumed)
	switch {
	case (e.mark == softRemove || n.orphan) && (!was || !sure || e.isCascaded(w.rules)):
		return SoftRemove
	case e.mark == restore && (was || !sure || marker.Is(mapping.Shadow)):
		return Restore
	case e.mark != unmarked || n.orphan || !slices.Contains(n.dirty, marker) || !w.updatable(n, marker):
		return 0
	}
	switch v, err := marker.Peek(n.object); {
	case err != nil || marker.MarksDeleted(v) == was:
		return 0
	case was:
		return Restore
	default:
		return SoftRemove
	}
}

func (e *Entry) isSoftDeleted() bool {
	if marker := e.table.SoftDelete; !marker.Is(mapping.Shadow) {
		return marker.MarksDeleted(e.value(marker))
	}
	return e.is(softDeleted)
}

func (e *Entry) isCascaded(rules Rules) bool {
	if c := rules.Cascade(e.table.Entity); c != nil && !c.Is(mapping.Shadow) {
		return e.value(c).Num != 0
	}
	return e.is(cascaded)
}

// A bond joins a row to one that holds it, or that its foreign key names.
type bond struct {
	other *node
	fk    *foreignKey // nil for an owned belongsto
}

func (b bond) owning() bool { return b.fk == nil || b.fk.owning }

// parents appends the tracked rows that will hold n, as owners or not.
func (w *walk) parents(bonds []bond, n *node) ([]bond, error) {
	if p := n.ownerPlace(); p != nil && p.relation.Kind == mapping.BelongsTo {
		bonds = append(bonds, bond{other: p.holder})
	} else if !n.walked && n.entry.owner() != nil && n.entry.owner().relation.Kind == mapping.BelongsTo {
		if holder := w.nodeOf(n.entry.owner().holder); holder != nil {
			bonds = append(bonds, bond{other: holder})
		}
	}
	for _, fk := range n.table.fks {
		if len(fk.down) == 0 {
			continue
		}
		parent, err := w.parent(n, fk)
		if err != nil {
			return nil, err
		}
		if parent != nil {
			bonds = append(bonds, bond{parent, fk})
		}
	}
	return bonds, nil
}

func (w *walk) parent(n *node, fk *foreignKey) (*node, error) {
	if p := n.placeIn(fk.down); p != nil {
		return p.holder, nil
	}
	if !n.moves(fk.columns) {
		return w.formerParent(n, fk), nil
	}
	for _, s := range n.sources {
		if s.from != nil && s.from.table == fk.parent && sameColumn(s.column, fk.columns[len(fk.columns)-1]) {
			return s.from, nil
		}
	}
	values, err := w.values(nil, n, fk.columns)
	parent := w.named(fk, values)
	if parent != nil && parent.hasTwin() {
		parent = parent.twin
	}
	return parent, err
}

// formerParent returns the tracked row that a stored row's foreign key named.
func (w *walk) formerParent(n *node, fk *foreignKey) *node {
	if holder := n.entry.holderIn(fk.down...); holder != nil && holder.state == stored {
		return w.nodeOf(holder)
	}
	var room [4]mapping.Value
	values := room[:0]
	for _, c := range fk.columns {
		v, known := n.entry.old(c)
		if !known {
			return nil
		}
		values = append(values, v)
	}
	return w.named(fk, values)
}

// named returns the stored, tracked row that the values of fk name, or nil.
func (w *walk) named(fk *foreignKey, values []mapping.Value) *node {
	if values == nil || slices.ContainsFunc(values, func(v mapping.Value) bool { return v.Kind == mapping.Null }) {
		return nil
	}
	if slices.Equal(fk.to, fk.parent.Key) {
		return w.nodeOf(fk.parent.find(mapping.KeyOf(values...)))
	}
	if w.byColumn[fk] == nil {
		put(&w.byColumn, fk, map[mapping.Key]*node{})
		for _, n := range w.nodes {
			if n.table == fk.parent && n.entry != nil {
				w.byColumn[fk][mapping.KeyOf(n.entry.values(nil, fk.to)...)] = n
			}
		}
	}
	return w.byColumn[fk][mapping.KeyOf(values...)]
}

// A family lists the children of all nodes. Those of one start at its child.
type family []sibling

type sibling struct {
	bond
	next int32
}

func (w *walk) childrenByParent() (family, error) {
	children := make(family, 0, len(w.nodes))
	var bonds []bond
	for _, n := range w.nodes {
		var err error
		if bonds, err = w.parents(bonds[:0], n); err != nil {
			return nil, err
		}
		for _, b := range bonds {
			children = append(children, sibling{bond{n, b.fk}, b.other.child})
			b.other.child = int32(len(children))
		}
	}
	return children, nil
}

// of returns the children of n, in the order of the walk.
func (f family) of(n *node) (children []bond) {
	for at := n.child; at > 0; at = f[at-1].next {
		children = append(children, f[at-1].bond)
	}
	slices.Reverse(children)
	return children
}

// cascade deletes what the deleted rows own, and frees what they share.
func (w *walk) cascade(gone []*node, children family) {
	for ; len(gone) > 0; gone = gone[1:] {
		for _, b := range children.of(gone[0]) {
			switch n := b.other; {
			case n.fate != lives:
			case b.fk == nil && n.entry != nil && n.entry.is(kept):
			case b.fk != nil && n.placeIn(b.fk.down) == nil && n.moves(b.fk.columns):
				n.edit().err = refersToRemoved(b.fk.down[0], n, gone[0])
			case !b.owning() || n.entry != nil && n.entry.is(kept) && n.entry.holderIn(b.fk.down...) == nil:
				n.sources = slices.DeleteFunc(n.sources, func(s source) bool { return s.from == gone[0] })
				n.places = slices.DeleteFunc(n.places, func(p place) bool { return p.holder == gone[0] })
				w.clear(n, b.fk, b.fk.down[0])
				n.retie, n.stale = true, true
			case n.entry == nil:
				n.fate, gone = ignored, append(gone, n)
			default:
				n.fate, gone = deleted, append(gone, n)
			}
		}
	}
}

func refersToRemoved(r *mapping.Relation, n, removed *node) error {
	return errs.Invalidf("%s: %s is made to refer to %s, which is removed; refer to another row, or keep that one", r, n, removed)
}

// cascadeSoftly soft-removes the live rows that soft-removed ones own, and
// restores those that went with a restored owner.
func (w *walk) cascadeSoftly(queue []*node, children family) {
	for ; len(queue) > 0; queue = queue[1:] {
		owner := queue[0]
		for _, b := range children.of(owner) {
			n := b.other
			if b.fk == nil || !b.fk.owning || owner.fate != lives || n.fate != lives || n.op != 0 || w.rules.Cascade(n.table.Entity) == nil {
				continue
			}
			was := n.entry.isSoftDeleted()
			if owner.op == SoftRemove && !was || owner.op == Restore && was && n.entry.isCascaded(w.rules) {
				n.op, n.cascaded, queue = owner.op, true, append(queue, n)
			}
		}
	}
}
