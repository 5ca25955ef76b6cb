package query

import (
	"context"
	"iter"
	"reflect"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/direct"
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// All returns every row. With none, the slice is empty and not nil.
func (q Query[T]) All(ctx context.Context) ([]*T, error) {
	all := []*T{}
	err := q.spec.Each(ctx, reflect.TypeFor[T](), direct.ReadRows, func(row any) { all = append(all, row.(*T)) })
	return unlessFailed(all, err)
}

func unlessFailed[R any](result R, err error) (none R, _ error) {
	if err != nil {
		return none, err
	}
	return result, nil
}

func typed[T any](rows []any) []*T {
	all := make([]*T, len(rows))
	for i, row := range rows {
		all[i] = row.(*T)
	}
	return all
}

// Values is like [Query.All] without the pointers, which suits scalars. It cannot
// track, so under uow.Strict it reads entities only if the query is [Query.Untracked].
func (q Query[T]) Values(ctx context.Context) ([]T, error) {
	all := []T{}
	err := q.spec.Values(ctx, reflect.TypeFor[T](), func(row any) { all = append(all, *row.(*T)) })
	return unlessFailed(all, err)
}

// One returns the only row. The error is uow.ErrNotFound if there is none, and [ErrMany] if there are several.
func (q Query[T]) One(ctx context.Context) (*T, error) { return q.one(ctx, direct.ReadOne) }

// First returns the first row. The error is uow.ErrNotFound if there is none.
func (q Query[T]) First(ctx context.Context) (*T, error) { return q.one(ctx, direct.ReadFirst) }

func (q Query[T]) one(ctx context.Context, p direct.Purpose) (one *T, err error) {
	err = q.spec.Each(ctx, reflect.TypeFor[T](), p, func(row any) { one = row.(*T) })
	return unlessFailed(one, err)
}

// Count returns how many rows [Query.All] would.
func (q Query[T]) Count(ctx context.Context) (int64, error) {
	return q.spec.Number(ctx, reflect.TypeFor[T](), direct.ReadCount)
}

// Exists reports whether there is any row.
func (q Query[T]) Exists(ctx context.Context) (bool, error) {
	n, err := q.spec.Number(ctx, reflect.TypeFor[T](), direct.ReadExists)
	return n > 0, err
}

// Iter streams the rows, and ends after the first error. It keeps none, unless
// they are tracked, and never uses the cache. Under uow.Strict, say
// [Query.Untracked] to stream more entities than the session should hold.
//
// The loop holds a connection. If that is the session's only one, as in a
// transaction, the loop's body cannot use the session.
func (q Query[T]) Iter(ctx context.Context) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		if err := q.spec.Stream(ctx, reflect.TypeFor[T](), func(row any) bool { return yield(row.(*T), nil) }); err != nil {
			yield(nil, err)
		}
	}
}

// ByKey returns the rows by the value of a column, or with "" by the primary
// key. Two rows with one value are [ErrMany].
func ByKey[K comparable, T any](ctx context.Context, q Query[T], column string) (map[K]*T, error) {
	all := map[K]*T{}
	var key K
	err := q.spec.ByKey(ctx, reflect.TypeFor[T](), column, &key, func(row any) bool {
		isNew := all[key] == nil
		all[key] = row.(*T)
		return isNew
	})
	return unlessFailed(all, err)
}

// Sets returns every result set of a procedure, or of SQL with several statements.
func (q Query[T]) Sets(ctx context.Context) (sets []ResultSet, err error) {
	err = q.spec.Sets(ctx, func(header []conn.Heading, rows []any) {
		set := ResultSet{Columns: columnsOf(header)}
		for _, row := range rows {
			set.Rows = append(set.Rows, *row.(*Row))
		}
		sets = append(sets, set)
	})
	return unlessFailed(sets, err)
}

// Into reads the result sets in turn, each into one of dests. For any type R
// that [As] takes, a *[]R or a *[]*R gets every row, and a *R the only one. A
// nil passes over its set. If it fails, dests are as they were.
//
// It cannot track, so under uow.Strict it reads entities only if the query is [Query.Untracked].
func (q Query[T]) Into(ctx context.Context, dests ...any) error { return q.spec.Into(ctx, dests) }

// Exec runs a query of [Raw] or [Proc] for its effects, in a transaction as a
// command is. It returns the number of rows affected as the driver counts them,
// and 0 for a procedure.
func (q Query[T]) Exec(ctx context.Context) (affected int64, err error) { return q.spec.Exec(ctx) }

// Watch calls fn with the query's result, and again whenever that has changed.
// It runs the query at each interval, and on PostgreSQL also at once after a
// NOTIFY on any of the channels, for which it holds a connection.
//
// It goes on through passing faults, such as a lost connection. It returns when
// ctx ends, or with fn's error or any other. It uses the session's user and leaves
// the session free, but cannot watch from inside a transaction.
//
// It cannot track, so under uow.Strict it reads entities only if the query is [Query.Untracked].
func (q Query[T]) Watch(ctx context.Context, interval time.Duration, fn func(rows []*T) error, channels ...string) error {
	if interval <= 0 || fn == nil {
		q.spec.Fail(errs.Misusef("Watch needs an interval above zero and a function; pass both"))
	}
	return q.spec.Watch(ctx, reflect.TypeFor[T](), interval, func(rows []any) error { return fn(typed[T](rows)) }, channels)
}

// ErrMany says that there are several rows where one was expected.
var ErrMany = direct.ErrMany
