package tracker

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A foreign key with ON DELETE SET NULL changes rows that no commit has written. Their structs must
// follow, or pointing one at a later row with the old key would look like no edit.

// isCleared reports whether the database sets fk, one of tb's, to NULL when its parent is deleted.
func (tb *table) isCleared(fk *foreignKey) bool {
	return slices.Equal(fk.to, fk.parent.Key) && slices.ContainsFunc(fk.columns, tb.isClearedColumn)
}

func (tb *table) isClearedColumn(c *mapping.Column) bool {
	t := tb.typeOf(c)
	return t != nil && t.Cleared
}

// An orphaning is a foreign key of a row that stays, which the database has cleared.
type orphaning struct {
	node *node
	fk   *foreignKey
}

// findCleared must run while the session still has the deleted rows.
func (w *walk) findCleared() (all []orphaning) {
	if !slices.ContainsFunc(w.changes, func(c Change) bool { return c.Op == Delete }) {
		return nil
	}
	var room [4]mapping.Value
	for _, n := range w.nodes {
		if n.fate != lives || n.entry == nil || !n.entry.isKnown() || n.object == nil {
			continue
		}
		for _, fk := range n.table.fks {
			if !n.table.isCleared(fk) || n.moves(fk.columns) {
				continue
			}
			if names := n.entry.olds(room[:0], fk.columns); names != nil {
				if e := fk.parent.known(fk.parent.keyFor(names...)); e != nil && w.nodeOf(e) != nil && w.nodeOf(e).op == Delete {
					all = append(all, orphaning{n, fk})
				}
			}
		}
	}
	return all
}

// follow clears the fields and the snapshot.
func (o orphaning) follow() {
	n, blank := o.node, o.node.table.New()
	for _, c := range o.fk.columns {
		if !c.Is(mapping.Shadow) && n.table.isClearedColumn(c) {
			c.Copy(n.object, blank)
			v, _ := c.Peek(blank) // one that does not encode counts as NULL
			n.table.snaps.Set(n.entry.row, c, v)
		}
	}
	for _, r := range o.fk.up {
		r.Assign(n.object, nil)
	}
	n.retie = true
}
