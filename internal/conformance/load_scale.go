package conformance

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("load",
		aggregateLoadsInOneRoundTrip,
		selectWithRelationsTakesThreeRoundTrips,
		loadLeavesTheIsolationLevelAlone,
		loadLeavesAConnectionsOwnTransactionOpen,
		manyRootsPassTheParameterCap,
		manyCompositeRootsAreLoaded,
		chinookCustomersLoadInThreeQueries,
		loadNeverSeesHalfACommit,
	)
}

// insertRows fills a table with plain SQL, a few hundred rows a statement.
func (e *env) insertRows(into string, n int, values func(i int) string) {
	e.t.Helper()
	const most = 500
	for start := 0; start < n; start += most {
		var rows []string
		for i := start; i < min(n, start+most); i++ {
			rows = append(rows, "("+values(i)+")")
		}
		e.exec("insert into " + into + " values " + strings.Join(rows, ", "))
	}
}

func aggregateLoadsInOneRoundTrip(t *testing.T, e *env) {
	if !e.OneRequest {
		t.Skip("this engine takes a query at a time")
	}
	first, _ := e.savedOrder()
	second, _ := e.saveFullOrder("A-2")
	e.db.SetMaxOpenConns(1)
	mustGet[order](e, e.store.Session(), first.ID, uow.With("Customer")) // warms the connection

	var o *order
	equal(e, "round trips of Get", e.roundTrips(func() { o = mustGet[order](e, e.store.Session(), second.ID, uow.With("Customer")) }), 1)
	equal(e, "order", o, second)
	for warm := range 2 {
		bare := fetch[order](e, "select * from orders")
		trips := e.roundTrips(func() { e.must(e.store.Session().Load(e.ctx, bare)) })
		e.wantOrders(bare...)
		if warm == 1 {
			equal(e, "round trips of Load", trips, 1)
		}
	}
}

func selectWithRelationsTakesThreeRoundTrips(t *testing.T, e *env) {
	if !e.OneRequest || e.Kind == SQLServer {
		t.Skip("here the driver begins and ends the view")
	}
	saved, _ := e.savedOrder()
	e.db.SetMaxOpenConns(1)
	for _, path := range []string{"Lines", "Lines.Notes"} {
		for where, want := range map[string]int{"1 = 1": 1, "1 = 0": 0} {
			var found []*order
			load := func() {
				found = mustSelect[order](e, e.store.Session(), "select * from orders where "+where, uow.With(path))
			}
			load() // warms the connection
			trips := e.roundTrips(load)
			equal(e, "round trips and orders", row(trips, len(found)), row(3, want))
			if want > 0 {
				equal(e, "lines", skusOf(found[0]), skusOf(saved))
			}
			_, err := e.db.Exec("update orders set version = version") // which a view that was left open would refuse
			e.must(err)
		}
	}
}

func loadLeavesAConnectionsOwnTransactionOpen(t *testing.T, e *env) {
	if !e.OneRequest || e.Kind == SQLServer {
		t.Skip("here the driver begins and ends the view")
	}
	saved, _ := e.savedOrder()
	conn, err := e.db.Conn(e.ctx)
	e.must(err)
	defer conn.Close() //nolint:errcheck // the pool is closed next
	run := func(statement string) {
		_, err := conn.ExecContext(e.ctx, statement)
		e.must(err)
	}
	for end, want := range map[string]int{"commit": 1, "rollback": 0} {
		run("start transaction")
		run("insert into tags (name) values ('" + end + "')")
		_, getErr := uow.Get[order](e.ctx, e.store.Session(uow.OnConn(conn)), saved.ID)
		_, selectErr := uow.Select[order](e.ctx, e.store.Session(uow.OnConn(conn)), "select * from orders", uow.With("Lines"))
		equal(e, "the loads were refused", row(getErr != nil, selectErr != nil), row(e.Kind == MySQL, e.Kind == MySQL))
		run(end)
		e.wantCount("tags where name = '"+end+"'", want)
	}
}

func loadLeavesTheIsolationLevelAlone(t *testing.T, e *env) {
	query := spelling{"", "show transaction_isolation",
		"select transaction_isolation_level from sys.dm_exec_sessions where session_id = @@spid", "select @@tx_isolation"}[e.Kind]
	if query == "" {
		t.Skip("this engine has one level")
	}
	saved, _ := e.savedOrder()
	e.db.SetMaxOpenConns(1)
	pool := *e
	pool.plain = e.db
	if _, err := e.db.Exec(query); err != nil && e.Kind == MySQL {
		query = "select @@transaction_isolation" // its name since MySQL 8
	}
	before := pool.rows(query)
	mustGet[order](e, e.store.Session(), saved.ID)
	pool.want(query, before...)
	mustSelect[order](e, e.store.Session(), "select * from orders", uow.WithOwned())
	pool.want(query, before...)
}

// onOnePath spares a long test its second run: loads are the same on both paths.
func (e *env) onOnePath(t *testing.T) {
	if e.stepwise {
		t.Skip("loads are the same on both paths")
	}
}

func manyRootsPassTheParameterCap(t *testing.T, e *env) {
	e.onOnePath(t)
	limit := [...]int{SQLite: 32_766, Postgres: 65_535, SQLServer: 2_098, MySQL: 65_535}[e.Kind]
	n := e.size(limit+100, 2_200)
	e.create(
		table("albums", "id {int} primary key", "name {text} not null"),
		table("photos", "id {int} primary key", "album_id {int} not null", "name {text} not null"),
	)
	e.insertRows("albums", n, func(i int) string { return fmt.Sprintf("%d, '%[1]d'", i+1) })
	e.exec("insert into photos select id + 1000000, id, name from albums")
	e.exec("create index ix_album on photos (album_id)")

	e, queries := e.countingQueries()
	s := e.store.Session()
	albums := mustSelect[album](e, s, "select * from albums", uow.With("Photos.Album"))
	equal(e, "albums", len(albums), n)
	for _, a := range albums {
		if len(a.Photos) != 1 || a.Photos[0].Name != a.Name || a.Photos[0].Album != a {
			e.t.Fatalf("album %d has the wrong photos", a.ID)
		}
	}
	if *queries > 5 { // the roots, and two relations in two parts
		e.t.Errorf("%d roots took %d queries", n, *queries)
	}
	e.wantClean(s)
}

func manyCompositeRootsAreLoaded(t *testing.T, e *env) {
	e.onOnePath(t)
	n := e.size(3_000, 1_100)
	e.createBooks()
	b := &book{}
	e.save(b)
	e.insertRows("chapters", n, func(i int) string { return fmt.Sprintf("%d, %d, ''", b.ID, i) })
	e.exec("insert into pages select book_id, number, number + 7 from chapters")

	chapters := fetch[chapter](e, "select * from chapters")
	s := e.store.Session()
	e.must(s.Load(e.ctx, chapters))
	for _, c := range chapters {
		equal(e, "pages", c.Pages, []page{{b.ID, c.Number, c.Number + 7}})
	}
	e.wantClean(s)
}

func chinookCustomersLoadInThreeQueries(t *testing.T, e *env) {
	if testing.Short() {
		t.Skip("skipped with -short")
	}
	e.onOnePath(t)
	c := readChinook(t, e)
	c.link()
	e.createChinook()
	e.save(c.Customer, c.Employee, c.Artist, c.MediaType, c.Genre)
	contents := func(customers []*chinookCustomer) (rows []string) {
		for _, x := range customers {
			for _, i := range x.Invoices {
				for _, l := range i.Lines {
					rows = append(rows, row(x.ID, x.row(), i.ID, i.InvoiceDate, cents(i.Total), l.ID, cents(l.UnitPrice), l.Quantity))
				}
			}
		}
		return rows
	}

	e, queries := e.countingQueries()
	s := e.store.Session()
	loaded := mustSelect[chinookCustomer](e, s, "select * from customer", uow.With("Invoices.Lines"))
	equal(e, "queries", *queries, 3)
	equal(e, "customers and lines", []int{len(loaded), len(contents(loaded))}, []int{59, 2240})
	e.sameRows("lines", contents(loaded), contents(c.Customer))
	e.wantClean(s)
}

// Each of the writer's commits puts one number in every table, and replaces a
// line. A load that mixed two commits would show two numbers.
func loadNeverSeesHalfACommit(t *testing.T, e *env) {
	e.onOnePath(t)
	if e.Kind == SQLite {
		e.exec("pragma journal_mode = wal") // or the two would simply take turns
	}
	e.createShop()
	o := newOrder("1", "1")
	o.Coupon, o.Lines[0].Notes[0].Body = &coupon{Code: "1"}, "1"
	writer := e.save(o)
	id := o.ID

	var done atomic.Bool
	var writing sync.WaitGroup
	defer writing.Wait()
	defer done.Store(true)
	writing.Go(func() {
		for i := 2; !done.Load(); i++ {
			stamp := fmt.Sprint(i)
			o.Number, o.Coupon.Code, o.Lines = stamp, stamp, []*line{{SKU: stamp, Quantity: 1, Notes: []*note{{Body: stamp}}}}
			err := writer.Commit(e.ctx)
			for tries := 0; err != nil && e.Kind == SQLServer && tries < 20; tries++ {
				err = writer.Commit(e.ctx) // a view that holds locks can make the writer a deadlock's victim
			}
			if err != nil {
				t.Errorf("the writer: %v", err)
				return
			}
		}
	})

	// It goes on until the writer has got in between many of the loads.
	loads, seen := e.size(1000, 100), map[string]bool{}
	for i := 0; !t.Failed() && (i < loads || len(seen) < loads/10); i++ {
		var got *order
		if s := e.store.Session(); i%2 == 0 {
			got = mustGet[order](e, s, id)
		} else {
			got = mustSelect[order](e, s, "select * from orders", uow.WithOwned())[0]
		}
		stamps := []string{row(got.Version), got.Coupon.Code}
		for _, l := range got.Lines {
			for stamps = append(stamps, l.SKU); len(l.Notes) > 0; l.Notes = l.Notes[1:] {
				stamps = append(stamps, l.Notes[0].Body)
			}
		}
		if n := got.Number; row(n, n, n, n) != strings.Join(stamps, "|") {
			t.Fatalf("load %d saw commit %s with parts of %v", i, n, stamps)
		}
		seen[got.Number] = true
	}
	t.Logf("the loads saw %d commits", len(seen))
}
