package conformance

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("merge",
		clientsGraphIsSaved,
		unchangedGraphWritesNothing,
		newRootsAreInserted,
		nilIsNotSentAndEmptyIsNone,
		onlyLimitsWhatIsTaken,
		staleVersionIsAConflict,
		missingRootIsNotFound,
		childMovesBetweenMergedGraphs,
		foreignKeyMayNotContradictThePlace,
		referencesFollowFieldOrRelation,
		mergeTakesOverFromAnEarlierLoad,
		sameStructIsMergedAgain,
		failedMergeTracksNothing,
	)
}

// decoded returns what a client sent.
func decoded[T any](e *env, format string, args ...any) *T {
	e.t.Helper()
	sent := new(T)
	e.must(json.Unmarshal(fmt.Appendf(nil, format, args...), sent))
	return sent
}

// echoed returns an entity as a client would send it back.
func echoed[T any](e *env, entity *T) *T {
	e.t.Helper()
	text, err := json.Marshal(entity)
	e.must(err)
	return decoded[T](e, "%s", text)
}

// merged returns a new session into which the entities were merged.
func (e *env) merged(entities any, opts ...uow.MergeOption) *uow.Session {
	e.t.Helper()
	s := e.store.Session()
	e.must(s.Merge(e.ctx, entities, opts...))
	return s
}

// mergeRefused checks that Merge returns target, and leaves nothing to write.
func (e *env) mergeRefused(entities any, target error, mentions ...string) {
	e.t.Helper()
	s := e.store.Session()
	e.wantError(s.Merge(e.ctx, entities), target, mentions...)
	e.wantClean(s)
}

func clientsGraphIsSaved(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	rush := &tag{Name: "rush"}
	e.save(rush)
	a := saved.Lines[0]
	o := decoded[order](e, `{"ID": %d, "Number": "A-1", "Version": 1, "CustomerID": %d,
		"Lines": [
			{"ID": %d, "SKU": "a", "Quantity": 2, "Notes": [{"ID": %d, "Body": "on a"}, {"Body": "more"}]},
			{"SKU": "b", "Quantity": 1},
			{"ID": -1, "SKU": "c", "Quantity": 1, "Notes": [{"ID": -1, "LineID": -1, "Body": "on c"}]}
		],
		"Coupon": {"Code": "NEW"}, "Tags": [{"ID": %d, "Name": "never written"}]}`,
		saved.ID, *saved.CustomerID, a.ID, a.Notes[0].ID, rush.ID)
	e.commitExactly(e.merged(o), "update orders version", "update order_lines quantity",
		"delete order_lines", "delete notes", "insert order_lines", "insert order_lines", "insert notes", "insert notes",
		"delete coupons", "insert coupons", "delete order_tags", "insert order_tags")
	e.wantOrders(o)
	equal(e, "version", o.Version, 2)
	e.want("select name from tags", "gift", "rush")
}

func unchangedGraphWritesNothing(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e.wantClean(e.merged(echoed(e, saved)))

	o := echoed(e, saved)
	o.CustomerID, o.Coupon.OrderID, o.Lines[0].OrderID, o.Lines[1].Notes[0].LineID = nil, 0, 0, 0
	o.Lines[0], o.Lines[1] = o.Lines[1], o.Lines[0]
	e.wantClean(e.merged(o))
	e.wantOrders(o)
}

func newRootsAreInserted(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	all := *decoded[[]order](e, `[
		{"Number": "zero", "Version": 9, "Lines": [{"SKU": "a", "Quantity": 1}]},
		{"ID": -1, "Number": "temporary", "Lines": [{"OrderID": -1, "SKU": "a", "Quantity": 1}]},
		{"ID": %d, "Number": "stored", "Version": 1}]`, saved.ID)
	e.commitExactly(e.merged(all), "insert orders", "insert orders", "insert order_lines", "insert order_lines", "update orders customer_id,number,version")
	e.wantOrders(&all[0], &all[1], &all[2])
	e.want("select number, version from orders", "zero|1", "temporary|1", "stored|2")
	e.wantClean(e.merged([]*order{}))
}

func nilIsNotSentAndEmptyIsNone(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	const head = `{"ID": %d, "Number": "A-1", "Version": %d, "CustomerID": %d`
	o := decoded[order](e, head+`, "Lines": null}`, saved.ID, 1, *saved.CustomerID)
	s := e.merged(o)
	e.wantClean(s)
	e.wantOrders(o) // it has been filled in
	o.Lines[0].Notes[0].Body = "edited afterwards"
	e.commitExactly(s, "update notes body", "update orders version")

	o = decoded[order](e, head+`, "Lines": []}`, saved.ID, 2, *saved.CustomerID)
	e.commitExactly(e.merged(o), "update orders version", "delete order_lines", "delete order_lines", "delete notes", "delete notes")
	o = decoded[order](e, head+`}`, saved.ID, 3, *saved.CustomerID)
	e.commitExactly(e.merged(o, uow.NilIsNone()), "update orders version", "delete coupons", "delete order_tags")
	e.want("select customer_id from orders", row(saved.CustomerID))
}

func onlyLimitsWhatIsTaken(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := echoed(e, saved)
	o.Number, o.Lines[0].SKU, o.Lines[0].Quantity, o.Lines[0].Notes, o.Coupon.Code, o.Tags = "x", "x", 4, []*note{}, "x", []*tag{}
	e.commitExactly(e.merged(o, uow.Only("Lines.Quantity")), "update order_lines quantity", "update orders version")
	e.wantOrders(o)
	e.want("select number, code from orders, coupons", "A-1|TEN")

	o = echoed(e, o)
	o.Number, o.Coupon.Code, o.Lines = "A-2", "TWENTY", []*line{}
	e.commitExactly(e.merged(o, uow.Only("Number"), uow.Only("Coupon")), "update orders number,version", "update coupons code")
	e.wantError(e.store.Session().Merge(e.ctx, echoed(e, o), uow.Only("Lines.Quantty")), uow.ErrInvalid, `did you mean "Quantity"`)
}

func staleVersionIsAConflict(_ *testing.T, e *env) {
	saved, writer := e.savedOrder()
	held := echoed(e, saved)
	saved.Lines[0].Quantity, saved.Lines = 5, append(saved.Lines, newLine("c"))
	e.commit(writer)

	edited := echoed(e, held)
	edited.Number = "edited"
	identical, unversioned := echoed(e, saved), echoed(e, saved)
	identical.Version, unversioned.Version = 1, 0
	for _, o := range []*order{edited, echoed(e, held), identical, unversioned} {
		version := o.Version
		details := e.commitFails(e.merged(o), uow.ErrConflict)
		equal(e, "keys", details.Keys, []uow.Key{{saved.ID}})
		equal(e, "the client's version", o.Version, version)
		e.wantOrders(saved)
	}

	// A row that the client holds has gone since, which is no mistake of the client's.
	saved.Lines = saved.Lines[1:]
	e.commit(writer)
	e.mergeRefused(echoed(e, held), uow.ErrConflict)

	s := e.merged(echoed(e, saved), uow.NilIsNone())
	late := echoed(e, saved)
	late.Lines[0].Quantity = 8
	e.must(s.Merge(e.ctx, late))
	saved.Number = "between Merge and Commit"
	e.commit(writer)
	e.commitFails(s, uow.ErrConflict)
	e.wantOrders(saved)
}

func missingRootIsNotFound(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	edited := echoed(e, saved)
	edited.Number = "edited"
	e.mergeRefused([]*order{edited, {ID: saved.ID + 1}}, uow.ErrNotFound, "orders")

	p, s := e.savedPost()
	e.must(s.Remove(p))
	e.commit(s)
	e.mergeRefused(&post{ID: p.ID, Version: p.Version}, uow.ErrNotFound)
}

func childMovesBetweenMergedGraphs(_ *testing.T, e *env) {
	first, _ := e.savedOrder()
	second := newOrder("A-2")
	e.save(second)
	from, to, fresh := echoed(e, first), echoed(e, second), newOrder("A-3")
	// One still names its old owner, and one is sent without its notes.
	to.Lines, fresh.Lines = from.Lines[:1], []*line{{ID: from.Lines[1].ID, SKU: "b", Quantity: 1}}
	from.Lines = nil
	e.commitExactly(e.merged([]*order{to, fresh, from}), "insert orders", "update orders version", "update orders version",
		"update order_lines order_id", "update order_lines order_id")
	e.wantOrders(from, to, fresh)
	e.wantCount("notes", 2)
}

func foreignKeyMayNotContradictThePlace(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	other, _ := e.saveFullOrder("A-2")
	for _, edit := range []func(*order){
		func(o *order) { o.Lines[0].OrderID = other.ID },
		func(o *order) { o.Lines = append(o.Lines, &line{OrderID: other.ID, SKU: "c", Quantity: 1}) },
		func(o *order) { o.Lines[0].Notes[0].LineID = o.Lines[1].ID },
		func(o *order) { *o = order{Lines: []*line{{OrderID: other.ID, SKU: "c", Quantity: 1}}} },
	} {
		o := echoed(e, saved)
		edit(o)
		e.mergeRefused(o, uow.ErrInvalid, "place")
	}
}

func referencesFollowFieldOrRelation(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	next := &customer{Name: "next"}
	e.save(next)
	merge := func(version int, fields string, args ...any) *uow.Session {
		return e.merged(decoded[order](e, `{"ID": %d, "Number": "A-1", "Version": %d, %s}`, saved.ID, version, fmt.Sprintf(fields, args...)))
	}
	const query = "select c.name from orders o left join customers c on c.id = o.customer_id"
	e.commit(merge(1, `"CustomerID": %d`, next.ID))
	e.want(query, "next")
	e.commit(merge(2, `"Customer": {"ID": %d, "Name": "never written"}`, saved.Customer.ID))
	e.want(query, "Ada")
	e.commit(merge(3, `"CustomerID": %d, "Customer": {"ID": %d}`, next.ID, saved.Customer.ID))
	e.want(query, "next")
	e.commitRefused(merge(4, `"Customer": {"Name": "new"}`), uow.ErrInvalid, "nobody added")
	e.commit(merge(4, `"CustomerID": null`))
	e.want(query, "NULL")
}

func mergeTakesOverFromAnEarlierLoad(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	s := e.store.Session()
	checked := mustGet[order](e, s, saved.ID) // as a handler would, to see whose it is
	o := echoed(e, saved)
	o.Lines = o.Lines[1:]
	e.must(s.Merge(e.ctx, o))
	equal(e, "the merged struct is the row's", mustGet[order](e, s, saved.ID) == o, true)
	e.commitExactly(s, "update orders version", "delete order_lines", "delete notes")
	checked.Number = "edited in the old struct"
	e.commitRefused(s, uow.ErrInvalid)

	s = e.store.Session()
	mustGet[order](e, s, saved.ID).Lines[0].Quantity = 3
	e.wantError(s.Merge(e.ctx, echoed(e, o)), uow.ErrInvalid, "uncommitted edits")
	e.commitExactly(s, "update orders version", "update order_lines quantity")
}

func sameStructIsMergedAgain(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	s := e.store.Session()
	o := mustGet[order](e, s, saved.ID)
	for i := range 2 {
		o.Lines = append(o.Lines[1:], newLine(fmt.Sprint("new ", i)))
		e.must(s.Merge(e.ctx, o))
		e.must(s.Merge(e.ctx, o))
		e.commitExactly(s, "update orders version", "delete order_lines", "delete notes", "insert order_lines", "insert notes")
		e.wantOrders(o)
	}
}

func failedMergeTracksNothing(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := echoed(e, saved)
	o.Number, o.Coupon, o.Lines = "edited", nil, append(o.Lines, nil)
	sent := echoed(e, o)
	e.mergeRefused(o, uow.ErrInvalid, "element 2 is null")
	equal(e, "the client's graph", o, sent)
	for _, argument := range []any{nil, order{}, (*order)(nil), []any{saved, saved.Coupon}, &lineTotal{}} {
		e.mergeRefused(argument, uow.ErrInvalid)
	}
}
