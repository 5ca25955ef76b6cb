package rules

import (
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/uow"
)

// SoftDelete makes a column the soft-delete marker, as the softdelete tag does:
// a bool that is true for a deleted row, or a nullable time. Remove then sets
// it, and reads leave such rows out.
func SoftDelete(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.Marker, Column: column}, tables)
}

// ActiveFlag is like SoftDelete, for a bool that is false for a deleted row.
func ActiveFlag(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.ActiveFlag, Column: column}, tables)
}

// Cascade has a soft removal spread to the live rows that the removed one owns,
// loaded or not, and has Restore bring back those and no others.
//
// column is a bool in which the library notes that a row went with its owner.
// A table takes part, as owner or as owned, if it has both that column and a
// soft-delete marker.
func Cascade(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.Cascade, Column: column}, tables)
}
