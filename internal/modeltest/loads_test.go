package modeltest

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/uow"
)

var ctx = context.Background()

// calls has the generic functions of one type.
type calls struct {
	get       func(s *uow.Session, key any, options []uow.LoadOption) (any, error)
	selectAll func(s *uow.Session, options []uow.LoadOption) (any, error)
}

func callsOf[T any]() calls {
	return calls{
		get: func(s *uow.Session, key any, options []uow.LoadOption) (any, error) {
			return uow.Get[T](ctx, s, key, options...)
		},
		selectAll: func(s *uow.Session, options []uow.LoadOption) (any, error) {
			var args []any
			for _, option := range options {
				args = append(args, option)
			}
			return uow.Select[T](ctx, s, "select * from picked", args...)
		},
	}
}

// A request is what a load is to bring.
type request struct {
	owned, deleted bool
	path           []int // fields
	names          []string
}

// newRequest may have a path, which goes down through owned rows and can end in any relation.
func (w *world) newRequest(k *kind, withPath bool) request {
	q := request{deleted: w.oneIn(4)}
	for withPath && k != nil {
		fields := slices.DeleteFunc([]int{k.back, k.links, k.field("Customer")}, func(field int) bool { return field == 0 })
		for _, child := range k.children {
			fields = append(fields, child.place)
		}
		if len(fields) == 0 {
			break
		}
		field := oneOf(w, fields...)
		q.path, q.names = append(q.path, field), append(q.names, k.fieldName(field))
		k = k.childAt(field)
		withPath = w.oneIn(2)
	}
	return q
}

func (k *kind) childAt(field int) *kind {
	for _, child := range k.children {
		if child.place == field {
			return child
		}
	}
	return nil
}

func (q request) options() (options []uow.LoadOption) {
	if q.path != nil {
		options = append(options, uow.With(strings.Join(q.names, ".")))
	}
	if q.deleted {
		options = append(options, uow.WithDeleted())
	}
	return options
}

func (q request) String() (text string) {
	if q.path != nil {
		text = `, With("` + strings.Join(q.names, ".") + `")`
	}
	if q.deleted {
		text += ", WithDeleted()"
	}
	return text
}

func (w *world) canLoad(label int64) bool {
	r := w.rows[label]
	return !w.doomed(label) && (r == nil || !r.hollow && (r.holder == nil || w.inReach(r)))
}

func (w *world) get() {
	anyKind := w.oneIn(2)
	label := w.pickStored(func(label int64, r record) bool { return (anyKind || r.kind == orders) && w.canLoad(label) })
	if label == 0 {
		return
	}
	stored := w.db.records[label]
	k := stored.kind
	var key any = stored.key
	if k == customers {
		key = textKey(stored.key)
	} else if k.composite {
		key = uow.Key{w.db.records[stored.parent].key, stored.key}
	}
	q := w.newRequest(k, w.oneIn(2))
	q.owned = true
	w.say("%s%d = Get(%v%v)", k.name, label, key, q)
	got, err := k.calls.get(w.s(), key, q.options())
	if stored.deleted && !q.deleted {
		if !errors.Is(err, uow.ErrNotFound) {
			fail("Get of a soft-deleted row returned %v", err)
		}
		return
	}
	allowed("Get", err)
	w.noteLoad(w.noteRoot(label, reflect.ValueOf(got).Elem()), q)
	w.afterLoad()
}

func (w *world) selectRows() {
	k := w.db.records[w.pickStored(func(int64, record) bool { return true })].kind
	var labels []int64
	var values [][]mapping.Value
	for range 1 + w.intN(3) {
		if label := w.pickStored(func(label int64, r record) bool { return r.kind == k && w.canLoad(label) }); label != 0 {
			labels, values = append(labels, label), append(values, []mapping.Value{integer(label)})
		}
	}
	if labels == nil {
		return
	}
	q, s, t := w.newRequest(k, w.oneIn(3)), w.s(), tableNamed[k.table]
	w.engine.selected = selected{t, w.engine.rows.find(t, []int{atLabel}, values...)}
	w.say("Select(%s %v%v)", k.table, labels, q)
	got, err := k.calls.selectAll(s, q.options())
	allowed("Select", err)
	for i, stored := range w.engine.selected.rows {
		w.noteLoad(w.noteRoot(int64(stored[atLabel].Num), reflect.ValueOf(got).Index(i).Elem()), q)
	}
	w.afterLoad()
}

func (w *world) load() {
	r := w.pick(func(r *row) bool {
		return (r.state == tracked || r.state == reference) && !w.doomed(r.label) && !w.displaced(r)
	})
	if r == nil {
		return
	}
	q, s := w.newRequest(r.kind, !w.oneIn(3)), w.at(r)
	q.owned, r.state = q.path == nil, tracked
	w.say("s.Load(%s%v)", r, q)
	w.watch(r, s, false)
	allowed("Load", w.s().Load(ctx, pointer(s), q.options()...))
	w.noteLoad(r, q)
	w.afterLoad()
}

func (w *world) afterLoad() {
	for _, r := range w.rows {
		if r.byValue && r.orphan { // the program's copy lacks what the load brought
			r.frozen = true
		}
	}
	if w.unsure {
		w.commit()
		return
	}
	w.checkPlaces()
	w.checkValues()
}

// noteRow notes that a load has returned a row.
func (w *world) noteRow(label int64, s state) *row {
	r := w.rows[label]
	switch {
	case r == nil || r.state == detached:
		r = w.know(label, s)
		r.byLoad, r.asRead = true, true
	case r.hollow && !r.removed || w.displaced(r):
		w.unsure = true
	}
	if s == tracked {
		r.state = tracked
	}
	return r
}

func (w *world) noteRoot(label int64, s reflect.Value) *row {
	if old := w.rows[label]; old != nil && old.state == detached { // its owner holds another struct
		w.unsure = true
	}
	r := w.noteRow(label, tracked)
	if now := w.at(r); !now.IsValid() && r.holder == nil {
		r.own = s
	} else if !same(now, s) && !w.unsure && !r.byValue {
		fail("a load returned a second struct for %s", r)
	}
	if common(s).Label != label && !w.unsure {
		fail("a load of %s returned the struct of row %d", r, common(s).Label)
	}
	w.watch(r, s, true)
	return r
}

func (w *world) noteLoad(r *row, q request) {
	if q.owned {
		w.noteOwned(r, q)
	}
	w.notePath(r, q, q.path)
}

func (w *world) noteOwned(r *row, q request) {
	for _, k := range r.children {
		if k.owned() {
			for _, child := range w.noteChildren(r, k, q) {
				w.noteOwned(child, q)
			}
		}
	}
	if r.links != 0 {
		w.noteLinks(r)
	}
}

func (w *world) notePath(r *row, q request, path []int) {
	if len(path) == 0 {
		return
	}
	switch field, now := path[0], w.db.records[r.label]; {
	case r.childAt(field) != nil:
		for _, child := range w.noteChildren(r, r.childAt(field), q) {
			w.notePath(child, q, path[1:])
		}
	case field == r.links:
		w.noteLinks(r)
	case field == r.back:
		w.noteTarget(r, field, now.parent, r.want.parent == now.parent && !r.named && !w.doomed(r.label))
	default:
		w.noteTarget(r, field, now.customer, !r.customerSet)
	}
}

// noteChildren returns all the stored children, also those that the load is to leave out of the collection.
func (w *world) noteChildren(h *row, k *kind, q request) (children []*row) {
	h.loaded |= 1 << k.place
	as := tracked
	if k.shared {
		as = reference
	}
	for _, r := range w.rows {
		if r.kind == k && r.holder == h && (w.displaced(r) || r.state == detached && r.base.deleted) {
			w.unsure = true
		}
	}
	for _, label := range w.db.children(h.label, k) {
		if w.db.records[label].deleted && !q.deleted {
			continue
		}
		r := w.noteRow(label, as)
		switch children = append(children, r); {
		case r.removed:
			r.frozen, r.mayJoinOrGo = true, r.holder != nil
		case r.want.parent != h.label:
			w.unsure = w.unsure || r.mayJoinOrGo && r.holder == nil // it may have joined h while that was out of reach
			r.mayJoinOrGo = r.holder == h
		case !r.orphan:
			if r.holder, r.tied = h, true; k.byValue {
				r.own = reflect.Value{}
			}
		}
	}
	return children
}

func (w *world) noteTarget(r *row, field int, label int64, unedited bool) {
	if label == 0 {
		return
	}
	if old := w.rows[label]; old != nil && old.state == detached {
		w.unsure = true
	}
	target := w.noteRow(label, reference)
	if !w.inReach(r) || w.unsure {
		return
	}
	s := w.at(r)
	if !s.IsValid() {
		return // checkPlaces reports it
	}
	if s = s.Field(field).Elem(); w.labelOf(target.kind, s) == label {
		if w.adopt(target, s); target.byValue {
			w.watch(target, s, false)
		}
	} else if unedited && !w.doomed(label) && target.holder == nil {
		fail("a load left %s.%s without %s", r, r.fieldName(field), target)
	}
}

func (w *world) adopt(r *row, s reflect.Value) {
	if r.holder == nil && !r.own.IsValid() && !r.hollow {
		r.own = s
	}
}

func (w *world) noteLinks(r *row) {
	r.loaded |= 1 << r.links
	for l, edit := range w.linkEdits {
		if edit.add && edit.at == r && !edit.final && w.db.links[l] { // the load shows that it adds nothing
			delete(w.linkEdits, l)
		}
		edit.final = edit.final || l.order == r.label || l.tag == r.label
	}
	for _, label := range w.db.linked(r.label) {
		target := w.noteRow(label, reference)
		if !w.inReach(r) || w.unsure {
			continue
		}
		if s := w.linkTo(r, label); s.IsValid() {
			w.adopt(target, s)
		} else if edit := w.linkEdits[linkOf(r, target)]; (edit == nil || edit.add) && !w.doomed(label) {
			fail("a load left %s out of the links of %s", target, r)
		}
	}
}
