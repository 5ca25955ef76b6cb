package plan

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Conflict returns the error for rows that were not found as expected.
func (s *Step) Conflict(rows ...Row) error {
	const named = 10
	var keys []errs.Key
	var entities []any
	var names []string
	for _, row := range rows {
		if row.Change == nil {
			if s.Op == Find && s.via == nil {
				if keys = append(keys, Key(row.Values)); len(names) < named {
					names = append(names, KeyText(row.Values))
				}
			}
			continue
		}
		key := Key(row.Change.Key())
		if keys = append(keys, key); len(names) < named {
			names = append(names, KeyText(row.Change.Key()))
		}
		if row.Change.Object != nil {
			entities = append(entities, row.Change.Entity.Pointer(row.Change.Object))
		}
	}
	if len(keys) > named {
		names = append(names, fmt.Sprintf("and %d more", len(keys)-named))
	}
	err := errs.New(errs.ErrConflict, "conflict on %s %s: changed or deleted since it was read; load it again",
		s.Table, strings.Join(names, ", "))
	if c := changeOf(rows); c != nil && s.Versioned && IsUnset(c.Version()) && !c.WasRead() {
		err = MissingVersion(s.Table, strings.Join(names, ", "), c.Entity.Version.Name)
	}
	if err.Table = s.Table.String(); s.via != nil {
		err = s.unreferable()
	}
	err.Keys, err.Entities = keys, entities
	return err
}

func changeOf(rows []Row) *tracker.Change {
	if len(rows) == 0 {
		return nil
	}
	return rows[0].Change
}

// IsUnset reports whether a version is what a field holds that nobody has filled in.
func IsUnset(version mapping.Value) bool {
	t, isTime := version.Driver().(time.Time)
	return isTime && t.IsZero() || version.Num == 0 && version.Text == ""
}

// MissingVersion returns the conflict for rows that were given without their versions.
func MissingVersion(table mapping.Name, keys, column string) *errs.Error {
	err := errs.New(errs.ErrConflict, "conflict on %s %s: its version is missing; give %q as it was read", table, keys, column)
	err.Column = column
	return err
}

// Unmatched returns the error for rows of which only those at the given
// positions, counted from 1, were found.
func (s *Step) Unmatched(rows []Row, found map[int]bool) error {
	if s.Op == Moved {
		return s.Unmoved()
	}
	var missing []Row
	for i, row := range rows {
		if !found[i+1] {
			missing = append(missing, row)
		}
	}
	if missing == nil {
		return s.NotAKey()
	}
	return s.Conflict(missing...)
}

// Unmoved returns the error for a touch that could not move a version.
func (s *Step) Unmoved() error {
	err := errs.New(errs.ErrMisuse, "%s: the version must move when what the row owns changes, and the database left it as it was; "+
		"have every update of %s give it a new value, and grant UPDATE on a column there", s.Match[len(s.Match)-1].Field, s.Table)
	err.Table = s.Table.String()
	return err
}

// ErrKeys is inside the errors for made keys that cannot be matched to their rows.
var ErrKeys = errors.New("the keys do not match the rows")

// NotAKey returns the error for a key that matched more than one row.
func (s *Step) NotAKey() error {
	err := errs.New(errs.ErrMisuse, "%s: several rows of %s have one key; tag the table's real key pk", s.Match[0].Field, s.Table)
	err.Table = s.Table.String()
	return err
}

// Miscount returns the error for an insert that did not store each row once.
func (s *Step) Miscount() error {
	err := errs.Wrap(nil, ErrKeys, "an insert into %s did not return one key for each row; a trigger or rule may be diverting rows", s.Table)
	err.Table = s.Table.String()
	return err
}

// NotAscending returns the error for made keys that cannot be matched to their rows.
func (s *Step) NotAscending() error {
	err := errs.Wrap(errs.ErrMisuse, ErrKeys, `%s: the keys of %s do not come from an ascending identity, so they cannot be matched to `+
		`rows inserted together; tag the field uow:"pk,generated"`, s.Out[0].Field, s.Table)
	err.Table = s.Table.String()
	return err
}

// Explained returns err, or says what it means if a sweep met rows that it was to find none of.
func (p *Plan) Explained(err error) error {
	if err == nil {
		return nil
	}
	for _, s := range p.Steps {
		if s.Op != Sweep {
			continue
		}
		for _, reach := range s.Reach.All() {
			if r := reach.Forbidden; r != nil && refusesNull(err, reach.Set[0].Column.Name) {
				return errs.Wrap(errs.ErrInvalid, errs.Cause(err), "%s: a deleted row still has rows there, and their %q cannot be NULL; "+
					"load them, and give them another holder or Remove them", r, reach.Set[0].Column.Name)
			}
		}
	}
	return err
}

// refusesNull reports whether an error is for NULL in a column.
func refusesNull(err error, column string) bool {
	e, reason := errs.ByEngine(err)
	return reason == errs.Missing && strings.EqualFold(e.Column, column)
}
