package session

import (
	"context"
	"errors"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

func (c *commit) makePlan() (err error) {
	c.plan, err = c.order(c.changes)
	return err
}

func (s *Session) order(changes *tracker.Changeset) (*plan.Plan, error) {
	if len(changes.Changes) == 0 {
		return &plan.Plan{}, nil
	}
	if err := changes.Check(nil); err != nil {
		return nil, err
	}
	if s.policy.Scoped() {
		s.policy.Meet(changes.Entities()...)
	}
	return s.schema.planner.Build(changes, s.store.engine.Traits().Ordering, s.planPolicy())
}

// worthResending reports whether a commit that failed at an attempt, and left nothing, would now go otherwise.
func (c *commit) worthResending(ctx context.Context, err error, attempt int) bool {
	fault := c.store.engine.Classify(err)
	_, tooLong := errors.AsType[dialect.TooLong](err)
	switch c.stepwise = c.stepwise || tooLong; {
	case c.ended != nil || attempt > 2:
		return false
	case attempt == 1 && (tooLong || fault.Again || fault.Retyped && !c.plan.Stepwise):
		return true
	}
	tables := c.schema.tablesOf(c.changes.Entities()...)
	return c.relearnAfter(ctx, err, tables...) &&
		!slices.ContainsFunc(tables, func(name mapping.Name) bool { return c.schema.known.Tables().Find(name).Is().Untransacted })
}

// planPolicy adds what the session knows to the rules.
type planPolicy struct {
	*policy.Policy
	session *Session
}

func (p planPolicy) Custom(e *mapping.Entity, op tracker.Op) bool {
	writers := p.session.store.config.Writers
	return len(writers) > 0 && writers[WriterID{e.Type, op}] != nil
}

func (p planPolicy) Strict() bool { return p.session.store.config.Strict }

func (p planPolicy) Reports() bool { return p.session.Reports() }

func (p planPolicy) WroteBefore() bool { return p.session.tx.Open() && p.session.commits > 0 }

func (s *Session) planPolicy() planPolicy { return planPolicy{&s.policy, s} }
