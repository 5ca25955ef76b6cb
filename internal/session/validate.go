package session

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Failure is one entity's failed validation.
type Failure struct {
	Path   string
	Entity any
	Err    error
}

// Failures is every failed validation of a commit.
type Failures []Failure

func (f Failures) Error() string {
	const shown = 20
	message := "uow: validation failed"
	for _, one := range f[:min(len(f), shown)] {
		message += fmt.Sprintf("\n%s: %v", one.Path, one.Err)
	}
	if len(f) > shown {
		message += fmt.Sprintf("\nand %d more", len(f)-shown)
	}
	return message
}

// Unwrap returns an ErrInvalid that lists the entities, and each failure's own error.
func (f Failures) Unwrap() []error {
	details := errs.New(errs.ErrInvalid, "validation failed")
	all := []error{details}
	for _, one := range f {
		if n := len(details.Entities); n == 0 || details.Entities[n-1] != one.Entity {
			details.Entities = append(details.Entities, one.Entity)
		}
		all = append(all, one.Err)
	}
	return all
}

// validate refuses changes that the rules or the catalogue show to be wrong.
func (s *Session) validate(ctx context.Context, changes *tracker.Changeset) error {
	var failures Failures
	if s.Checks() {
		for object, path := range changes.Affected() {
			failures = s.Check(ctx, failures, false, object.Entity.Pointer(object.Pointer), path)
		}
		var err error
		if failures, err = s.checkDeletes(ctx, failures, changes); err != nil {
			return err
		}
	}
	if failures != nil {
		return failures
	}
	for i := range changes.Changes {
		if err := s.checkChange(&changes.Changes[i]); err != nil {
			return err
		}
	}
	return s.checkRequired(changes)
}

func (s *Session) checkChange(c *tracker.Change) error {
	switch {
	case c.Relation != nil && !c.Implied:
		return s.policy.CheckLink(c)
	case c.Op == tracker.Insert && c.Entity.SoftDelete != nil:
		if v, written := c.Cell(c.Entity.SoftDelete); written {
			return s.policy.Table(c.Entity.Table, c.Entity).CheckNew(c.Entity.SoftDelete, v)
		}
	}
	return nil
}

// Checks reports whether the store validates entities.
func (s *Session) Checks() bool { return len(s.store.config.Rules.Checks) > 0 }

// Check appends the checks that an entity fails: those on deletes, or else the others.
func (s *Session) Check(ctx context.Context, failures Failures, onDelete bool, entity any, path func() string) Failures {
	for _, check := range s.store.config.Rules.Checks {
		if check.OnDelete != onDelete {
			continue
		}
		if err := check.Run(ctx, entity, s.options.User); err != nil {
			failures = append(failures, Failure{Path: path(), Entity: entity, Err: err})
		}
	}
	return failures
}

// checkRequired refuses an insert that leaves out a column which the catalogue says it must have.
func (s *Session) checkRequired(changes *tracker.Changeset) error {
	if s.schema.known.Inspected == nil {
		return nil
	}
	required := map[mapping.Name][]string{}
	for i := range changes.Changes {
		c := &changes.Changes[i]
		if c.Op != tracker.Insert || s.planPolicy().Custom(c.Entity, c.Op) {
			continue
		}
		table := c.Entity.Table
		names, listed := required[table]
		if !listed {
			names = s.schema.known.Inspected.Find(table).Required()
			required[table] = names
		}
		var missing []string
		for _, name := range names {
			if !slices.ContainsFunc(c.Columns, func(column *mapping.Column) bool { return strings.EqualFold(column.Name, name) }) {
				missing = append(missing, name)
			}
		}
		if missing != nil {
			err := errs.New(errs.ErrMisuse, "%s: an insert into %s needs %s, which is NOT NULL without a default; "+
				"insert through a struct and as a user that write it, or give it a default and call Inspect again",
				c.Entity, table, strings.Join(missing, " and "))
			err.Table, err.Entities = table.String(), []any{c.Entity.Pointer(c.Object)}
			return err
		}
	}
	return nil
}
