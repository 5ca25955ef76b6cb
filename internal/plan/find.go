package plan

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// A row's own statement tests its own scope. What else must be the user's, a Find looks up: the owner of a row
// that has no scope, and what a foreign key or a link names. It is a statement apart, since MySQL
// lets no write read a table that one of its triggers writes.

// addFinds puts those steps around the rest of the plan.
func (b *builder) addFinds(cs *tracker.Changeset) error {
	before, err := b.findLiveOwners(cs)
	scoped := b.policy.Scoped()
	if err != nil || before == nil && !scoped {
		return err
	}
	var after []*Finder
	if scoped {
		for _, k := range b.kinds {
			first, last, err := b.findsOf(k)
			if err != nil {
				return err
			}
			before, after = append(before, first...), append(after, last...)
		}
	}
	first, last := Steps(before...), Steps(after...)
	for _, s := range slices.Concat(first, last) {
		b.plan.Stepwise = b.plan.Stepwise || s.Up != nil || s.Singly || s.Open
	}
	if b.plan.Steps = slices.Concat(first, b.plan.Steps, last); last != nil {
		b.plan.MarkNeeded()
	}
	return nil
}

// findLiveOwners finds the owners that nothing else checks, and that a rival may have soft-deleted.
func (b *builder) findLiveOwners(cs *tracker.Changeset) (finders []*Finder, _ error) {
	for _, rows := range cs.LiveOwners() {
		e, t := rows.Entity, b.byEntity[rows.Entity]
		scope, err := b.policy.Scope(e.Table, e)
		if err != nil {
			return nil, err
		}
		g := Guard{Table: e.Table, Known: t.known, Where: slices.Concat(scope, b.policy.Live(e.Table, e))}
		f := g.Finder(t.describeAll(e.Key, sqltype.Find))
		for _, key := range rows.Values {
			f.Add(Row{Values: key})
		}
		finders = append(finders, f)
	}
	return finders, nil
}

func (b *builder) findsOf(k *kind) (before, after []*Finder, _ error) {
	if k.entity == nil {
		before, err := b.findLinkEnds(k)
		return before, nil, err
	}
	own, err := b.findOwnRows(k)
	if err != nil {
		return nil, nil, err
	}
	before = append(before, own)
	if !slices.ContainsFunc(k.changes, func(i int) bool { return b.changes[i].Op != tracker.Delete }) {
		return before, nil, nil
	}
	refs, err := b.policy.Refs(k.name, k.entity)
	for _, r := range refs {
		var targets, rows *Finder
		for _, i := range k.changes {
			c := &b.changes[i]
			values, when := r.Named(func(column string) Cell { return k.cell(c, column) })
			if when == Before && targets == nil {
				targets = b.targetFinder(k, r)
			}
			switch {
			case when == Never:
			case when == Before && !targets.Singly && !targets.Open:
				targets.Add(Row{values, c})
			case when == After || !targets.vouched(values): // a batch can ask that of the row itself
				if rows == nil {
					rows = r.RowFinder(k.name, k.table.known, k.table.describeAll(k.entity.Key, sqltype.Find), k.scope)
				}
				rows.Add(Row{NewKey(c), c})
			}
		}
		before, after = append(before, targets), append(after, rows)
	}
	return before, after, err
}

// NewKey returns the key that a row has once it is written.
func NewKey(c *tracker.Change) []mapping.Value {
	key := slices.Clone(c.Key())
	rekey(key, c)
	return key
}

// rekey gives the values of a row's key what a change writes to them.
func rekey(key []mapping.Value, c *tracker.Change) {
	for i, column := range c.Entity.Key {
		if v, written := c.Cell(column); written {
			key[i] = v
		}
	}
}

// findOwnRows finds the stored rows whose own statements cannot tell whose they are, or would tell too late.
func (b *builder) findOwnRows(k *kind) (f *Finder, _ error) {
	g, err := b.policy.Guard(k.name, k.entity)
	for n := 0; g != nil && n < len(k.changes); n++ {
		i := k.changes[n]
		c := &b.changes[i]
		sweeps := c.Op == tracker.Delete && b.sweepAt[i+1] > b.sweepAt[i] &&
			slices.ContainsFunc(b.sweeps[b.sweepAt[i]:b.sweepAt[i+1]], func(s sweep) bool {
				return !slices.ContainsFunc(s.reach.Where, func(c Cond) bool { return c.Within == nil })
			})
		if c.Op == tracker.Insert || !g.Inherited && !sweeps && (!b.policy.Strict() || !b.writtenByUser(i)) {
			continue
		}
		if f == nil {
			f = g.Finder(k.table.describeAll(k.entity.Key, sqltype.Find))
		}
		f.Add(Row{c.Key(), c})
	}
	return f, err
}

// cell returns what a change leaves in a column, as far as that does not rest on the user's word.
func (k *kind) cell(c *tracker.Change, name string) Cell {
	for column, v := range c.Cells() {
		if strings.EqualFold(column.Name, name) {
			return Cell{v, true, true}
		}
	}
	if at := slices.IndexFunc(c.Entity.Key, func(key *mapping.Column) bool { return strings.EqualFold(key.Name, name) }); at >= 0 && c.Relation == nil {
		return Cell{Value: c.Key()[at], Known: true}
	}
	return ScopeCell(k.scope, name)
}

// targetFinder returns the finder for a foreign key. It passes over the rows that the commit itself writes, and so checks.
func (b *builder) targetFinder(from *kind, r *Ref) *Finder {
	f, target := r.TargetFinder(from.name), r.Targets[0]
	for _, k := range b.kinds {
		if k.entity == nil || k.table != b.find(target.Table) {
			continue
		}
		for _, i := range k.changes {
			c, values := &b.changes[i], make([]mapping.Value, 0, len(target.To))
			for _, to := range target.To {
				if cell := k.cell(c, to.Name); cell.Known {
					values = append(values, cell.Value)
				}
			}
			if len(values) == len(target.To) && (c.Op == tracker.Insert || isUpdate(c.Op) && !b.writtenByUser(i)) {
				f.vouch(values)
			}
		}
	}
	return f
}

// findLinkEnds finds both ends of a new link, and one end of a link that goes and has no scope of its own.
func (b *builder) findLinkEnds(k *kind) (finders []*Finder, _ error) {
	ends, err := b.policy.LinkEnds(k.relation)
	for n, r := range ends {
		f := b.targetFinder(k, r)
		for _, i := range k.changes {
			c := &b.changes[i]
			if values, when := r.Named(func(column string) Cell { return k.cell(c, column) }); when == Before && (c.Op == tracker.Link || n == 0 && k.scope == nil) {
				f.Add(Row{values, c})
			}
		}
		finders = append(finders, f)
	}
	return finders, err
}
