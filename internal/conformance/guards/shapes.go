package guards

import (
	"fmt"
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("guards", childInheritsTheScopeThatItLacks, twinDoesNotStandInForAnOwner, anyonesRowLeadsOnlyToTheUsers, ownerlessTargetIsNoOnes,
		inspectedOwnersGuardEverySession, longChainsOfReferencesAreGuarded, unconstrainedRowMayNameAnotherTable,
		firstRequestsAreGuardedToo, viewDoesNotWeakenAnOwner, treeHidesWhatRefersToIt, ownerOutranksASideReference, tenantsMayShareKeys)
}

type board struct {
	ID    int64 `uow:"pk"`
	Code  string
	Cards []*card `uow:"hasmany,fk=board,to=code"`
}

type card struct {
	ID    int64 `uow:"pk"`
	Board string
}

func (board) TableName() string { return "boards" }
func (card) TableName() string  { return "cards" }

func childInheritsTheScopeThatItLacks(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("boards", "id {int} primary key", "code {text} not null", "tenant {int}", "author {text}"),
		harness.Table("cards", "id {int} primary key", "board {text} not null", "tenant {int}"))
	e.Exec("insert into boards values (1, 'a', 1, 'clerk'), (2, 'b', 1, 'colleague')")
	e.Exec("insert into cards values (1, 'a', 1), (2, 'b', 1)")
	e = e.Inspect([]uow.Option{uow.Strict(), depotRules[0], rules.Scope("author", func(u user) string { return u.Name })}, board{})
	cards, err := query.From[card](e.Store.Session(ours)).Untracked().Values(e.Ctx)
	e.Must(err)
	harness.Equal(e, "the clerk's cards", cards, []card{{1, "a"}})
	e.WantError(e.Store.Delete(e.Ctx, &card{ID: 2}, ours), uow.ErrConflict)
	e.WantCount("cards", 2)
}

func twinDoesNotStandInForAnOwner(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("boards", "id {int} primary key", "code {text} not null", "tenant {int}"),
		harness.Table("cards", "id {int} primary key", "board {text} not null"))
	e.Exec("insert into boards values (1, 'a', 1), (2, 'a', 1), (3, 'b', 2)")
	e = e.Inspect([]uow.Option{uow.Strict(), depotRules[0]}, board{})
	both := []*card{{1, "a"}, {2, "b"}}
	e.WantError(e.Store.Create(e.Ctx, both, ours), uow.ErrConflict)
	e.WantError(second(query.Bulk(query.From[card](e.Store.Session(ours)), both).Exec(e.Ctx)), uow.ErrConflict)
	e.Must(e.Store.Create(e.Ctx, both[0], ours))
	e.Want("select id from cards", "1")
}

func unconstrainedRowMayNameAnotherTable(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("boards", "id {int} primary key", "code {text} not null unique", "tenant {int}"),
		harness.Table("cards", "id {int} primary key", "board {text} not null"))
	e.Exec("insert into boards values (1, 'theirs', 2)")
	e = e.Inspect(depotRules[:1], board{})
	cards := query.From[card](e.Store.Session(ours))
	e.Must(e.Store.Create(e.Ctx, &card{1, "elsewhere"}, ours))
	e.Must(second(cards.Insert(&card{2, "elsewhere"}).Exec(e.Ctx)))
	e.Must(e.Store.Delete(e.Ctx, &card{ID: 1}, ours))
	e.WantError(e.Store.Create(e.Ctx, &card{3, "theirs"}, ours), uow.ErrConflict)
	e.WantError(second(cards.Insert(&card{3, "theirs"}).Exec(e.Ctx)), uow.ErrConflict)
	e.Want("select id from cards", "2")
}

type route struct {
	ID    int64   `uow:"pk"`
	Stops []*stop `uow:"hasmany,fk=route_id"`
}

type stop struct {
	ID int64 `uow:"pk"`
}

func (route) TableName() string { return "routes" }
func (stop) TableName() string  { return "stops" }

func anyonesRowLeadsOnlyToTheUsers(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict())
	e.Create(harness.Table("routes", "id {int} primary key", "carrier_id {int} references carriers (id)"),
		harness.Table("stops", "id {int} primary key", "route_id {int} not null references routes (id)", "depot_id {int} not null references depots (id)"))
	e.Exec("insert into routes values (1, null)")
	e.Exec("insert into stops values (1, 1, 11), (2, 1, 21)")
	harness.Equal(e, "the stops", harness.MustGet[route](e, e.Store.Session(ours), 1).Stops, []*stop{{1}})
}

func ownerlessTargetIsNoOnes(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict())
	e.Must(e.Store.Inspect(e.Ctx, depot{}))
	e.Exec("update depots set site_id = null where id = 21")
	e.WantError(second(uow.Get[site](e.Ctx, e.Store.Session(ours), 21)), uow.ErrNotFound)
	e.Must(do(e, func(s *uow.Session) error { return s.Purge(&depot{ID: 11}) }))
	e.Want("select id from sites", "21")
}

func inspectedOwnersGuardEverySession(_ *testing.T, e *harness.Env) {
	e = openDepots(e)
	e.Must(e.Store.Inspect(e.Ctx, depot{}))
	rename := map[string]any{"name": "x"}
	wantUnchanged(e, uow.ErrConflict, map[string]func(*uow.Session) error{
		"Add":    func(s *uow.Session) error { return s.Add(&bin{ID: 99, RackID: 21}) },
		"Remove": func(s *uow.Session) error { return s.Remove(&bin{ID: 21}) },
		"deep in a tree": func(s *uow.Session) error {
			return second(query.From[folder](s).Key(23).UpdateRows(rename).Exec(e.Ctx))
		},
	})
	e.Must(second(query.From[bin](e.Store.Session(ours)).Unfiltered().UpdateRows(map[string]any{"id": query.Expr("id + 100")}).Exec(e.Ctx)))
	e.Want("select id from bins", "111", "112", "21", "22")
}

func longChainsOfReferencesAreGuarded(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("t0", "id {int} primary key", "tenant {int}"), harness.Table("t1", "id {int} primary key", "tenant {int}"))
	e.Exec("insert into t0 values (1, 1), (2, 2)")
	e.Exec("insert into t1 values (1, 1), (2, 2)")
	const last = 12
	for i := 2; i <= last; i++ {
		e.Create(harness.Table(fmt.Sprint("t", i), "id {int} primary key",
			fmt.Sprintf("a {int} references t%d (id)", i-1), fmt.Sprintf("b {int} not null references t%d (id)", i-2)))
		e.Exec(fmt.Sprintf("insert into t%d values (1, 1, 1), (2, 2, 2)", i))
	}
	s := e.Configure(uow.Strict(), depotRules[0]).Store.Session(ours)
	ids, err := query.As[int64](query.Table(s, fmt.Sprint("t", last)).Select("id")).Values(e.Ctx)
	e.Must(err)
	harness.Equal(e, "the rows", ids, []int64{1})
}

func firstRequestsAreGuardedToo(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("memos", "id {int} primary key", "tenant {int}"))
	e = e.Configure(uow.Strict(), depotRules[0])
	count := func(table string) (int64, error) { return query.Table(e.Store.Session(ours), table).Count(e.Ctx) }
	if _, err := count("bins"); err == nil {
		e.T.Fatalf("a table that is yet to be made was read")
	}
	openDepots(e)
	var requests []func() error
	for _, table := range slices.Repeat([]string{"bins", "racks", "depots"}, 4) {
		requests = append(requests, func() error {
			n, err := count(table)
			if err == nil && n != 2 {
				return fmt.Errorf("the user sees %d %s, want 2", n, table)
			}
			return err
		})
	}
	e.Together(requests...)
}

type depotReport struct {
	ID    int64   `uow:"pk"`
	Racks []*rack `uow:"hasmany,fk=depot_id,readonly"`
}

func (depotReport) TableName() string { return "depot_reports" }

func viewDoesNotWeakenAnOwner(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict())
	e.Create(harness.Table("depot_reports", "id {int} primary key"))
	e.Exec("insert into depot_reports values (21)")
	harness.Equal(e, "racks through the report", len(harness.MustGet[depotReport](e, e.Store.Session(ours), 21, uow.With("Racks")).Racks), 0)
	e.WantError(second(uow.Get[rack](e.Ctx, e.Store.Session(ours), 21)), uow.ErrNotFound)
}

type file struct {
	ID       int64 `uow:"pk"`
	FolderID int64 `db:"folder_id"`
}

func (file) TableName() string { return "files" }

func treeHidesWhatRefersToIt(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict()) // to which only the catalogue shows the tree
	e.Create(harness.Table("files", "id {int} primary key", "folder_id {int} not null references folders (id)"))
	e.Exec("insert into files values (1, 13), (2, 23)")
	e.WantError(second(uow.Get[file](e.Ctx, e.Store.Session(ours), 2)), uow.ErrMisuse)
	e.WantError(e.Store.Delete(e.Ctx, &file{ID: 2}, ours), uow.ErrConflict)
	e.WantError(e.Store.Create(e.Ctx, &file{3, 23}, ours), uow.ErrForeignKey)
	e.Must(e.Store.Delete(e.Ctx, &file{ID: 1}, ours))
	e.Want("select id from files", "2")
}

func ownerOutranksASideReference(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("drivers", "id {int} primary key", "author {text}"), harness.Table("routes", "id {int} primary key", "tenant {int}"),
		harness.Table("stops", "id {int} primary key", "route_id {int} not null references routes (id)", "driver {int} references drivers (id)"))
	e.Exec("insert into drivers values (1, 'colleague')")
	e.Exec("insert into routes values (1, 1)")
	e.Exec("insert into stops values (1, 1, 1), (2, 1, null)")
	e = e.Configure(uow.Strict(), depotRules[0], rules.Scope("author", func(u user) string { return u.Name }))
	harness.Equal(e, "the stops", harness.MustGet[route](e, e.Store.Session(ours), 1).Stops, []*stop{{1}, {2}})
}

func tenantsMayShareKeys(_ *testing.T, e *harness.Env) {
	const key = "primary key (tenant, id)"
	e.Create(harness.Table("routes", "tenant {int}", "id {int}", key), harness.Table("stops", "tenant {int}", "id {int}", "route_id {int} not null", key))
	e.Exec("insert into routes values (1, 1), (2, 1), (2, 2)")
	for i, opts := range [][]uow.Option{{depotRules[0]}, {depotRules[0], uow.Strict()}} {
		e := e.Configure(opts...)
		stopOn := func(id int64) error {
			return e.Store.Update(e.Ctx, &route{ID: id}, &route{id, []*stop{{int64(i)}}}, ours)
		}
		e.WantError(stopOn(2), uow.ErrConflict)
		e.Must(stopOn(1))
	}
	e.Want("select tenant, id, route_id from stops", "1|0|1", "1|1|1")
}
