// Package rules declares, once on a store, what every write and read must
// obey: audit columns, soft deletion, validation, restricted columns and a
// tenant's row scope. Each function returns an option for uow.New.
//
// A rule over a column applies to the tables that it names, or, if it names
// none, to every table that has the column. Under uow.Strict the catalogue says
// which have, and a rule that matches nothing is uow.ErrMisuse.
//
// Without it, a table is known to have a column if its struct maps it or
// Store.Inspect has seen it. Failing that, for [Scope], [SoftDelete] and
// [ActiveFlag] the store asks the table, once, and the scope then applies. For
// any other rule to reach a column that no field maps, name the table or call Inspect.
//
// Either way, a struct must map its table's soft-delete marker unless Inspect was called.
//
// A rule that takes a function of the user gets the value given to uow.As. If
// there is none, or it is not a U, work on the rule's tables fails with
// uow.ErrMisuse.
//
// Rules govern the SQL that the library writes. They cannot guard SQL that you
// write, stored procedures, or custom writers and loaders.
package rules

import (
	"fmt"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/uow"
)

func option(rule policy.Rule, tables []string) uow.Option {
	return func(c *session.Config) {
		rule := rule
		if rule.Column == "" {
			c.Fail(errs.Misusef("a rule's column has no name; give it one"))
		}
		for _, table := range tables {
			name, err := mapping.ParseName(table)
			c.Fail(err)
			rule.Tables = append(rule.Tables, name)
		}
		c.Rules.Columns = append(c.Rules.Columns, rule)
	}
}

func missingFunction(what string) uow.Option {
	return func(c *session.Config) { c.Fail(errs.Misusef("the function of %s is nil; pass one", what)) }
}

// ofUser adapts a function of the user's own type.
func ofUser[U, V any](fn func(U) V) func(user any) (V, error) {
	return func(user any) (v V, err error) {
		typed, ok := user.(U)
		switch held := reflect.ValueOf(user); {
		case user == nil || held.Kind() == reflect.Pointer && held.IsNil():
			return v, fmt.Errorf("needs a user; open the session with uow.As and a %s", reflect.TypeFor[U]())
		case !ok:
			return v, fmt.Errorf("needs a user of type %s, not %T; pass one to uow.As", reflect.TypeFor[U](), user)
		}
		return fn(typed), nil
	}
}

func fromUser[U, V any](role policy.Role, column string, value func(U) V, tables []string) uow.Option {
	if value == nil {
		return missingFunction("the rule on " + column)
	}
	typed := ofUser(value)
	return option(policy.Rule{
		Role: role, Column: column,
		Value: func(user any) (any, error) { return typed(user) },
		Takes: func(user any) bool {
			_, is := user.(U)
			return is
		},
	}, tables)
}
