package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Object is a struct that the user passed in.
type Object struct {
	Entity  *mapping.Entity
	Pointer unsafe.Pointer
	// Element is set for an element of a []T, whose address may come to hold another row.
	Element bool
}

// Attach snapshots stored rows and all that they own. A row that is tracked
// already keeps its snapshot. If Attach fails, it has tracked nothing.
func (t *Tracker) Attach(objects ...Object) error {
	a := attacher{Tracker: t, start: len(t.entries)}
	if len(objects) > 1 {
		t.expect(t.table(objects[0].Entity), len(objects))
	}
	for _, o := range objects {
		if _, err := a.graph(o); err != nil {
			a.undo()
			return err
		}
	}
	a.done()
	return nil
}

// An attacher tracks graphs in a way that can be undone.
type attacher struct {
	*Tracker
	start    int // entries from here on are its own
	queue    []*Entry
	altered  []saved
	replaced []*Entry
}

type saved struct {
	entry *Entry
	was   Entry
}

func (a *attacher) save(e *Entry) {
	was := *e
	was.ties = slices.Clone(e.ties)
	a.altered = append(a.altered, saved{e, was})
}

func (a *attacher) undo() {
	for _, s := range slices.Backward(a.altered) {
		*s.entry = s.was
	}
	for _, e := range a.entries[a.start:] {
		e.forget()
	}
	a.entries = a.entries[:a.start]
	for _, e := range a.replaced {
		if e.bind(e.object, e.is(byValue)); e.state == stored || e.state == detached {
			e.table.index(e.key(), e)
		}
	}
}

func (a *attacher) done() {
	for _, e := range a.replaced {
		e.forget()
	}
}

func (a *attacher) graph(o Object) (*Entry, error) {
	root, err := a.row(a.table(o.Entity), o.Pointer, o.Element, true)
	for i := 0; err == nil && i < len(a.queue); i++ {
		err = a.children(a.queue[i], len(a.queue)-i)
	}
	a.queue = a.queue[:0]
	return root, err
}

// row returns the entry for object, and queues a new one to have its children attached.
func (a *attacher) row(tb *table, object unsafe.Pointer, element, root bool) (*Entry, error) {
	key, err := tb.storedKey(object)
	if err != nil {
		return nil, err
	}
	old := tb.find(key)
	if here := tb.unstored(object); here != nil && here.state == added {
		return here, nil
	}
	if old != nil && old.state == stored && !old.is(reference) {
		if old.object != object && (!root || old.Object() != object) {
			return nil, twoObjects(tb, old.values(nil, tb.Key))
		}
		if old.is(presumed) && old.mark != purge {
			a.save(old)
			old.set(presumed, false)
			a.queue = append(a.queue, old)
		}
		return old, nil
	}
	e, err := a.store(tb, object, element)
	if err != nil {
		return nil, err
	}
	if old != nil {
		a.replaced = append(a.replaced, old)
		if old.state == stored {
			e.ties = slices.Clone(old.ties) // it stays in the collections that share it
		}
	}
	if len(tb.Relations) > 0 {
		a.queue = append(a.queue, e)
	}
	return e, nil
}

// children attaches what e holds. waiting counts e and the rows queued after it.
func (a *attacher) children(e *Entry, waiting int) error {
	if err := e.tieTargets(); err != nil {
		return err
	}
	for _, r := range e.table.Relations {
		if r.ReadOnly || !r.Owned && (r.Kind == mapping.BelongsTo || r.Kind == mapping.ManyToMany) {
			continue
		}
		count := r.Len(e.object)
		if count > 1 {
			a.expect(e.table.targets[r.Index], alike(count, waiting))
		}
		for i := range count {
			object, before := r.At(e.object, i), len(a.entries)
			if object == nil {
				return nilElement(r, i)
			}
			var child *Entry
			var err error
			if r.Owned {
				child, err = a.row(e.table.targets[r.Index], object, r.ByValue, false)
			} else {
				child, err = a.refer(e.table.targets[r.Index], object, r.ByValue)
			}
			if err != nil {
				return err
			}
			if len(a.entries) == before {
				a.save(child)
			}
			if err := a.place(child, r, e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *attacher) place(child *Entry, r *mapping.Relation, holder *Entry) error {
	if child.state != stored {
		return nil
	}
	if len(child.ties) == 0 {
		a.sitIn(child, r, holder)
		return nil
	}
	child.ties = slices.DeleteFunc(child.ties, func(t tie) bool {
		return t.holder != nil && t.relation.Owned == r.Owned && (t.holder.state != stored || t.holder.is(reference))
	})
	switch sat, owner := child.holderIn(r), child.owner(); {
	case sat == holder:
		return nil
	case sat != nil:
		return twoOwners(child.table, r, r)
	case r.Owned && owner != nil && owner.holder != holder:
		return twoOwners(child.table, owner.relation, r)
	}
	a.sitIn(child, r, holder)
	return nil
}

// refer returns the entry for a row in a shared collection, noting the row as
// a mere reference if it is unknown.
func (t *Tracker) refer(tb *table, object unsafe.Pointer, element bool) (*Entry, error) {
	if e := tb.unstored(object); e != nil && e.state == added {
		return e, nil
	}
	key, err := tb.storedKey(object)
	if err != nil {
		return nil, err
	}
	if e := tb.find(key); e != nil {
		return e, nil
	}
	e, err := t.store(tb, object, element)
	if err == nil {
		e.flags |= reference | given
	}
	return e, err
}

// storedKey returns the key of a row that is said to be stored.
func (tb *table) storedKey(object unsafe.Pointer) (mapping.Key, error) {
	if err := tb.checkKeyed(); err != nil {
		return mapping.Key{}, err
	}
	if len(tb.Key) == 1 && !tb.Key[0].Is(mapping.Nullable|mapping.Opaque) {
		return tb.keyOf(object)
	}
	var room [4]mapping.Value
	values, err := read(room[:0], tb.Key, object)
	for i, v := range values {
		if v.Kind == mapping.Null {
			return mapping.Key{}, errs.Invalidf("%s: the key of a stored row cannot be nil; set it, or Add the row if it is new", tb.Key[i].Field)
		}
	}
	return mapping.KeyOf(values...), err
}

func (tb *table) checkKeyed() error {
	if len(tb.Key) == 0 {
		return errs.Invalidf(`%s has no key, so it cannot be tracked; tag its key field uow:"pk"`, tb)
	}
	return nil
}

func keyEdited(e *Entry) error {
	return errs.Invalidf("%s: the key of %s was edited; set it back, or Remove the row and Add a new one", e.table.Key[0].Field, e)
}
