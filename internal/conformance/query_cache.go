package conformance

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("query_cache", cacheReturnsCopies, cacheIsDroppedByWrites, cacheFollowsViewsAndCascades, cacheKeepsEachRow,
		cacheNeverCrossesUsers, cacheKeepsNothingFromATransaction, cacheWaitsForTheCallersTransaction, cacheLosesARaceWithAWrite)
	register("query_watch", watchPolls, watchIsWokenByNotify, watchRefusesMisuse)
}

// cachedPrice reads a product's price through the cache. Tests tell a hit by changing it behind the store's back.
func (e *env) cachedPrice(id int, opts ...uow.SessionOption) int64 {
	e.t.Helper()
	return answerOf(query.From[product](e.store.Session(opts...)).Key(id).Cached(time.Hour).One(e.ctx)).must(e).Price
}

func (e *env) withCachedProducts(opts ...uow.Option) *env {
	e.createProducts()
	return e.configure(append(opts, query.WithCache(nil))...)
}

func cacheReturnsCopies(_ *testing.T, e *env) {
	uncached := e.products()
	e = e.withCachedProducts()
	q := e.products().Where("price > ?", 20).OrderBy("sku").Cached(time.Hour)
	first := answerOf(q.All(e.ctx)).must(e)
	answerOf(q.Count(e.ctx)).is(e, 2)
	first[0].Name, *first[0].Shelf = "edited", "edited"
	e.exec("update products set price = 99 where id = 1")
	equal(e, "round trips of hits", e.roundTrips(func() {
		equal(e, "a hit", answerOf(q.All(e.ctx)).must(e)[0], &product{1, "A", "what?", 30, new("top"), 1})
		answerOf(q.Count(e.ctx)).is(e, 2)
	}), 0)
	e.wantSKUs(e.products().Where("price > ?", 50).OrderBy("sku").Cached(time.Hour), "A")
	equal(e, "refreshed", answerOf(q.Refresh(time.Hour).All(e.ctx)).must(e)[0].Price, 99)
	e.exec("update products set price = 98 where id = 1")
	equal(e, "a hit on that", answerOf(q.All(e.ctx)).must(e)[0].Price, 99)
	e.must(query.Invalidate(e.store, "products"))
	equal(e, "invalidated", answerOf(q.Cached(time.Millisecond).All(e.ctx)).must(e)[0].Price, 98)
	e.exec("update products set price = 97 where id = 1")
	equal(e, "it expires", eventually(func() bool { return answerOf(q.All(e.ctx)).must(e)[0].Price == 97 }), true)

	answerOf(uncached.Cached(time.Hour).All(e.ctx)).fails(e, uow.ErrInvalid, "WithCache")
	answerOf(e.products().Cached(0).All(e.ctx)).fails(e, uow.ErrInvalid)
	answerOf(query.Raw(e.store.Session(), "delete from products").Cached(time.Hour).All(e.ctx)).fails(e, uow.ErrInvalid)
}

func cacheIsDroppedByWrites(_ *testing.T, e *env) {
	e.createRequests()
	e = e.withCachedProducts()
	deleteRow := func(s *uow.Session) error {
		return answerOf(query.Table(s, "products").Key(2).DeleteRows().Exec(e.ctx)).err
	}
	for i, write := range []func() error{
		func() error { return e.store.Create(e.ctx, &product{SKU: "F"}) },
		func() error { return deleteRow(e.store.Session()) },
		func() error { return e.store.Do(e.ctx, deleteRow) },
		func() error { return answerOf(query.Bulk(e.products(), []product{{SKU: "G"}}).Exec(e.ctx)).err },
		func() error {
			return answerOf(query.Raw(e.store.Session(), "delete from products where id = 3").Exec(e.ctx)).err
		},
		func() error { return query.Invalidate(e.store) },
	} {
		before := e.cachedPrice(1)
		e.exec("update products set price = ? where id = 1", i)
		e.save(&request{})
		equal(e, "after a write to another table", e.cachedPrice(1), before)
		e.must(write())
		equal(e, "after a write to its own", e.cachedPrice(1), int64(i))
	}
}

func cacheFollowsViewsAndCascades(_ *testing.T, e *env) {
	e.createRequests()
	e = e.withCachedProducts()
	e.create(table("bins", "id {int} primary key", "product_id {int} references products (id) on delete cascade"))
	e.exec("insert into bins values (1, 1), (2, 2)")
	e.exec("create view stocked as select product_id from bins")
	s := e.store.Session()
	named := query.Table(s, "stocked").Cached(time.Hour, "bins")
	queries := []query.Query[query.Row]{
		query.Table(s, "bins").Cached(time.Hour), query.Table(s, "stocked").Cached(time.Hour), named,
		query.Raw(s, "select id from bins").Cached(time.Hour),
	}
	inBins := query.Table(s, "products").Where("id in (select product_id from bins)").Cached(time.Hour)
	for _, q := range append(queries, inBins) {
		answerOf(q.Count(e.ctx)).is(e, 2)
	}
	answerOf(e.products().Key(1).DeleteRows().Exec(e.ctx)).is(e, 1)
	for _, q := range append(queries, inBins) {
		answerOf(q.Count(e.ctx)).is(e, 1)
	}
	e.save(&request{})
	equal(e, "round trips when its tables are named", e.roundTrips(func() { answerOf(named.Count(e.ctx)).is(e, 1) }), 0)
	answerOf(query.Table(s, "bins").Unfiltered().DeleteRows().Exec(e.ctx)).is(e, 1)
	answerOf(inBins.Count(e.ctx)).is(e, 0)
}

func cacheKeepsEachRow(_ *testing.T, e *env) {
	e = e.withCachedProducts()
	e.wantSKUs(e.products().Where("price = 20").OrderBy("-sku").CacheEach(time.Hour), "DC")
	e.exec("update products set price = 0")
	equal(e, "prices", []int64{e.cachedPrice(3), e.cachedPrice(4), e.cachedPrice(5)}, []int64{20, 20, 0})
	answerOf(e.products().Select("sku").CacheEach(time.Hour).All(e.ctx)).fails(e, uow.ErrInvalid, `"id"`)

	answerOf(e.products().Cached(time.Hour).Insert(product{SKU: "F", Price: 6}).Exec(e.ctx)).is(e, 1)
	e.exec("update products set price = 1")
	equal(e, "prices after a cached command", []int64{e.cachedPrice(3), e.cachedPrice(6)}, []int64{1, 6})
}

func cacheNeverCrossesUsers(_ *testing.T, e *env) {
	e = e.withMemos(nil, query.WithCache(nil))
	for range 2 {
		for user, want := range map[clerk][]int64{{"ann", 1, true}: {1, 10}, {"al", 1, false}: {1, 0}, {"bob", 2, true}: {3, 30}} {
			q := query.From[memo](e.store.Session(uow.As(user))).Cached(time.Hour).CacheEach(time.Hour)
			m := answerOf(q.Where("code = 'a'").One(e.ctx)).must(e)
			equal(e, user.Name+"'s row", []int64{m.ID, m.Budget}, want)
			equal(e, user.Name+"'s rows with tenant 1's key", len(answerOf(q.Key(1).All(e.ctx)).must(e)), int(2-user.Tenant))
		}
	}
}

func cacheKeepsNothingFromATransaction(_ *testing.T, e *env) {
	e = e.withCachedProducts()
	equal(e, "price", e.cachedPrice(1), 30)
	tx, inside := e.begin()
	inside.exec("update products set price = 0")
	equal(e, "prices inside", []int64{e.cachedPrice(1, uow.InTx(tx.Tx)), e.cachedPrice(2, uow.InTx(tx.Tx))}, []int64{0, 0})
	e.must(tx.Rollback())
	giveUp := errors.New("giving up")
	e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error {
		q := query.From[product](s).Key(3).Cached(time.Hour)
		answerOf(q.UpdateRows(pairs{"price": 0}).Exec(e.ctx)).is(e, 1)
		equal(e, "price in Do", answerOf(q.One(e.ctx)).must(e).Price, 0)
		return giveUp
	}), giveUp)
	equal(e, "prices", []int64{e.cachedPrice(1), e.cachedPrice(2), e.cachedPrice(3)}, []int64{30, 10, 20})
}

func cacheWaitsForTheCallersTransaction(_ *testing.T, e *env) {
	e = e.withCachedProducts()
	equal(e, "price", e.cachedPrice(1), 30)
	tx, inside := e.begin()
	answerOf(query.From[product](e.store.Session(uow.InTx(tx.Tx))).Key(2).DeleteRows().Exec(e.ctx)).is(e, 1)
	equal(e, "price meanwhile", e.cachedPrice(1), 30)
	inside.exec("update products set price = 1 where id = 1")
	e.must(tx.Commit())
	equal(e, "price afterwards", e.cachedPrice(1), 1)
	equal(e, "it is cached again", eventually(func() bool { return e.roundTrips(func() { e.cachedPrice(1) }) == 0 }), true)
}

func cacheLosesARaceWithAWrite(_ *testing.T, e *env) {
	var overtake func()
	e = e.withCachedProducts(uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		return ctx, func(error) { // the rows are read, and not yet cached
			if write := overtake; write != nil && strings.Contains(r.Statements[0].SQL, "price") {
				overtake = nil
				write()
			}
		}
	}))
	overtake = func() { answerOf(e.products().Key(1).UpdateRows(pairs{"price": 1}).Exec(e.ctx)).is(e, 1) }
	equal(e, "prices", []int64{e.cachedPrice(1), e.cachedPrice(1)}, []int64{30, 1})
}

// watching runs Watch on the dear products, and returns a function that waits
// for the next result. It checks at the end that Watch ends with its context.
func (e *env) watching(interval time.Duration, channels ...string) func() int {
	ctx, cancel := context.WithCancel(context.WithoutCancel(e.ctx))
	results, ended := make(chan int, 100), make(chan error, 1)
	go func() {
		ended <- e.products().Where("price > 20").Watch(ctx, interval, func(rows []*product) error { results <- len(rows); return nil }, channels...)
	}()
	e.tb.Cleanup(func() {
		cancel()
		e.wantError(<-ended, context.Canceled)
		equal(e, "results left over", len(results), 0)
	})
	return func() int {
		e.t.Helper()
		select {
		case n := <-results:
			return n
		case <-time.After(time.Minute):
			e.t.Fatalf("the watcher was not called")
			return 0
		}
	}
}

func watchPolls(_ *testing.T, e *env) {
	e.createProducts()
	var polls atomic.Int64
	e = e.configure(uow.OnRequest(func(ctx context.Context, _ uow.Request) (context.Context, func(error)) { polls.Add(1); return ctx, nil }))
	next := e.watching(5 * time.Millisecond)
	equal(e, "at first", next(), 2)
	e.exec("update products set price = 11 where sku = 'B'")
	seen := polls.Load()
	equal(e, "it polls", eventually(func() bool { return polls.Load() > seen+2 }), true)
	e.exec("update products set price = 21 where sku = 'B'")
	equal(e, "after a row joins", next(), 3)
	e.exec("update products set name = 'renamed' where sku = 'B'")
	equal(e, "after a row changes", next(), 3)
	e.exec("delete from products")
	equal(e, "after all are gone", next(), 0)
}

func watchIsWokenByNotify(t *testing.T, e *env) {
	e.createProducts()
	if e.Kind != Postgres || !e.OneRequest { // only pgx's own connections listen
		e.wantError(e.products().Watch(e.ctx, time.Hour, func([]*product) error { return nil }, "prices"), errors.ErrUnsupported)
		return
	}
	if strings.Contains(e.DSN(Route{}), "exec_mode") {
		t.Skip("a pooler in transaction mode cannot listen")
	}
	const listener = "from pg_stat_activity where datname = current_database() and query like 'LISTEN%' and state = 'idle'"
	next := e.watching(time.Hour, "other", `odd "name"`)
	equal(e, "at first", next(), 2)
	equal(e, "it listens", eventually(func() bool { return len(e.rows("select pid "+listener)) == 1 }), true)
	for i, sku := range []string{"B", "C"} {
		e.exec("update products set price = 21 where sku = '" + sku + `'; notify "odd ""name"""`)
		equal(e, "after a notification", next(), 3+i)
	}
	e.exec("select pg_terminate_backend(pid, 10000) " + listener)
	e.exec("delete from products")
	equal(e, "after its connection was lost", next(), 0)
}

func watchRefusesMisuse(_ *testing.T, e *env) {
	e.createProducts()
	enough := errors.New("enough")
	stop := func([]*product) error { return enough }
	e.wantError(e.products().Watch(e.ctx, time.Hour, stop), enough)
	e.wantError(e.products().Watch(e.ctx, 0, stop), uow.ErrInvalid)
	e.wantError(e.products().Watch(e.ctx, time.Hour, nil), uow.ErrInvalid)
	e.wantError(e.products().Tracked().Watch(e.ctx, time.Hour, stop), uow.ErrInvalid)
	e.wantError(e.products().OrderBy("colour").Watch(e.ctx, time.Hour, stop), uow.ErrInvalid, `"colour"`)
	tx, _ := e.begin()
	e.wantError(query.From[product](e.store.Session(uow.InTx(tx.Tx))).Watch(e.ctx, time.Hour, stop), uow.ErrInvalid, "transaction")
}
