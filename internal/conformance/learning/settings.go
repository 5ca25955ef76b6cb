package learning

import (
	"testing"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", outputSettingsChangeNoValue, lenientModeAltersNoValue, zeroTimeSuitsTheMode, bytesPassAnyCharacterSet,
		dateKeepsItsDayInAnyLoc, locWithoutParseTimeIsRefused, emptyTextStaysEmpty, strictRefusesWhatTheConnectionWouldAlter)
}

type sample struct {
	ID    int64         `db:"id" uow:"pk"`
	Ratio float64       `db:"ratio"`
	Raw   []byte        `db:"raw"`
	Raws  [][]byte      `db:"raws"`
	Span  time.Duration `db:"span"`
	Taken time.Time     `db:"taken"`
}

func (sample) TableName() string { return "samples" }

func outputSettingsChangeNoValue(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	e.Create(harness.Table("samples", "id bigint primary key", "ratio float8", "raw bytea", "raws bytea[]", "span interval", "taken timestamptz"))
	want := sample{1, 0.30000000000000004, []byte("beef\\\x00"), [][]byte{[]byte("face"), {0xff}}, -26*time.Hour - time.Millisecond, time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)}
	e.Save(new(want))
	settings := []string{"bytea_output = escape", "IntervalStyle = iso_8601", "IntervalStyle = sql_standard", "IntervalStyle = postgres_verbose", "TimeZone = 'Asia/Kathmandu'"}
	if e.DB.DriverName() != "postgres" { // lib/pq fixes these two for itself
		settings = append(settings, "DateStyle = German", "extra_float_digits = -3")
	}
	for _, setting := range settings {
		fresh := e.Connect(map[string]string{})
		conn, err := fresh.DB.Conn(e.Ctx)
		e.Must(err)
		tx, err := conn.BeginTx(e.Ctx, nil)
		e.Must(err)
		e.TB.Cleanup(func() { _, _ = tx.Rollback(), conn.Close() })
		_, err = tx.ExecContext(e.Ctx, "set local "+setting)
		e.Must(err)
		harness.Equal(e, setting, *harness.MustGet[sample](e, fresh.Store.Session(uow.OnConn(conn), uow.InTx(tx)), 1), want)
	}
}

func lenientModeAltersNoValue(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	e = e.Connect(map[string]string{"sql_mode": "''"})
	for column, value := range map[string]string{"varchar(3)": "long", "tinyint": "128", "decimal(3,1)": "100", "enum('a')": "b", "varbinary(3)": "long"} {
		createGauges(e, column)
		if err := e.Configure().Store.Create(e.Ctx, &gauge[string]{1, value}); err == nil {
			e.T.Errorf("%s took %q, and holds %q", column, value, e.Rows("select reading from gauges"))
		}
		e.Exec("drop table gauges")
	}
}

func zeroTimeSuitsTheMode(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "datetime not null")
	e = e.Connect(map[string]string{"sql_mode": "'STRICT_ALL_TABLES,NO_ZERO_DATE'"})
	e.Save(&gauge[time.Time]{ID: 1})
	harness.Equal(e, "the time is zero", reading[time.Time](e, 1).IsZero(), true)
}

func bytesPassAnyCharacterSet(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "blob")
	for id, params := range []map[string]string{{"character_set_client": "sjis"}, {"charset": "latin1"}, {"character_set_connection": "gbk"}} {
		e.Connect(params).Save(&gauge[[]byte]{int64(id), []byte{0x95, '\\', 0xe0, '\'', 0}})
	}
	e.WantCount("gauges where hex(reading) = '955CE02700'", 3)
}

func dateKeepsItsDayInAnyLoc(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "date")
	for id, loc := range []string{"UTC", "America/Lima", "Pacific/Auckland"} {
		e.Connect(map[string]string{"loc": loc}).Save(&gauge[time.Time]{int64(id), time.Date(2031, 7, 9, 0, 0, 0, 0, time.FixedZone("", 2*3600))})
	}
	// Any other time than a midnight has its date in loc.
	e.Connect(map[string]string{"loc": "Pacific/Auckland"}).Save(&gauge[time.Time]{3, time.Date(2031, 7, 8, 12, 0, 0, 0, time.UTC)})
	e.WantCount("gauges where reading = '2031-07-09'", 4)
}

func locWithoutParseTimeIsRefused(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "datetime")
	e.Exec("insert into gauges values (1, '2031-07-09 05:00:00')")
	own, err := sqlx.Open("mysql", e.DSN(harness.Route{Addr: e.Addr, Database: e.Name, Params: map[string]string{"loc": "America/Lima", "parseTime": "false"}}))
	e.Must(err)
	defer own.Close()
	store, err := uow.New(own, e.Dialect)
	e.Must(err)
	_, err = uow.Get[gauge[time.Time]](e.Ctx, store.Session(), 1)
	e.WantError(err, uow.ErrInvalid, "Reading", "parseTime")
}

func emptyTextStaysEmpty(t *testing.T, e *harness.Env) {
	if only(t, e, harness.MySQL); e.MySQL8 {
		t.Skip("the mode is MariaDB's")
	}
	createGauges(e, "{text}")
	e.Connect(map[string]string{"sql_mode": "'STRICT_ALL_TABLES,EMPTY_STRING_IS_NULL'"}).Save(&gauge[string]{ID: 1}, &gauge[string]{ID: 2})
	e.WantCount("gauges where length(reading) = 0", 2)
}

func strictRefusesWhatTheConnectionWouldAlter(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "{text}")
	latin := e.Connect(map[string]string{"charset": "latin1"}).Configure(uow.Strict())
	latin.Save(&gauge[string]{1, "plain"})
	e.WantError(latin.Store.Create(e.Ctx, &gauge[string]{2, "Malmö"}), uow.ErrInvalid, "Reading", "charset=utf8mb4")

	retype(e, "timestamp null")
	dawn := time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)
	in := func(zone string) *harness.Env {
		return e.Connect(map[string]string{"time_zone": zone}).Configure(uow.Strict())
	}
	e.WantError(in("'-04:00'").Store.Create(e.Ctx, &gauge[time.Time]{1, dawn}), uow.ErrInvalid, "Reading", "time_zone")
	in("'+00:00'").Save(&gauge[time.Time]{1, dawn})
	e.Want("select unix_timestamp(reading) from gauges", harness.Row(dawn.Unix()))
}
