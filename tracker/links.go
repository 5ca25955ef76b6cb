package tracker

import (
	"slices"
	"strings"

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
		ties = n.entry.ties
	}
	var missing map[mapping.Key]bool // of the links it had, whether each is still unseen
	for _, t := range ties {
		if t.holder == nil && t.relation == r {
			put(&missing, mapping.KeyOf(t.target()...), true)
		}
	}
	tb := n.table.targets[r.Index]
	var room [4]mapping.Value
	for i := range r.Len(n.object) {
		object := r.At(n.object, i)
		if object == nil {
			return nilElement(r, i)
		}
		target, err := w.target(tb, object)
		if err != nil {
			return err
		}
		if here := tb.unstored(object); target != nil && target.fate != lives || here != nil && here.state == dropped {
			w.evicted, n.retie = append(w.evicted, place{r, n, i, object}), true
			continue
		}
		isNew := target != nil && target.entry == nil
		values, err := read(room[:0], r.Far, object)
		if isNew {
			values, err = w.values(room[:0], target, r.Far)
		}
		if err != nil {
			return err
		}
		key := mapping.KeyOf(values...)
		if _, had := missing[key]; had && !isNew {
			missing[key] = false
			continue
		}
		if target == nil {
			err = tb.checkStored(r, object)
		} else if isNew && target.object != object {
			w.copyKeyLater(target, object)
		}
		if err == nil {
			err = w.link(Link, n, r, values, isNew || n.entry == nil)
		}
		if err != nil {
			return err
		}
	}
	for _, t := range ties {
		if t.holder == nil && t.relation == r && missing[mapping.KeyOf(t.target()...)] {
			if err := w.link(Unlink, n, r, t.target(), false); err != nil {
				return err
			}
		}
	}
	return nil
}

// unlinkAll lists the known links of a deleted row.
func (w *walk) unlinkAll(n *node) {
	for _, t := range n.entry.ties {
		if t.holder == nil && t.relation.Kind == mapping.ManyToMany {
			before := len(w.changes)
			// It fails only if the other end adds this link, and that end's diff drops it.
			if w.link(Unlink, n, t.relation, t.target(), false) == nil && len(w.changes) > before {
				w.changes[before].Implied = true
			}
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
