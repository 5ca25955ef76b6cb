package learning

import (
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

type gauge[T any] struct {
	ID      int64 `db:"id" uow:"pk"`
	Reading T     `db:"reading"`
}

func (gauge[T]) TableName() string { return "gauges" }

func createGauges(e *harness.Env, column string) {
	e.T.Helper()
	e.Create(harness.Table("gauges", "id {int} primary key", "reading "+column))
}

func reading[T any](e *harness.Env, id int64) T {
	e.T.Helper()
	return harness.MustGet[gauge[T]](e, e.Store.Session(), id).Reading
}

func only(t *testing.T, e *harness.Env, kinds ...harness.Kind) {
	t.Helper()
	if !slices.Contains(kinds, e.Kind) {
		t.Skip("the engine has no such thing")
	}
}
