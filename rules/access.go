package rules

import (
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Scope confines the user to the rows in which a column has a value of the
// user, such as a tenant. Inserts set the column, and every read, update and
// delete tests it: another scope's row is uow.ErrNotFound to a read, and
// uow.ErrConflict to a write. Nothing is written under another scope's owner,
// though the owned table lacks the column.
//
// Under uow.Strict, a table without the column takes its scope from the rows
// that it refers to, in reads too; a foreign key or a link to another scope's
// row is uow.ErrForeignKey; and text is compared letter for letter.
func Scope[U, V any](column string, value func(user U) V, tables ...string) uow.Option {
	return fromUser(policy.Scope, column, value, tables)
}

// Shared names tables whose rows every scope may use, though they refer to one
// scope's rows, as a catalogue of products may name the user who added each.
// It has no effect on a table that has the column of a [Scope].
func Shared(tables ...string) uow.Option {
	return func(c *session.Config) {
		for _, table := range tables {
			name, err := mapping.ParseName(table)
			c.Fail(err)
			c.Rules.Shared = append(c.Rules.Shared, name)
		}
	}
}

// RestrictRead hides a column from a user whom allow refuses. It is not read,
// so its field is zero, and that zero is never written back, even as a trip
// through JSON has changed it. Nor can the user
// filter or sort by it. A key, a version, a soft-delete marker or a column that
// a relation joins on cannot be hidden.
func RestrictRead[U any](column string, allow func(user U) bool, tables ...string) uow.Option {
	return restrict(policy.Readable, column, allow, tables)
}

// RestrictWrite leaves a column out of the inserts and updates of a user whom
// allow refuses, and after Commit its field holds what is stored. A move that
// needs the column is uow.ErrInvalid, and so is any removal if it is the soft-delete marker.
func RestrictWrite[U any](column string, allow func(user U) bool, tables ...string) uow.Option {
	return restrict(policy.Writable, column, allow, tables)
}

func restrict[U any](role policy.Role, column string, allow func(U) bool, tables []string) uow.Option {
	if allow == nil {
		return missingFunction("the restriction on " + column)
	}
	return option(policy.Rule{Role: role, Column: column, Allows: ofUser(allow)}, tables)
}
