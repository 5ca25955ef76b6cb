package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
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
	// Partly is set if Values may lack some that were sent.
	Partly bool
}

// Blame completes a translated error with the column at fault, and has it match ErrMisuse if no client could mend it.
func (s *Session) Blame(ctx context.Context, err error, sent Sent) error {
	table := s.schema.known.Tables().Find(sent.Table)
	if e, ok := errors.AsType[*errs.Error](err); ok && e.Column == "" && e.Constraint != "" && !errors.Is(err, errs.ErrValue) {
		e.Column = s.constrained(table, e.Constraint)
	}
	e, reason := errs.ByEngine(err)
	if e == nil || errors.Is(err, errs.ErrMisuse) {
		return err
	}
	if e.Column == "" {
		var column string
		if reason == errs.FailsCheck && e.Constraint != "" && table != nil {
			column = s.checked(ctx, table, e.Constraint)
		} else {
			column = suspect(err, reason, sent)
		}
		if column != "" {
			errs.NameColumn(e, column)
		}
	}
	if known := table.Column(e.Column); known != nil {
		e.Column = known.Name
	}
	if e.Column != "" && !sent.Givable(e.Column) || reason == errs.TooLong && !sent.Partly && !mayBeTooLong(sent, e.Column) {
		errs.BlameProgram(e)
	}
	return err
}

// mayBeTooLong reports whether a value that was sent, for a column unless that is empty, could be. If not, it is a trigger's.
func mayBeTooLong(sent Sent, column string) bool {
	const shortestIndex = 700 // bytes
	for c, v := range sent.Values {
		fits := v.Kind == mapping.Null || v.Kind == mapping.Pending || c.Form != nil && !c.Form.Is(sqltype.Text, sqltype.Binary, sqltype.Bits, sqltype.Array, sqltype.Composite, sqltype.Other) ||
			c.Form.Is(sqltype.Text) && len(v.String()) <= cmp.Or(c.Form.Length, shortestIndex)
		if (column == "" || strings.EqualFold(c.Name, column)) && (!fits || len(v.Text) > shortestIndex) {
			return true
		}
	}
	return false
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
	const most = 8
	message := err.Error()
	for _, quote := range [...]string{`"`, "'"} {
		// A value may have quotes of its own, and a quoted name may come before it.
		rest := message[:max(0, strings.LastIndex(message, quote))]
		for more := true; more && len(quoted) < most; {
			if _, rest, more = strings.Cut(rest, quote); more {
				quoted = append(quoted, rest)
			}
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
			_, isTime := arg.(time.Time)
			mayOverflow := isTime || len(text) >= len("32768") && sqltype.IsNumeral(text)
			if quoted == nil && (reason != errs.OutOfRange || mayOverflow) || !utf8.ValidString(text) || strings.ContainsRune(text, 0) || slices.ContainsFunc(quoted, func(q string) bool { return strings.Contains(text, q) }) {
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
	case change == nil || s.Op == plan.Sweep || c.isFromHooks(s):
		return false
	case s.Op == plan.Find:
		return true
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

// isFromHooks reports whether hooks have added all the rows of a step.
func (c *commit) isFromHooks(s *plan.Step) bool {
	added := make(map[tracker.Object]bool, len(c.added))
	for _, o := range c.added {
		added[tracker.Object{Entity: o.Entity, Pointer: o.Pointer}] = true
	}
	return !slices.ContainsFunc(s.Rows, func(row plan.Row) bool {
		return !added[tracker.Object{Entity: row.Change.Entity, Pointer: row.Change.Object}]
	})
}
