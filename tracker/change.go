package tracker

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Op is what happens to a row.
type Op uint8

// The operations. Link and Unlink insert and delete a row of a link table.
const (
	Insert Op = iota + 1
	Update
	SoftRemove // an update that sets the soft-delete marker
	Restore    // an update that clears it
	Delete
	Link
	Unlink
)

// Cell is a value for a column. A pending value is one of Changeset.Pending.
type Cell struct {
	Column *mapping.Column
	Value  mapping.Value
}

// Change is one row to write.
type Change struct {
	Op     Op
	Entity *mapping.Entity // for a link, the one that holds Relation
	Object unsafe.Pointer  // nil for a link, and for a row that has no struct left
	// Key is the stored key, or the one that an inserted row will have.
	Key []mapping.Value
	// Cells are the values to write; for a link, its columns.
	Cells []Cell
	// Reads are the pending values that the database supplies for this row.
	Reads []Cell
	// Version is the version that the stored row must have, if Checked.
	Version mapping.Value
	Checked bool
	// Guarded is set if the same commit checks the version of one of its owners.
	Guarded bool
	// Relation is a link's. Implied marks a link that goes with its deleted
	// holder, and Certain one that cannot be stored yet, since an end is new.
	Relation         *mapping.Relation
	Implied, Certain bool

	node *node
}

// Rules lets a store impose values on the rows of a commit.
type Rules interface {
	// Cells returns the values that op writes to any row of e, whatever the struct holds.
	Cells(e *mapping.Entity, op Op) ([]Cell, error)
	// Ignores reports whether the struct's value of c is left out of an Insert or an Update.
	Ignores(e *mapping.Entity, c *mapping.Column, op Op) bool
	// Hides reports whether c may not be read.
	Hides(e *mapping.Entity, c *mapping.Column) bool
	// Now returns the time of the commit.
	Now() mapping.Value
	// Cascade returns the column that marks a row of e as soft-deleted along
	// with its owner, or nil if e takes no part in that.
	Cascade(e *mapping.Entity) *mapping.Column
}

type noRules struct{}

func (noRules) Cells(*mapping.Entity, Op) ([]Cell, error)         { return nil, nil }
func (noRules) Ignores(*mapping.Entity, *mapping.Column, Op) bool { return false }
func (noRules) Hides(*mapping.Entity, *mapping.Column) bool       { return false }
func (noRules) Now() mapping.Value                                { return mapping.Value{Kind: mapping.Time} }
func (noRules) Cascade(*mapping.Entity) *mapping.Column           { return nil }

// Changeset is all that a commit has to write. It holds until its Tracker or
// any tracked struct is next changed.
type Changeset struct {
	Changes []Change
	// Pending counts the pending values, which are numbered from zero.
	Pending int

	walk *walk
}

// Changes compares every tracked graph with its snapshots.
func (t *Tracker) Changes(rules Rules) (*Changeset, error) {
	w := &walk{Tracker: t, rules: rules, scope: t.entries}
	if err := w.checkCopies(); err != nil {
		return nil, err
	}
	if err := w.run(); err != nil {
		return nil, err
	}
	return &Changeset{Changes: w.changes, Pending: w.pending, walk: w}, nil
}

// Entities returns every type that the session has met or could reach.
func (cs *Changeset) Entities() []*mapping.Entity {
	all := make([]*mapping.Entity, len(cs.walk.tables))
	for i, tb := range cs.walk.tables {
		all[i] = tb.Entity
	}
	return all
}

// Affected yields each struct that is inserted or updated, or that owns a
// changed row, with a function that gives its path from its root.
func (cs *Changeset) Affected() iter.Seq2[Object, func() string] {
	return func(yield func(Object, func() string) bool) {
		cs.walk.markAffected()
		for _, n := range cs.walk.nodes {
			if n.affected && n.walked && n.fate == lives && n.op != SoftRemove &&
				!yield(Object{Entity: n.table.Entity, Pointer: n.object}, n.path) {
				return
			}
		}
	}
}

// path returns where n sits, as in Order.Lines[2].
func (n *node) path() string {
	var steps []string
	seen := map[*node]bool{}
	for p := n.ownerPlace(); p != nil && !seen[n]; p = n.ownerPlace() {
		step := p.relation.Name
		if p.relation.IsSlice() {
			step += fmt.Sprintf("[%d]", p.index)
		}
		steps, seen[n], n = append(steps, step), true, p.holder
	}
	steps = append(steps, n.table.Type.Name())
	slices.Reverse(steps)
	return strings.Join(steps, ".")
}

// Old returns the stored value of a column, if the session knows it.
func (c *Change) Old(column *mapping.Column) (mapping.Value, bool) {
	switch c.Op {
	case Unlink:
		return c.Cell(column)
	case Insert, Link:
		return mapping.Value{}, false
	}
	v, known := c.node.entry.old(column)
	if v.Num == 0 && v.Aux == 0 && v.Text == "" && c.node.walk.rules.Hides(c.Entity, column) {
		return mapping.Value{}, false // it was never read
	}
	return v, known
}

// Cell returns the value that the change writes to a column, if it writes one.
func (c *Change) Cell(column *mapping.Column) (mapping.Value, bool) { return find(c.Cells, column) }

// New returns the value that a column will have, if the session knows it.
func (c *Change) New(column *mapping.Column) (mapping.Value, bool) {
	if c.Op == Delete || c.Op == Unlink {
		return mapping.Value{}, false
	}
	if v, ok := c.Cell(column); ok {
		return v, true
	}
	if c.Op == Insert {
		return find(c.Reads, column)
	}
	return c.Old(column)
}

// Entry returns the entry of a stored row.
func (c *Change) Entry() *Entry { return c.node.entry }

// Holds reports whether the row's target of belongsto relation r was loaded.
func (c *Change) Holds(r *mapping.Relation) bool { return c.node.entry.targetOf(r) != nil }

// Root returns the type of the outermost tracked owner of a stored row, or its own.
func (c *Change) Root() *mapping.Entity {
	var chain []*node
	n := c.node
	for ; n.root == nil; n = c.node.walk.nodeOf(n.entry.owner().holder) {
		n.root, chain = n.table, append(chain, n)
		if owner := n.entry.owner(); owner == nil || c.node.walk.nodeOf(owner.holder) == nil {
			break
		}
	}
	for _, below := range chain {
		below.root = n.root
	}
	return n.root.Entity
}

func find(cells []Cell, column *mapping.Column) (mapping.Value, bool) {
	for i := range cells {
		if sameColumn(cells[i].Column, column) {
			return cells[i].Value, true
		}
	}
	return mapping.Value{}, false
}

// setCell replaces or appends the cell for a column.
func setCell(cells []Cell, cell Cell) []Cell {
	for i := range cells {
		if sameColumn(cells[i].Column, cell.Column) {
			cells[i].Value = cell.Value
			return cells
		}
	}
	return append(cells, cell)
}
