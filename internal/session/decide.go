package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/load"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Decide implements load.Source.
func (r reading) Decide(ctx context.Context, name mapping.Name, e *mapping.Entity) error {
	_, err := r.decide(ctx, name, e, false)
	return err
}

// decide makes sure that the scopes and markers which name no tables are applied
// to a table, or refuses it. It reports whether the table's rules may have changed.
func (s *Session) decide(ctx context.Context, name mapping.Name, e *mapping.Entity, forCommit bool) (changed bool, err error) {
	t := s.policy.Table(name, e)
	if _, fake := s.store.engine.(load.Fake); fake || !t.Undecided { // a mock's tables are what its structs say
		return false, t.MissedMarker
	}
	if s.schema.known.Probed(catalog.ProbeID{Name: name}) == nil {
		if err := s.askColumns(ctx, name, forCommit); err != nil {
			err = conn.Interrupted(ctx, s.Translate(err))
			failed := errs.Wrap(nil, err, "the columns of %s could not be read, to see which rules apply "+
				"(naming the rules' tables or calling Inspect avoids that): %s", name, errs.Text(err))
			failed.Table = name.String()
			return false, failed
		}
	}
	return true, s.policy.Rebind(name, e).MissedMarker
}

// askColumns learns the names of a table's columns by a query that has no rows.
func (s *Session) askColumns(ctx context.Context, name mapping.Name, forCommit bool) error {
	statement, err := sqltext.New(s.store.engine).Write("SELECT *").Line("FROM ").Table(name).Line("WHERE 1 = 0").Statement()
	if err != nil {
		return err
	}
	_, err = s.schema.known.Probe(ctx, func(ctx context.Context, ask func(*conn.Conn) error) error {
		return s.Ask(ctx, func(cn *conn.Conn) error {
			if forCommit && cn.Tx != nil { // a failed commit leaves the transaction usable
				return cn.Savepoint(ctx, func() error { return ask(cn) })
			}
			return ask(cn)
		})
	}, catalog.ProbeID{Name: name}, statement)
	return err
}

// compareDecided finds the changes, once every table that they reach is learned and decided.
func (c *commit) compareDecided(ctx context.Context) (err error) {
	if c.changes, err = c.compare(); err != nil || len(c.changes.Changes) == 0 {
		return err
	}
	stale, err := c.Learn(ctx, c.changes.Entities()...)
	if err != nil {
		return err
	}
	var undecided []mappedTable
	if c.policy.Rules.MayAsk() {
		undecided = c.reached(c.changes)
	}
	for _, t := range undecided {
		changed, err := c.decide(ctx, t.name, t.entity, true)
		if err != nil {
			return err
		}
		stale = stale || changed
	}
	if stale {
		c.changes, err = c.compare()
	}
	return err
}

// A mappedTable is a table and its type, which is nil for a link table.
type mappedTable struct {
	name   mapping.Name
	entity *mapping.Entity
}

// reached returns the tables of the changes, and of the rows that go with a removed or restored one.
func (s *Session) reached(changes *tracker.Changeset) (tables []mappedTable) {
	add := func(name mapping.Name, e *mapping.Entity) {
		if t := (mappedTable{name, e}); !slices.Contains(tables, t) {
			tables = append(tables, t)
		}
	}
	type holder struct {
		entity *mapping.Entity
		hard   bool
	}
	var holders []holder
	sweep := func(e *mapping.Entity, hard bool) {
		if h := (holder{e, hard}); !slices.Contains(holders, h) && (hard || s.policy.Cascade(e) != nil) {
			holders = append(holders, h)
		}
	}
	for i := range changes.Changes {
		c := &changes.Changes[i]
		if c.Relation != nil {
			add(c.Relation.Link, nil)
			continue
		}
		if add(c.Entity.Table, c.Entity); c.Op == tracker.Delete || c.Op == tracker.SoftRemove || c.Op == tracker.Restore {
			sweep(c.Entity, c.Op == tracker.Delete)
		}
	}
	for _, rows := range changes.Raises {
		add(rows.Entity.Table, rows.Entity)
		for _, r := range rows.Up {
			add(r.Holder.Table, r.Holder)
		}
	}
	for i := 0; i < len(holders); i++ {
		h := holders[i]
		for _, r := range h.entity.Relations {
			switch {
			case r.ReadOnly, !h.hard && !r.Owned, r.Kind == mapping.BelongsTo && (!h.hard || !r.Owned):
			case r.Kind == mapping.ManyToMany:
				add(r.Link, nil)
			default:
				if add(r.Target.Table, r.Target); r.Owned {
					sweep(r.Target, h.hard)
				}
			}
		}
	}
	return tables
}
