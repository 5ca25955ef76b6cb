package rules_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
)

type User struct {
	Name    string
	Tenant  int64
	Manager bool
}

type Order struct {
	ID        int64     `db:"id" uow:"pk,auto"`
	Note      string    `db:"note"`
	Margin    int64     `db:"margin"`
	CreatedAt time.Time `db:"created_at"`
	UpdatedBy string    `db:"updated_by"`
	Lines     []*Line   `uow:"hasmany,fk=order_id"`
}

type Line struct {
	ID       int64 `db:"id" uow:"pk,auto"`
	Quantity int   `db:"quantity"`
}

func (Order) TableName() string { return "orders" }
func (Line) TableName() string  { return "lines" }

func (l *Line) Validate() error {
	if l.Quantity < 1 {
		return errors.New("the quantity must be positive")
	}
	return nil
}

var ctx = context.Background()

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// open returns an inspected store on a new database.
func open(opts ...uow.Option) *uow.Store {
	db, err := sqlite.Open(":memory:")
	must(err)
	const common = "id integer primary key, tenant_id integer, deleted_at datetime, deleted_by text, with_owner boolean"
	db.MustExec("create table orders (" + common + `, note text not null, margin integer not null default 0,
		created_at datetime not null, updated_by text not null)`)
	db.MustExec("create table lines (" + common + ", order_id integer not null references orders, quantity integer not null)")
	store, err := uow.New(db, sqlite.Dialect(), append(opts, uow.Strict())...)
	must(err)
	must(store.Inspect(ctx, Order{}))
	return store
}

func Example() {
	store := open(
		rules.CreatedAt("created_at"),
		rules.UpdatedBy("updated_by", func(u User) string { return u.Name }),
		rules.Constant("note", "from the shop", "orders"),
		rules.Clock(func() time.Time { return time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC) }),
	)
	order := &Order{UpdatedBy: "someone else"}
	must(store.Create(ctx, order, uow.As(User{Name: "clerk"})))
	fmt.Println(order.CreatedAt.Format(time.DateOnly), order.UpdatedBy, order.Note)

	fmt.Println(store.Create(ctx, &Order{}))
	// Output:
	// 2030-01-02 clerk from the shop
	// uow: the rule on rules_test.Order.UpdatedBy needs a user; open the session with uow.As and a rules_test.User
}

func ExampleScope() {
	store := open(rules.Scope("tenant_id", func(u User) int64 { return u.Tenant }))
	order := &Order{}
	must(store.Create(ctx, order, uow.As(User{Tenant: 1})))

	_, err := uow.Get[Order](ctx, store.Session(uow.As(User{Tenant: 2})), order.ID)
	fmt.Println(errors.Is(err, uow.ErrNotFound))
	// Output: true
}

func ExampleRestrictRead() {
	isManager := func(u User) bool { return u.Manager }
	store := open(
		rules.RestrictRead("margin", isManager, "orders"),
		rules.RestrictWrite("margin", isManager, "orders"),
	)
	manager, clerk := uow.As(User{Manager: true}), uow.As(User{})
	must(store.Create(ctx, &Order{Margin: 30}, manager))

	s := store.Session(clerk)
	order, err := uow.Get[Order](ctx, s, 1)
	must(err)
	fmt.Println("the clerk sees", order.Margin)
	order.Note, order.Margin = "urgent", 99
	must(s.Commit(ctx))

	order, err = uow.Get[Order](ctx, store.Session(manager), 1)
	must(err)
	fmt.Println("the manager sees", order.Margin, order.Note)
	// Output:
	// the clerk sees 0
	// the manager sees 30 urgent
}

func ExampleRestrictWrite() {
	store := open(rules.RestrictWrite("margin", func(u User) bool { return u.Manager }, "orders"))
	byManager, byClerk := &Order{Margin: 30}, &Order{Margin: 30}
	must(store.Create(ctx, byManager, uow.As(User{Manager: true})))
	must(store.Create(ctx, byClerk, uow.As(User{}))) // it gets the column's default
	fmt.Println(byManager.Margin, byClerk.Margin)
	// Output: 30 0
}

func ExampleSoftDelete() {
	store := open(rules.SoftDelete("deleted_at"))
	order := &Order{Note: "cancelled"}
	must(store.Create(ctx, order))
	must(store.Delete(ctx, order))

	_, err := uow.Get[Order](ctx, store.Session(), order.ID)
	fmt.Println(errors.Is(err, uow.ErrNotFound))

	order, err = uow.Get[Order](ctx, store.Session(), order.ID, uow.WithDeleted())
	must(err)
	fmt.Println(order.Note)
	// Output:
	// true
	// cancelled
}

func ExampleCheckDelete() {
	store := open(
		rules.CheckDelete(func(_ context.Context, o *Order, _ any) error {
			if len(o.Lines) > 0 {
				return errors.New("it still has lines")
			}
			return nil
		}),
	)
	must(store.Create(ctx, &Order{Lines: []*Line{{Quantity: 1}}}))
	fmt.Println(store.Delete(ctx, &Order{ID: 1}))
	// Output:
	// uow: validation failed
	// Order(1): it still has lines
}

func ExampleCheck() {
	store := open(rules.Check(func(_ context.Context, o *Order, user any) error {
		if u, _ := user.(User); o.Margin < 0 && !u.Manager {
			return errors.New("only a manager may sell at a loss")
		}
		return nil
	}))
	fmt.Println(store.Create(ctx, &Order{Margin: -5}, uow.As(User{Manager: true})))
	fmt.Println(store.Create(ctx, &Order{Margin: -5}, uow.As(User{})))
	// Output:
	// <nil>
	// uow: validation failed
	// Order: only a manager may sell at a loss
}

func ExampleCascade() {
	store := open(
		rules.SoftDelete("deleted_at"),
		rules.DeletedBy("deleted_by", func(u User) string { return u.Name }),
		rules.Cascade("with_owner"),
	)
	s := store.Session(uow.As(User{Name: "clerk"}))
	order := &Order{Lines: []*Line{{Quantity: 1}, {Quantity: 2}}}
	must(s.Add(order))
	must(s.Commit(ctx))
	must(s.Remove(order.Lines[0]))
	must(s.Commit(ctx))

	must(s.Remove(order)) // the second line goes with it
	must(s.Commit(ctx))
	must(s.Restore(order)) // and comes back, alone
	must(s.Commit(ctx))

	order, err := uow.Get[Order](ctx, store.Session(), order.ID)
	must(err)
	fmt.Println(len(order.Lines), order.Lines[0].Quantity)
	// Output: 1 2
}

func ExampleValidate() {
	store := open(
		rules.Validate(),
		rules.Check(func(_ context.Context, o *Order, _ any) error {
			if o.Note == "" {
				return errors.New("it needs a note")
			}
			return nil
		}),
	)
	err := store.Create(ctx, &Order{Lines: []*Line{{Quantity: 1}, {Quantity: 0}}})
	failures, _ := errors.AsType[rules.Failures](err)
	for _, f := range failures {
		fmt.Println(f.Path, "-", f.Err)
	}
	// Output:
	// Order - it needs a note
	// Order.Lines[1] - the quantity must be positive
}
