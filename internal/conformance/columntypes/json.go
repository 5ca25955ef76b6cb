package columntypes

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

type document struct {
	ID   uint64   `json:"id"`
	Tags []string `json:"tags"`
}

// asRawJSON returns documents that are spaced as the engines that parse JSON print it.
func asRawJSON[T ~string | ~[]byte]() held[T] {
	return holds(text(T(`{"a": "<é>\\", "id": 18446744073709551615}`)), text(T(`[1, null, {}]`)), text(T(`"text"`)))
}

func jsonDocuments() []group {
	return []group{
		values(in(sqlite("text"), sqlite("json"), postgres("json"), postgres("jsonb"), mysql("json"), tsql("nvarchar(max)")),
			holds(
				is(document{math.MaxUint64, []string{`<é>"`}}, `'{"id":18446744073709551615,"tags":["<é>\""]}'`),
				is(document{ID: 1}, `'{ "tags": null, "id": 1 }'`).storedAs(`'{"id":1,"tags":null}'`)).taggedJSON(),
			holds(
				is(map[string]any{"a": 1.5, "b": []any{true, nil}}, `'{"b": [true, null], "a": 1.50}'`).storedAs(`'{"a":1.5,"b":[true,null]}'`),
				is(map[string]any{}, "'{}'"),
				is(map[string]any(nil), null)).taggedJSON(),
			asRawJSON[json.RawMessage](),
			holds(is(json.RawMessage(nil), null), text(json.RawMessage("{}"))),
			asRawJSON[[]byte]().underStrict(),
			asRawJSON[string]()),
	}
}

// editedJSONKeepsOtherDigits edits a map beside numbers that a float64 cannot hold.
func editedJSONKeepsOtherDigits(_ *testing.T, e *harness.Env) {
	type row = valueRow[map[string]any]
	const stored = `{"id": 9007199254740993, "in": [18446744073709551615], "visits": 1}`
	in := createTables(e, newColumn(e.Kind, "{json}", "%s"), 0, false)
	e = e.Configure(mapTo[map[string]any](in, "json")...)
	in.insert(e, in.values, []any{1, quote(stored), null}, []any{2, quote(stored), null}, []any{3, quote(stored), null})

	s := e.Store.Session()
	rows := harness.MustSelect[row](e, s, "select * from "+in.values)
	harness.Equal[any](e, "a small number", rows[0].Value["visits"], 1.0)
	wantCleanAfterJSON(e, rows)

	for _, batch := range [][]*row{rows[:1], rows[1:]} {
		for _, r := range batch {
			r.Value["visits"] = 2
		}
		e.Commit(s)
	}
	const want = `{"id":9007199254740993,"in":[18446744073709551615],"visits":2}`
	for _, got := range e.Rows("select val from " + in.values) {
		harness.Equal(e, "the edited document", strings.ReplaceAll(got, " ", ""), want)
	}
}
