package conformance

import (
	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/uow"
)

// The shop is the schema that most topics share. It has each kind of relation.

type customer struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
}

type order struct {
	ID         int64     `db:"id" uow:"pk,auto"`
	Number     string    `db:"number" uow:"unique"`
	Version    int64     `db:"version" uow:"version"`
	CustomerID *int64    `db:"customer_id"`
	Customer   *customer `uow:"belongsto,fk=customer_id"`
	Lines      []*line   `uow:"hasmany,fk=order_id"`
	Coupon     *coupon   `uow:"hasone,fk=order_id"`
	Tags       []*tag    `uow:"manytomany,link=order_tags,fk=order_id,ref=tag_id"`
}

type line struct {
	ID       int64   `db:"id" uow:"pk,auto"`
	OrderID  int64   `db:"order_id" uow:"unique=sku"`
	SKU      string  `db:"sku" uow:"unique=sku"`
	Quantity int     `db:"quantity"`
	Notes    []*note `uow:"hasmany,fk=line_id"`
}

type note struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	LineID int64  `db:"line_id"`
	Body   string `db:"body"`
}

type coupon struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	OrderID int64  `db:"order_id" uow:"unique"`
	Code    string `db:"code"`
}

type tag struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
}

func (customer) TableName() string { return "customers" }
func (order) TableName() string    { return "orders" }
func (line) TableName() string     { return "order_lines" }
func (note) TableName() string     { return "notes" }
func (coupon) TableName() string   { return "coupons" }
func (tag) TableName() string      { return "tags" }

// orderTables hold an order and all that goes when it does.
var orderTables = []string{"orders", "order_lines", "notes", "coupons", "order_tags"}

func (e *env) createShop() { e.createShopWith("") }

// createShopWith gives the foreign keys of owned rows an ON DELETE clause.
func (e *env) createShopWith(onDelete string) {
	e.t.Helper()
	e.create(
		table("customers", "id {auto}", "name {text} not null"),
		table("tags", "id {auto}", "name {text} not null"),
		table("orders", "id {auto}", "number {text} not null", "version {int} not null",
			"customer_id {int} references customers (id)", "constraint uq_order_number unique (number)"),
		table("order_lines", "id {auto}", "order_id {int} not null references orders (id) "+onDelete,
			"sku {text} not null", "quantity {int} not null",
			"constraint uq_line_sku unique (order_id, sku)", "constraint ck_quantity check (quantity > 0)"),
		table("notes", "id {auto}", "line_id {int} not null references order_lines (id) "+onDelete, "body {text} not null"),
		table("coupons", "id {auto}", "order_id {int} not null unique references orders (id) "+onDelete, "code {text} not null"),
		table("order_tags", "order_id {int} not null references orders (id) "+onDelete,
			"tag_id {int} not null references tags (id)", "primary key (order_id, tag_id)"),
	)
}

// newOrder has a line for each SKU.
func newOrder(number string, skus ...string) *order {
	o := &order{Number: number}
	for _, sku := range skus {
		o.Lines = append(o.Lines, newLine(sku))
	}
	return o
}

// newLine has one note.
func newLine(sku string) *line {
	return &line{SKU: sku, Quantity: 1, Notes: []*note{{Body: "on " + sku}}}
}

// savedOrder creates the shop, and saves an order with lines "a" and "b", a
// coupon, a customer and a tag. The session goes on tracking them.
func (e *env) savedOrder() (*order, *uow.Session) {
	e.t.Helper()
	e.createShop()
	return e.saveFullOrder("A-1")
}

func (e *env) saveFullOrder(number string) (*order, *uow.Session) {
	e.t.Helper()
	o := newOrder(number, "a", "b")
	o.Coupon, o.Customer, o.Tags = &coupon{Code: "TEN"}, &customer{Name: "Ada"}, []*tag{{Name: "gift"}}
	return o, e.save(o, o.Customer, o.Tags)
}

// fetch reads rows into structs with sqlx, as a user would before Attach.
func fetch[T any](e *env, query string, args ...any) []*T {
	e.t.Helper()
	var all []*T
	e.must(sqlx.Select(e.plain, &all, e.portable(query, args), args...))
	return all
}

// fetchOne is fetch for a query that must find one row.
func fetchOne[T any](e *env, query string, args ...any) *T {
	e.t.Helper()
	all := fetch[T](e, query, args...)
	if len(all) != 1 {
		e.t.Fatalf("%s: got %d rows, want 1", query, len(all))
	}
	return all[0]
}

// fetchBareOrder reads an order and none of its relations.
func (e *env) fetchBareOrder(id int64) *order {
	e.t.Helper()
	return fetchOne[order](e, "select * from orders where id = ?", id)
}

// fetchOrder reads an order with its lines, but not their notes.
func (e *env) fetchOrder(id int64) *order {
	e.t.Helper()
	o := e.fetchBareOrder(id)
	o.Lines = fetch[line](e, "select * from order_lines where order_id = ? order by sku", id)
	return o
}

// wantOrders checks that the database holds exactly these orders, with all
// that they own and their links, and that each key is on the right struct.
func (e *env) wantOrders(all ...*order) {
	e.t.Helper()
	var orders, lines, notes, coupons, links []string
	for _, o := range all {
		orders = append(orders, row(o.ID, o.Number, o.Version, o.CustomerID))
		for _, l := range o.Lines {
			equal(e, "OrderID of line "+l.SKU, l.OrderID, o.ID)
			lines = append(lines, row(l.ID, o.ID, l.SKU, l.Quantity))
			for _, n := range l.Notes {
				equal(e, "LineID of note "+n.Body, n.LineID, l.ID)
				notes = append(notes, row(n.ID, l.ID, n.Body))
			}
		}
		if c := o.Coupon; c != nil {
			equal(e, "OrderID of coupon "+c.Code, c.OrderID, o.ID)
			coupons = append(coupons, row(c.ID, o.ID, c.Code))
		}
		for _, t := range o.Tags {
			links = append(links, row(o.ID, t.ID))
		}
	}
	e.want("select id, number, version, customer_id from orders", orders...)
	e.want("select id, order_id, sku, quantity from order_lines", lines...)
	e.want("select id, line_id, body from notes", notes...)
	e.want("select id, order_id, code from coupons", coupons...)
	e.want("select order_id, tag_id from order_tags", links...)
}
