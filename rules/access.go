package rules

import (
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Scope confines the user to the rows in which a column has a value of the
// user, such as a tenant. Inserts set the column, and every read, update and
// delete tests it: another scope's row is uow.ErrNotFound to a read, and
// uow.ErrConflict to a write. A table without the column is not guarded, and
// nor is the row that a foreign key names.
func Scope[U, V any](column string, value func(user U) V, tables ...string) uow.Option {
	return fromUser(policy.Scope, column, value, tables)
}

// RestrictRead hides a column from a user whom allow refuses. It is not read,
// so its field is zero, and that zero is never written back. Nor can the user
// filter or sort by it. A key, a version, a soft-delete marker or a column that
// a relation joins on cannot be hidden.
func RestrictRead[U any](column string, allow func(user U) bool, tables ...string) uow.Option {
	return restrict(policy.Readable, column, allow, tables)
}

// RestrictWrite leaves a column out of the inserts and updates of a user whom
// allow refuses, and after Commit its field holds what is stored. A move or a
// soft removal that needs the column is uow.ErrInvalid.
func RestrictWrite[U any](column string, allow func(user U) bool, tables ...string) uow.Option {
	return restrict(policy.Writable, column, allow, tables)
}

func restrict[U any](role policy.Role, column string, allow func(U) bool, tables []string) uow.Option {
	if allow == nil {
		return missingFunction("the restriction on " + column)
	}
	return option(policy.Rule{Role: role, Column: column, Allows: ofUser(allow)}, tables)
}
