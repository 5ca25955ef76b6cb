package learning

import (
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", mapValuesGoThroughTheCodecs, labelsArePagedByPosition, matchFindsWhatWasLoaded, computedBitsAreNotTakenForBytes,
		commandTakesAForeignKeyInAnotherCase)
}

type pairs = map[string]any

func mapValuesGoThroughTheCodecs(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres)
	e.Create(harness.Table("gauges", "id {int} primary key", "span interval", "host inet"))
	_, err := query.Table(e.Store.Session(), "gauges").Insert(pairs{"id": 1, "span": 2 * time.Minute, "host": net.IPv4(10, 0, 0, 7)}).Exec(e.Ctx)
	e.Must(err)
	e.Want("select span::text, host(host) from gauges", "00:02:00|10.0.0.7")
}

func labelsArePagedByPosition(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	for _, column := range []string{"enum('slow', 'fast', 'rapid')", "set('slow', 'fast', 'rapid')"} {
		createGauges(e, column+" not null")
		e.Exec("insert into gauges values (1, 'rapid'), (2, 'slow'), (3, 'fast'), (4, 'slow')")
		q := query.From[gauge[string]](e.Configure().Store.Session()).OrderBy("reading").Limit(1)
		var ids []int64
		var last *gauge[string]
		for range 5 {
			page, err := q.After(last).All(e.Ctx)
			if e.Must(err); len(page) > 0 {
				last, ids = page[0], append(ids, page[0].ID)
			}
		}
		harness.Equal(e, column, ids, []int64{2, 4, 3, 1})
		e.Exec("drop table gauges")
	}
}

func matchFindsWhatWasLoaded(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	e.Create(harness.Table("gauges", "id {int} primary key", "ratio float", "tags set('a', 'b')", "level enum('low', 'high')"))
	e.Exec("insert into gauges values (1, 0.1, 'a,b', 'high')")
	for _, match := range []pairs{{"ratio": 0.1}, {"tags": "b,a"}, {"level": 2}} {
		n, err := query.Table(e.Store.Session(), "gauges").Match(match).Count(e.Ctx)
		e.Must(err)
		harness.Equal(e, fmt.Sprint(match), n, 1)
	}
}

func computedBitsAreNotTakenForBytes(t *testing.T, e *harness.Env) {
	only(t, e, harness.MySQL)
	createGauges(e, "bit(8)")
	e.Exec("insert into gauges values (1, 6)")
	read := func(selected string) (*int, error) {
		return query.As[int](query.Raw(e.Store.Session(), "select "+selected+" from gauges")).One(e.Ctx)
	}
	for _, selected := range []string{"reading", "max(reading)", "max(reading) + 0 as most"} {
		n, err := read(selected)
		e.Must(err)
		harness.Equal(e, selected, *n, 6)
	}
	_, err := read("max(reading) as most")
	e.WantError(err, uow.ErrInvalid, "+ 0")
	_, err = uow.Select[gauge[int]](e.Ctx, e.Store.Session(), "select id, coalesce(reading, reading) reading from gauges")
	e.WantError(err, uow.ErrInvalid, "+ 0")
}

type pilot struct {
	ID       int64  `db:"id" uow:"pk"`
	Name     string `db:"name"`
	PortCode string `db:"port_code"`
	Port     *port  `uow:"belongsto,fk=port_code"`
}

func (pilot) TableName() string { return "pilots" }

func commandTakesAForeignKeyInAnotherCase(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Create(harness.Table("ports", "code text collate nocase primary key"), harness.Table("pilots", "id {int} primary key", "name {text}", "port_code text"))
	e.Exec("insert into pilots values (1, '', 'osl')")
	_, err := query.From[pilot](e.Store.Session()).Update(&pilot{1, "new", "osl", &port{"OSL"}}).Exec(e.Ctx)
	e.Must(err)
	e.Want("select name, port_code from pilots", "new|osl")
}
