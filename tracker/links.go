package tracker

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// linkColumns lays out the rows of a link table the same way from both ends.
type linkColumns struct {
	table     string
	form            // its columns are by name; one that both keys use stands once
	near, far []int // where each end's values go
}

type linkKey struct {
	table   string
	key     mapping.Key
	certain bool
}

func (w *walk) linkColumns(r *mapping.Relation) *linkColumns {
	if l := w.linkCols[r]; l != nil {
		return l
	}
	names := slices.Concat(r.LinkNear, r.LinkFar)
	ends := slices.Concat(r.Near, r.Far)
	sorted := slices.Compact(slices.Sorted(slices.Values(names)))
	l := &linkColumns{table: strings.ToLower(r.Link.String() + "(" + strings.Join(sorted, ","))}
	l.form = form{Entity: r.Holder, Relation: r, walk: w, keyEnd: len(sorted), rowEnd: len(sorted)}
	for _, name := range sorted {
		end := ends[slices.Index(names, name)]
		l.Columns = append(l.Columns, &mapping.Column{
			Name: name, Field: r.String(), Index: -1, Type: end.Type, Kind: end.Kind, SQLType: end.SQLType,
			Flags: mapping.Shadow | end.Flags&mapping.Opaque,
		})
	}
	for _, name := range r.LinkNear {
		l.near = append(l.near, slices.Index(sorted, name))
	}
	for _, name := range r.LinkFar {
		l.far = append(l.far, slices.Index(sorted, name))
	}
	put(&w.linkCols, r, l)
	return l
}

func (w *walk) diffLinks(n *node) error {
	if !n.opened() {
		return nil
	}
	for _, r := range n.table.Relations {
		if r.Kind == mapping.ManyToMany && !r.ReadOnly {
			if err := w.diffLinksOf(n, r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *walk) diffLinksOf(n *node, r *mapping.Relation) error {
	var ties []tie
	if n.entry != nil {
		if ties = n.entry.ties; w.linksAreAsTied(n, r) {
			return nil
		}
	}
	tb := n.table.targets[r.Index]
	var missing map[mapping.Key]bool // of the links it had, whether each is still unseen
	var pointers map[unsafe.Pointer]*target
	for _, t := range ties {
		if t.target != nil && t.relation == r {
			if put(&missing, n.entry.targetKey(t), true); tb.elements {
				put(&pointers, t.target.object, t.target)
			}
		}
	}
	for i := range r.Len(n.object) {
		p := place{r, n, i, r.At(n.object, i)}
		if p.object == nil {
			return nilElement(r, i)
		}
		if err := w.diffLink(p, pointers[p.object], missing); err != nil {
			return err
		}
	}
	for _, t := range ties {
		if t.target != nil && t.relation == r && missing[n.entry.targetKey(t)] {
			if err := w.link(Unlink, n, r, t.target.values, false); err != nil {
				return err
			}
			w.noteFarEnd(Unlink, n, r, w.knownNode(tb, n.entry.targetKey(t)), t.target.values)
		}
	}
	return nil
}

// linksAreAsTied reports, without allocating, whether a field has the very pointers
// that it had, to rows that stay.
func (w *walk) linksAreAsTied(n *node, r *mapping.Relation) bool {
	tb, count, i := n.table.targets[r.Index], r.Len(n.object), 0
	if tb.elements || r.ByValue && w.Strict {
		return false
	}
	for _, t := range n.entry.ties {
		if t.target == nil || t.relation != r {
			continue
		}
		if i == count || r.At(n.object, i) == nil || tb.fresh[r.At(n.object, i)] != nil {
			return false
		}
		key, err := tb.keyOf(r.At(n.object, i))
		if target := w.nodeOf(tb.find(key)); err != nil || key != n.entry.targetKey(t) || target != nil && target.fate != lives {
			return false
		}
		i++
	}
	return i == count
}

// diffLink sees to one target of a manytomany field. was is its tie, if the field had the same pointer.
func (w *walk) diffLink(p place, was *target, missing map[mapping.Key]bool) error {
	n, r := p.holder, p.relation
	tb := n.table.targets[r.Index]
	if row := was.pointee(tb, r, p.object); row != nil {
		if target := w.nodeOf(row); row.state == unknown || target == nil || target.fate == lives {
			missing[tb.keyBy(r.Far, was.values)] = false
			return w.checkPointedAt(row, p.object)
		}
		w.evicted, n.retie = append(w.evicted, p), true
		return nil
	}
	target, err := w.target(tb, p.object)
	if err != nil {
		return err
	}
	if here := tb.unstored(p.object); target != nil && target.fate != lives || here != nil && here.state == cancelled {
		w.evicted, n.retie = append(w.evicted, p), true
		return nil
	}
	var room [4]mapping.Value
	isNew := target != nil && target.entry == nil
	values, err := read(room[:0], r.Far, p.object)
	if isNew {
		values, err = w.values(room[:0], target, r.Far)
	} else if err == nil && target != nil {
		err = w.checkElement(target.entry, p)
	}
	if err != nil {
		return err
	}
	key := tb.keyBy(r.Far, values)
	if _, had := missing[key]; had && !isNew {
		missing[key] = false
		return nil
	}
	if target == nil {
		err = tb.checkStored(r, p.object)
	} else if isNew && target.object != p.object {
		w.copyKeyLater(target, p.object)
	}
	if err != nil {
		return err
	}
	w.noteFarEnd(Link, n, r, target, values)
	return w.link(Link, n, r, values, isNew || n.entry == nil)
}

// A farEnd is the target of a link that changes, where that type maps the link too.
type farEnd struct {
	op        Op
	near, far *node // far is nil if the session lacks it
	mirror    *mapping.Relation
	key       []mapping.Value // far's
}

func (w *walk) noteFarEnd(op Op, n *node, r *mapping.Relation, far *node, key []mapping.Value) {
	for _, mirror := range r.Target.Relations {
		if mirror.Kind == mapping.ManyToMany && !mirror.ReadOnly && mirror.Target == r.Holder && mirror.Link.Matches(r.Link) &&
			slices.EqualFunc(mirror.LinkNear, r.LinkFar, strings.EqualFold) && slices.EqualFunc(mirror.LinkFar, r.LinkNear, strings.EqualFold) {
			w.farEnds = append(w.farEnds, farEnd{op, n, far, mirror, append(w.spareValues.take(len(key)), key...)})
		}
	}
}

// unlinkAll lists the known links of a deleted row.
func (w *walk) unlinkAll(n *node) {
	for _, t := range n.entry.ties {
		if t.target != nil && t.relation.Kind == mapping.ManyToMany {
			before := len(w.changes)
			// It fails only if the other end adds this link, and that end's diff drops it.
			if w.link(Unlink, n, t.relation, t.target.values, false) == nil && len(w.changes) > before {
				w.changes[before].Implied = true
			}
			far := w.knownNode(n.table.targets[t.relation.Index], n.entry.targetKey(t))
			w.noteFarEnd(Unlink, n, t.relation, far, t.target.values)
		}
	}
}

// link records a link to add or remove, unless the other end has.
func (w *walk) link(op Op, n *node, r *mapping.Relation, far []mapping.Value, certain bool) error {
	var room [4]mapping.Value
	near, err := w.values(room[:0], n, r.Near)
	if err != nil {
		return err
	}
	l := w.linkColumns(r)
	key := w.spareValues.take(len(l.Columns))[:len(l.Columns)]
	for i, at := range l.far {
		key[at] = far[i]
	}
	for i, at := range l.near {
		if slices.Contains(l.far, at) && !same(key[at], near[i]) {
			return errs.Invalidf("%s: %s and its target differ in %q, which their link shares; link rows that agree", r, n, l.Columns[at].Name)
		}
		key[at] = near[i]
	}
	n.retie = true
	id := linkKey{l.table, mapping.KeyOf(key...), certain}
	switch other := w.links[id]; other {
	case op:
		w.alsoAffected = append(w.alsoAffected, n)
		return nil
	case 0:
		put(&w.links, id, op)
	default:
		return errs.Invalidf("%s: the link %s is added at one end and removed at the other; make the ends agree", r, describeKey(key))
	}
	w.changes = append(w.changes, Change{form: &l.form, Op: op, Certain: certain, values: key, node: n})
	return nil
}
