package mysql_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	driver "github.com/go-sql-driver/mysql"
	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/mysql"
	"github.com/go-unitofwork/unitofwork/uow"
)

type shelf struct {
	ID    int64 `uow:"pk,auto"`
	Label string
	Boxes []*box `uow:"hasmany,fk=shelf_id"`
}

type box struct {
	ID    int64 `uow:"pk,auto"`
	Label string
	Parts []*part `uow:"hasmany,fk=box_id"`
}

type part struct {
	ID    int64 `uow:"pk,auto"`
	Label string
}

func newShelf() *shelf {
	s := &shelf{Label: "s"}
	for i := range 3 {
		s.Boxes = append(s.Boxes, &box{Label: fmt.Sprint("b", i), Parts: []*part{{Label: fmt.Sprint(i, "a")}, {Label: fmt.Sprint(i, "b")}}})
	}
	return s
}

// A depot is a database of shelves, and a store on one connection to it.
type depot struct {
	*testing.T
	plain, db *sqlx.DB
	store     *uow.Store
	requests  []string
}

func newDepot(t *testing.T, configure func(*driver.Config)) *depot {
	config, err := driver.ParseDSN(conformance.RequiredDSN(t, "UOW_MYSQL_DSN"))
	d, name := &depot{T: t}, "uow_test_"+strings.ToLower(rand.Text())
	d.must(err)
	open := func(config *driver.Config) *sqlx.DB {
		db, err := sqlx.Open("mysql", config.FormatDSN())
		d.must(err)
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	admin := open(config)
	var version string
	if d.must(admin.Get(&version, "select version()")); !strings.Contains(version, "MariaDB") {
		t.Skip("skipped: only MariaDB has blocks")
	}
	admin.MustExec("create database " + name)
	t.Cleanup(func() { admin.MustExec("drop database " + name) })
	config.DBName = name
	d.plain = open(config)
	const columns = "id bigint auto_increment primary key, label varchar(20) unique"
	d.plain.MustExec("create table shelves (" + columns + ")")
	d.plain.MustExec("create table boxes (" + columns + ", shelf_id bigint not null references shelves (id), parts int default 0)")
	d.plain.MustExec("create table parts (" + columns + ", box_id bigint not null references boxes (id))")

	config.InterpolateParams, config.ClientFoundRows, config.Params = true, true, map[string]string{}
	configure(config)
	d.db = open(config)
	d.db.SetMaxOpenConns(1)
	d.store, err = uow.New(d.db, mysql.Dialect(),
		uow.Map[shelf](uow.Table(name+".shelves")), uow.Map[box](uow.Table(name+".boxes")), uow.Map[part](uow.Table(name+".parts")),
		uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
			d.requests = append(d.requests, r.Statements[0].SQL)
			return ctx, nil
		}))
	d.must(err)
	d.must(d.store.Create(t.Context(), &shelf{Label: "first"})) // which asks what the server is
	d.plain.MustExec("delete from shelves")
	return d
}

func (d *depot) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

// commit returns how many requests it took.
func (d *depot) commit(s *uow.Session) int {
	d.Helper()
	d.requests = nil
	d.must(s.Commit(d.Context()))
	return len(d.requests)
}

func (d *depot) want(s *shelf) {
	d.Helper()
	var got, want []string
	d.must(d.plain.Select(&got, `select concat_ws('|', s.id, s.label, b.id, b.label, p.id, p.label)
		from shelves s join boxes b on b.shelf_id = s.id join parts p on p.box_id = b.id order by p.id`))
	for _, b := range s.Boxes {
		for _, p := range b.Parts {
			want = append(want, fmt.Sprintf("%d|%s|%d|%s|%d|%s", s.ID, s.Label, b.ID, b.Label, p.ID, p.Label))
		}
	}
	if !slices.Equal(got, want) {
		d.Fatalf("the database has %q where the structs have %q", got, want)
	}
}

func (d *depot) wantNothingLeft() {
	d.Helper()
	var left int
	if d.must(d.db.Get(&left, "select @@in_transaction + count(*) from shelves")); left != 0 {
		d.Errorf("the connection has a transaction or %d shelves", left)
	}
}

func TestBlocksUnderEachSetting(t *testing.T) {
	usual := func(*driver.Config) {}
	for name, c := range map[string]struct {
		configure        func(*driver.Config)
		trigger          string
		inserts, removes bool // in one request
	}{
		"usual":          {usual, "", true, true},
		"increment":      {func(c *driver.Config) { c.Params["auto_increment_increment"] = "7" }, "", true, true},
		"prepared":       {func(c *driver.Config) { c.InterpolateParams = false }, "", true, true},
		"changed rows":   {func(c *driver.Config) { c.ClientFoundRows = false }, "", true, true},
		"no autocommit":  {func(c *driver.Config) { c.Params["autocommit"] = "0" }, "", true, true},
		"no database":    {func(c *driver.Config) { c.DBName = "" }, "", true, false},
		"small packets":  {func(c *driver.Config) { c.MaxAllowedPacket = 1024 }, "", false, false},
		"oracle mode":    {func(c *driver.Config) { c.Params["sql_mode"] = "'ORACLE'" }, "", false, false},
		"uneven keys":    {usual, "before insert on boxes for each row set new.id = 10 + 10 * substr(new.label, 2)", false, true},
		"counted in box": {usual, "after delete on parts for each row update boxes set parts = parts - 1 where id = old.box_id", true, false},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDepot(t, c.configure)
			if c.trigger != "" {
				d.plain.MustExec("create trigger meddle " + c.trigger)
			}
			s, saved := d.store.Session(), newShelf()
			d.must(s.Add(saved))
			if n := d.commit(s); (n == 1) != c.inserts {
				t.Errorf("the insert took %d requests", n)
			}
			d.want(saved)

			s = d.store.Session()
			loaded, err := uow.Get[shelf](t.Context(), s, saved.ID)
			d.must(err)
			d.want(loaded)
			loaded.Boxes[0].Label, loaded.Boxes[1].Label, loaded.Boxes[2].Parts = "x", "y", loaded.Boxes[2].Parts[1:]
			d.commit(s)
			d.want(loaded)

			s = d.store.Session()
			d.must(s.Remove(&shelf{ID: saved.ID}))
			if n := d.commit(s); (n == 1) != c.removes {
				t.Errorf("the removal took %d requests", n)
			}
			var left int
			if d.must(d.plain.Get(&left, "select (select count(*) from shelves) + count(*) from parts")); left != 0 {
				t.Errorf("%d rows are left", left)
			}
		})
	}
}

func TestUnsureBlockKeepsTheCallersWork(t *testing.T) {
	d := newDepot(t, func(*driver.Config) {})
	d.plain.MustExec("create trigger meddle before insert on boxes for each row set new.id = 10 + 10 * substr(new.label, 2)")
	tx := d.db.MustBegin()
	defer tx.Rollback() //nolint:errcheck // it has ended unless the test failed
	tx.MustExec("insert into shelves (label) values ('earlier')")
	s, saved := d.store.Session(uow.InTx(tx.Tx)), newShelf()
	d.must(s.Add(saved))
	d.commit(s)
	d.must(tx.Commit())
	d.want(saved)
	var labels []string
	if d.must(d.plain.Select(&labels, "select label from shelves order by id")); !slices.Equal(labels, []string{"earlier", "s"}) {
		t.Errorf("the shelves are %q", labels)
	}
}

func TestFailedBlockNamesItsTableAndLeavesNoTransaction(t *testing.T) {
	d := newDepot(t, func(*driver.Config) {})
	for _, table := range []string{"parts", "boxes"} {
		broken := newShelf()
		if broken.Boxes[2].Parts[1].Label = "0a"; table == "boxes" {
			broken.Boxes[2].Label = "b0"
		}
		err := d.store.Create(t.Context(), broken)
		if failure, ok := errors.AsType[*uow.Error](err); !ok || !errors.Is(err, uow.ErrUnique) || !strings.HasSuffix(failure.Table, "."+table) {
			t.Errorf("got %v, want ErrUnique on %s", err, table)
		}
		d.wantNothingLeft()
	}
}

// The rows of one table have different changes, so they are locked by a SELECT before either is written.
func TestBlockLocksRowsBeforeItWritesThem(t *testing.T) {
	d := newDepot(t, func(c *driver.Config) { c.Params["innodb_lock_wait_timeout"] = "0" })
	s, saved := d.store.Session(), newShelf()
	d.must(s.Add(saved))
	d.commit(s)
	d.plain.MustExec("create trigger meddle before update on parts for each row signal sqlstate '45000' set message_text = 'written'")
	rival := d.plain.MustBegin()
	defer rival.Rollback() //nolint:errcheck // it only held a lock
	rival.MustExec("select 1 from parts where id = ? for update", saved.Boxes[2].Parts[1].ID)

	saved.Boxes[0].Parts[0].Label, saved.Boxes[2].Parts = "edited", saved.Boxes[2].Parts[:1]
	const lockWaitTimeout = 1205
	if refusal, ok := errors.AsType[*driver.MySQLError](s.Commit(t.Context())); !ok || refusal.Number != lockWaitTimeout {
		t.Errorf("got %v, want to have waited for the rival's lock", refusal)
	}
}

func TestBlockThatTimesOutOnTheServerIsKnownToHaveFailed(t *testing.T) {
	d := newDepot(t, func(c *driver.Config) { c.Params["max_statement_time"] = "0.5" })
	s, saved := d.store.Session(), newShelf()
	d.must(s.Add(saved))
	d.commit(s)
	rival := d.plain.MustBegin()
	defer rival.Rollback() //nolint:errcheck // it has ended unless the test failed
	rival.MustExec("select 1 from boxes for update")

	saved.Label, saved.Boxes[0].Label = "edited", "edited"
	if err := s.Commit(t.Context()); err == nil || errors.Is(err, uow.ErrOutcomeUnknown) {
		t.Fatalf("got %v, want a plain failure", err)
	}
	d.must(rival.Rollback())
	d.commit(s)
	d.want(saved)
}

func TestErrorThatHandlersPassByNamesItsTableAndLeavesNoTransaction(t *testing.T) {
	d := newDepot(t, func(*driver.Config) {})
	d.plain.MustExec("alter table parts modify label enum('none')")
	err := d.store.Create(t.Context(), newShelf())
	if failure, ok := errors.AsType[*uow.Error](err); !ok || !strings.HasSuffix(failure.Table, ".parts") || errors.Is(err, uow.ErrOutcomeUnknown) {
		t.Errorf("got %v, want a failure on parts", err)
	}
	d.wantNothingLeft()
}

func TestBlockOnAClosedConnectionIsKnownToHaveFailed(t *testing.T) {
	d := newDepot(t, func(*driver.Config) {})
	conn, err := d.db.Conn(t.Context())
	d.must(errors.Join(err, conn.Close()))
	err = d.store.Do(t.Context(), func(s *uow.Session) error { return s.Add(newShelf()) }, uow.OnConn(conn), uow.Attempts(1))
	if !errors.Is(err, sql.ErrConnDone) || errors.Is(err, uow.ErrOutcomeUnknown) {
		t.Errorf("got %v, want a plain ErrConnDone", err)
	}
}
