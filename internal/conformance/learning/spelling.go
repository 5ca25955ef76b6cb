package learning

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", linksFollowAPaddedKey, uneditedRawJSONIsNotRewritten, newRowsAreSpeltAsTheOld, bulkLoadGoesThroughTheCodecs,
		readBackStartsFromAZeroValue, onlyTheKeysOwnCollationCounts, childAloneIsSpeltAsItsParent,
		longKeyListFindsEverySpelling, twoSpellingsInOneResultAreOneRow, keyThatIsNotEnforcedIsNotCleared)
}

type port struct {
	Code string `db:"code" uow:"pk"`
}

type route struct {
	ID    int64   `db:"id" uow:"pk"`
	Ports []*port `uow:"manytomany,link=calls,fk=route_id,ref=port_code"`
}

func (port) TableName() string  { return "ports" }
func (route) TableName() string { return "routes" }

func linksFollowAPaddedKey(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres, harness.MySQL, harness.SQLServer)
	e.Create(harness.Table("ports", "code char(5) primary key"), harness.Table("routes", "id {int} primary key"),
		harness.Table("calls", "route_id {int} not null", "port_code varchar(5) not null", "foreign key (port_code) references ports (code)"))
	e.Exec("insert into ports values ('OSL'), ('KEL'), ('RIX')")
	e.Exec("insert into routes values (1)")
	e.Exec("insert into calls values (1, 'OSL'), (1, 'KEL')")
	s := e.Store.Session()
	r := harness.MustGet[route](e, s, 1)
	r.Ports = []*port{harness.MustGet[port](e, s, "KEL"), harness.MustGet[port](e, s, "RIX")}
	e.CommitExactly(s, "delete calls", "insert calls")
	e.WantCount("calls", 2)
	e.WantCount("calls where port_code in ('KEL', 'RIX')", 2)
}

func uneditedRawJSONIsNotRewritten(_ *testing.T, e *harness.Env) {
	createGauges(e, "{json} null")
	e.Exec(`insert into gauges values (1, null), (2, '{"b": [1.0, "<"],  "a": 9007199254740993}')`)
	before := e.Dump("gauges")
	text, err := json.Marshal(harness.MustSelect[gauge[json.RawMessage]](e, e.Store.Session(), "select * from gauges order by id"))
	e.Must(err)
	var sent []*gauge[json.RawMessage]
	e.Must(json.Unmarshal(text, &sent))
	e.WantClean(e.Merged(sent))
	e.SameRows("rows", e.Dump("gauges"), before)

	sent[1].Reading = json.RawMessage(`{"b":[1.0,"<"],"a":9007199254740992}`)
	e.CommitExactly(e.Merged(sent[1]), "update gauges reading")
}

func newRowsAreSpeltAsTheOld(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	createGauges(e, "date")
	e.Exec("insert into gauges values (1, '2031-07-08')")
	e.Save(&gauge[time.Time]{2, time.Date(2031, 7, 9, 0, 0, 0, 0, time.UTC)})
	e.Want("select cast(reading as text) from gauges", "2031-07-08", "2031-07-09")

	e.Exec("drop table gauges")
	createGauges(e, "datetime unique")
	e.Exec("insert into gauges values (1, datetime('2031-07-08 12:00'))")
	e = e.Configure()
	noon := time.Date(2031, 7, 8, 14, 0, 0, 0, time.FixedZone("", 2*3600))
	e.CommitFails(e.Add(&gauge[time.Time]{2, noon}), uow.ErrUnique)
	e.Save(&gauge[time.Time]{2, noon.Add(time.Second)})
	e.Want("select cast(reading as text) from gauges", "2031-07-08 12:00:00", "2031-07-08 12:00:01")

	for old, length := range map[string]string{"randomblob(16)": "16", "'" + uuid.NewString() + "'": "36"} {
		e.Exec("drop table gauges")
		createGauges(e, "blob")
		e.Exec("insert into gauges values (1, " + old + ")")
		e.Configure().Save(&gauge[uuid.UUID]{2, uuid.New()})
		e.Want("select length(reading) from gauges", length, length)
	}
}

func bulkLoadGoesThroughTheCodecs(t *testing.T, e *harness.Env) {
	only(t, e, harness.Postgres, harness.MySQL, harness.SQLServer)
	createGauges(e, "time")
	rows := make([]gauge[time.Duration], 30)
	for i := range rows {
		rows[i] = gauge[time.Duration]{int64(i), 75 * time.Minute}
	}
	_, err := query.Bulk(query.From[gauge[time.Duration]](e.Store.Session()), rows).Exec(e.Ctx)
	e.Must(err)
	e.WantCount("gauges where reading = '01:15:00'", len(rows))
}

// seen keeps all that it is given, as a Scanner does that decodes JSON into a map.
type seen struct{ Texts map[string]bool }

func (s *seen) Scan(value any) error {
	if s.Texts == nil {
		s.Texts = map[string]bool{}
	}
	s.Texts[fmt.Sprintf("%s", value)] = true
	return nil
}

func (seen) Value() (driver.Value, error) { return "", nil }

type sign struct {
	ID    int64  `db:"id" uow:"pk"`
	Name  string `db:"name"`
	Shout seen   `db:"shout" uow:"generated"`
}

func (sign) TableName() string { return "signs" }

func readBackStartsFromAZeroValue(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("signs", "id {int} primary key", "name {text}", "shout {text}"))
	e.DeriveColumn("signs", "shout", "upper(new.name)")
	v := &sign{ID: 1, Name: "stop"}
	s := e.Save(v)
	v.Name = "go"
	e.Commit(s)
	harness.Equal(e, "texts", v.Shout.Texts, map[string]bool{"GO": true})
}

func onlyTheKeysOwnCollationCounts(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Exec("create table ports (code text primary key, region int, unique (region, code collate nocase))")
	e.Exec("insert into ports values ('osl', 1), ('OSL', 2)")
	s := e.Store.Session()
	harness.MustGet[port](e, s, "osl")
	e.Must(s.Remove(harness.MustGet[port](e, s, "OSL")))
	e.Commit(s)
	e.Want("select code from ports", "osl")
}

func childAloneIsSpeltAsItsParent(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Exec("create table tides (at datetime primary key)")
	e.Exec("insert into tides values ('2031-07-09T05:00:00Z')")
	createGauges(e, "datetime references tides")
	e.Save(&gauge[time.Time]{1, time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)})
	e.WantCount("gauges join tides on at = reading", 1)

	e.Exec("drop table gauges")
	e.Exec("create table floods (port int, at datetime, primary key (port, at))")
	e.Exec("insert into floods values (1, datetime('2031-07-09 05:00'))")
	e.Exec("create table gauges (id int primary key, reading datetime, foreign key (id, reading) references floods)")
	e.Configure().Save(&gauge[time.Time]{1, time.Date(2031, 7, 9, 5, 0, 0, 0, time.UTC)})
	e.WantCount("gauges join floods on at = reading", 1)
}

func longKeyListFindsEverySpelling(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Exec("create table gauges (reading text primary key)")
	keys := make([]uuid.UUID, 33000)
	for i := range keys {
		keys[i] = uuid.UUID{0xab, byte(i >> 8), byte(i)}
	}
	e.Exec("insert into gauges values (upper(?))", keys[7].String())
	n, err := query.From[keyed[uuid.UUID]](e.Store.Session()).Keys(keys).Count(e.Ctx)
	e.Must(err)
	harness.Equal(e, "rows", n, 1)
}

func twoSpellingsInOneResultAreOneRow(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Exec("create table ports (code text collate nocase primary key)")
	got := harness.MustSelect[port](e, e.Store.Session(), "select 'osl' as code union all select 'OSL'")
	harness.Equal(e, "one struct", got[0] == got[len(got)-1], true)
}

func keyThatIsNotEnforcedIsNotCleared(t *testing.T, e *harness.Env) {
	only(t, e, harness.SQLite)
	e.Exec("create table ports (code text primary key)")
	e.Exec("create table pilots (id int primary key, name text, port_code text references ports on delete set null)")
	e = e.Connect(map[string]string{})
	e.DB.SetMaxOpenConns(1)
	e.DB.MustExec("pragma foreign_keys = off")
	p := &pilot{ID: 1, Port: &port{"OSL"}}
	s := e.Save(p.Port, p)
	e.Must(s.Remove(p.Port))
	e.Commit(s)
	e.Want("select port_code from pilots", p.PortCode)
}
