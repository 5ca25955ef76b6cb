package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("update",
		editedCloneIsSaved,
		versionsMayShareUnchangedParts,
		updateOfATrackedStruct,
		updateOfValueSlices,
		updateMovesByPlace,
		updateNeverWritesToBefore,
		updateNeedsPairs,
		oneCallFormsWriteOneOrMany,
		oneCallFormsJoinTheCallersTransaction,
	)
}

func cloned[T any](e *env, entity *T) *T {
	e.t.Helper()
	twin, err := uow.Clone(entity)
	e.must(err)
	return twin
}

// updated returns a new session that tracks after.
func (e *env) updated(before, after any) *uow.Session {
	e.t.Helper()
	s := e.store.Session()
	e.must(s.Update(before, after))
	return s
}

func editedCloneIsSaved(_ *testing.T, e *env) {
	before, _ := e.savedOrder()
	kept, after := echoed(e, before), cloned(e, before)
	e.wantClean(e.updated(before, after))

	after.Lines[0].Notes[0].Body = "edited"
	after.Lines, after.Coupon, after.Tags, after.Customer = append(after.Lines[:1], newLine("c")), nil, nil, nil
	var s *uow.Session
	equal(e, "round trips of Update", e.roundTrips(func() { s = e.updated(before, after) }), 0)
	e.commitExactly(s, "update orders customer_id,version", "update notes body", "delete order_lines", "delete notes",
		"insert order_lines", "insert notes", "delete coupons", "delete order_tags")
	e.wantOrders(after)
	equal(e, "before", before, kept)

	// The old version is stale now.
	late := cloned(e, before)
	late.Number = "late"
	e.commitFails(e.updated(before, late), uow.ErrConflict)
}

func versionsMayShareUnchangedParts(_ *testing.T, e *env) {
	before, _ := e.savedOrder()
	kept, after := echoed(e, before), *before
	// Rows made from immutable objects know no foreign keys.
	after.Lines = []*line{before.Lines[0], {ID: before.Lines[1].ID, SKU: "b", Quantity: 2, Notes: before.Lines[1].Notes}}
	e.commitExactly(e.updated(before, &after), "update orders version", "update order_lines quantity")
	e.wantOrders(&after)
	equal(e, "before", before, kept)
}

func updateOfATrackedStruct(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	s := e.store.Session()
	before := mustGet[order](e, s, saved.ID)
	after := cloned(e, before)
	after.Lines[0].Quantity++
	e.must(s.Update(before, after))
	e.commitExactly(s, "update orders version", "update order_lines quantity")

	// And the other way round: the clone is the old version.
	before = cloned(e, after)
	after.Lines = after.Lines[1:]
	e.must(s.Update(before, after))
	e.commitExactly(s, "update orders version", "delete order_lines", "delete notes")
	e.wantOrders(after)
}

func updateOfValueSlices(_ *testing.T, e *env) {
	before, _ := e.savedBasket()
	kept, after := echoed(e, before), cloned(e, before)
	after.Items[1].Parts[0].Name = "edited"
	after.Items[0] = basketItem{Name: "d"}
	e.commitExactly(e.updated([]basket{*before}, []*basket{after}), "update parts name", "delete items", "delete parts", "insert items")
	e.want(basketContents, "one|b|edited", "one|c|NULL", "one|d|NULL")
	equal(e, "before", before, kept)
}

func updateMovesByPlace(_ *testing.T, e *env) {
	full, empty, _ := e.savedAlbums()
	before := []*album{full, empty}
	from, to := cloned(e, full), cloned(e, empty)
	equal(e, "a clone's back-pointer", from.Photos[0].Album == from, true)

	from.Photos[0].AlbumID = empty.ID
	e.commitRefused(e.updated(before, []*album{from, to}), uow.ErrInvalid)

	from.Photos[0].AlbumID = full.ID
	from.Photos, to.Photos = nil, from.Photos
	e.commitExactly(e.updated(before, []*album{from, to}), "update photos album_id")
	e.want("select id, album_id from photos", row(full.Photos[0].ID, empty.ID))
	equal(e, "before", full.Photos[0].AlbumID == full.ID && full.Photos[0].Album == full, true)
}

func updateNeverWritesToBefore(_ *testing.T, e *env) {
	before := e.savedSquad()
	kept, after := echoed(e, before), cloned(e, before)
	after.Players = after.Players[1:]
	e.commitExactly(e.updated(before, after), "update players squad_id")
	e.want("select name, squad_id from players", "one|NULL", row("two", before.ID))
	equal(e, "before", before, kept)
}

func updateNeedsPairs(_ *testing.T, e *env) {
	first, _ := e.savedOrder()
	second, _ := e.saveFullOrder("A-2")
	s := e.store.Session()
	e.wantError(s.Update(first, second), uow.ErrInvalid, "not the same row")
	e.wantError(s.Update(first, first.Coupon), uow.ErrInvalid, "not the same row")
	e.wantError(s.Update([]*order{first, second}, first), uow.ErrInvalid, "pairs")
	e.wantError(s.Update(nil, first), uow.ErrInvalid)
	e.wantClean(s)
}

func oneCallFormsWriteOneOrMany(_ *testing.T, e *env) {
	e.createShop()
	one, many := newOrder("1", "a"), []order{*newOrder("2", "a"), *newOrder("3")}
	e.must(e.store.Create(e.ctx, one))
	e.must(e.store.Create(e.ctx, many))
	e.wantOrders(one, &many[0], &many[1])

	after := []*order{cloned(e, &many[0]), cloned(e, &many[1])}
	after[0].Lines, after[1].Number = nil, "1"
	e.wantError(e.store.Update(e.ctx, many, after), uow.ErrUnique)
	e.wantOrders(one, &many[0], &many[1])
	after[1].Number = "4"
	e.must(e.store.Update(e.ctx, many, after))
	e.wantOrders(one, after[0], after[1])

	e.wantError(e.store.Delete(e.ctx, many), uow.ErrConflict)
	e.must(e.store.Delete(e.ctx, after))
	e.must(e.store.Delete(e.ctx, &order{ID: one.ID, Version: 1}))
	e.wantEmpty(orderTables...)
}

func oneCallFormsJoinTheCallersTransaction(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	tx, inside := e.begin()
	fresh, in := newOrder("new", "a"), uow.InTx(tx.Tx)
	e.must(e.store.Create(e.ctx, fresh, in))
	after := cloned(e, fresh)
	after.Lines[0].Quantity = 2
	e.must(e.store.Update(e.ctx, fresh, after, in))
	e.must(e.store.Delete(e.ctx, cloned(e, saved), in))
	inside.wantOrders(after)
	e.must(tx.Rollback())
	e.wantOrders(saved)
}
