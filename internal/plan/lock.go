package plan

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// lockSteps returns the steps that lock and check stored rows ahead of their
// writes, and how many waves go before those steps. A row needs one for either of two reasons.
//
// Its own statement cannot check it, because an early write, a sweep or a
// rival's soft removal gets there first.
//
// Or the statements would not take their locks in the order that every commit
// agrees on, which is by table and then by key: an engine visits the rows of
// one statement in any order, and rows with different changes are in different
// statements. Rows guarded by an owner's version need no order, since that
// owner admits one commit at a time.
//
// Where a query cannot lock a row, its own statement checks it, in its turn.
func (b *builder) lockSteps(waves [][]int) (steps []*Step, after int) {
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
		if !c.Guarded && b.engine.LocksRows && b.lockable(i) {
			if exposed == nil {
				exposed = make([]int, 0, len(b.changes)-i)
			}
			exposed = append(exposed, i)
		}
		if b.early[i] != nil && (b.lockable(i) || c.Checked && c.Entity.Version.Is(mapping.Generated)) || b.exposedToSweep(i) || b.mayBeRemovedAlready(i) {
			b.locked[i], locks = true, append(locks, i)
		}
	}
	if locks == nil {
		exposed, after = b.lockedByWriting(exposed, waves)
	}
	locks = slices.Grow(locks, len(exposed))
	for _, i := range exposed {
		if !b.locked[i] {
			b.locked[i], locks = true, append(locks, i)
		}
	}
	return b.grouped(locks, func(g *grouper, i int) {
		c := &b.changes[i]
		s := shape{op: Lock, counted: true, versioned: c.Checked && !c.Unchecked}
		if s.versioned {
			g.add(i, &s, c.Row()[:len(c.Row())-len(c.Columns)])
		} else if !g.addUnder(i, &s, nil) {
			g.add(i, &s, c.Key())
		}
	}), after
}

// exposedToSweep reports whether a deleted row's graph could be owned, through
// rows that were never loaded, by something else that is deleted.
func (b *builder) exposedToSweep(i int) bool {
	c := &b.changes[i]
	return c.Op == tracker.Delete && b.swept != nil && slices.Contains(b.swept, b.byEntity[c.Root()]) && b.lockable(i)
}

// mayBeRemovedAlready reports whether a soft removal succeeds, and leaves the first one's record, if it comes second.
// Hooks would be told of a write that did not happen.
func (b *builder) mayBeRemovedAlready(i int) bool {
	c := &b.changes[i]
	if c.Op != tracker.SoftRemove || c.Checked || b.policy.Strict() || b.policy.Reports() || b.writtenByUser(i) || !b.lockable(i) {
		return false
	}
	_, onlyRemoves := c.NeedsLive()
	return onlyRemoves
}

func (b *builder) lockable(i int) bool {
	return b.kindOf[i].table.known.Is().Locks(b.changes[i].Op == tracker.Delete)
}

// lockedByWriting counts the first waves that each write the rows of the next
// table in the agreed order, and returns the rows that those waves leave.
func (b *builder) lockedByWriting(rows []int, waves [][]int) (rest []int, count int) {
	for ; len(rows) > 0 && count < len(waves); count++ {
		first := slices.MinFunc(rows, func(i, j int) int { return b.kindOf[i].table.lock - b.kindOf[j].table.lock })
		elsewhere := func(i int) bool { return b.kindOf[i].table != b.kindOf[first].table }
		wave, c := waves[count], &b.changes[first]
		if !slices.Equal(wave, slices.DeleteFunc(slices.Clone(rows), elsewhere)) || c.Op == tracker.Delete && b.fetches != nil {
			break
		}
		if len(wave) > 1 && (!b.engine.WritesInKeyOrder || slices.ContainsFunc(wave, func(i int) bool {
			return b.kindOf[i] != b.kindOf[first] || !sameColumns(b.changes[i].Columns, c.Columns)
		})) {
			break
		}
		rows = slices.DeleteFunc(rows, func(i int) bool { return !elsewhere(i) })
	}
	return rows, count
}
