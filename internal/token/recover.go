package token

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/stepwise"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// recover supplies a commit's values from the rows that it stored when it landed.
func (t *Token) recover(ctx context.Context, tx *conn.Transaction, c Commit, rows []row) error {
	first, doubt := rows[0], t.doubt
	t.doubt = nil
	digest := t.digest
	if first.made[asText].Text != digest { // perhaps only in its timestamps
		at, err := timeColumn.Convert(first.created)
		if err != nil {
			return err
		}
		nanos, _ := at.Clock()
		_, zone := c.Policy().Now().Clock()
		if digest, err = c.Redo(ctx, at.WithClock(nanos, zone)); err != nil {
			return err
		}
	}
	changes, p := c.Work()
	kept := keptValues(changes)
	if first.made[asText].Text != digest || len(kept) != len(rows)-1 {
		return t.table.Reused()
	}
	t.Replayed = plan.AsInteger(first.made[asNumber], true).Num != uint64(t.sender)
	p.Reset()
	for i, made := range kept {
		as := keptAs(made.Column)
		if p.Values[made.Value.Num] = rows[i+1].made[as]; as == asText {
			p.Values[made.Value.Num].Kind = mapping.String
		}
	}
	differs, tells := c.Policy().CompareMarks(first.made[asBytes].Text)
	var err error
	if !differs && !tells {
		differs, err = t.isAnothers(ctx, tx, c)
	}
	if differs {
		return t.table.Reused()
	}
	if err == nil {
		err = t.readAgain(ctx, tx, c)
	}
	if err == nil && len(p.Values) > 0 {
		err = changes.Check(p.Values)
	}
	switch {
	case err == nil || errors.Is(err, errs.ErrInvalid) || errors.Is(err, errs.ErrConflict):
		return errs.UnreadableReply(err)
	case doubt != nil:
		t.doubt = doubt
		return stillInDoubt(doubt, err)
	}
	return err // this request has written nothing
}

var timeColumn, _ = mapping.ColumnOf(reflect.TypeFor[time.Time]())

// readAgain supplies the generated and default values that the token does not keep.
func (t *Token) readAgain(ctx context.Context, tx *conn.Transaction, c Commit) error {
	changes, p := c.Work()
	reads := plan.Plan{Values: p.Values}
	for i := range changes.Changes {
		step, err := readStep(&changes.Changes[i], p, c.Policy())
		if err != nil {
			return err
		}
		if step == nil {
			continue
		}
		sameName := func(a, b plan.Column) bool { return a.Name == b.Name }
		if n := len(reads.Steps) - 1; n >= 0 && reads.Steps[n].Rows[0].Change.Entity == step.Rows[0].Change.Entity &&
			slices.EqualFunc(reads.Steps[n].Out, step.Out, sameName) {
			reads.Steps[n].Rows = append(reads.Steps[n].Rows, step.Rows...)
		} else {
			reads.Steps = append(reads.Steps, step)
		}
	}
	if reads.Steps == nil {
		return nil
	}
	return read(ctx, tx, func(cn *conn.Conn) error { return stepwise.Run(ctx, t.table.Engine, cn, &reads, nil) })
}

// isAnothers reports, for a token that does not say whose it is, whether the user's scope hides a row of its commit.
func (t *Token) isAnothers(ctx context.Context, tx *conn.Transaction, c Commit) (hidden bool, _ error) {
	changes, p := c.Work()
	steps := slices.DeleteFunc(slices.Clone(p.Steps), func(s *plan.Step) bool { return s.Op != plan.Find })
	finders := map[*mapping.Entity]*plan.Finder{}
	for i := range changes.Changes {
		change := &changes.Changes[i]
		e := change.Entity
		g, err := c.Policy().Guard(e.Table, e)
		if err != nil {
			return false, err
		}
		if g == nil || change.Relation != nil {
			continue
		}
		if finders[e] == nil {
			finders[e] = g.Finder(plan.DescribeAll(e.Key, g.Known))
			steps = append(steps, &finders[e].Step)
		}
		finders[e].Add(plan.Row{Values: plan.NewKey(change)})
	}
	err := read(ctx, tx, func(cn *conn.Conn) (err error) {
		r := stepwise.New(ctx, t.table.Engine, cn)
		r.Plan = p
		for i := 0; i < len(steps) && !hidden && err == nil; i++ {
			hidden, err = r.Hides(steps[i])
		}
		return err
	})
	return hidden, err
}

// read calls fn with a connection, again after a passing fault.
func read(ctx context.Context, tx *conn.Transaction, fn func(*conn.Conn) error) error {
	if !tx.Open() { // the caller's connection may be gone
		tx = &conn.Transaction{Pool: tx.Pool}
	}
	return conn.Retry(ctx, conn.DefaultAttempts, func(err error) bool { return !tx.Open() && tx.Pool.IsTransient(err) }, func() error {
		return tx.Pool.Translate(tx.Read(ctx, fn))
	})
}

// readStep returns the step that reads what p lacks of a stored change, or nil.
func readStep(c *tracker.Change, p *plan.Plan, rules *policy.Policy) (*plan.Step, error) {
	if c.Relation != nil || c.Op == tracker.Delete {
		return nil, nil
	}
	table := rules.Catalog().Find(c.Entity.Table)
	var out []plan.Column
	var reads []mapping.Value
	for column, read := range c.Reads() {
		switch {
		case p.Resolve(read).Kind != mapping.Pending:
		case column == c.Entity.Version && c.Object != nil:
			// A version that the token could not keep stays as it was, so the next edit is a conflict.
			var err error
			if p.Values[read.Num], err = column.Get(c.Object); err != nil {
				return nil, err
			}
		default:
			out, reads = append(out, plan.Describe(column, table)), append(reads, read)
		}
	}
	if out == nil {
		return nil, nil
	}
	scope, err := rules.Scope(c.Entity.Table, c.Entity)
	return &plan.Step{
		Op: plan.Read, Table: c.Entity.Table, Match: plan.DescribeAll(c.Entity.Key, table), Where: scope, Out: out, Counted: true,
		Rows: []plan.Row{{Values: append(plan.NewKey(c), reads...), Change: c}},
	}, err
}
