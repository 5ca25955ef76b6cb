package rules

import (
	"context"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/policy"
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
	return addCheck(check, false)
}

// CheckDelete is like Check for the rows that are removed, softly or for good,
// by a session or a command, and for the rows that go with them.
//
// The function gets a copy of the row as it is stored, with all that it owns,
// whatever the removed struct holds. Reading those takes one more round trip.
func CheckDelete[E any](check func(ctx context.Context, entity E, user any) error) uow.Option {
	return addCheck(check, true)
}

func addCheck[E any](check func(context.Context, E, any) error, onDelete bool) uow.Option {
	if check == nil {
		return missingFunction("a check")
	}
	return func(c *session.Config) {
		t := reflect.TypeFor[E]()
		if t.Kind() != reflect.Pointer && t.Kind() != reflect.Interface {
			c.Fail(errs.Misusef("a check of %s would never run; have it take a *%s", t, t))
		}
		c.Rules.Checks = append(c.Rules.Checks, policy.Check{
			OnDelete: onDelete,
			Takes:    func(pointer reflect.Type) bool { return pointer.AssignableTo(t) },
			Run: func(ctx context.Context, entity, user any) error {
				if typed, ok := entity.(E); ok {
					return check(ctx, typed, user)
				}
				return nil
			},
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
