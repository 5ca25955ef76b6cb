package learning

import (
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", widenedColumnTakesWiderValues, commandWorksAgainAfterAMigration, inspectDropsStaleStatements, eachSchemaHasItsOwnTypes,
		finerKeyIsNotRoundedToAnotherRow, keysThatNowDifferAreTwoRows, newStoreUsesNoOldStatement, tableWithoutTransactionsIsNotWrittenTwice,
		selectThatWritesIsNotRunTwice)
}

func retype(e *harness.Env, column string) {
	e.T.Helper()
	if e.Kind == harness.Postgres {
		e.Exec("alter table gauges alter reading type " + column + " using reading::" + column)
		return
	}
	e.Exec("drop table gauges")
	createGauges(e, column)
}

func widenedColumnTakesWiderValues(_ *testing.T, e *harness.Env) {
	createGauges(e, "smallint")
	e.DB.SetMaxOpenConns(1)
	defer e.DB.SetMaxOpenConns(0)
	e.Save(&gauge[float64]{1, 3})
	e.Save(&gauge[float64]{2, 3}, &gauge[float64]{3, 3})
	retype(e, "{float}")
	e.Save(&gauge[float64]{4, 70000.5})
	e.Save(&gauge[float64]{5, 70000.5}, &gauge[float64]{6, 70000.5})
	e.Want("select id from gauges where reading = 70000.5", "4", "5", "6")
}

func commandWorksAgainAfterAMigration(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres, harness.MySQL, harness.SQLServer)
	createGauges(e, "{int}")
	insert := func() error {
		_, err := query.From[gauge[time.Time]](e.Store.Session()).Insert(&gauge[time.Time]{1, time.Date(2031, 7, 9, 0, 0, 0, 0, time.UTC)}).Exec(e.Ctx)
		return err
	}
	e.WantError(insert(), uow.ErrInvalid, "time.Time", "bigint")
	e.Exec("drop table gauges")
	createGauges(e, "date")
	e.WantError(insert(), uow.ErrInvalid)
	e.Must(insert())
	e.WantCount("gauges where reading = '2031-07-09'", 1)
}

// A statement that was prepared for a column without a zone would drop the zone, and no error would tell.
func inspectDropsStaleStatements(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	createGauges(e, "timestamp not null")
	e.DB.SetMaxOpenConns(1)
	defer e.DB.SetMaxOpenConns(0)
	dawn := time.Date(2031, 7, 9, 5, 0, 0, 0, time.FixedZone("", -7*3600))
	e.Save(&gauge[time.Time]{1, dawn})
	retype(e, "timestamptz")
	e.Must(e.Store.Inspect(e.Ctx, gauge[time.Time]{}))
	e.Save(&gauge[time.Time]{2, dawn})
	e.WantCount("gauges where id = 2 and reading = '2031-07-09 12:00Z'", 1)
}

func eachSchemaHasItsOwnTypes(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	tenants := []string{"north", "south"}
	for _, name := range tenants {
		e.Exec("create schema " + name)
		defer e.Exec("drop schema " + name + " cascade")
		e.Exec("create type " + name + ".level as enum ('low', 'high')")
		e.Exec("create table " + name + ".gauges (id bigint primary key, reading " + name + ".level)")
	}
	conn, err := e.DB.Conn(e.Ctx)
	e.Must(err)
	defer conn.Close()
	for i := range int64(4) {
		tx, err := conn.BeginTx(e.Ctx, nil)
		e.Must(err)
		defer tx.Rollback() //nolint:errcheck // it has been committed unless the test has failed
		_, err = tx.ExecContext(e.Ctx, "set local search_path = "+tenants[i%2])
		e.Must(err)
		e.Must(e.Store.Create(e.Ctx, []*gauge[string]{{2 * i, "low"}, {2*i + 1, "high"}}, uow.OnConn(conn), uow.InTx(tx)))
		e.Must(tx.Commit())
	}
	e.Want("select id, reading::text from north.gauges", "0|low", "1|high", "4|low", "5|high")
	e.Want("select id, reading::text from south.gauges", "2|low", "3|high", "6|low", "7|high")
}

type keyed[T any] struct {
	Key T `db:"reading" uow:"pk"`
}

func (keyed[T]) TableName() string { return "gauges" }

func finerKeyIsNotRoundedToAnotherRow(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	e.Exec("create table gauges (reading timestamptz(0) primary key)")
	whole := time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)
	e.Save(&keyed[time.Time]{whole})
	retype(e, "timestamptz(6)")
	e.Exec("insert into gauges values ('2031-07-09 05:00:00.25Z')")
	s := e.Store.Session()
	e.Must(s.Remove(harness.MustSelect[keyed[time.Time]](e, s, "select reading from gauges order by 1 desc limit 1")))
	e.Commit(s)
	e.Want("select reading = '2031-07-09 05:00Z' from gauges", "1")
}

func keysThatNowDifferAreTwoRows(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	e.Exec("create table gauges (reading varchar(9) collate utf8mb4_general_ci primary key)")
	e.Save(&keyed[string]{"k"})
	e.Exec("alter table gauges modify reading varchar(9) collate utf8mb4_bin")
	e.Exec("insert into gauges values ('K')")
	got := harness.MustSelect[keyed[string]](e, e.Store.Session(), "select * from gauges order by 1")
	harness.Equal(e, "rows", got, []*keyed[string]{{"K"}, {"k"}})
}

func newStoreUsesNoOldStatement(t *testing.T, e *harness.Env) {
	if only(t, e, harness.Postgres); !e.InOneRequest() {
		t.Skip("on this path the statements are the driver's own")
	}
	createGauges(e, "date")
	e.DB.SetMaxOpenConns(1)
	defer e.DB.SetMaxOpenConns(0)
	dawn := time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)
	e.Save(&gauge[time.Time]{1, dawn})
	retype(e, "timestamp")
	e.Configure().Save(&gauge[time.Time]{2, dawn})
	e.WantCount("gauges where reading = '2031-07-09 05:00'", 1)
}

type entry struct {
	ID int64 `db:"id" uow:"pk"`
}

func (entry) TableName() string { return "entries" }

func tableWithoutTransactionsIsNotWrittenTwice(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	e.Exec("create table entries (id bigint) engine = MyISAM")
	createGauges(e, "date")
	e.Save(&entry{1}, &gauge[*bool]{ID: 1})
	retype(e, "boolean")
	e.WantError(e.Store.Create(e.Ctx, []any{&entry{2}, &gauge[*bool]{2, new(true)}}), uow.ErrInvalid)
	e.WantCount("entries a, entries b where a.id = b.id", len(e.Rows("select id from entries")))
	e.Save(&gauge[*bool]{2, new(true)})
}

func selectThatWritesIsNotRunTwice(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	e.Exec("create table gauges (reading numeric(9, 0) primary key)")
	e.Save(&keyed[float64]{1})
	retype(e, "numeric(9, 2)")
	_, err := uow.Select[keyed[float64]](e.Ctx, e.Store.Session(), "update gauges set reading = reading + 0.25 returning reading")
	e.WantError(err, uow.ErrInvalid, "Inspect")
	e.Want("select reading::text from gauges", "1.25")
}
