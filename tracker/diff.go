package tracker

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// diff writes down the changes.
func (w *walk) diff() error {
	busy := 0
	for _, n := range w.nodes {
		if n.edits != nil || n.dirty != nil || n.fate == deleted {
			busy++
		}
	}
	w.changes = make([]Change, 0, busy+min(busy, 2)) // and a version or two to raise
	for i := 0; i < len(w.nodes); i++ {
		if err := w.diffRow(w.nodes[i]); err != nil {
			return err
		}
	}
	if err := w.raiseVersions(); err != nil {
		return err
	}
	for i := range w.changes {
		if c := &w.changes[i]; c.Relation == nil && c.node.edits != nil {
			c.Reads = c.node.reads
		}
	}
	return w.checkKeys()
}

func (w *walk) diffRow(n *node) error {
	if n.fate != lives {
		w.evicted = append(w.evicted, n.places...)
		if n.fate == ignored {
			return nil
		}
		w.record(n, Delete, nil)
		w.unlinkAll(n)
		return nil
	}
	err := w.checkSources(n)
	switch {
	case err != nil:
	case n.entry == nil:
		err = w.insert(n)
	case n.edits != nil || n.dirty != nil || n.op != 0:
		err = w.update(n)
	}
	if err != nil {
		return err
	}
	return w.diffLinks(n)
}

func (w *walk) checkSources(n *node) error {
	if n.edits == nil {
		return nil
	}
	for _, s := range n.sources {
		if s.from != nil && s.from.fate != lives && s.via != nil {
			return refersToRemoved(s.via, n, s.from)
		}
	}
	return n.err
}

func (w *walk) record(n *node, op Op, cells []Cell) *Change {
	w.changes = append(roomFor(w.changes, 1), Change{Op: op, Entity: n.table.Entity, Object: n.object, Cells: cells, node: n})
	c := &w.changes[len(w.changes)-1]
	c.Key = w.spareValues.take(len(n.table.Key))
	if e, version := n.entry, n.table.Version; e != nil {
		c.Key = e.values(c.Key, n.table.Key)
		if c.Checked = version != nil && !n.table.ReferenceData && (!e.is(reference) || n.walked); c.Checked {
			c.Version = e.value(version)
			// A version that the user set is one that a client saw.
			if n.object != nil && !version.IsZero(n.object) {
				c.Version, _ = version.Get(n.object) // an encoding error leaves NULL, which conflicts
			}
		}
	}
	n.op, n.edit().change = op, len(w.changes)
	return c
}

func (w *walk) insert(n *node) error {
	tb := n.table
	imposed, err := w.rules.Cells(tb.Entity, Insert)
	if err != nil {
		return err
	}
	cells := w.spareCells.take(tb.written)
	add := func(c *mapping.Column, derived bool) error {
		if !derived && !c.Is(mapping.Shadow|mapping.Auto|mapping.Generated|mapping.Default) {
			v, err := c.Get(n.object)
			cells = append(cells, Cell{c, v})
			return err
		}
		v, _, err := w.value(n, c)
		if _, awaited := find(n.reads, c); err != nil || awaited {
			return err
		}
		if cells = append(cells, Cell{c, v}); derived {
			w.assign(n, Cell{c, v})
		}
		return nil
	}
	for _, c := range tb.Columns {
		_, ruled := find(imposed, c)
		switch {
		case c.Is(mapping.Version) && !c.Is(mapping.Generated):
			cells = append(cells, Cell{c, mapping.Value{Kind: mapping.Int, Num: 1}})
			w.assign(n, cells[len(cells)-1])
		case !ruled && w.rules.Hides(tb.Entity, c) && (c.Is(mapping.Generated) || c.Is(mapping.Default) && c.IsZero(n.object)):
		case ruled || !c.Is(mapping.ReadOnly|mapping.UpdateOnly) && !w.rules.Ignores(tb.Entity, c, Insert):
			if err := add(c, ruled || n.sourced(c)); err != nil {
				return err
			}
		case w.rules.Ignores(tb.Entity, c, Insert) && !w.rules.Hides(tb.Entity, c):
			w.await(n, c) // or the struct would keep a value that is not stored
		}
	}
	for _, s := range n.sources {
		if _, done := find(cells, s.column); s.column.Is(mapping.Shadow) && !done && !w.rules.Ignores(tb.Entity, s.column, Insert) {
			if err := add(s.column, false); err != nil {
				return err
			}
		}
	}
	for _, cell := range imposed {
		if cell.Column.Is(mapping.Shadow) {
			cells = setCell(cells, cell)
		}
	}
	tb.written = len(cells)
	c := w.record(n, Insert, cells)
	if c.Key, err = w.values(c.Key, n, tb.Key); err != nil {
		return err
	}
	for i, v := range c.Key {
		if v.Kind == mapping.Null {
			return errs.Invalidf("%s: the key of a new row is nil; set it, or tag it pk,auto or pk,generated", tb.Key[i].Field)
		}
	}
	return nil
}

// assign notes a value that n's struct is to be given if the commit succeeds.
func (w *walk) assign(n *node, cell Cell) {
	if cell.Column.Is(mapping.Shadow) {
		return
	}
	if cap(n.edit().assigns) == 0 {
		n.assigns = w.spareCells.take(1)
	}
	n.assigns = setCell(n.assigns, cell)
}

func (w *walk) update(n *node) error {
	cells, err := w.changedCells(n)
	if err != nil || len(cells) == 0 && n.op == 0 {
		return err
	}
	if n.op == 0 {
		n.op = Update
	}
	return w.finishUpdate(n, cells)
}

// changedCells returns the columns of a stored row that its struct or its
// relations change, in the order of the struct's fields.
func (w *walk) changedCells(n *node) ([]Cell, error) {
	columns := append(w.scratch[:0], n.dirty...)
	for i := 0; n.edits != nil && i < len(n.sources); i++ {
		if c := n.sources[i].column; indexOf(columns, c) < 0 {
			columns = append(columns, c)
		}
	}
	slices.SortStableFunc(columns, func(a, b *mapping.Column) int { return a.Index - b.Index })
	w.scratch = columns
	cells := w.spareCells.take(len(columns))
	for _, c := range columns {
		sourced := n.sourced(c)
		if !sourced && (n.table.ReferenceData || !w.updatable(n, c)) {
			if old, known := n.entry.old(c); known && w.rules.Ignores(n.table.Entity, c, Update) {
				w.assign(n, Cell{c, old}) // or the next snapshot would take the edit for stored
			}
			continue
		}
		v, _, err := w.value(n, c)
		if err != nil {
			return nil, err
		}
		old, known := n.entry.old(c)
		if sourced && known && same(old, v) && !n.follows(c) {
			w.assign(n, Cell{c, v})
			continue
		}
		if sourced && !w.updatable(n, c) {
			return nil, errs.Invalidf("%s: %s cannot move, since %q may not be updated; Remove it and Add a new row", c.Field, n, c.Name)
		}
		if c.Is(mapping.PrimaryKey) && n.table.needed && !same(old, v) {
			return nil, errs.Invalidf("%s: %s cannot move, since that would change a key that other rows refer to; "+
				"Remove it and Add a new row", c.Field, n)
		}
		if cells = append(cells, Cell{c, v}); sourced {
			w.assign(n, Cell{c, v})
		}
	}
	return cells, nil
}

// follows reports whether c is to refer to a new row that takes the key of the
// one it referred to. The value is the same, yet it must be written again.
func (n *node) follows(c *mapping.Column) bool {
	return slices.ContainsFunc(n.sources, func(s source) bool {
		return sameColumn(s.column, c) && s.from != nil && s.from.entry == nil && s.from.twin != nil
	})
}

// finishUpdate adds what every update of n writes: marker, rules and version.
func (w *walk) finishUpdate(n *node, cells []Cell) error {
	tb := n.table
	var imposed []Cell
	if n.op != Update {
		if _, edited := find(cells, tb.SoftDelete); !edited || n.entry.mark != unmarked {
			imposed = append(imposed, Cell{tb.SoftDelete, tb.SoftDelete.Marker(n.op == SoftRemove, w.rules.Now())})
		}
	}
	if !tb.ReferenceData && (n.walked || !n.entry.is(reference)) {
		ruled, err := w.rules.Cells(tb.Entity, n.op)
		if err != nil {
			return err
		}
		imposed = append(imposed, ruled...)
	}
	if flag := w.rules.Cascade(tb.Entity); flag != nil && n.op != Update {
		v := mapping.Value{Kind: mapping.Bool}
		if n.op == SoftRemove && n.edit().cascaded {
			v.Num = 1
		}
		imposed = append(imposed, Cell{flag, v})
	}
	c := w.record(n, n.op, cells)
	if c.Checked && !tb.Version.Is(mapping.Generated) {
		imposed = append(imposed, Cell{tb.Version, mapping.Value{Kind: mapping.Int, Num: c.Version.Num + 1}})
	}
	for _, cell := range imposed {
		c.Cells = setCell(c.Cells, cell)
		w.assign(n, cell)
	}
	for _, column := range tb.Columns {
		if column.Is(mapping.Generated) && column != tb.Made && n.object != nil && !w.rules.Hides(tb.Entity, column) {
			w.await(n, column)
		}
	}
	return nil
}

// checkKeys refuses two surviving rows with one key.
func (w *walk) checkKeys() error {
	var taken map[tableKey]bool
	for i := range w.changes {
		c := &w.changes[i]
		if c.Op != Insert || c.Entity.Made != nil {
			continue
		}
		tb := c.node.table
		key := tableKey{tb, mapping.KeyOf(c.Key...)}
		other := w.nodeOf(tb.find(key.key))
		if taken[key] || other != nil && other.fate == lives && other.walked && !other.moves(tb.Key) {
			return twoObjects(tb, c.Key)
		}
		put(&taken, key, true)
	}
	return nil
}
