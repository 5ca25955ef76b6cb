package learning

import (
	"encoding/json"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func init() {
	harness.Register("learning", mergeKeepsDigitsInAListThatChanges, valueThatDecodesToACycleLoads)
}

type document[T any] struct {
	ID   int64 `db:"id" uow:"pk"`
	Body T     `db:"reading" uow:"json"`
}

func (document[T]) TableName() string { return "gauges" }

func mergeKeepsDigitsInAListThatChanges(_ *testing.T, e *harness.Env) {
	createGauges(e, "{text}")
	e.Exec("insert into gauges values (1, '[7,1152921504606846977]'), (2, '[9007199254740993,9007199254740992]')")
	e.Commit(e.Merged([]*document[[]any]{{1, []any{float64(1 << 60)}}, {2, []any{float64(1 << 53)}}}))
	e.Want("select reading from gauges", "[1152921504606846977]", "[9007199254740992]")

	e.Exec(`insert into gauges values (3, '[{"id":9007199254740993},{"id":1152921504606846977}]')`)
	e.Commit(e.Merged(&document[[]any]{3, []any{pairs{"id": float64(1 << 60)}}}))
	e.Want("select reading from gauges where id = 3", `[{"id":1152921504606846977}]`)
}

type folder struct {
	Size    any
	Folders []*folder
	Parent  *folder `json:"-"`
}

func (f *folder) UnmarshalJSON(text []byte) error {
	type plain folder
	err := json.Unmarshal(text, (*plain)(f))
	for _, child := range f.Folders {
		child.Parent = f
	}
	return err
}

func valueThatDecodesToACycleLoads(_ *testing.T, e *harness.Env) {
	createGauges(e, "{text}")
	e.Exec(`insert into gauges values (1, '{"Size":1e100,"Folders":[{}]}')`)
	loaded := harness.MustGet[document[*folder]](e, e.Store.Session(), 1)
	harness.Equal(e, "the child has its parent", loaded.Body.Folders[0].Parent == loaded.Body, true)
	loaded.Body.Size = 2.0
	e.CommitExactly(e.Merged(loaded), "update gauges reading")
}
