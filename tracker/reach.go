package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// reach makes a node for every row that is tracked or newly reachable, and
// notes each place where one sits.
func (w *walk) reach() error {
	w.promoteOwned()
	rest := w.scope
	for _, pass := range [...]func(*Entry) error{w.reachRoot, w.reachMoved, w.reachRing} {
		for _, e := range rest {
			if err := pass(e); err != nil {
				return err
			}
			if err := w.drain(); err != nil {
				return err
			}
		}
		rest = w.unwalked(rest)
	}
	// Shared collections come last, when it is known which new rows were added.
	for i := 0; i < len(w.nodes); i++ {
		if n := w.nodes[i]; len(n.table.Relations) > 0 {
			if err := w.eachChild(n, false, w.sharedChild); err != nil {
				return err
			}
		}
	}
	for _, e := range rest {
		if !e.is(reference) || len(e.ties) > 0 {
			w.needNode(e)
		}
	}
	return nil
}

// promoteOwned tracks in their own right the rows that were loaded under a
// reference which has since come to be.
func (w *walk) promoteOwned() {
	var waiting map[*Entry][]*Entry
	var ready []*Entry
	for _, e := range w.scope {
		if e.state != stored || !e.is(reference) || e.owner() == nil {
			continue
		}
		if holder := e.owner().holder; holder.is(reference) {
			put(&waiting, holder, append(waiting[holder], e))
		} else if holder.state == stored {
			ready = append(ready, e)
		}
	}
	for ; len(ready) > 0; ready = ready[1:] {
		ready[0].promote()
		ready = append(ready, waiting[ready[0]]...)
	}
}

// unwalked returns those of the entries that are stored and have not been walked.
func (w *walk) unwalked(entries []*Entry) []*Entry {
	rest := make([]*Entry, 0, min(max(len(entries)-len(w.nodes)+w.inserts, 0), len(entries)))
	for _, e := range entries {
		if n := w.nodeOf(e); e.state == stored && (n == nil || !n.walked) {
			rest = append(rest, e)
		}
	}
	return rest
}

// unreached reports whether e is a stored row that should be walked and has not been.
func (w *walk) unreached(e *Entry) bool {
	if e.state != stored || e.is(reference) || e.mark == purge {
		return false
	}
	n := w.nodeOf(e)
	return n == nil || !n.walked
}

func (w *walk) reachRoot(e *Entry) error {
	if e.state == added {
		w.newRoots++
		_, err := w.newRow(e.table, e.object, e.is(kept))
		return err
	}
	if e.state != stored || e.is(reference) || e.mark == purge || e.object == nil {
		return nil
	}
	if owner := e.owner(); owner != nil && (owner.holder.state == stored && !owner.holder.is(reference) || e.is(byValue)) {
		return nil
	}
	key, err := e.table.keyOf(e.object)
	if err != nil {
		return err
	}
	now := e
	if key != e.key() {
		now = e.table.find(key)
	}
	if now != e && (now == nil || !e.is(byValue) || !now.is(byValue) || now.owner() != nil || now.state != stored) {
		return keyEdited(e)
	}
	if now.mark == purge {
		return nil
	}
	_, err = w.storedRow(now, e.object, e.is(byValue))
	return err
}

// reachMoved walks a child that left its owner's field but names a new owner.
func (w *walk) reachMoved(e *Entry) error {
	if !w.unreached(e) || e.object == nil || e.owner() == nil {
		return nil
	}
	r := e.owner().relation
	if !e.holdsItsKey() && (e.is(byValue) || !e.keyMovesWith(r, e.object)) {
		return nil
	}
	moved := e.is(kept)
	for _, fk := range e.table.fks {
		moved = moved || (fk.owning || slices.Contains(fk.down, r)) && (e.namesAnother(fk) || e.isLiftedOut(fk))
	}
	if !moved {
		return nil
	}
	_, err := w.storedRow(e, e.object, e.is(byValue))
	return err
}

// namesAnother reports whether a field of fk, or its back-pointer, was changed to name a row.
func (e *Entry) namesAnother(fk *foreignKey) bool {
	for i, c := range fk.columns {
		if e.edited(fk.columns[i:i+1]) && (!c.IsZero(e.object) || e.meansZero(fk, c, e.object)) {
			return true
		}
	}
	for _, r := range fk.up {
		if r.IsNil(e.object) {
			continue
		}
		target := r.At(e.object, 0)
		values, err := read(nil, r.Far, target)
		if err != nil || !slices.EqualFunc(values, e.targetOf(r), same) && !e.names(fk, values) {
			return true
		}
	}
	return false
}

// meansZero reports whether the zero in a field of fk names a row, and was not
// left by accident in a struct that replaced e's.
func (e *Entry) meansZero(fk *foreignKey, c *mapping.Column, object unsafe.Pointer) bool {
	if c.Is(mapping.Nullable) || c.Kind != mapping.Int || object != e.object || e.is(byValue|strict) {
		return false
	}
	return fk.parent.Made == nil || len(fk.to) == 1 && fk.parent.find(mapping.Key{}) != nil
}

// isLiftedOut reports whether fk was set to NULL on a struct that its owner still holds.
func (e *Entry) isLiftedOut(fk *foreignKey) bool {
	holder := e.holderIn(fk.down...)
	for i, c := range fk.columns {
		if holder != nil && !e.is(byValue|strict) && c.Is(mapping.Nullable) && e.edited(fk.columns[i:i+1]) && c.IsZero(e.object) {
			return !holder.hasLetGo(fk, e)
		}
	}
	return false
}

// names reports whether fk is known to hold the values in the database.
func (e *Entry) names(fk *foreignKey, values []mapping.Value) bool {
	for i, c := range fk.columns {
		if old, known := e.old(c); !known || !same(old, values[i]) {
			return false
		}
	}
	return true
}

// keyMovesWith reports whether object's key differs from e's only in the
// foreign key of r, which makes the difference a move.
func (e *Entry) keyMovesWith(r *mapping.Relation, object unsafe.Pointer) bool {
	for _, c := range e.table.Key {
		if v, err := c.Peek(object); err != nil || !v.Equal(e.value(c)) && (r.Kind == mapping.BelongsTo || indexOf(r.Far, c) < 0) {
			return false
		}
	}
	return true
}

// reachRing walks rows that own each other in a ring, and so have no root.
func (w *walk) reachRing(e *Entry) error {
	const climbing, done = 1, 2
	var chain []*node
	for w.unreached(e) && e.owner() != nil {
		n := w.needNode(e)
		if n.climbed == climbing && e.holdsItsKey() {
			if _, err := w.storedRow(e, e.object, e.is(byValue)); err != nil {
				return err
			}
		}
		if n.climbed != 0 {
			break
		}
		n.climbed, chain, e = climbing, append(chain, n), e.owner().holder
	}
	for _, n := range chain {
		n.climbed = done
	}
	return nil
}

func (w *walk) drain() error {
	for i := 0; i < len(w.queue); i++ {
		if n := w.queue[i]; n.entry == nil {
			w.expectChildren(n, len(w.queue)-i)
		}
		if err := w.eachChild(w.queue[i], true, w.ownedChild); err != nil {
			return err
		}
	}
	w.queue = w.queue[:0]
	return nil
}

// expectChildren makes room for what a new row owns, and what the rest of so many queued rows are likely to.
func (w *walk) expectChildren(n *node, waiting int) {
	const mostGuessed = 1 << 14
	for _, r := range n.table.Relations {
		if count := r.Len(n.object); count > 1 && r.Owned && !r.ReadOnly {
			count = alike(count, waiting)
			w.spareNodes.expect(count)
			w.sparePlaces.expect(count)
			if tb := n.table.targets[r.Index]; tb.fresh == nil {
				count = max(count, min(count*w.rootsToCome(), mostGuessed))
				tb.fresh = make(map[unsafe.Pointer]*node, count)
			}
			w.nodes = roomFor(w.nodes, count)
		}
	}
}

// rootsToCome returns about how many added rows are not walked yet, with the one that is being.
func (w *walk) rootsToCome() int {
	n := 1 - w.newRoots
	for _, tb := range w.tables {
		n += len(tb.news)
	}
	return n
}

// eachChild finds the row for each of n's owned children, or for each of its
// shared ones, and puts it in its place.
func (w *walk) eachChild(n *node, owned bool, identify func(*table, place) (*node, error)) error {
	if !n.opened() {
		return nil
	}
	for _, r := range n.table.Relations {
		if r.ReadOnly || r.Owned != owned || !owned && (r.Kind == mapping.BelongsTo || r.Kind == mapping.ManyToMany) {
			continue
		}
		for i := range r.Len(n.object) {
			p := place{r, n, i, r.At(n.object, i)}
			if p.object == nil {
				return nilElement(r, i)
			}
			child, err := identify(n.table.targets[r.Index], p)
			if err != nil {
				return err
			}
			if child == nil {
				continue
			}
			for _, other := range child.places {
				if other.holder != n && (other.relation == r || owned && other.relation.Owned) {
					return twoOwners(child.table, other.relation, r)
				}
			}
			if cap(child.places) == 0 {
				child.places = w.sparePlaces.take(1)
			}
			child.places = append(child.places, p)
		}
	}
	return nil
}

func (w *walk) storedRow(e *Entry, object unsafe.Pointer, element bool) (*node, error) {
	n := w.nodeOf(e)
	switch {
	case n == nil:
		n = w.newNode(e.table, e, object)
	case n.walked && n.object != object:
		return nil, twoObjects(e.table, e.values(nil, e.table.Key))
	case n.walked:
		return n, nil
	}
	n.object, n.element = object, element
	w.visit(n)
	var err error
	if w.scratch, err = e.table.snaps.Diff(w.scratch[:0], e.row, object); len(w.scratch) > 0 {
		if !slices.Equal(w.scratch, w.lastDirty) {
			w.lastDirty = slices.Clone(w.scratch)
		}
		n.dirty = w.lastDirty
	}
	return n, err
}

func (w *walk) newRow(tb *table, object unsafe.Pointer, element bool) (*node, error) {
	if n := tb.fresh[object]; n != nil {
		n.element = n.element || element
		return n, nil
	}
	if err := tb.checkNew(object); err != nil {
		return nil, err
	}
	n := w.newNode(tb, nil, object)
	n.element, n.op, n.retie = element, Insert, true
	w.inserts++
	tb.inserts++
	put(&tb.fresh, object, n)
	w.visit(n)
	if tb.Made == nil {
		key, err := tb.keyOf(object)
		if e := tb.find(key); err == nil && e != nil && e.state == stored && e.mark == purge {
			n.edit().twin, w.needNode(e).edit().twin = w.needNode(e), n
		}
		return n, err
	}
	if tb.unkeyed(object) {
		return n, nil
	}
	v, err := tb.Made.Get(object)
	temp := tableKey{tb, mapping.KeyOf(v)}
	if w.temps[temp] != nil {
		return nil, twoObjects(tb, []mapping.Value{v})
	}
	put(&w.temps, temp, n)
	return n, err
}

func (w *walk) visit(n *node) {
	if n.walked = true; len(n.table.Relations) > 0 {
		w.queue = append(w.queue, n)
	}
}
