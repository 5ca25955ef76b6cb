package conformance

import (
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("graphs",
		insertsEveryKindOfRelation,
		writesOnlyChangedColumnsOfChangedRows,
		editThatIsUndoneWritesNothing,
		mixesNewAndStoredChildren,
		editsEveryLevelAtOnce,
		subtreeAddedAndTakenOutWritesNothing,
		acceptsSlicesOfEntities,
		addingTwiceInsertsOnce,
		valueSliceIsKnownByKey,
		valueSliceSurvivesRegrowing,
		foreignKeysNeedNoFields,
		backPointersAreOrdinary,
		embeddedStructsFlatten,
	)
}

func insertsEveryKindOfRelation(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	e.wantOrders(o)
	e.want("select o.number, o.version, c.id, c.name from orders o join customers c on c.id = o.customer_id",
		row("A-1", 1, o.Customer.ID, "Ada"))
	e.want("select l.sku, n.body from order_lines l join notes n on n.line_id = l.id", "a|on a", "b|on b")
	e.want("select t.name from tags t join order_tags x on x.tag_id = t.id", "gift")
	e.wantClean(s)
}

func writesOnlyChangedColumnsOfChangedRows(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := e.fetchOrder(saved.ID)
	s := e.attach(o)
	e.wantClean(s)

	e.exec("update order_lines set sku = 'rival' where sku = 'a'")
	e.watch("orders", "order_lines")
	o.Lines[0].Quantity = 3
	e.commitExactly(s, "update order_lines quantity", "update orders version")
	e.wantWrites(row("update order_lines", o.Lines[0].ID), row("update orders", o.ID))
	e.want("select sku, quantity from order_lines", "rival|3", "b|1")
}

func editThatIsUndoneWritesNothing(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Lines[0].Quantity = 9
	equal(e, "changes after the edit", len(e.changes(s)), 2)
	o.Lines[0].Quantity = 1
	slices.Reverse(o.Lines)
	e.wantClean(s)
}

func mixesNewAndStoredChildren(_ *testing.T, e *env) {
	e.createShop()
	o := newOrder("A-1", "stored")
	s := e.save(o)
	stored, id := o.Lines[0], o.Lines[0].ID

	stored.Quantity = 2
	o.Lines = []*line{{SKU: "first", Quantity: 1}, stored, {SKU: "last", Quantity: 3}}
	e.commitExactly(s, "insert order_lines", "insert order_lines", "update order_lines quantity", "update orders version")
	equal(e, "the stored line's key", stored.ID, id)
	e.want("select sku, quantity from order_lines", "first|1", "stored|2", "last|3")
	e.wantOrders(o)
}

func editsEveryLevelAtOnce(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	for round, sku := range []string{"c", "d", "e"} {
		kept, t := o.Lines[1], &tag{Name: sku}
		o.Number += "+"
		o.Customer.Name += "+"
		kept.Quantity++
		kept.Notes[0].Body += "+"
		kept.Notes = append(kept.Notes, &note{Body: "more"})
		o.Lines = []*line{kept, newLine(sku)}
		o.Coupon = &coupon{Code: sku}
		o.Tags = []*tag{t}
		e.must(s.Add(t))
		e.commit(s)
		equal(e, "version", o.Version, int64(round+2))
		e.wantOrders(o)
	}
	e.want("select sku, quantity from order_lines", "d|2", "e|1")
	e.want("select name from customers", "Ada+++")
}

func subtreeAddedAndTakenOutWritesNothing(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Lines = append(o.Lines, newLine("c"))
	e.sameRows("Changes", e.changes(s), []string{"insert order_lines", "insert notes", "update orders version"})
	o.Lines = o.Lines[:2]
	e.wantClean(s)

	root := newOrder("A-2", "x")
	e.must(s.Add(root))
	e.must(s.Remove(root))
	e.wantClean(s)
	e.wantOrders(o)
}

func acceptsSlicesOfEntities(_ *testing.T, e *env) {
	e.createShop()
	values, pointers := []tag{{Name: "a"}, {Name: "b"}}, []*tag{{Name: "c"}}
	e.save(values, pointers, []*tag{}, []tag(nil))
	e.want("select id, name from tags", row(values[0].ID, "a"), row(values[1].ID, "b"), row(pointers[0].ID, "c"))

	s := e.attach(values, pointers)
	values[1].Name = "B"
	e.must(s.Remove(pointers))
	e.commitExactly(s, "update tags name", "delete tags")
	e.want("select name from tags", "a", "B")
}

func addingTwiceInsertsOnce(_ *testing.T, e *env) {
	e.createShop()
	o := newOrder("A-1", "a")
	s := e.add(o, o, o.Lines[0])
	e.commitExactly(s, "insert orders", "insert order_lines", "insert notes")
	e.wantOrders(o)
}

// basket holds its children by value, so their addresses change.
type basket struct {
	ID    int64        `db:"id" uow:"pk,auto"`
	Name  string       `db:"name"`
	Items []basketItem `uow:"hasmany,fk=basket_id"`
}

type basketItem struct {
	ID       int64        `db:"id" uow:"pk,auto"`
	BasketID int64        `db:"basket_id"`
	Name     string       `db:"name"`
	Parts    []basketPart `uow:"hasmany,fk=item_id"`
}

// basketPart has no field for its foreign key.
type basketPart struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
}

func (basket) TableName() string     { return "baskets" }
func (basketItem) TableName() string { return "items" }
func (basketPart) TableName() string { return "parts" }

const basketContents = `select b.name, i.name, p.name from baskets b
	join items i on i.basket_id = b.id left join parts p on p.item_id = i.id`

func (e *env) savedBasket() (*basket, *uow.Session) {
	e.t.Helper()
	e.create(
		table("baskets", "id {auto}", "name {text} not null"),
		table("items", "id {auto}", "basket_id {int} not null references baskets (id)", "name {text} not null"),
		table("parts", "id {auto}", "item_id {int} not null references items (id)", "name {text} not null"),
	)
	b := &basket{Name: "one", Items: []basketItem{
		{Name: "a", Parts: []basketPart{{Name: "a1"}}},
		{Name: "b", Parts: []basketPart{{Name: "b1"}}},
		{Name: "c"},
	}}
	return b, e.save(b)
}

func valueSliceIsKnownByKey(_ *testing.T, e *env) {
	b, s := e.savedBasket()
	slices.Reverse(b.Items)
	e.wantClean(s)

	// Deleting in place slides b and a over the memory that c and b had.
	b.Items = slices.Delete(b.Items, 0, 1)
	b.Items[1].Name = "A"
	e.commitExactly(s, "delete items", "update items name")
	e.want(basketContents, "one|A|a1", "one|b|b1")

	// A decoder reuses an element for another row altogether.
	b.Items[0] = basketItem{Name: "d"}
	e.commitExactly(s, "delete items", "delete parts", "insert items")
	e.want(basketContents, "one|A|a1", "one|d|NULL")
}

func valueSliceSurvivesRegrowing(_ *testing.T, e *env) {
	b, s := e.savedBasket()
	b.Items = slices.Concat([]basketItem{{Name: "new", Parts: []basketPart{{Name: "n1"}}}}, b.Items)
	b.Items[2].Name = "B"
	e.commitExactly(s, "insert items", "insert parts", "update items name")

	var want []string
	for _, item := range b.Items {
		want = append(want, row(item.ID, item.BasketID, item.Name))
	}
	e.want("select id, basket_id, name from items", want...)
	e.want(basketContents, "one|new|n1", "one|a|a1", "one|B|b1", "one|c|NULL")

	b.Items = slices.Clone(b.Items)
	e.wantClean(s)
}

// bareOrder and bareLine map the shop's tables without any foreign key field.
type bareOrder struct {
	ID       int64       `db:"id" uow:"pk,auto"`
	Number   string      `db:"number"`
	Version  int32       `db:"version" uow:"version"`
	Customer *customer   `db:"-" uow:"belongsto,fk=customer_id"`
	Lines    []*bareLine `db:"-" uow:"hasmany,fk=order_id,notnull,unique=sku"`
}

type bareLine struct {
	ID       int64  `db:"id" uow:"pk,auto"`
	SKU      string `db:"sku" uow:"unique=sku"`
	Quantity int    `db:"quantity"`
}

func (bareOrder) TableName() string { return "orders" }
func (bareLine) TableName() string  { return "order_lines" }

func foreignKeysNeedNoFields(_ *testing.T, e *env) {
	e.createShop()
	const query = `select o.number, c.name, l.id, l.sku from orders o
		join order_lines l on l.order_id = o.id left join customers c on c.id = o.customer_id`
	ada, x, y := &customer{Name: "Ada"}, &bareLine{SKU: "same", Quantity: 1}, &bareLine{SKU: "same", Quantity: 2}
	a := &bareOrder{Number: "A", Customer: ada, Lines: []*bareLine{x}}
	b := &bareOrder{Number: "B", Lines: []*bareLine{y}}
	e.save(a, b, ada)
	e.want(query, row("A", "Ada", x.ID, "same"), row("B", nil, y.ID, "same"))

	// x takes the place of y under the unique constraint, so y must go first.
	s := e.attach(a, b)
	e.wantClean(s)
	a.Customer, b.Customer = nil, ada
	a.Lines, b.Lines = nil, []*bareLine{x}
	e.commitExactly(s, "update orders customer_id,version", "update orders customer_id,version",
		"update order_lines order_id", "delete order_lines")
	e.want(query, row("B", "Ada", x.ID, "same"))
	e.want("select number, version from orders where customer_id is null", "A|2")
}

// album and photo point at each other.
type album struct {
	ID     int64    `db:"id" uow:"pk,auto"`
	Name   string   `db:"name"`
	Photos []*photo `uow:"hasmany,fk=album_id"`
}

type photo struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	AlbumID int64  `db:"album_id"`
	Name    string `db:"name"`
	Album   *album `uow:"belongsto,fk=album_id"`
}

func (album) TableName() string { return "albums" }
func (photo) TableName() string { return "photos" }

const albumContents = "select a.name, p.id, p.name from albums a join photos p on p.album_id = a.id"

// savedAlbums returns an album with one photo, and an empty one.
func (e *env) savedAlbums() (full, empty *album, s *uow.Session) {
	e.t.Helper()
	e.create(
		table("albums", "id {auto}", "name {text} not null"),
		table("photos", "id {auto}", "album_id {int} not null references albums (id)", "name {text} not null"),
	)
	full, empty = &album{Name: "full"}, &album{Name: "empty"}
	full.Photos = []*photo{{Name: "p", Album: full}}
	return full, empty, e.save(full, empty)
}

func backPointersAreOrdinary(_ *testing.T, e *env) {
	a, _, s := e.savedAlbums()
	e.want(albumContents, row("full", a.Photos[0].ID, "p"))
	e.wantClean(e.attach(a))

	// A new child needs no back-pointer, and one that is left behind keeps nothing alive.
	a.Photos = []*photo{{Name: "q"}}
	e.commitExactly(s, "insert photos", "delete photos")
	e.want(albumContents, row("full", a.Photos[0].ID, "q"))
}

// Identified is embedded by entities.
type Identified struct {
	ID int64 `db:"id" uow:"pk,auto"`
}

type named struct {
	Identified
	Name string `db:"name"`
}

type embeddingTag struct {
	named
	Scratch chan int `db:"-"`
}

func (embeddingTag) TableName() string { return "tags" }

func embeddedStructsFlatten(_ *testing.T, e *env) {
	e.createShop()
	x := &embeddingTag{named: named{Name: "old"}}
	s := e.save(x)
	x.Scratch = make(chan int)
	e.wantClean(s)
	x.Name = "new"
	e.commitExactly(s, "update tags name")
	e.want("select id, name from tags", row(x.ID, "new"))
}
