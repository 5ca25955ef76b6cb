package modeltest

import "reflect"

func (w *world) edit() {
	references := w.oneIn(3)
	r := w.pick(func(r *row) bool { return (references || r.state != reference) && !r.removedElement() })
	if r == nil {
		return
	}
	val := w.val()
	if r.state != unsaved && w.oneIn(8) {
		val = r.base.val
	}
	w.setVal(r, val)
}

// removedElement holds where an edit would make it look like a new row.
func (r *row) removedElement() bool {
	return r.removed && r.byValue && r.holder != nil && (!r.auto || r.state == unsaved)
}

func (w *world) setVal(r *row, val int64) {
	w.say("%s.Val = %d", r, val)
	common(w.at(r)).Val, r.want.val = val, val
}

// newRow makes a struct that is to be inserted.
func (w *world) newRow(k *kind) *row {
	r := &row{kind: k, label: w.label(), state: unsaved, want: record{kind: k, val: w.val()}, outside: w.outside}
	if !k.auto {
		r.want.key = r.label
	} else if w.oneIn(3) {
		r.want.key = -r.label
	}
	r.own, w.rows[r.label] = w.build(r.label, r.want), r
	w.say("%s := %s{ID: %d}", r, k.typ.Name(), r.want.key)
	return r
}

func (w *world) appendNew() {
	k := oneOf(w, lines, lines, items, items, items, memos, invoices, notes, slots, parts, bits)
	h := w.pick(func(h *row) bool { return w.canHold(h, k) })
	if h == nil {
		return
	}
	r := w.newRow(k)
	if w.put(r, h); w.oneIn(4) {
		w.agree(r, h)
	}
}

// put appends a row that no relation holds.
func (w *world) put(r, h *row) {
	w.say("%s.%s = append(…, %s)", h, r.placeName(), r)
	if push(w.place(h, r.kind), r.own); r.byValue {
		r.own = reflect.Value{}
	}
	r.holder, r.want.parent, r.orphan, h.reshaped = h, h.label, false, true
}

// lift takes a row out of its holder, and keeps its struct.
func (w *world) lift(r *row) {
	if r.own = w.at(r); r.byValue {
		r.own = copyOf(r.own)
	}
	relation, clearTail := w.place(r.holder, r.kind), !w.oneIn(3)
	w.say("%s.%s = Delete(…, %s) // tail cleared: %t", r.holder, r.placeName(), r, clearTail)
	cut(relation, indexOf(relation, r.label), clearTail)
	r.holder.reshaped, r.holder = true, nil
}

// agree has a row's foreign key or back-pointer, or both, say what its place does.
func (w *world) agree(r, h *row) {
	if r.state == reference || r.composite && r.state != unsaved || h.label == r.base.parent {
		return
	}
	if r.foreignKey != 0 && h.want.key != 0 && w.oneIn(2) {
		w.setForeignKey(r, h.label)
	}
	if !r.named || w.oneIn(2) {
		w.setBack(r, h)
	}
}

func (w *world) setForeignKey(r *row, parent int64) {
	key := w.view(parent).key
	w.say("%s.%s = %d", r, r.fieldName(r.foreignKey), key)
	setKey(w.at(r).Field(r.foreignKey), key)
	r.named, r.want.parent = true, parent
}

func (w *world) setBack(r, h *row) {
	if r.back == 0 || h.byValue && w.outside {
		return
	}
	// After a sort it may have that address already, and then nothing would show.
	if field := w.at(r).Field(r.back); !same(field.Elem(), w.at(h)) {
		w.say("%s.%s = %s", r, r.fieldName(r.back), h)
		field.Set(w.at(h).Addr())
		r.named, r.want.parent, w.pinned = true, h.label, w.pinned || h.byValue
	}
}

func (w *world) move() {
	r := w.rows[choose(w, w.rows, func(_ int64, r *row) bool {
		if w.mayBeOutOfReach(r) {
			return false
		}
		inHand := w.inReach(r) || r.orphan && r.own.IsValid()
		return r.parent != nil && inHand && !r.frozen && r.outside == w.outside && w.canMove(r) && (r.holder != nil || !w.outside || r.orphan)
	})]
	if r == nil {
		return
	}
	h := w.pick(func(h *row) bool { return h != r.holder && w.canHold(h, r.kind) })
	if h == nil {
		return
	}
	if r.holder != nil {
		w.lift(r)
	} else if r.byValue && !r.orphan {
		w.watch(r, r.own, false)
	}
	if w.put(r, h); w.oneIn(4) {
		w.agree(r, h)
	}
}

// mayBeOutOfReach reports whether r may have joined a collection that the program cannot take it out of.
func (w *world) mayBeOutOfReach(r *row) bool {
	return r.mayJoinOrGo && w.rows[r.want.parent] != nil && !w.inReach(w.rows[r.want.parent])
}

func (w *world) canMove(r *row) bool {
	if r.named || r.removed || r.reusesKey || r.holder != nil && !r.holder.writable() {
		return false
	}
	if r.state == unsaved && r.byValue && r.added { // the struct that was added and the element would be two rows
		return false
	}
	return r.writable() || r.shared && r.state == reference
}

// canTakeOut holds where the docs say what becomes of a row that leaves its holder for nowhere.
func (w *world) canTakeOut(r *row) bool {
	switch {
	case r.holder == nil || !r.holder.writable() || !w.canShift(r.kind) || r.frozen:
		return false
	case r.state == detached:
		return !r.single // or its owner could get a second one
	case r.state == unsaved && r.removed, r.state != unsaved && !r.tied, r.restored, r.replaced && (r.named || r.deleted != 0):
		return false
	case r.added && !r.removed:
		return r.nullable && !r.named
	case r.named && r.state != unsaved:
		return !r.byValue && !r.sent && !r.outside && r.want.parent != 0 && r.want.parent != r.base.parent
	}
	return w.canDoom(r)
}

// canDoom holds unless something below a row has been given a claim to outlive it.
func (w *world) canDoom(top *row) bool {
	return !w.anyRow(func(r *row) bool {
		if r == top {
			return false
		}
		if r.heldBy(top) && r.named && r.want.parent != r.holder.label { // its edit would go with an element, or a new struct
			return top.byValue || top.state == unsaved || r.state == unsaved
		}
		if !w.under(r.label, top.label) {
			return false
		}
		if r.deleted != 0 && r.state != unsaved && !r.named && r.want.parent != r.base.parent { // it would be its old owner's orphan
			return true
		}
		parent := w.rows[r.want.parent]
		inNew := parent != nil && parent.state == unsaved
		return r.added || r.restored || r.state == unsaved && r.removed || r.state != unsaved && (inNew || !r.tied && r.holder != nil) ||
			r.named && r.state != unsaved && r.holder != nil && r.holder.label == r.want.parent
	})
}

func (w *world) takeOut() {
	if r := w.pick(w.canTakeOut); r != nil {
		w.lift(r)
		w.noteTakenOut(r)
	}
}

func (w *world) noteTakenOut(r *row) {
	switch {
	case r.state == detached:
		delete(w.rows, r.label)
	case r.named && r.state != unsaved:
	case r.shared || r.added && !r.removed:
		r.want.parent = 0
	default:
		if r.orphan, r.want.parent = true, r.base.parent; r.replaced {
			r.own = reflect.Value{}
		}
	}
}

func (w *world) takeAllOut() {
	one := w.pick(func(r *row) bool { return !w.outside && w.canTakeOut(r) })
	if one == nil {
		return
	}
	h := one.holder
	beside := func(r *row) bool { return r.holder == h && r.kind == one.kind }
	if w.anyRow(func(r *row) bool { return beside(r) && !w.canTakeOut(r) }) {
		return
	}
	relation := w.place(h, one.kind)
	for _, r := range w.rows {
		if beside(r) {
			if r.own = w.at(r); r.byValue {
				r.own = copyOf(r.own)
			}
			r.holder = nil
			w.noteTakenOut(r)
		}
	}
	if h.reshaped = true; one.single || w.oneIn(2) {
		w.say("%s.%s = nil", h, one.placeName())
		relation.SetZero()
	} else {
		w.say("%s.%s = …[:0]", h, one.placeName())
		relation.SetLen(0)
	}
}

func (w *world) canName(r *row) bool {
	return r.state == tracked && r.foreignKey != 0 && !r.composite && !r.named && !r.removed && !r.orphan && r.want.parent == r.base.parent &&
		(r.holder == nil || !r.sent && !w.doomed(r.holder.label))
}

// nameParent moves a row by its foreign key or back-pointer, and leaves it where it is.
func (w *world) nameParent() {
	if r := w.pick(w.canName); r != nil {
		w.nameOther(r)
	}
}

func (w *world) nameOther(r *row) {
	suits := func(label int64, k *kind) bool {
		h := w.rows[label]
		return k == r.parent && label != r.want.parent && !w.doomed(label) && (h == nil || h.state != detached)
	}
	h := w.pick(func(h *row) bool { return suits(h.label, h.kind) })
	switch how := w.intN(3); {
	case h != nil && how == 0 && r.back != 0:
		w.setBack(r, h)
	case h != nil && how == 1 && h.want.key != 0:
		if w.setForeignKey(r, h.label); w.oneIn(3) {
			w.setBack(r, h)
		}
	default:
		if label := w.pickStored(func(label int64, s record) bool { return suits(label, s.kind) }); label != 0 {
			w.setForeignKey(r, label)
		}
	}
}

func (w *world) free() {
	if r := w.pick(func(r *row) bool { return r.nullable && r.base.parent != 0 && !r.sent && !r.replaced && w.canName(r) }); r != nil {
		w.setForeignKey(r, 0)
	}
}

// pickSlice returns a collection that has a row in it.
func (w *world) pickSlice() (*row, reflect.Value) {
	values := !w.oneIn(4)
	r := w.pick(func(r *row) bool { return r.holder != nil && !r.single && r.byValue == values && w.canShift(r.kind) })
	if r == nil {
		return nil, reflect.Value{}
	}
	return r, w.place(r.holder, r.kind)
}

func (w *world) sort() {
	r, slice := w.pickSlice()
	if r == nil || slice.Len() < 2 {
		return
	}
	r.holder.shifted = true
	swap := reflect.Swapper(slice.Interface())
	for i := 1; i < slice.Len(); i++ {
		swap(i, w.intN(i))
	}
	w.say("sort(%s.%s) // %v", r.holder, r.placeName(), w.labelsIn(r.kind, slice))
}

func (w *world) cloneSlice() {
	if r, slice := w.pickSlice(); r != nil {
		spare := w.intN(3)
		w.say("%s.%s = Grow(Clone(…), %d)", r.holder, r.placeName(), spare)
		regrow(slice, spare)
		r.holder.shifted = true
	}
}

func (w *world) canReplace(r *row) bool {
	return r.state == tracked && r.holder != nil && r.owned() && !r.byValue && !r.removed && !r.added && !r.restored &&
		!w.doomed(r.holder.label) && r.tied && r.want.parent != 0
}

// cloneStruct replaces a child with another struct that has its key.
func (w *world) cloneStruct() {
	if r := w.pick(w.canReplace); r != nil {
		w.replace(r)
	}
}

func (w *world) replace(r *row) (old reflect.Value) {
	old, relation := w.at(r), w.place(r.holder, r.kind)
	w.say("old := %s; %[1]s = new(*old) // in %s.%s", r, r.holder, r.placeName())
	w.watch(r, old, false)
	if r.own = copyOf(old); !r.single {
		relation = relation.Index(indexOf(relation, r.label))
	}
	relation.Set(r.own.Addr())
	r.replaced = true
	return old
}
