package columntypes

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

func rowVersions() []group {
	// Every table has an xmin. The type given here is that of the column that is edited.
	return []group{values(in(postgres("bigint").called("xmin")), xminAs[uint32]{}, xminAs[int64]{}, xminAs[pgXID]{})}
}

type versionedRow[T any] struct {
	N       int64 `db:"n" uow:"pk"`
	Value   int64 `db:"val"`
	Version T     `db:"xmin" uow:"version,generated"`
}

// xminAs is a Go type that can hold PostgreSQL's xmin as a row's version.
type xminAs[T any] struct{}

func (xminAs[T]) goType() string { return typeName[T]() }

func (p xminAs[T]) run(t *testing.T, e *harness.Env, in tables) {
	e = e.Configure(uow.Map[versionedRow[T]](uow.Table(in.values)))
	step(t, e, "one row", func(e *harness.Env) { p.check(e, in, 1) })
	step(t, e, "several rows", func(e *harness.Env) { p.check(e, in, 3) })
}

func (xminAs[T]) check(e *harness.Env, in tables, count int64) {
	in.resetValues(e, "")
	var rows []*versionedRow[T]
	for n := range count {
		rows = append(rows, &versionedRow[T]{N: n + 1})
	}
	wantCurrent := func() {
		e.T.Helper()
		var want []string
		for _, r := range rows {
			want = append(want, harness.Row(r.N, r.Value, r.Version))
		}
		e.Want("select n, val, xmin::text from "+in.values, want...)
	}
	edit := func() {
		for _, r := range rows {
			r.Value += r.N
		}
	}

	s := e.Save(rows)
	wantCurrent()
	edit()
	e.Commit(s)
	wantCurrent()

	e.Exec("update " + in.values + " set val = 100 where n = 1")
	edit()
	e.CommitFails(s, uow.ErrConflict)

	s = e.Store.Session()
	rows = harness.MustSelect[versionedRow[T]](e, s, "select xmin, * from "+in.values)
	wantCurrent()
	wantCleanAfterJSON(e, rows)
	edit()
	e.Commit(s)
	wantCurrent()

	e.Must(s.Remove(rows))
	e.Commit(s)
	e.WantEmpty(in.values)
}
