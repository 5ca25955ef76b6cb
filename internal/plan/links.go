package plan

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/tracker"
)

// ruleLinks finds what the rules write to the new links of k, if it has any.
func (b *builder) ruleLinks(k *kind) (err error) {
	if k.entity != nil || !slices.ContainsFunc(k.changes, func(i int) bool { return b.changes[i].Op == tracker.Link }) {
		return nil
	}
	if k.imposed, err = b.policy.LinkCells(k.name); err == nil && k.live != nil && k.hasOneRowALink() {
		k.revival, err = b.policy.Revival(k.name)
	}
	return err
}

// hasOneRowALink reports whether a marked link is in the way of a new one. Otherwise it stays, as a record.
func (k *kind) hasOneRowALink() bool {
	return k.table.known == nil || Identifies(k.table.known, slices.Concat(k.relation.LinkNear, k.relation.LinkFar), k.scope)
}

// revivalSteps brings back those of a wave's new links that are stored, and marked.
func (b *builder) revivalSteps(wave []int) []*Step {
	if !slices.ContainsFunc(b.kinds, func(k *kind) bool { return k.revival != nil }) {
		return nil
	}
	return b.grouped(wave, func(g *grouper, i int) {
		if c := &b.changes[i]; c.Op == tracker.Link && !c.Certain && b.kindOf[i].revival != nil {
			g.addCells(i, shape{op: Update}, b.kindOf[i].revival, nil)
		}
	})
}
