package plan

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/tracker"
)

// lockSteps returns the steps that lock and check stored rows before anything
// is written. A row needs one for either of two reasons.
//
// Its own statement cannot check it, because an early write or a sweep gets
// there first.
//
// Or the statements would not take their locks in the order that every commit
// agrees on, which is by table and then by key: an engine visits the rows of
// one statement in any order, and rows with different changes are in different
// statements. Rows guarded by an owner's version need no order, since that
// owner admits one commit at a time.
func (b *builder) lockSteps(waves [][]int) []*Step {
	b.locked = make([]bool, len(b.changes))
	for _, reach := range b.reaches {
		if reach.Set == nil {
			b.swept = append(b.swept, reach.table)
		}
	}
	var exposed, locks []int
	for i := range b.changes {
		c := &b.changes[i]
		if c.Op != tracker.Delete && !isUpdate(c.Op) || b.writtenByUser(i) {
			continue
		}
		if !c.Guarded {
			exposed = append(exposed, i)
		}
		if b.early[i] != nil || b.exposedToSweep(c) {
			b.locked[i], locks = true, append(locks, i)
		}
	}
	if b.traits.LockClause != "" && (len(locks) > 0 || !b.lockedInOrder(exposed, waves)) {
		for _, i := range exposed {
			if !b.locked[i] {
				b.locked[i], locks = true, append(locks, i)
			}
		}
	}
	return b.grouped(locks, func(g *grouper, i int) {
		g.add(i, shape{op: Lock, counted: true, versioned: b.changes[i].Checked})
	})
}

// exposedToSweep reports whether a deleted row's graph could be owned, through
// rows that were never loaded, by something else that is deleted.
func (b *builder) exposedToSweep(c *tracker.Change) bool {
	return c.Op == tracker.Delete && b.swept != nil && slices.Contains(b.swept, b.byEntity[c.Root()])
}

// lockedInOrder reports whether the commit starts with these rows, one to a
// statement, in the agreed order.
func (b *builder) lockedInOrder(rows []int, waves [][]int) bool {
	if len(rows) > len(waves) {
		return false
	}
	previous := -1
	for _, wave := range waves[:len(rows)] {
		if _, found := slices.BinarySearch(rows, wave[0]); len(wave) > 1 || !found || b.kindOf[wave[0]].table.lock <= previous {
			return false
		}
		previous = b.kindOf[wave[0]].table.lock
	}
	return true
}
