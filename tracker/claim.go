package tracker

import (
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A claim is what an edit to a view says: that the relation has a row, or lacks it.
type claim struct {
	holder   *node
	relation *mapping.Relation
	key      mapping.Key
	has      bool
}

// expect refuses a claim that the commit shows to be false, and keeps one that only the
// database can judge. The row is target or, if the session lacks it, the struct at object.
func (w *walk) expect(c claim, target *node, object unsafe.Pointer) error {
	has, known := w.relates(c.holder, c.relation, target, object)
	switch {
	case known && has == c.has:
		return nil
	case known || c.holder.entry == nil || target != nil && target.entry == nil:
		return viewEdited(c.relation)
	}
	w.claims = append(w.claims, c)
	return nil
}

// relates reports whether n's relation r will have a row after the commit, if the session can tell.
func (w *walk) relates(n *node, r *mapping.Relation, target *node, object unsafe.Pointer) (has, known bool) {
	if target != nil && (target.fate != lives || target.op == SoftRemove) {
		return false, true
	}
	// Any error has been reported if the column is written.
	near, _ := w.values(nil, n, r.Near)
	var far []mapping.Value
	if target != nil && (target.entry == nil || target.entry.basis != keyOnly || target.sources != nil || !isDown(r)) {
		far, _ = w.values(nil, target, r.Far)
	} else if object != nil && !isDown(r) {
		far, _ = read(nil, r.Far, object)
	}
	switch {
	case near == nil || far == nil:
		return false, false
	case r.Kind == mapping.ManyToMany:
		has, known = w.linksWritten(r)[mapping.KeyOf(append(near, far...)...)]
		return has, known
	}
	// A row that the commit leaves where it is may have been moved or deleted by a command.
	has = n.table.allAlike(r.Near, near, far) || n.table.targets[r.Index].allAlike(r.Far, near, far)
	return has, !isDown(r) || !has || object != nil || target.moves(r.Far)
}

// linksWritten says of each link of r that the commit writes, by any relation or type, whether it is added.
func (w *walk) linksWritten(r *mapping.Relation) map[mapping.Key]bool {
	if written, done := w.written[r]; done {
		return written
	}
	written, names := map[mapping.Key]bool{}, slices.Concat(r.LinkNear, r.LinkFar)
	for i := range w.changes {
		c := &w.changes[i]
		if !c.writesTo(r.Link) {
			continue
		}
		if c.Op != Insert && c.Op != Link {
			written[mapping.KeyOf(c.named(names, c.Old)...)] = false
		}
		if c.Op != Delete && c.Op != Unlink && c.Op != SoftRemove {
			written[mapping.KeyOf(c.named(names, c.New)...)] = true
		}
	}
	put(&w.written, r, written)
	return written
}

// named returns the old or the new values of columns that go by name. One that is not known is NULL.
func (c *Change) named(names []string, value func(*mapping.Column) (mapping.Value, bool)) []mapping.Value {
	values := make([]mapping.Value, len(names))
	for i, name := range names {
		column := &mapping.Column{Name: name, Flags: mapping.Shadow}
		if c.Relation == nil && c.Entity.Column(name) != nil {
			column = c.Entity.Column(name)
		}
		values[i], _ = value(column)
	}
	return values
}

// settleViews reads the relations of the claims that are left, and refuses one that is false.
func (w *walk) settleViews(read func(Rows) ([]Object, error)) error {
	var holders []*Entry
	claims := map[*Entry][]claim{}
	for _, c := range w.claims {
		if e := c.holder.entry; claims[e] == nil {
			holders = append(holders, e)
		}
		claims[c.holder.entry] = append(claims[c.holder.entry], c)
	}
	edited := func(e *Entry) (relations []*mapping.Relation) {
		for _, c := range claims[e] {
			relations = append(relations, c.relation)
		}
		return slices.Compact(relations)
	}
	return w.ask(holders, edited, read, func(e *Entry, found unsafe.Pointer) error {
		stored := map[viewed]bool{}
		for _, r := range edited(e) {
			tb, in := e.table.targets[r.Index], field{r, found}
			if found == nil || r.IsSlice() && r.IsNil(found) {
				return viewEdited(r)
			}
			for i := range in.len() {
				stored[viewed{relation: r, key: tb.viewedAt(r, in.at(i)).key}] = !tb.isMarked(in.at(i))
			}
		}
		for _, c := range claims[e] {
			if live, there := stored[viewed{relation: c.relation, key: c.key}]; c.has && !there || !c.has && live {
				return viewEdited(c.relation)
			}
		}
		return nil
	})
}
