package direct

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// validate notes the checks that the i-th row fails: as it was given, and as the table's type.
func (ld *loader) validate(i int64) error {
	check := func(o tracker.Object) {
		ld.failures = ld.Session.Check(ld.ctx, ld.failures, false, scan.Pointer(o), func() string { return fmt.Sprintf("%s[%d]", o.Entity.Type.Name(), i) })
	}
	if ld.record.Entity != nil && ld.Session.Checks() {
		check(ld.record.Object)
	}
	e := ld.entity
	if e == nil || e == ld.record.Entity || !ld.Session.Policy().Rules.Checked(e, false) {
		return nil
	}
	typed, err := ld.typedCopy(&ld.record, ld.inserter.taken)
	if err == nil && typed.Pointer != nil {
		check(typed)
	}
	return err
}

// noteTargets notes what the last row of a batch refers to, and must be the user's.
func (ld *loader) noteTargets(b *batch) error {
	if len(ld.refs) == 0 {
		return nil
	}
	if ld.targets == nil {
		ld.targets = make([]*plan.Finder, len(ld.refs))
	}
	row := b.values[len(b.values)-len(b.columns):]
	for i, r := range ld.refs {
		values, when := r.Named(func(column string) plan.Cell {
			if at := slices.IndexFunc(b.columns, func(c plan.Column) bool { return strings.EqualFold(c.Name, column) }); at >= 0 {
				return plan.Cell{Value: row[at], Written: true, Known: true}
			}
			return plan.Cell{}
		})
		switch when {
		case plan.After:
			return errs.Misusef("a bulk load cannot tell whose row %q of %s names; give all of that foreign key, or use Insert", r.Columns[0].Name, ld.name)
		case plan.Before:
			if ld.targets[i] == nil {
				ld.targets[i] = r.TargetFinder(ld.name)
			}
			ld.targets[i].Add(plan.Row{Values: values})
		case plan.Never:
		}
	}
	return nil
}
