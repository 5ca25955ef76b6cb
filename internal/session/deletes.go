package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/load"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Checks on deletes get rows as they are stored, since a removed struct may be no more than a key, and what it owns may not be loaded.

// stored reads the rows with some keys, and all that they own, hidden columns too, for checks alone.
func (s *Session) stored(ctx context.Context, e *mapping.Entity, keys [][]mapping.Value, withDeleted bool) ([]tracker.Object, error) {
	s.policy.Unveiled = true
	defer func() { s.policy.Unveiled = false }()
	found, err := s.Loader(&tracker.Tracker{}, load.Options{Owned: true, Deleted: withDeleted, Checked: true}).Get(ctx, e, keys)
	return found, s.Translate(err)
}

// A removal is the rows of one type that go in one way.
type removal struct {
	entity *mapping.Entity
	soft   bool
}

// below returns the relations whose rows go too.
func (s *Session) below(r removal) []*mapping.Relation {
	return slices.DeleteFunc(slices.Clone(r.entity.Relations), func(to *mapping.Relation) bool {
		return !to.Owned || to.ReadOnly || r.soft && (to.Kind == mapping.BelongsTo || s.policy.Cascade(r.entity) == nil || s.policy.Cascade(to.Target) == nil)
	})
}

// isChecked reports whether a removal reaches a type that has a check on deletes.
func (s *Session) isChecked(r removal) bool {
	reached := []*mapping.Entity{r.entity}
	for i := 0; i < len(reached); i++ {
		for _, to := range s.below(removal{reached[i], r.soft}) {
			if !slices.Contains(reached, to.Target) {
				reached = append(reached, to.Target)
			}
		}
	}
	return slices.ContainsFunc(reached, func(e *mapping.Entity) bool { return s.policy.Rules.Checked(e, true) })
}

type rowID struct {
	entity *mapping.Entity
	key    mapping.Key
}

func (s *Session) rowID(e *mapping.Entity, key []mapping.Value) rowID {
	return rowID{e, sqltype.IdentityOf(s.policy.Catalog(), e.Table, e.Key).Of(key...)}
}

// checkDeletes appends the checks that fail on a removed row, or on one that goes with it.
func (s *Session) checkDeletes(ctx context.Context, failures Failures, changes *tracker.Changeset) (Failures, error) {
	var removals []removal
	keys, checked := map[removal][][]mapping.Value{}, map[removal]bool{}
	for i := range changes.Changes {
		c := &changes.Changes[i]
		if r := (removal{c.Entity, c.Op == tracker.SoftRemove}); c.Op == tracker.Delete || r.soft {
			if _, seen := checked[r]; !seen {
				removals, checked[r] = append(removals, r), s.isChecked(r)
			}
			if checked[r] {
				keys[r] = append(keys[r], c.Key())
			}
		}
	}
	if len(keys) == 0 {
		return failures, nil
	}
	done, updates := map[rowID]bool{}, s.updatesOf(changes)
	for _, r := range removals {
		if !checked[r] {
			continue
		}
		queue, err := s.stored(ctx, r.entity, keys[r], !r.soft)
		if err != nil {
			return nil, err
		}
		for ; len(queue) > 0; queue = queue[1:] {
			o := queue[0]
			if id := s.rowID(o.Entity, scan.Key(o)); !done[id] {
				done[id] = true
				failures = s.CheckStored(ctx, failures, true, o)
				queue = s.appendGoing(queue, o, r.soft, updates)
			}
		}
	}
	return failures, nil
}

// updatesOf returns the change to each stored row that stays.
func (s *Session) updatesOf(changes *tracker.Changeset) map[rowID]*tracker.Change {
	updates := map[rowID]*tracker.Change{}
	for i := range changes.Changes {
		if c := &changes.Changes[i]; c.Op == tracker.Update || c.Op == tracker.Restore {
			updates[s.rowID(c.Entity, c.Key())] = c
		}
	}
	return updates
}

// appendGoing appends the rows that go with a holder: those that it owns, and that the commit does not move.
func (s *Session) appendGoing(queue []tracker.Object, holder tracker.Object, soft bool, updates map[rowID]*tracker.Change) []tracker.Object {
	for _, to := range s.below(removal{holder.Entity, soft}) {
		for i := range to.Len(holder.Pointer) {
			child := scan.At(holder, to, i)
			update := updates[s.rowID(child.Entity, scan.Key(child))]
			if update == nil || !slices.ContainsFunc(to.Far, func(c *mapping.Column) bool { _, moves := update.Cell(c); return moves }) {
				queue = append(queue, child)
			}
		}
	}
	return queue
}

// CheckStored is Check for a row that was read for it. Its failures have only its key, since the rest may be hidden.
func (s *Session) CheckStored(ctx context.Context, failures Failures, onDelete bool, o tracker.Object) Failures {
	before := len(failures)
	failures = s.Check(ctx, failures, onDelete, scan.Pointer(o), func() string { return o.Entity.Type.Name() + plan.KeyText(scan.Key(o)) })
	if len(failures) == before {
		return failures
	}
	keyed := o.Entity.New()
	for _, c := range o.Entity.Key {
		c.Copy(keyed, o.Pointer)
	}
	for i := before; i < len(failures); i++ {
		failures[i].Entity = o.Entity.Pointer(keyed)
	}
	return failures
}
