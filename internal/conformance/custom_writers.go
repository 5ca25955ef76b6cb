package conformance

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("custom",
		writersRunInOrderForChangedRows,
		writersKeysReachTheChildren,
		writerSeesRowsThatWereNeverLoaded,
		failedWriterUndoesTheCommit,
		writerReportsAConflict,
		writerOfSoftRemovals,
		writerCallsAProcedure,
		writerMistakesAreExplained,
		loaderStandsInForTheQuery,
		loaderOfATreeGoesALevelAtATime,
		loaderMistakesAreExplained,
	)
}

// execOn runs plain SQL in a writer's transaction.
func (e *env) execOn(ctx context.Context, db uow.DB, statement string, args ...any) error {
	_, err := db.ExecContext(ctx, e.portable(statement, args), args...)
	return err
}

// lineWriters write lines with plain SQL, and note each call.
func (e *env) lineWriters(calls *[]string) []uow.Option {
	each := func(op string, fn func(context.Context, uow.DB, *line) error) uow.Writer[line] {
		return func(ctx context.Context, db uow.DB, rows []*line) error {
			*calls = append(*calls, op+" "+strings.Join(skusOf(&order{Lines: rows}), ","))
			return uow.EachRow(fn)(ctx, db, rows)
		}
	}
	return []uow.Option{
		uow.InsertWith(each("insert", func(ctx context.Context, db uow.DB, l *line) error {
			if err := e.execOn(ctx, db, "insert into order_lines (order_id, sku, quantity) values (?, ?, ?)", l.OrderID, l.SKU, l.Quantity); err != nil {
				return err
			}
			args := []any{l.OrderID, l.SKU}
			return db.QueryRowContext(ctx, e.portable("select id from order_lines where order_id = ? and sku = ?", args), args...).Scan(&l.ID)
		})),
		uow.UpdateWith(each("update", func(ctx context.Context, db uow.DB, l *line) error {
			return e.execOn(ctx, db, "update order_lines set order_id = ?, sku = ?, quantity = ? where id = ?", l.OrderID, l.SKU, l.Quantity, l.ID)
		})),
		uow.DeleteWith(each("delete", func(ctx context.Context, db uow.DB, l *line) error {
			return e.execOn(ctx, db, "delete from order_lines where id = ?", l.ID)
		})),
	}
}

func writersRunInOrderForChangedRows(_ *testing.T, e *env) {
	e.createShop()
	var calls []string
	e = e.configure(e.lineWriters(&calls)...)
	o := newOrder("A-1", "a", "b", "c", "d")
	s := e.save(o)
	equal(e, "calls", calls, []string{"insert a,b,c,d"})
	e.wantOrders(o)

	// The new "a" needs the old one gone, and the moved line needs its new order.
	calls = nil
	next := &order{Number: "A-2", Lines: []*line{o.Lines[3]}}
	o.Lines[1].Notes[0].Body, o.Lines[2].Quantity = "no change to the line itself", 2
	o.Lines = []*line{newLine("a"), o.Lines[1], o.Lines[2]}
	e.must(s.Add(next))
	e.explain(s)
	equal(e, "calls before Commit", calls, nil)
	e.commit(s)
	e.wantOrders(o, next)
	rows := strings.NewReplacer(",", " update ").Replace(strings.Join(calls, " "))
	for _, want := range []string{"delete a", "insert a", "update c", "update d"} {
		equal(e, "calls of "+want, strings.Count(rows, want), 1)
	}
	equal(e, "words in the calls", len(strings.Fields(rows)), 8)
}

func writersKeysReachTheChildren(_ *testing.T, e *env) {
	e.createShop()
	e = e.configure(uow.InsertWith(uow.EachRow(func(ctx context.Context, db uow.DB, o *order) error {
		var customer sql.NullInt64 // Babelfish refuses a NULL that has no type
		if o.CustomerID != nil {
			customer = sql.NullInt64{Int64: *o.CustomerID, Valid: true}
		}
		if err := e.execOn(ctx, db, "insert into orders (number, version, customer_id) values (?, ?, ?)", o.Number, o.Version, customer); err != nil {
			return err
		}
		return db.QueryRowContext(ctx, "select max(id) from orders").Scan(&o.ID)
	})))
	first, _ := e.saveFullOrder("A-1")
	second := &order{ID: -1, Number: "A-2", Lines: []*line{{OrderID: -1, SKU: "a", Quantity: 1}}}
	e.save(second)
	e.wantOrders(first, second)
	equal(e, "version", first.Version, 1)
}

func writerSeesRowsThatWereNeverLoaded(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	var calls []string
	e = e.configure(e.lineWriters(&calls)...)
	e.must(e.store.Delete(e.ctx, &order{ID: saved.ID, Version: 1}))
	equal(e, "calls", calls, []string{"delete a,b"})
	e.wantEmpty(orderTables...)
}

func failedWriterUndoesTheCommit(_ *testing.T, e *env) {
	e.createShop()
	refusal, calls := errors.New("refused"), []string{}
	e = e.configure(append(e.lineWriters(&calls), uow.InsertWith(func(ctx context.Context, db uow.DB, notes []*note) error {
		notes[0].ID = 1000
		if refusal != nil {
			return refusal
		}
		return e.execOn(ctx, db, "update orders set number = 'by the writer'")
	}))...)
	o := newOrder("A-1", "a")
	s := e.add(o)
	e.wantError(s.Commit(e.ctx), refusal)
	e.wantEmpty(orderTables...)
	equal(e, "the structs", o, newOrder("A-1", "a"))

	refusal = nil
	e.commit(s)
	equal(e, "the writer's key", o.Lines[0].Notes[0].ID, 1000)
	e.want("select number from orders", "by the writer")

	// A driver's error is translated, wherever it arose.
	o.Lines = append(o.Lines, newLine("b"))
	e.exec("insert into order_lines (order_id, sku, quantity) values (?, 'b', 1)", o.ID)
	e.commitFails(s, uow.ErrUnique)
}

func writerReportsAConflict(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e = e.configure(uow.UpdateWith(uow.EachRow(func(ctx context.Context, db uow.DB, o *order) error {
		args := []any{o.Number, o.Version, o.ID, o.Version - 1}
		result, err := db.ExecContext(ctx, e.portable("update orders set number = ?, version = ? where id = ? and version = ?", args), args...)
		if err != nil {
			return err
		}
		if n, _ := result.RowsAffected(); n == 0 {
			return uow.ErrConflict
		}
		return nil
	})))
	first, second := e.store.Session(), e.store.Session()
	winner, loser := mustGet[order](e, first, saved.ID), mustGet[order](e, second, saved.ID)
	winner.Lines[0].Quantity, loser.Lines[1].Quantity = 2, 3
	e.commit(first)
	equal(e, "version", winner.Version, 2)
	e.wantError(second.Commit(e.ctx), uow.ErrConflict)
	e.wantOrders(winner)
}

func writerOfSoftRemovals(_ *testing.T, e *env) {
	saved, _ := e.savedPost()
	e = e.configure(uow.UpdateWith(uow.EachRow(func(ctx context.Context, db uow.DB, c *comment) error {
		return e.execOn(ctx, db, "update comments set is_deleted = ?, body = ? where id = ?", c.Deleted, c.Body+" by the writer", c.ID)
	})))
	s := e.store.Session()
	p := mustGet[post](e, s, saved.ID)
	p.Comments = p.Comments[1:]
	e.commit(s)
	e.want("select body, is_deleted from comments", "a by the writer|1", "b|0")
}

func writerCallsAProcedure(t *testing.T, e *env) {
	if e.Kind == SQLite {
		t.Skip("SQLite has no procedures")
	}
	e.createShop()
	const insert = "insert into customers (name) values "
	e.exec(spelling{
		Postgres:  "create function add_customer(text) returns bigint language sql as $$ " + insert + "(upper($1)) returning id $$",
		SQLServer: "create procedure add_customer @name nvarchar(200) as begin " + insert + "(upper(@name)); select cast(scope_identity() as bigint) end",
		MySQL:     "create procedure add_customer(given text) begin " + insert + "(upper(given)); select last_insert_id(); end",
	}[e.Kind])
	if e.Kind == SQLServer {
		defer e.exec("drop procedure add_customer")
	}
	call := spelling{"", "select add_customer($1)", "exec add_customer @p1", "call add_customer(?)"}[e.Kind]
	e = e.configure(uow.InsertWith(uow.EachRow(func(ctx context.Context, db uow.DB, c *customer) error {
		return db.QueryRowContext(ctx, call, c.Name).Scan(&c.ID)
	})))
	o, _ := e.saveFullOrder("A-1")
	e.want("select o.id, c.name from orders o join customers c on c.id = o.customer_id", row(o.ID, "ADA"))
}

func writerMistakesAreExplained(_ *testing.T, e *env) {
	b, _ := e.savedBasket()
	keyless := e.configure(uow.InsertWith(func(context.Context, uow.DB, []*basket) error { return nil }))
	keyless.wantError(keyless.add(&basket{}).Commit(e.ctx), uow.ErrInvalid, "left the key unset")

	shadowed := e.configure(uow.InsertWith(func(context.Context, uow.DB, []*basketPart) error { return nil }))
	s := shadowed.attach(b)
	b.Items[2].Parts = []basketPart{{}}
	e.wantError(s.Commit(e.ctx), uow.ErrInvalid, `no field for "item_id"`)

	for _, opt := range []uow.Option{uow.InsertWith[basket](nil), uow.UpdateWith(uow.EachRow[basket](nil)),
		uow.DeleteWith(func(context.Context, uow.DB, []**basket) error { return nil })} {
		_, err := e.newStore(opt)
		e.wantError(err, uow.ErrInvalid, "writer")
	}
}

// scanAll reads the rows of a loader's query.
func scanAll[T any](ctx context.Context, db uow.DB, query string, fields func(*T) []any) (all []*T, err error) {
	rows, err := db.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		all = append(all, new(T))
		if err := rows.Scan(fields(all[len(all)-1])...); err != nil {
			return nil, err
		}
	}
	return all, rows.Err()
}

func keyList[T any](rows []*T, key func(*T) int64) string {
	keys := make([]string, len(rows))
	for i, r := range rows {
		keys[i] = fmt.Sprint(key(r))
	}
	return "(" + strings.Join(keys, ", ") + ")"
}

func loaderStandsInForTheQuery(_ *testing.T, e *env) {
	first, _ := e.savedOrder()
	second, _ := e.saveFullOrder("A-2")
	var calls []int
	e = e.configure(uow.LoadWith("Lines", func(ctx context.Context, db uow.DB, orders []*order) ([]*line, error) {
		calls = append(calls, len(orders))
		return scanAll(ctx, db, "select id, order_id, sku, quantity from order_lines where order_id in "+
			keyList(orders, func(o *order) int64 { return o.ID })+" order by sku desc",
			func(l *line) []any { return []any{&l.ID, &l.OrderID, &l.SKU, &l.Quantity} })
	}))
	s := e.store.Session()
	all := mustSelect[order](e, s, "select * from orders order by number", uow.WithOwned())
	e.wantOrders(all...)
	equal(e, "the loader's order", skusOf(all[0]), []string{"b", "a"})
	all[0].Lines[0].Quantity, all[1].Lines = 2, all[1].Lines[1:]
	mustGet[order](e, s, second.ID)
	e.commitExactly(s, "update orders version", "update orders version", "update order_lines quantity", "delete order_lines", "delete notes")

	first.Version, first.Lines = 2, first.Lines[:1]
	e.commitExactly(e.merged(first), "update orders version", "delete order_lines", "delete notes")
	equal(e, "parents in each call", calls, []int{2, 1, 1})
}

func loaderOfATreeGoesALevelAtATime(_ *testing.T, e *env) {
	e.createNodes("")
	saved := newTree("a", 3)
	e.save(saved)
	var calls []int
	e = e.configure(uow.LoadWith("Children", func(ctx context.Context, db uow.DB, parents []*node) ([]*node, error) {
		calls = append(calls, len(parents))
		return scanAll(ctx, db, "select id, parent_id, name from nodes where parent_id in "+keyList(parents, func(n *node) int64 { return n.ID }),
			func(n *node) []any { return []any{&n.ID, &n.ParentID, &n.Name} })
	}))
	s := e.store.Session()
	e.wantTrees(mustGet[node](e, s, saved.ID))
	equal(e, "parents in each call", calls, []int{1, 2, 4})
	e.wantClean(s)
}

func loaderMistakesAreExplained(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	returning := func(err error, lines ...*line) func(context.Context, uow.DB, []*order) ([]*line, error) {
		return func(context.Context, uow.DB, []*order) ([]*line, error) { return lines, err }
	}
	get := func(opt uow.Option) error {
		_, err := uow.Get[order](e.ctx, e.configure(opt).store.Session(), saved.ID)
		return err
	}
	refusal := errors.New("refused")
	e.wantError(get(uow.LoadWith("Lines", returning(refusal))), refusal)
	e.wantError(get(uow.LoadWith("Lines", returning(nil, nil))), uow.ErrInvalid, "nil")
	e.wantError(get(uow.LoadWith("Lines", returning(nil, &line{ID: 1}))), uow.ErrInvalid, "OrderID")

	_, err := e.newStore(uow.LoadWith("Line", returning(nil)))
	e.wantError(err, uow.ErrInvalid, `did you mean "Lines"`)
	_, err = e.newStore(uow.LoadWith("Coupon", returning(nil)))
	e.wantError(err, uow.ErrInvalid, "coupon")
	_, err = e.newStore(uow.LoadWith[order, line]("Lines", nil))
	e.wantError(err, uow.ErrInvalid, "nil")
}
