package rules

import (
	"context"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Validate has Commit call the method Validate() error of each entity that has
// one and is inserted or updated, or owns a row that changes. If any fails, the
// error is [Failures] and nothing is written. The method sees the struct as it is,
// without the values that other rules are about to give it.
func Validate() uow.Option {
	return Check(func(_ context.Context, entity interface{ Validate() error }, _ any) error { return entity.Validate() })
}

// Check is like Validate, with a function for the entities that are an E: a
// pointer to a struct, or an interface. user is what was given to uow.As.
func Check[E any](check func(ctx context.Context, entity E, user any) error) uow.Option {
	if check == nil {
		return missingFunction("a check")
	}
	return func(c *session.Config) {
		if t := reflect.TypeFor[E](); t.Kind() != reflect.Pointer && t.Kind() != reflect.Interface {
			c.Fail(errs.Misusef("a check of %s would never run; have it take a *%s", t, t))
		}
		c.Rules.Checks = append(c.Rules.Checks, func(ctx context.Context, entity, user any) error {
			if typed, ok := entity.(E); ok {
				return check(ctx, typed, user)
			}
			return nil
		})
	}
}

// Failures is a []Failure and an error: every validation that a commit failed.
// It matches uow.ErrInvalid, and each failure's own error.
type Failures = session.Failures

// Failure is one failed validation:
//
//	Path   string // where the entity is, as in Order.Lines[2]
//	Entity any    // pointer to its struct
//	Err    error
type Failure = session.Failure
