package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("ownership",
		droppedChildIsDeletedWithAllItOwns,
		replacedHasOneIsDeleted,
		childMovesBetweenStoredOwners,
		childMovesToNewOwnerAsTheOldIsRemoved,
		grandchildEscapesADroppedChild,
		childMovesByForeignKeyField,
		childMovesToAnOwnerThatIsNotLoaded,
		childMovesByBackPointer,
		whatWasNeverLoadedIsNoOrphan,
		removingAnOwnerDeletesUnloadedRows,
		removingAnOwnerCoexistsWithCascades,
		droppedChildTakesItsUnloadedRows,
		removedChildLeavesItsCollection,
		ownedReferenceLivesAndDiesWithItsOwner,
		sharedChildrenAreOnlyLinked,
	)
}

func droppedChildIsDeletedWithAllItOwns(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Lines = o.Lines[1:]
	o.Lines[0].Quantity = 4
	e.commitExactly(s, "delete order_lines", "delete notes", "update order_lines quantity", "update orders version")
	e.want("select sku, quantity from order_lines", "b|4")
	e.wantOrders(o)

	o.Lines = nil
	e.commit(s)
	e.wantEmpty("order_lines", "notes")
}

func replacedHasOneIsDeleted(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Coupon = &coupon{Code: "TWENTY"}
	e.commitExactly(s, "delete coupons", "insert coupons", "update orders version")
	e.want("select id, order_id, code from coupons", row(o.Coupon.ID, o.ID, "TWENTY"))

	o.Coupon = nil
	e.commitExactly(s, "delete coupons", "update orders version")
	e.wantEmpty("coupons")
}

func childMovesBetweenStoredOwners(_ *testing.T, e *env) {
	e.createShop()
	a, b := newOrder("A", "x"), newOrder("B")
	s := e.save(a, b)
	id := a.Lines[0].ID

	a.Lines, b.Lines = nil, a.Lines
	e.commitExactly(s, "update order_lines order_id", "update orders version", "update orders version")
	e.want("select id, order_id from order_lines", row(id, b.ID))
	e.want("select number, version from orders", "A|2", "B|2")
	e.wantOrders(a, b)
}

func childMovesToNewOwnerAsTheOldIsRemoved(_ *testing.T, e *env) {
	e.createShop()
	old := newOrder("old", "moved", "left")
	s := e.save(old)
	moved, left := old.Lines[0], old.Lines[1]
	writes := []string{row("update order_lines", moved.ID), row("delete order_lines", left.ID),
		row("delete notes", left.Notes[0].ID), row("delete orders", old.ID)}
	e.watch("orders", "order_lines", "notes")

	heir := &order{Number: "new", Lines: []*line{moved}}
	old.Lines = old.Lines[1:]
	e.must(s.Add(heir))
	e.must(s.Remove(old))
	e.commit(s)
	e.wantWrites(append(writes, row("insert orders", heir.ID))...)
	e.wantOrders(heir)
}

func grandchildEscapesADroppedChild(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	escaping, id := o.Lines[0].Notes[0], o.Lines[0].Notes[0].ID
	o.Lines = []*line{{SKU: "a", Quantity: 1, Notes: []*note{escaping}}}
	e.commit(s)
	e.want("select id, body from notes", row(id, "on a"))
	e.wantOrders(o)
}

func childMovesByForeignKeyField(_ *testing.T, e *env) {
	e.createShop()
	a, b := newOrder("A", "x", "y"), newOrder("B")
	s := e.save(a, b)
	x := a.Lines[0]

	x.OrderID = b.ID
	e.commitExactly(s, "update order_lines order_id", "update orders version", "update orders version")
	e.want("select order_id, sku from order_lines", row(b.ID, "x"), row(a.ID, "y"))
	equal(e, "lines left in the old owner", len(a.Lines), 1)

	// It is still tracked, and is nobody's orphan.
	x.Quantity = 5
	e.commit(s)
	e.want("select sku, quantity from order_lines", "x|5", "y|1")
}

func childMovesToAnOwnerThatIsNotLoaded(_ *testing.T, e *env) {
	e.createShop()
	a, b := newOrder("A", "x"), newOrder("B")
	e.save(a, b)

	s := e.attach(a)
	a.Lines[0].OrderID = b.ID
	a.Lines = nil
	e.commit(s)
	e.want("select l.order_id, n.body from order_lines l join notes n on n.line_id = l.id", row(b.ID, "on x"))
}

func childMovesByBackPointer(_ *testing.T, e *env) {
	from, to, s := e.savedAlbums()
	p := from.Photos[0]
	p.Album = to
	e.commitExactly(s, "update photos album_id")
	e.want(albumContents, row("empty", p.ID, "p"))
	equal(e, "AlbumID", p.AlbumID, to.ID)
	equal(e, "photos left in the old owner", len(from.Photos), 0)
}

func whatWasNeverLoadedIsNoOrphan(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := e.fetchOrder(saved.ID)
	s := e.attach(o)
	e.exec("insert into order_lines (order_id, sku, quantity) values (?, 'rival', 1)", o.ID)

	second := &tag{Name: "second"}
	e.must(s.Add(second))
	o.Tags = append(o.Tags, second)
	o.Lines = append(o.Lines, &line{SKU: "ours", Quantity: 1})
	e.commitExactly(s, "insert tags", "insert order_tags", "insert order_lines", "update orders version")
	e.want("select sku from order_lines", "a", "b", "rival", "ours")
	e.wantCount("notes", 2)
	e.wantCount("coupons", 1)
	e.wantCount("order_tags", 2)
}

// removeOrdersLoadedToEachDepth removes orders of which all, some and none of
// the owned rows are loaded, beside one that must stay.
func removeOrdersLoadedToEachDepth(e *env) {
	whole, _ := e.saveFullOrder("whole")
	part, _ := e.saveFullOrder("part")
	bare, _ := e.saveFullOrder("bare")
	kept, _ := e.saveFullOrder("kept")

	doomed := []*order{whole, e.fetchOrder(part.ID), e.fetchBareOrder(bare.ID)}
	s := e.attach(doomed)
	e.must(s.Remove(doomed))
	e.commit(s)
	e.wantOrders(kept)
	e.wantCount("customers", 4)
	e.wantCount("tags", 4)
}

func removingAnOwnerDeletesUnloadedRows(_ *testing.T, e *env) {
	e.createShop()
	removeOrdersLoadedToEachDepth(e)
}

func removingAnOwnerCoexistsWithCascades(_ *testing.T, e *env) {
	e.createShopWith("on delete cascade")
	removeOrdersLoadedToEachDepth(e)
}

func droppedChildTakesItsUnloadedRows(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := e.fetchOrder(saved.ID)
	s := e.attach(o)
	o.Lines = o.Lines[:1]
	e.commit(s)
	e.want("select sku from order_lines", "a")
	e.want("select body from notes", "on a")
}

func removedChildLeavesItsCollection(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	e.must(s.Remove(o.Lines[0], o.Coupon))
	e.commitExactly(s, "delete order_lines", "delete notes", "delete coupons", "update orders version")
	e.want("select sku from order_lines", "b")
	e.wantOrders(o)
}

// resident owns the address that it refers to.
type resident struct {
	ID        int64    `db:"id" uow:"pk,auto"`
	Version   int64    `db:"version" uow:"version"`
	AddressID *int64   `db:"address_id"`
	Address   *address `uow:"belongsto,fk=address_id,owned"`
}

type address struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	Street string `db:"street"`
}

func (resident) TableName() string { return "residents" }
func (address) TableName() string  { return "addresses" }

func ownedReferenceLivesAndDiesWithItsOwner(_ *testing.T, e *env) {
	e.create(
		table("addresses", "id {auto}", "street {text} not null"),
		table("residents", "id {auto}", "version {int} not null", "address_id {int} references addresses (id)"),
	)
	const query = "select r.version, a.street from addresses a left join residents r on r.address_id = a.id"
	r := &resident{Address: &address{Street: "Elm"}}
	s := e.save(r)
	e.want(query, "1|Elm")

	r.Address.Street = "Oak"
	e.commitExactly(s, "update addresses street", "update residents version")
	e.want(query, "2|Oak")

	r.Address = &address{Street: "Ash"}
	e.commitExactly(s, "insert addresses", "delete addresses", "update residents address_id,version")
	e.want(query, "3|Ash")

	r.Address = nil
	e.commitExactly(s, "delete addresses", "update residents address_id,version")
	e.wantEmpty("addresses")

	r.Address = &address{Street: "Yew"}
	other := &resident{Address: &address{Street: "Fir"}}
	e.must(s.Add(other))
	e.commit(s)

	// One address is loaded, and the other is not.
	doomed := []*resident{r, fetchOne[resident](e, "select * from residents where id = ?", other.ID)}
	s = e.attach(doomed)
	e.must(s.Remove(doomed))
	e.commit(s)
	e.wantEmpty("residents", "addresses")
}

// squad lists players that it does not own.
type squad struct {
	ID      int64     `db:"id" uow:"pk,auto"`
	Name    string    `db:"name"`
	Players []*player `uow:"hasmany,fk=squad_id,shared"`
}

type player struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	SquadID *int64 `db:"squad_id"`
	Name    string `db:"name"`
}

func (squad) TableName() string  { return "squads" }
func (player) TableName() string { return "players" }

func sharedChildrenAreOnlyLinked(_ *testing.T, e *env) {
	e.create(
		table("squads", "id {auto}", "name {text} not null"),
		table("players", "id {auto}", "squad_id {int} references squads (id)", "name {text} not null"),
	)
	const query = "select p.name, s.name from players p left join squads s on s.id = p.squad_id"
	ann, bob := &player{Name: "Ann"}, &player{Name: "Bob"}
	e.save(ann, bob)

	red, blue := &squad{Name: "red", Players: []*player{ann, bob}}, &squad{Name: "blue"}
	s := e.add(red, blue)
	ann.Name = "never written"
	e.commit(s)
	e.want(query, "Ann|red", "Bob|red")

	red.Players, blue.Players = nil, []*player{bob}
	e.commitExactly(s, "update players squad_id", "update players squad_id")
	e.want(query, "Ann|NULL", "Bob|blue")
	equal(e, "SquadID after leaving", ann.SquadID, nil)

	red.Players = []*player{{Name: "never added"}}
	e.commitRefused(s, uow.ErrInvalid, "Players")
	red.Players = nil

	e.must(s.Remove(blue))
	e.commit(s)
	e.want(query, "Ann|NULL", "Bob|NULL")
}
