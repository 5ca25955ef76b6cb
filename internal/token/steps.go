package token

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// keptValues returns what a token keeps of the values that the database makes,
// in the order of the changes. Keys cannot be found again otherwise. A version
// read later could be another writer's, whose change the next edit would then undo.
func keptValues(changes *tracker.Changeset) []tracker.Cell {
	var kept []tracker.Cell
	for i := range changes.Changes {
		c := &changes.Changes[i]
		if c.Incidental(nil) { // a repeat of the request may not have it
			continue
		}
		for column, read := range c.Reads() {
			if column == c.Entity.Made || column == c.Entity.Version && column.Kind != mapping.Time {
				kept = append(kept, tracker.Cell{Column: column, Value: read})
			}
		}
	}
	return kept
}

func keptAs(c *mapping.Column) int {
	switch {
	case c.Is(mapping.Auto) || c.Kind == mapping.Int:
		return asNumber
	case c.Kind == mapping.Bytes:
		return asBytes
	default:
		return asText
	}
}

func (t *Token) step(made ...plan.Column) *plan.Step {
	return &plan.Step{Op: plan.Insert, Table: t.table.Name, Set: append([]plan.Column{tokenColumn, seqColumn, createdColumn}, made...)}
}

func (t *Token) addRow(step *plan.Step, now mapping.Value, seq int, made ...mapping.Value) *plan.Step {
	nanos, _ := now.Clock()
	now = now.WithClock(nanos, 0) // in UTC
	step.Rows = append(step.Rows, plan.Row{Values: append([]mapping.Value{text(t.id), number(int64(seq)), now}, made...)})
	return step
}

// claimStep inserts a token's first row, with the marks of the user's scopes if there are any.
func (t *Token) claimStep(now mapping.Value, marks string) *plan.Step {
	if marks == "" {
		return t.addRow(t.step(madeColumns[:asBytes]...), now, 0, number(t.sender), text(t.digest))
	}
	return t.addRow(t.step(madeColumns[:]...), now, 0, number(t.sender), text(t.digest), mapping.Value{Kind: mapping.Bytes, Text: marks})
}

// around returns a commit's plan between the steps that store its token.
func (t *Token) around(c Commit) (*plan.Plan, error) {
	changes, inner := c.Work()
	now := c.Policy().Now()
	var keep [len(madeColumns)]*plan.Step
	for i, made := range keptValues(changes) {
		if made.Column.Kind == mapping.Time {
			return nil, errs.Unsupportedf("%s: a commit token cannot keep a made key that is a time; use a key of another type", made.Column.Field)
		}
		as := keptAs(made.Column)
		if keep[as] == nil {
			keep[as] = t.step(madeColumns[as])
		}
		t.addRow(keep[as], now, i+1, made.Value)
	}
	p := *inner
	p.Steps = []*plan.Step{t.claimStep(now, c.Policy().Marks())}
	for _, step := range inner.Steps {
		p.Steps = append(p.Steps, versionApart(step)...)
	}
	p.Steps = append(p.Steps, slices.DeleteFunc(keep[:], func(step *plan.Step) bool { return step == nil })...)
	p.MarkNeeded()
	return &p, nil
}

// versionApart splits a step that reads a version among other columns, since a
// later step can refer only to what is read alone.
func versionApart(step *plan.Step) []*plan.Step {
	if step.Op != plan.Read || len(step.Out) < 2 {
		return []*plan.Step{step}
	}
	version := step.Rows[0].Change.Entity.Version
	at := slices.IndexFunc(step.Out, func(c plan.Column) bool { return version != nil && c.Name == version.Name })
	if at < 0 {
		return []*plan.Step{step}
	}
	alone, rest := *step, *step
	alone.Out, rest.Out = step.Out[at:at+1], slices.Delete(slices.Clone(step.Out), at, at+1)
	alone.Rows, rest.Rows = slices.Clone(step.Rows), slices.Clone(step.Rows)
	key := len(step.Match)
	for i, row := range step.Rows {
		alone.Rows[i].Values = append(slices.Clone(row.Values[:key]), row.Values[key+at])
		rest.Rows[i].Values = slices.Delete(slices.Clone(row.Values), key+at, key+at+1)
	}
	return []*plan.Step{&alone, &rest}
}
