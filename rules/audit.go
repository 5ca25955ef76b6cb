package rules

import (
	"time"

	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/uow"
)

// CreatedAt sets a column to the time when its row is inserted.
//
// Like each audit rule, it overrides what the struct holds, applies only to a
// row that is written anyway, and reaches the struct once Commit has succeeded.
func CreatedAt(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.OnInsert, Column: column}, tables)
}

// UpdatedAt sets a column to the time when its row is inserted or updated.
func UpdatedAt(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.OnWrite, Column: column}, tables)
}

// DeletedAt sets a column to the time when its row is soft-removed. Restore clears it.
func DeletedAt(column string, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.OnDelete, Column: column}, tables)
}

// Clock replaces the source of the time, which is time.Now in UTC. It is read
// once for each commit or command, and cut to the microsecond.
func Clock(now func() time.Time) uow.Option {
	if now == nil {
		return missingFunction("the clock")
	}
	return func(c *session.Config) { c.Rules.Clock = now }
}

// CreatedBy sets a column to a value of the user when its row is inserted.
func CreatedBy[U, V any](column string, value func(user U) V, tables ...string) uow.Option {
	return fromUser(policy.OnInsert, column, value, tables)
}

// UpdatedBy sets a column to a value of the user when its row is inserted or updated.
func UpdatedBy[U, V any](column string, value func(user U) V, tables ...string) uow.Option {
	return fromUser(policy.OnWrite, column, value, tables)
}

// DeletedBy sets a column to a value of the user when its row is soft-removed. Restore clears it.
func DeletedBy[U, V any](column string, value func(user U) V, tables ...string) uow.Option {
	return fromUser(policy.OnDelete, column, value, tables)
}

// Constant sets a column to a value when its row is inserted or updated.
func Constant[V any](column string, value V, tables ...string) uow.Option {
	return option(policy.Rule{Role: policy.OnWrite, Column: column, Value: func(any) (any, error) { return value, nil }}, tables)
}
