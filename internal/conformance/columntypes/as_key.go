package columntypes

import (
	"fmt"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

// In these tests owner n has sample n-1 as its key, and items numbered from 10n.

func newOwner[T any](n int64, key T) *owner[T] {
	return &owner[T]{ID: key, N: n, Items: []*item[T]{{N: 10 * n}, {N: 10*n + 1}}}
}

// writeKeys inserts owners with their items, and goes on to use them in the same session.
func (p trial[T]) writeKeys(e *harness.Env) {
	var owners []*owner[T]
	for i, v := range p.samples {
		owners = append(owners, newOwner(int64(i+1), v.value))
	}
	stored := func(v sample[T]) string { return v.stored }

	s := e.Save(owners)
	p.wantOwners(e, "after an insert of several", owners, stored)
	for i, v := range p.samples {
		wantSameStruct(e, s, v.loaded, owners[i])
	}
	for _, o := range owners {
		o.Score = 100 * o.N
	}
	e.Commit(s)
	p.wantOwners(e, "after an update of several", owners, stored)

	e.Must(s.Remove(owners[0]))
	e.Commit(s)
	p.wantOwners(e, "after a delete of one", owners[1:], stored)

	owners[0] = newOwner(1, p.samples[0].value)
	e.Must(s.Add(owners[0]))
	e.Commit(s)
	p.wantOwners(e, "after an insert of one", owners, stored)
}

// loadKeys finds, updates, adds to and deletes owners that plain SQL wrote.
func (p trial[T]) loadKeys(e *harness.Env) {
	p.insertOwners(e)
	literal := func(v sample[T]) string { return v.literal }
	all := "select * from " + p.in.owners + " where n > 0 order by n"

	s := e.Store.Session()
	var owners []*owner[T]
	for i, v := range p.samples {
		o := harness.MustGet[owner[T]](e, s, v.value)
		p.wantLoaded(e, "Get by key", o.ID, v)
		wantWhole(e, "Get by key", o, i+1)
		owners = append(owners, o)
	}
	if !slices.Equal(harness.MustSelect[owner[T]](e, s, all), owners) {
		e.T.Errorf("Select and Get return different structs for the same rows")
	}
	wantCleanAfterJSON(e, owners)

	s = e.Store.Session()
	owners = harness.MustSelect[owner[T]](e, s, all)
	e.Must(s.Load(e.Ctx, owners))
	for i, o := range owners {
		wantWhole(e, "Load", o, i+1)
	}
	e.SameRows("changes after Load", e.Changes(s), nil)

	owners[0].Score = 1
	e.Commit(s)
	p.wantOwners(e, "after an update of one", owners, literal)

	for _, o := range owners {
		o.Score = 100 * o.N
		o.Items = append(o.Items, &item[T]{N: 10*o.N + 2})
	}
	e.Commit(s)
	p.wantOwners(e, "after an update of several, each with a new item", owners, literal)

	// This session has not loaded the items, so they must be deleted by their foreign key.
	s = e.Store.Session()
	last := len(owners) - 1
	e.Must(s.Remove(harness.MustSelect[owner[T]](e, s, all)[:last]))
	e.Commit(s)
	p.wantOwners(e, "after a delete of all but one", owners[last:], literal)
}

// respellKeys checks that every spelling of a key names the same row and the same struct.
func (p trial[T]) respellKeys(e *harness.Env) {
	p.insertOwners(e)
	for i, v := range p.samples {
		for _, spelling := range v.spellings {
			s := e.Store.Session()
			o := harness.MustGet[owner[T]](e, s, spelling)
			wantWhole(e, fmt.Sprintf("Get by %#v", spelling), o, i+1)
			wantSameStruct(e, s, v.loaded, o)
			wantSameStruct(e, s, spelling, o)
			e.SameRows("changes after Get", e.Changes(s), nil)
		}
	}

	p.in.resetOwners(e, p.resident)
	var owners []*owner[T]
	for i, v := range p.samples {
		if v.spellings != nil {
			owners = append(owners, newOwner(int64(i+1), v.spellings[0]))
		}
	}
	s := e.Save(owners)
	var want []string
	for _, o := range owners {
		wantSameStruct(e, s, p.samples[o.N-1].loaded, o)
		o.Score = 100 * o.N
		want = append(want, harness.Row(o.N, o.Score))
	}
	e.Commit(s)
	e.Want("select n, score from "+p.in.owners+" where n > 0", want...)
	p.wantItems(e, "after an insert under another spelling", owners)
}

// insertOwners has plain SQL write an owner with two items for each sample.
func (p trial[T]) insertOwners(e *harness.Env) {
	e.T.Helper()
	var owners, items [][]any
	for i, v := range p.samples {
		n := i + 1
		owners = append(owners, []any{v.literal, n, 0})
		items = append(items, []any{10 * n, v.literal}, []any{10*n + 1, v.itemLiteral})
	}
	p.in.resetOwners(e, p.resident)
	p.in.insert(e, p.in.owners, owners...)
	p.in.insert(e, p.in.items, items...)
}

// wantOwners checks that the tables hold just these owners and their items.
// key picks the literal that an owner's key should be.
func (p trial[T]) wantOwners(e *harness.Env, when string, owners []*owner[T], key func(sample[T]) string) {
	e.T.Helper()
	var want []string
	for _, o := range owners {
		want = append(want, harness.Row(o.N, p.prints[key(p.samples[o.N-1])], o.Score))
	}
	e.SameRows("owners "+when, e.Rows("select n, "+p.in.print("id")+", score from "+p.in.owners+" where n > 0"), want)
	p.wantItems(e, when, owners)
}

// wantItems checks which owner each item has, as the engine compares keys.
func (p trial[T]) wantItems(e *harness.Env, when string, owners []*owner[T]) {
	e.T.Helper()
	var want []string
	for _, o := range owners {
		for _, it := range o.Items {
			want = append(want, harness.Row(o.N, it.N))
		}
	}
	got := e.Rows("select o.n, i.n from " + p.in.items + " i left join " + p.in.owners + " o on o.id = i.owner_id where i.n > 0")
	e.SameRows("items "+when, got, want)
}

// wantWhole checks that o is owner n, with the two items that it started with.
func wantWhole[T any](e *harness.Env, how string, o *owner[T], n int) {
	e.T.Helper()
	got := []int{int(o.N)}
	for _, it := range o.Items {
		got = append(got, int(it.N))
	}
	harness.Equal(e, "the owner and items from "+how, got, []int{n, 10 * n, 10*n + 1})
}

func wantSameStruct[T any](e *harness.Env, s *uow.Session, key T, want *owner[T]) {
	e.T.Helper()
	if got := harness.MustGet[owner[T]](e, s, key); got != want {
		e.T.Errorf("Get by %#v returns another struct than the session has for owner %d", key, want.N)
	}
}
