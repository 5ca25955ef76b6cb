package columntypes

import (
	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
)

// written is a row that the library writes, and the literals that it should hold.
type written[T any] struct {
	row          valueRow[T]
	value, maybe string
}

func (w *written[T]) set(s sample[T]) {
	w.row.Value, w.value = s.value, s.stored
	w.row.Maybe, w.maybe = &s.value, s.stored
	if s.isNull() {
		w.setNull()
	}
}

func (w *written[T]) setNull() { w.row.Maybe, w.maybe = nil, null }

// writeValues inserts and updates each sample alone, and then all together.
func (p trial[T]) writeValues(e *harness.Env) {
	s := e.Store.Session()
	var rows []*written[T]
	add := func(v sample[T]) *written[T] {
		w := &written[T]{row: valueRow[T]{N: int64(len(rows) + 1)}}
		w.set(v)
		rows = append(rows, w)
		e.Must(s.Add(&w.row))
		return w
	}
	next := func(i int) sample[T] { return p.samples[(i+1)%len(p.samples)] }
	check := func(what string) {
		e.T.Helper()
		var want []string
		for _, w := range rows {
			want = append(want, harness.Row(w.row.N, p.prints[w.value], p.prints[w.maybe]))
		}
		e.SameRows("after "+what, p.storedValues(e), want)
	}

	for _, v := range p.samples {
		add(v)
		e.Commit(s)
	}
	check("inserts of one row")

	for _, v := range p.samples {
		add(v)
	}
	add(p.samples[0]).setNull()
	e.Commit(s)
	check("an insert of several rows")
	alone, together := rows[:len(p.samples)], rows[len(p.samples):]

	for i, w := range alone {
		if w.set(next(i)); i == 0 {
			w.setNull()
		}
		e.Commit(s)
	}
	check("updates of one row")

	for i, w := range together {
		if w.set(next(i)); i == 0 {
			w.setNull()
		}
	}
	e.Commit(s)
	check("an update of several rows")

	for _, w := range rows {
		w.setNull()
	}
	e.Commit(s)
	check("an update of several rows to NULL")
}

func (p trial[T]) storedValues(e *harness.Env) []string {
	e.T.Helper()
	return e.Rows("select n, " + p.in.print("val") + ", " + p.in.print("maybe") + " from " + p.in.values + " where n > 0")
}

// loadValues reads rows that plain SQL wrote, in each way that the library can.
func (p trial[T]) loadValues(e *harness.Env) {
	// Row n holds sample n-1. One more row holds the first sample, and NULL behind the pointer.
	var literals [][]any
	for i, v := range p.samples {
		literals = append(literals, []any{i + 1, v.literal, v.literal})
	}
	literals = append(literals, []any{len(literals) + 1, p.samples[0].literal, null})
	p.in.resetValues(e, p.resident)
	p.in.insert(e, p.in.values, literals...)

	check := func(how string, rows []*valueRow[T]) {
		e.T.Helper()
		harness.Equal(e, "rows from "+how, len(rows), len(literals))
		for _, row := range rows {
			i := int(row.N - 1)
			v := p.samples[i%len(p.samples)]
			p.wantLoaded(e, how, row.Value, v)
			wantNil := i == len(p.samples) || v.isNull()
			if (row.Maybe == nil) != wantNil {
				e.T.Errorf("%s loads %v as the pointer %v", how, literals[i][2], row.Maybe)
			} else if !wantNil {
				p.wantLoaded(e, how+", through a pointer,", *row.Maybe, v)
			}
		}
	}

	s := e.Store.Session()
	var rows []*valueRow[T]
	for i := range literals {
		rows = append(rows, harness.MustGet[valueRow[T]](e, s, i+1))
	}
	check("Get", rows)
	e.SameRows("changes after Get", e.Changes(s), nil)

	s = e.Store.Session()
	check("Select", harness.MustSelect[valueRow[T]](e, s, "select * from "+p.in.values+" where n > 0"))
	e.SameRows("changes after Select", e.Changes(s), nil)

	s = e.Store.Session()
	found, err := query.From[valueRow[T]](s).Where("n > 0").Tracked().All(e.Ctx)
	e.Must(err)
	check("query.From", found)
	e.SameRows("changes after query.From", e.Changes(s), nil)

	wantCleanAfterJSON(e, rows)
}
