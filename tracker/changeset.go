package tracker

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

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

// A hider is Rules that know what a hidden column's field holds for want of its value.
type hider interface {
	Unread(e *mapping.Entity, c *mapping.Column, v mapping.Value) bool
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
	// Raises are versioned rows that the session lacks. Each is to have one added to its version.
	Raises []Rows

	walk *walk
}

// Changes compares every tracked graph with its snapshots.
func (t *Tracker) Changes(rules Rules) (*Changeset, error) {
	w := &walk{Tracker: t, rules: rules, scope: t.entries}
	if err := w.run(); err != nil {
		return nil, err
	}
	return &Changeset{Changes: w.changes, Pending: w.pending, Raises: w.owners.raises, walk: w}, nil
}

// Entities returns every type that the session has met or could reach.
func (cs *Changeset) Entities() []*mapping.Entity {
	all := make([]*mapping.Entity, len(cs.walk.tables))
	for i, tb := range cs.walk.tables {
		all[i] = tb.Entity
	}
	return all
}

// LiveOwners returns the owners of changed rows that the session read as not soft-deleted, and does not write.
func (cs *Changeset) LiveOwners() (all []Rows) {
	w := cs.walk
	if !slices.ContainsFunc(w.tables, func(tb *table) bool { return tb.SoftDelete != nil && !tb.isVersioned() && len(tb.Relations) > 0 }) {
		return nil
	}
	w.markAffected()
	for _, n := range w.nodes {
		if !n.touched || n.remote || n.op != 0 || n.fate != lives || n.table.SoftDelete == nil || n.entry == nil || n.entry.basis == keyOnly || n.entry.isSoftDeleted() {
			continue
		}
		if n.entry.basis != seen && !w.Strict { // the user may not know, or care
			continue
		}
		at := slices.IndexFunc(all, func(rows Rows) bool { return rows.Entity == n.table.Entity })
		if at < 0 {
			at, all = len(all), append(all, Rows{Entity: n.table.Entity, By: n.table.Key})
		}
		all[at].Values = append(all[at].Values, n.entry.values(nil, n.table.Key))
	}
	return all
}

// Affected yields each struct that is inserted or updated, or that owns a
// changed row, with a function that gives its path from its root.
func (cs *Changeset) Affected() iter.Seq2[Object, func() string] {
	return func(yield func(Object, func() string) bool) {
		cs.walk.markAffected()
		budget := wholeSteps
		for _, n := range cs.walk.nodes {
			if n.affected && n.walked && n.fate == lives && n.op != SoftRemove &&
				!yield(Object{Entity: n.table.Entity, Pointer: n.object}, func() string { return n.path(&budget) }) {
				return
			}
		}
	}
}

// Whole paths to all the rows of a deep graph would take room in proportion to their number times their depth.
// So once paths have had wholeSteps steps beyond their lastSteps, they have only those.
const (
	wholeSteps = 2000
	lastSteps  = 8
)

// path returns where n sits, as in Order.Lines[2], or ….Lines[2] if the budget of steps is spent.
func (n *node) path(budget *int) string {
	var steps []string
	p := n.ownerPlace()
	for start := n; p != nil && (len(steps) < lastSteps || *budget > 0); p = n.ownerPlace() {
		step := p.relation.Name
		if p.relation.IsSlice() {
			step += "[" + strconv.Itoa(p.index) + "]"
		}
		if steps, n = append(steps, step), p.holder; len(steps) > lastSteps {
			*budget--
		}
		if n == start { // rows that own each other
			p = nil
			break
		}
	}
	if steps = append(steps, n.table.Type.Name()); p != nil {
		steps[len(steps)-1] = "…"
	}
	slices.Reverse(steps)
	return strings.Join(steps, ".")
}
