package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Update tracks the graphs of after, with those of before as their snapshots.
// It never writes to before. A row that is tracked through yet another struct
// is taken over, unless it has edits.
func (t *Tracker) Update(before, after []Object) error {
	for i, o := range before {
		tb := t.table(o.Entity)
		was, err := tb.storedKey(o.Pointer)
		if err != nil {
			return err
		}
		if is, err := tb.keyOf(after[i].Pointer); err != nil || is != was || after[i].Entity != o.Entity {
			return errs.Invalidf("%s: before and after are not the same row; pass two versions with one type and key", tb.Key[0].Field)
		}
	}
	old, err := t.evict(before, after)
	if err != nil {
		return err
	}
	known := len(t.entries)
	if err := t.Attach(before...); err != nil {
		return err
	}
	for _, e := range t.entries[known:] {
		if e.is(reference) { // in one of before's shared collections
			e.bind(nil, false)
		}
	}
	for _, o := range old {
		if e := t.stored(o, nil, nil); e != nil {
			e.bind(nil, false)
			e.flags |= strict
		}
	}
	t.rebind(after)
	return nil
}

// evict forgets the rows of before's graphs that are tracked through other
// structs, and returns all the graphs' rows.
func (t *Tracker) evict(before, after []Object) ([]Object, error) {
	var all []Object
	var others []*Entry
	find := Finder{}
	eachOwned(before, func(o Object, _ *mapping.Relation, _ *Entry) *Entry {
		all = append(all, o)
		if e := t.stored(o, nil, nil); e != nil && !e.is(reference) && find.Object(e) != o.Pointer {
			others = append(others, e)
		}
		return nil
	})
	if len(others) == 0 {
		return all, nil
	}
	superseded := t.outside(others, after)
	if len(superseded) > 0 {
		if err := t.checkUnedited(others, superseded); err != nil {
			return nil, err
		}
	}
	for _, e := range superseded {
		t.supersede(e)
	}
	for _, e := range others {
		e.forget()
	}
	return all, nil
}

// checkUnedited refuses to supersede rows that have edits, or that stay in an
// owner's collection. It walks only graph, which has them and their owners.
func (t *Tracker) checkUnedited(graph, superseded []*Entry) error {
	w := &walk{Tracker: t, rules: noRules{}, scope: graph}
	if err := w.run(); err != nil {
		return err
	}
	w.markAffected()
	for _, e := range superseded {
		if owner := e.owner(); owner != nil && owner.holder.state == stored && !owner.holder.is(reference) && w.nodeOf(owner.holder) == nil {
			return errs.Invalidf("%s: the session holds %s there, in another struct; merge or update its owner, or edit that struct", owner.relation, e)
		}
		if n := w.nodeOf(e); n != nil && n.affected {
			return errs.Invalidf("%s has uncommitted edits in another struct; Commit or Detach that one first", e)
		}
	}
	return nil
}

// outside returns the entries whose edits the graphs lack, being tracked through
// none of their structs, nor by way of one. Owners come first in entries.
func (t *Tracker) outside(entries []*Entry, graphs []Object) []*Entry {
	structs := map[address]bool{}
	eachOwned(graphs, func(o Object, _ *mapping.Relation, _ *Entry) *Entry {
		structs[address{t.table(o.Entity), o.Pointer}] = true
		return nil
	})
	inside := map[*Entry]bool{}
	return slices.DeleteFunc(slices.Clone(entries), func(e *Entry) bool {
		owner := e.owner()
		inside[e] = e.mark == unmarked && (structs[address{e.table, e.object}] || owner != nil && inside[owner.holder])
		return inside[e]
	})
}

// rebind points the entries of stored rows at the structs of the graphs.
func (t *Tracker) rebind(roots []Object) {
	eachOwned(roots, func(o Object, via *mapping.Relation, holder *Entry) *Entry {
		e := t.stored(o, via, holder)
		if e == nil || e.object != nil {
			return nil
		}
		if via != nil && e.table.unkeyed(o.Pointer) && e.holderIn(via) != holder {
			return nil // new, though some other owner has a row with the key 0
		}
		e.bind(o.Pointer, o.Element)
		return e
	})
}

// stored returns the entry of the stored row with o's key, or nil.
func (t *Tracker) stored(o Object, via *mapping.Relation, holder *Entry) *Entry {
	tb := t.table(o.Entity)
	key, err := tb.keyUnder(o.Pointer, via, holder)
	if e := tb.find(key); err == nil && e != nil && e.state == stored {
		return e
	}
	return nil
}

// keyUnder is like keyOf for a child. Where its foreign key is part of its key
// and was left zero, the holder supplies that part.
func (tb *table) keyUnder(object unsafe.Pointer, via *mapping.Relation, holder *Entry) (mapping.Key, error) {
	if holder == nil || len(tb.Key) == 1 && tb.Made != nil {
		return tb.keyOf(object)
	}
	var room [4]mapping.Value
	values, err := read(room[:0], tb.Key, object)
	if err == nil && via.Kind != mapping.BelongsTo {
		for i, c := range tb.Key {
			if j := indexOf(via.Far, c); j >= 0 && c.IsZero(object) {
				values[i] = holder.value(via.Near[j])
			}
		}
	}
	return mapping.KeyOf(values...), err
}

// eachOwned visits the roots and all they own, once each and owners first.
// What visit returns for an owner is passed with each of its children.
func eachOwned(roots []Object, visit func(o Object, via *mapping.Relation, holder *Entry) *Entry) {
	type item struct {
		Object
		via    *mapping.Relation
		holder *Entry
	}
	var queue []item
	for _, o := range roots {
		queue = append(queue, item{Object: o})
	}
	seen := map[Object]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		it := queue[0]
		if seen[it.Object] {
			continue
		}
		seen[it.Object] = true
		e := visit(it.Object, it.via, it.holder)
		for _, r := range it.Entity.Relations {
			if !r.Owned || r.ReadOnly {
				continue
			}
			for i := range r.Len(it.Pointer) {
				if child := r.At(it.Pointer, i); child != nil {
					queue = append(queue, item{Object{r.Target, child, r.ByValue}, r, e})
				}
			}
		}
	}
}

// Touch has the next commit check and raise the version of a tracked row, even
// if nothing in it changed.
func (t *Tracker) Touch(o Object) {
	if e := t.stored(o, nil, nil); e != nil {
		e.flags |= touched
	}
}
