package session

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Engines seldom say which column's value they refused, and never whose value it was. This file finds out.

// Sent is what a failed piece of work gave the engine for one table.
type Sent struct {
	Table  mapping.Name
	Values iter.Seq2[*plan.Column, mapping.Value]
	// Givable reports whether the value of a column is for the program's client to give.
	Givable func(column string) bool
}

// Blame completes a translated error with the column at fault, and has it match ErrMisuse if no client could mend it.
func (s *Session) Blame(ctx context.Context, err error, sent Sent) error {
	table := s.schema.known.Tables().Find(sent.Table)
	if e, ok := errors.AsType[*errs.Error](err); ok && e.Column == "" && e.Constraint != "" && !errors.Is(err, errs.ErrValue) {
		e.Column = s.constrained(table, e.Constraint)
	}
	e, reason := errs.ByEngine(err)
	if e == nil {
		return err
	}
	if e.Column == "" {
		column := suspect(err, reason, sent)
		if reason == errs.FailsCheck && e.Constraint != "" && table != nil {
			column = s.checked(ctx, table, e.Constraint)
		}
		if column != "" {
			errs.NameColumn(e, column)
		}
	}
	if known := table.Column(e.Column); known != nil {
		e.Column = known.Name
	}
	if e.Column != "" && !sent.Givable(e.Column) {
		errs.BlameProgram(e)
	}
	return err
}

// constrained returns the one column of a unique constraint or a foreign key, a scope aside, or "".
func (s *Session) constrained(t *catalog.Table, constraint string) string {
	if t == nil {
		return ""
	}
	var columns []string
	for _, u := range t.Uniques {
		// Babelfish lists an index with its table's name and a hash after its own, and SQLite reports one by its columns.
		if strings.EqualFold(u.Name, constraint) || strings.HasPrefix(u.Name, constraint+t.Name.Table) ||
			constraint == t.Name.Table+"."+strings.Join(u.Columns, ", "+t.Name.Table+".") {
			columns = u.Columns
		}
	}
	for _, fk := range t.ForeignKeys {
		if strings.EqualFold(fk.Name, constraint) {
			columns = fk.Columns
		}
	}
	return onlyOne(slices.DeleteFunc(slices.Clone(columns), func(c string) bool { return s.policy.Rules.Scopes(t.Name, nil, c) }))
}

func onlyOne(names []string) string {
	if len(names) != 1 {
		return ""
	}
	return names[0]
}

// suspect returns the first column with a value that its type has no room for, or else with the one that the engine quotes.
func suspect(err error, reason errs.Reason, sent Sent) (column string) {
	quoted := quotedIn(err)
	for c, v := range sent.Values {
		v, _ = c.Send(v) // as before, when it had no error
		if c.Form.Suspect(v, reason) {
			return c.Name
		}
		if column == "" && !c.IsText() && v.Kind != mapping.Pending && slices.Contains(quoted, v.String()) {
			column = c.Name
		}
	}
	return column
}

// quotedIn returns what the driver's message has in quotes of either kind.
func quotedIn(err error) (quoted []string) {
	for e, ok := errors.AsType[*errs.Error](err); ok && errs.Cause(e) != nil; e, ok = errors.AsType[*errs.Error](err) {
		err = errs.Cause(e)
	}
	for _, quote := range [...]string{`"`, "'"} {
		message := err.Error()
		if first, last := strings.Index(message, quote), strings.LastIndex(message, quote); first < last {
			quoted = append(quoted, message[first+1:last])
		}
	}
	return quoted
}

// checked returns the one column that a CHECK constraint tests, or "".
func (s *Session) checked(ctx context.Context, t *catalog.Table, constraint string) string {
	if column, ok := strings.CutPrefix(constraint, t.Name.Table+"."); ok && t.Column(column) != nil { // as MariaDB names a column's own
		return column
	}
	if s.ended != nil {
		return ""
	}
	query := conn.Statement{SQL: s.store.engine.Traits().Queries.CheckText, Args: []any{constraint, t.Name.Table}}
	syntax := s.store.engine.Syntax()
	var columns []string
	sqltext.Words(syntax, sqltext.FirstGroup(syntax, s.schema.known.CheckText(ctx, s.Read, query)), func(word string, _ bool) {
		if c := t.Column(word); c != nil && !slices.Contains(columns, c.Name) {
			columns = append(columns, c.Name)
		}
	})
	return onlyOne(columns)
}

// BlameRead is Blame for a query, which may have failed on what is stored, or on its own text, and not on an argument.
func BlameRead(err error, statements ...conn.Statement) error {
	e, reason := errs.ByEngine(err)
	if e == nil || reason == errs.Unfit || errors.Is(err, errs.ErrInvalid) {
		return err
	}
	quoted := quotedIn(err)
	for _, s := range statements {
		for _, arg := range s.Args {
			text := fmt.Sprint(arg)
			if quoted == nil || !utf8.ValidString(text) || strings.ContainsRune(text, 0) || slices.ContainsFunc(quoted, func(q string) bool { return strings.Contains(text, q) }) {
				return err
			}
		}
	}
	errs.BlameProgram(e)
	return err
}

// blame is Blame for a commit.
func (c *commit) blame(ctx context.Context, err error) error {
	e, ok := errors.AsType[*errs.Error](err)
	if !ok {
		return err
	}
	steps := slices.DeleteFunc(slices.Clone(c.plan.Steps), func(s *plan.Step) bool { return e.Table != "" && s.Table.String() != e.Table })
	if len(steps) == 0 {
		steps = c.plan.Steps
	}
	if len(steps) == 0 {
		return err
	}
	return c.Blame(ctx, err, Sent{Table: steps[0].Table, Values: plan.Inputs(steps), Givable: func(column string) bool {
		return slices.ContainsFunc(steps, func(s *plan.Step) bool { return c.givable(s, column) })
	}})
}

// givable reports whether a column of a step's rows has its value from a field or a relation.
func (c *commit) givable(s *plan.Step, column string) bool {
	change := s.Rows[0].Change
	named := func(c *mapping.Column) bool { return strings.EqualFold(c.Name, column) }
	switch {
	case change == nil || s.Op == plan.Sweep:
		return false
	case change.Relation != nil:
		return slices.ContainsFunc(change.Columns, named)
	case slices.ContainsFunc(change.Entity.Key, named) && change.Op != tracker.Insert:
		return true
	case c.policy.Table(s.Table, change.Entity).Decides(column):
		return false
	}
	own := change.Entity.Column(column)
	return policy.Maps(change.Entity, column) && (own == nil || !own.Is(mapping.Generated|mapping.ReadOnly)) || slices.ContainsFunc(change.Columns, named)
}
