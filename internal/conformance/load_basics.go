package conformance

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("load",
		getBringsAllThatIsOwned,
		getRefusesBadKeys,
		loadedAggregateIsTracked,
		pathsReachReferences,
		selectTracksItsRows,
		selectNeedsEveryColumn,
		loadFillsTheUsersOwnStructs,
		childrenComeInOrder,
		singleRowRelationsAreChecked,
		readOnlyRelationIsLoadedAndNeverWritten,
		softDeletedRowsAreLeftOut,
		reloadingKeepsEdits,
		reloadingBringsNewChildren,
		loadSeesTheCallersTransaction,
		failedLoadTracksNothing,
	)
}

// mustGet is uow.Get for a row that is there.
func mustGet[T any](e *env, s *uow.Session, key any, opts ...uow.LoadOption) *T {
	e.t.Helper()
	found, err := uow.Get[T](e.ctx, s, key, opts...)
	e.must(err)
	return found
}

// mustSelect is uow.Select for a query that works.
func mustSelect[T any](e *env, s *uow.Session, query string, args ...any) []*T {
	e.t.Helper()
	found, err := uow.Select[T](e.ctx, s, query, args...)
	e.must(err)
	return found
}

// countingQueries returns a copy of e whose store counts the queries that it
// sends, apart from the one by which a store learns what its server can do.
func (e *env) countingQueries(opts ...uow.Option) (*env, *int) {
	n := new(int)
	return e.configure(append(opts, uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		for _, s := range r.Statements {
			// A batch holds several, and each has one SELECT at the start of a line.
			if !strings.Contains(s.SQL, "snapshot_isolation_state") && !strings.HasPrefix(s.SQL, "SELECT VERSION()") {
				*n += strings.Count("\n"+strings.ToUpper(s.SQL), "\nSELECT ")
			}
		}
		return ctx, nil
	}))...), n
}

func skusOf(o *order) (skus []string) {
	for _, l := range o.Lines {
		skus = append(skus, l.SKU)
	}
	return skus
}

func getBringsAllThatIsOwned(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e.saveFullOrder("other")
	bare := newOrder("bare")
	e.save(bare)

	e, queries := e.countingQueries()
	s := e.store.Session()
	saved.Customer = nil // a reference, which Get leaves alone
	equal(e, "order", mustGet[order](e, s, saved.ID), saved)
	equal(e, "queries", *queries, 5)
	// Empty and not nil, so that a client can tell it from a relation that was not loaded.
	bare.Lines, bare.Tags = []*line{}, []*tag{}
	equal(e, "order without children", mustGet[order](e, s, bare.ID), bare)
	e.wantClean(s)
}

func getRefusesBadKeys(_ *testing.T, e *env) {
	o, _ := e.savedOrder()
	s := e.store.Session()
	_, err := uow.Get[order](e.ctx, s, o.ID+1)
	e.wantError(err, uow.ErrNotFound, "orders")
	details, _ := errors.AsType[*uow.Error](err)
	equal(e, "keys", details.Keys, []uow.Key{{o.ID + 1}})

	for _, key := range []any{nil, "seven", 1.5, uow.Key{1, 2}, uow.Key{}, struct{}{}, (*int64)(nil)} {
		_, err = uow.Get[order](e.ctx, s, key)
		e.wantError(err, uow.ErrInvalid)
	}
	_, err = uow.Get[order](e.ctx, s, o.ID, uow.With("Lines.Nots"))
	e.wantError(err, uow.ErrInvalid, `did you mean "Notes"`)

	first := mustGet[order](e, s, o.ID)
	for _, key := range []any{int(o.ID), uint8(o.ID), row(o.ID), &o.ID, uow.Key{o.ID}} {
		equal(e, "the same struct", mustGet[order](e, s, key) == first, true)
	}
}

func loadedAggregateIsTracked(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	s := e.store.Session()
	o := mustGet[order](e, s, saved.ID)
	o.Lines[0].Notes[0].Body = "edited"
	o.Lines, o.Coupon, o.Tags = append(o.Lines[:1], newLine("c")), nil, nil
	e.commitExactly(s, "update orders version", "update notes body", "delete order_lines", "delete notes",
		"insert order_lines", "insert notes", "delete coupons", "delete order_tags")
	e.wantOrders(o)
}

func pathsReachReferences(_ *testing.T, e *env) {
	first, _ := e.savedOrder()
	second := newOrder("A-2", "x")
	second.CustomerID, second.Tags = first.CustomerID, first.Tags
	e.save(second, newOrder("A-3"))

	s := e.store.Session()
	all := mustSelect[order](e, s, "select * from orders order by number", uow.With("Customer", "Tags"))
	equal(e, "customer", all[0].Customer, first.Customer)
	equal(e, "one struct for a row", all[0].Customer == all[1].Customer && all[0].Tags[0] == all[1].Tags[0], true)
	equal(e, "no customer", all[2].Customer, nil)
	equal(e, "lines, which nobody asked for", all[0].Lines, nil)

	all[0].Customer.Name = "edited"
	e.wantClean(s)
	equal(e, "the same struct", mustGet[customer](e, s, first.Customer.ID) == all[0].Customer, true)
	e.commitExactly(s, "update customers name")

	all[0].Customer = nil
	e.commitExactly(s, "update orders customer_id,version")
	e.wantCount("order_lines", 3)
}

func selectTracksItsRows(_ *testing.T, e *env) {
	e.createShop()
	e.save(newOrder("1", "a"), newOrder("2", "b", "c"), newOrder("3", "d"))
	e, queries := e.countingQueries()
	s := e.store.Session()
	found := mustSelect[order](e, s, "select o.*, 1 as extra from orders o where number in (?) and number <> '?' order by number desc",
		[]string{"2", "3"}, uow.With("Lines.Notes"))
	equal(e, "lines", [][]string{skusOf(found[0]), skusOf(found[1])}, [][]string{{"d"}, {"b", "c"}})
	equal(e, "queries", *queries, 3)
	found[1].Lines[1].Notes[0].Body = "edited"
	e.commitExactly(s, "update notes body", "update orders version")

	twice := mustSelect[order](e, s, e.portable("select o.* from orders o join order_lines l on l.order_id = o.id where number = ?", []any{0}),
		"2", uow.WithOwned())
	equal(e, "a row that a join repeats", len(twice) == 2 && twice[0] == found[1] && twice[1] == found[1], true)
	equal(e, "its lines", skusOf(twice[0]), []string{"b", "c"})
	equal(e, "no rows", len(mustSelect[order](e, s, "select * from orders where 1 = 0", uow.WithOwned())), 0)
	e.wantClean(s)
}

func selectNeedsEveryColumn(_ *testing.T, e *env) {
	e.savedOrder()
	s := e.store.Session()
	_, err := uow.Select[order](e.ctx, s, "select id, number, customer_id from orders")
	e.wantError(err, uow.ErrInvalid, `"version"`)
	_, err = uow.Select[order](e.ctx, s, "select * from orders o join order_lines l on l.order_id = o.id")
	e.wantError(err, uow.ErrInvalid, `two columns named "id"`)
	_, err = uow.Select[order](e.ctx, s, "select * from nowhere", uow.WithOwned())
	equal(e, "the driver's error", e.IsDriverError(err), true)
	equal(e, "rows afterwards", len(mustSelect[order](e, s, "select * from orders")), 1)
}

func loadFillsTheUsersOwnStructs(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	other, _ := e.saveFullOrder("A-2")
	orders := []order{*e.fetchBareOrder(saved.ID), *e.fetchOrder(other.ID)}
	own := orders[1].Lines[0]
	s := e.store.Session()
	e.must(s.Load(e.ctx, orders, uow.With("Lines.Notes", "Customer")))
	equal(e, "lines", orders[0].Lines, saved.Lines)
	equal(e, "lines that were there", orders[1].Lines, other.Lines)
	equal(e, "the user's struct stays", orders[1].Lines[0] == own, true)
	equal(e, "coupon, which nobody asked for", orders[0].Coupon, nil)

	e.must(s.Load(e.ctx, &orders[0]))
	equal(e, "order", &orders[0], saved)
	e.wantClean(s)
	orders[0].Lines = orders[0].Lines[1:]
	e.commitExactly(s, "delete order_lines", "delete notes", "update orders version")

	e.must(s.Load(e.ctx, []*order{}))
	fresh := newOrder("new")
	e.must(s.Add(fresh))
	e.wantError(s.Load(e.ctx, fresh), uow.ErrInvalid, "Commit it first")
	e.wantError(s.Load(e.ctx, []any{&orders[0], own}), uow.ErrInvalid, "one type")
}

type sortedOrder struct {
	ID    int64   `db:"id" uow:"pk,auto"`
	Lines []*line `uow:"hasmany,fk=order_id,order=quantity desc+sku"`
	Tags  []tag   `uow:"manytomany,link=order_tags,fk=order_id,ref=tag_id,order=name"`
}

func (sortedOrder) TableName() string { return "orders" }

func childrenComeInOrder(_ *testing.T, e *env) {
	e.createShop()
	o := newOrder("A-1", "d", "c", "b", "a")
	o.Lines[1].Quantity, o.Tags = 5, []*tag{{Name: "z"}, {Name: "y"}}
	e.save(o, o.Tags)
	e.exec("update order_lines set quantity = 1 where sku = 'd'") // PostgreSQL now stores it last
	slices.SortFunc(o.Lines, func(a, b *line) int { return int(a.ID - b.ID) })
	equal(e, "by key", skusOf(mustGet[order](e, e.store.Session(), o.ID)), skusOf(o))

	sorted := mustGet[sortedOrder](e, e.store.Session(), o.ID)
	equal(e, "by the tag", skusOf(&order{Lines: sorted.Lines}), []string{"c", "a", "b", "d"})
	equal(e, "links by the tag", sorted.Tags, []tag{*o.Tags[1], *o.Tags[0]})
}

type singleLineOrder struct {
	ID   int64 `db:"id" uow:"pk,auto"`
	Line *line `uow:"hasone,fk=order_id,required"`
}

type optionalLineOrder struct {
	ID   int64 `db:"id" uow:"pk,auto"`
	Line *line `uow:"hasone,fk=order_id"`
}

func (singleLineOrder) TableName() string   { return "orders" }
func (optionalLineOrder) TableName() string { return "orders" }

func singleRowRelationsAreChecked(_ *testing.T, e *env) {
	e.createShop()
	none, one, two := newOrder("0"), newOrder("1", "a"), newOrder("2", "a", "b")
	e.save(none, one, two)
	s := e.store.Session()
	equal(e, "required", mustGet[singleLineOrder](e, s, one.ID).Line, one.Lines[0])
	equal(e, "optional", mustGet[optionalLineOrder](e, s, none.ID).Line, nil)

	_, missing := uow.Get[singleLineOrder](e.ctx, s, none.ID)
	_, doubled := uow.Get[singleLineOrder](e.ctx, s, two.ID)
	_, doubledOptional := uow.Get[optionalLineOrder](e.ctx, s, two.ID)
	for err, want := range map[error]string{missing: "has 0 rows", doubled: "has 2 rows", doubledOptional: "has 2 rows"} {
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, uow.ErrNotFound) {
			e.t.Errorf("got error %v, want one that says %q and is not ErrNotFound", err, want)
		}
	}
	e.wantClean(s)
}

type viewedOrder struct {
	ID     int64      `db:"id" uow:"pk,auto"`
	Number string     `db:"number"`
	Lines  []*line    `uow:"hasmany,fk=order_id,readonly"`
	Total  *lineTotal `uow:"hasone,fk=order_id,readonly"`
}

// lineTotal is a row of a view, and has no key.
type lineTotal struct {
	OrderID int64 `db:"order_id"`
	Lines   int   `db:"line_count"`
}

func (viewedOrder) TableName() string { return "orders" }
func (lineTotal) TableName() string   { return "line_totals" }

func (e *env) createLineTotals() {
	e.exec("create view line_totals as select order_id, count(*) as line_count from order_lines group by order_id")
}

func readOnlyRelationIsLoadedAndNeverWritten(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e.createLineTotals()
	s := e.store.Session()
	o := mustGet[viewedOrder](e, s, saved.ID)
	equal(e, "order", o, &viewedOrder{saved.ID, "A-1", saved.Lines, &lineTotal{saved.ID, 2}})
	equal(e, "lines after a second load", len(mustGet[viewedOrder](e, s, saved.ID).Lines), 2)

	o.Lines[0].Quantity, o.Lines[0].Notes, o.Total = 9, nil, nil
	o.Lines = append(o.Lines[:1], newLine("c"))
	e.wantClean(s)
	equal(e, "rows without a key", mustSelect[lineTotal](e, s, "select * from line_totals"), []*lineTotal{{saved.ID, 2}})
}

func softDeletedRowsAreLeftOut(_ *testing.T, e *env) {
	saved, writer := e.savedPost()
	e.must(writer.Remove(saved.Comments[0]))
	e.commit(writer)

	s := e.store.Session()
	p := mustGet[post](e, s, saved.ID)
	equal(e, "comments", p.Comments, saved.Comments[1:])
	equal(e, "comments, with the deleted", len(mustGet[post](e, s, saved.ID, uow.WithDeleted()).Comments), 2)
	e.wantClean(s)

	e.must(writer.Remove(saved))
	e.commit(writer)
	s = e.store.Session()
	_, err := uow.Get[post](e.ctx, s, saved.ID)
	e.wantError(err, uow.ErrNotFound)
	p = mustGet[post](e, s, saved.ID, uow.WithDeleted())
	e.must(s.Restore(p, p.Comments[0]))
	e.commitExactly(s, "update posts deleted_at,version", "update comments is_deleted")
	equal(e, "comments after Restore", len(mustGet[post](e, e.store.Session(), saved.ID).Comments), 2)
}

func reloadingKeepsEdits(_ *testing.T, e *env) {
	e.createShop()
	saved, other := newOrder("A-1", "edited", "dropped", "removed", "moved"), newOrder("A-2")
	saved.Coupon, saved.Customer, saved.Tags = &coupon{Code: "old"}, &customer{}, []*tag{{Name: "unlinked"}}
	e.save(saved, other, saved.Customer, saved.Tags)

	s := e.store.Session()
	o, to := mustGet[order](e, s, saved.ID, uow.With("Customer")), mustGet[order](e, s, other.ID)
	o.Number, o.Lines[0].Quantity, o.Coupon, o.Customer, o.Tags = "edited", 7, &coupon{Code: "new"}, nil, nil
	e.must(s.Remove(o.Lines[2]))
	to.Lines, o.Lines = append(to.Lines, o.Lines[3]), []*line{o.Lines[0], newLine("added")}
	before := e.changes(s)

	mustGet[order](e, s, saved.ID, uow.With("Customer"))
	mustSelect[order](e, s, "select * from orders", uow.WithOwned(), uow.With("Customer"))
	mustSelect[line](e, s, "select * from order_lines", uow.WithOwned())
	e.must(s.Load(e.ctx, []*order{o, to}))
	equal(e, "lines", skusOf(o), []string{"edited", "added"})
	e.commitExactly(s, before...)
	e.wantOrders(o, to)
	e.want("select number, customer_id from orders", "edited|NULL", "A-2|NULL")
}

func reloadingBringsNewChildren(_ *testing.T, e *env) {
	saved, writer := e.savedOrder()
	s := e.store.Session()
	o := mustGet[order](e, s, saved.ID)
	saved.Lines = append(saved.Lines, newLine("c"))
	e.commit(writer)

	mustGet[order](e, s, saved.ID)
	equal(e, "lines", o.Lines, saved.Lines)
	e.wantClean(s)
	// The session's edits rest on the version that it first read.
	o.Number = "edited"
	e.commitFails(s, uow.ErrConflict)
}

func loadSeesTheCallersTransaction(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	tx, inside := e.begin()
	inside.exec("update notes set body = 'uncommitted'")
	s := e.store.Session(uow.InTx(tx.Tx))
	equal(e, "note", mustGet[order](e, s, saved.ID).Lines[0].Notes[0].Body, "uncommitted")
	found := mustSelect[order](e, e.store.Session(uow.InTx(tx.Tx)), "select * from orders", uow.WithOwned())
	equal(e, "note by Select", found[0].Lines[0].Notes[0].Body, "uncommitted")
	e.must(tx.Rollback())
	e.wantOrders(saved)
}

func failedLoadTracksNothing(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e.db.SetMaxOpenConns(1)
	e.exec("drop table coupons")
	s := e.store.Session()
	_, err := uow.Get[order](e.ctx, s, saved.ID)
	equal(e, "the driver's error", e.IsDriverError(err), true)
	ended, cancel := context.WithCancel(e.ctx)
	cancel()
	_, err = uow.Get[line](ended, s, saved.Lines[0].ID)
	e.wantError(err, context.Canceled)

	// No other struct stands for the row, and the connection is in no transaction.
	o := e.fetchOrder(saved.ID)
	e.must(s.Attach(o))
	o.Number = "edited"
	e.commit(s)
	e.want("select number from orders", "edited")
}
