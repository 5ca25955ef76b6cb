package uow_test

import (
	"fmt"
	"reflect"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/postgres"
	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/sqlserver"
	"github.com/go-unitofwork/unitofwork/uow"
)

// wideRow has twelve columns of the usual kinds.
type wideRow struct {
	ID                   int64 `uow:"pk,auto"`
	Tenant, Balance      int64
	Name, Email, Country string
	Phone                *string
	Age                  int32
	Active               bool
	Rating               float64
	Created, Updated     time.Time
}

func (wideRow) TableName() string { return "wide" }

// wideRows returns rows with the keys 1 to n.
func wideRows(n int) []*wideRow {
	rows := make([]*wideRow, n)
	for i := range rows {
		name := fmt.Sprint("row ", i)
		rows[i] = &wideRow{ID: int64(i + 1), Tenant: 1000, Balance: 1000, Name: name, Phone: &name, Rating: 0.5, Created: time.Unix(int64(i), 0).UTC()}
	}
	return rows
}

func failOn(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

// meteredStore returns a store on SQLite that has run the given statements.
func meteredStore(t *testing.T, dialect uow.Dialect, statements ...string) (*uow.Store, *sqlx.DB) {
	t.Helper()
	db, err := sqlite.Open(":memory:")
	failOn(t, err)
	t.Cleanup(func() { _ = db.Close() })
	for _, statement := range statements {
		_, err := db.Exec(statement)
		failOn(t, err)
	}
	store, err := uow.New(db, dialect)
	failOn(t, err)
	return store, db
}

const wideTable = `create table wide (id integer primary key, tenant, balance, name, email, country, phone, age, active, rating, created, updated)`

func reachableBytes() int {
	runtime.GC()
	runtime.GC() // empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func attachUnchanged(t *testing.T, store *uow.Store, rows []*wideRow) *uow.Session {
	s := store.Session()
	failOn(t, s.Attach(rows), s.Commit(t.Context()))
	return s
}

func TestAllocationsOfAnUnchangedCommit(t *testing.T) {
	store, _ := meteredStore(t, sqlite.Dialect())
	for _, c := range []struct{ rows, most int }{{1, 30}, {20, 3 * 20}, {1000, 1000 / 4}, {20_000, 20_000 / 4}} {
		rows := wideRows(c.rows)
		if got := int(testing.AllocsPerRun(3, func() { attachUnchanged(t, store, rows) })); got > c.most {
			t.Errorf("%d rows took %d allocations, want at most %d", c.rows, got, c.most)
		}
	}
}

func TestSessionRetainsLittleForEachRow(t *testing.T) {
	store, _ := meteredStore(t, sqlite.Dialect())
	rows := wideRows(20_000)
	before := reachableBytes()
	s := attachUnchanged(t, store, rows)
	got, most := (reachableBytes()-before)/len(rows), 2*int(unsafe.Sizeof(wideRow{}))+150
	if got > most {
		t.Errorf("a row keeps %d bytes, want at most %d", got, most)
	}
	runtime.KeepAlive(s)
	runtime.KeepAlive(rows)
}

// The counts include the driver's, which has to box and copy each value.
func TestAllocationsOfASave(t *testing.T) {
	store, db := meteredStore(t, sqlite.Dialect(), wideTable)
	rows := wideRows(2000)
	perRow := func(save func(*uow.Session)) float64 {
		return testing.AllocsPerRun(2, func() {
			s := store.Session()
			save(s)
			failOn(t, s.Commit(t.Context()))
		}) / float64(len(rows))
	}
	inserts := perRow(func(s *uow.Session) {
		for _, row := range rows {
			row.ID = 0
		}
		failOn(t, s.Add(rows))
	})
	updates := perRow(func(s *uow.Session) {
		failOn(t, s.Attach(rows))
		for _, row := range rows {
			row.Balance++
		}
	})
	if inserts > 11 || updates > 3 {
		t.Errorf("a row takes %.1f allocations to insert and %.1f to update, want at most 11 and 3", inserts, updates)
	}
	var updated int
	failOn(t, db.Get(&updated, "select count(*) from wide where balance = 1003"))
	if updated != len(rows) {
		t.Errorf("%d rows were updated, want %d", updated, len(rows))
	}
}

// switches can be changed in 16,383 ways, each with a statement of its own.
type switches struct {
	ID                                       int64 `uow:"pk"`
	A, B, C, D, E, F, G, H, I, J, K, L, M, N bool
}

func (switches) TableName() string { return "switches" }

func TestStoreDoesNotGrowWithTheVarietyOfItsStatements(t *testing.T) {
	explain := func(s *uow.Session) error { _, err := s.Explain(); return err }
	for name, c := range map[string]struct {
		dialect uow.Dialect
		finish  func(*uow.Session) error
	}{
		"sqlite":    {sqlite.Dialect(), func(s *uow.Session) error { return s.Commit(t.Context()) }},
		"postgres":  {postgres.Dialect(), explain},
		"sqlserver": {sqlserver.Dialect(), explain},
	} {
		t.Run(name, func(t *testing.T) {
			store, _ := meteredStore(t, c.dialect,
				"create table switches (id integer primary key, a, b, c, d, e, f, g, h, i, j, k, l, m, n)", "insert into switches (id) values (1)")
			flip := func(from, to int) {
				for ways := from; ways < to; ways++ {
					s, row := store.Session(), &switches{ID: 1}
					failOn(t, s.Attach(row))
					for fields, i := reflect.ValueOf(row).Elem(), 1; i < fields.NumField(); i++ {
						fields.Field(i).SetBool(ways>>(i-1)&1 == 1)
					}
					failOn(t, c.finish(s))
				}
			}
			const filling, more = 4096, 4096 // the first fill any cache of a sane size
			flip(1, filling)
			before := reachableBytes()
			flip(filling, filling+more)
			if grown := reachableBytes() - before; grown > more*64 { // less than the shortest text
				t.Errorf("%d more kinds of statement kept %d more bytes", more, grown)
			}
			runtime.KeepAlive(store)
		})
	}
}

// pgx keeps a bounded number of prepared statements, by text. Saves of any size must share theirs.
func TestPostgresTextsDoNotDependOnTheNumberOfRows(t *testing.T) {
	store, _ := meteredStore(t, postgres.Dialect())
	texts := map[string]bool{}
	for n := 2; n <= 3000; n += 1 + n/3 {
		s, rows := store.Session(), wideRows(3*n)
		added, changed, removed := rows[:n], rows[n:2*n], rows[2*n:]
		failOn(t, s.Attach(changed, removed), s.Remove(removed))
		for i := range n {
			added[i].ID, changed[i].Balance = 0, int64(i-n)
		}
		failOn(t, s.Add(added))
		statements, err := s.Explain()
		failOn(t, err)
		for _, statement := range statements {
			if n > 2 && !texts[statement.SQL] {
				t.Fatalf("%d rows need a statement that 2 did not:\n%s", n, statement.SQL)
			}
			texts[statement.SQL] = true
		}
	}
}
