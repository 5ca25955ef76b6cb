package conformance

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("inspect",
		soundMappingsPass,
		everyMismatchIsReportedTogether,
		keysAreCheckedForUniqueness,
		autoKeyMustCountUp,
		caseOfNamesFollowsTheEngine,
		partialStructFailsOnlyAnInsert,
		rulesAndTriggersFillRequiredColumns,
		rulesThatGuardNothingAreReported,
	)
}

// wantMismatches checks that err has exactly one line for each pattern, whose
// parts are separated by "…".
func (e *env) wantMismatches(err error, patterns ...string) {
	e.t.Helper()
	e.wantError(err, uow.ErrInvalid)
	lines := strings.Split(err.Error(), "\n")[1:]
	for _, pattern := range patterns {
		found := 0
		for _, line := range lines {
			matches := true
			for part := range strings.SplitSeq(pattern, "…") {
				matches = matches && strings.Contains(line, part)
			}
			if matches {
				found++
			}
		}
		if found != 1 {
			e.t.Errorf("%d lines match %s in: %v", found, pattern, err)
		}
	}
	if len(lines) != len(patterns) {
		e.t.Errorf("got %d mismatches, want %d: %v", len(lines), len(patterns), err)
	}
}

type lenientRow struct {
	Code  string         `db:"code" uow:"pk"`
	Ptr   *int64         `db:"ptr"`
	Null  sql.NullString `db:"nul"`
	Bytes []byte         `db:"bytes"`
	Doc   map[string]int `db:"doc" uow:"json"`
	Twice int64          `db:"twice" uow:"generated"`
}

type codeView struct {
	Code string `db:"code"`
}

func (lenientRow) TableName() string { return "lenient" }
func (codeView) TableName() string   { return "codes" }

func soundMappingsPass(_ *testing.T, e *env) {
	e.createShop()
	e.create(table("lenient", "code {text} primary key", "ptr {int}", "nul {text}", "bytes {bytes}", "doc {json}", e.computed("twice", "ptr")))
	e.exec("create view codes as select code from lenient")
	e.must(e.store.Inspect(e.ctx, order{}, bareOrder{}, lenientRow{}, codeView{}))
}

type wrongRoot struct {
	ID       int64         `db:"id" uow:"pk,auto"`
	Name     string        `db:"nam"`
	Note     string        `db:"note"`
	Serial   string        `db:"serial_no" uow:"readonly"`
	Twice    *int64        `db:"twice"`
	ZoneID   *int64        `db:"zone_id" uow:"references=zoness"`
	Children []*wrongChild `uow:"hasmany,fk=rot_id"`
	Lost     []*wrongLost  `uow:"manytomany,link=root_link,fk=root_id,ref=lost_id"`
	Peers    []*wrongRoot  `uow:"manytomany,link=peers,fk=root_id,ref=pear_id"`
	Friends  []*wrongRoot  `uow:"manytomany,link=root_links,fk=root_id,ref=other_id"`
}

type wrongChild struct {
	ID int64 `db:"id" uow:"pk,auto"`
}

type wrongLost struct {
	ID int64 `db:"id" uow:"pk"`
}

type wrongTag struct {
	ID int64 `db:"id" uow:"pk,atuo"`
}

func (wrongRoot) TableName() string  { return "roots" }
func (wrongChild) TableName() string { return "children" }
func (wrongLost) TableName() string  { return "zone" }
func (wrongTag) TableName() string   { return "zones" }

func everyMismatchIsReportedTogether(_ *testing.T, e *env) {
	e.create(
		table("zones", "id {int} primary key"),
		table("roots", "id {auto}", "name {text} not null", "note {text}", "serial_no {text} not null", "zone_id {int}", e.computed("twice", "zone_id")),
		table("children", "id {int} not null", "part {int} not null", "root_id {int}", "primary key (id, part)"),
		table("peers", "root_id {int} not null", "peer_id {int} not null"),
		table("root_links", "root_id {int} not null", "other_id {int} not null", "since {int} not null"),
	)
	e.wantMismatches(e.store.Inspect(e.ctx, wrongRoot{}, wrongTag{}, &wrongRoot{}),
		`wrongRoot.Name…column "nam" is not in roots…did you mean "name"`,
		`wrongRoot.Note…roots.note is nullable…string cannot hold NULL`,
		`wrongRoot.Serial…roots.serial_no is NOT NULL`,
		`wrongRoot.Twice…computes…generated`,
		`wrongRoot.ZoneID…table "zoness"…did you mean "zones"`,
		`wrongRoot.Children…column "rot_id" is not in children…did you mean "root_id"`,
		`wrongRoot.Lost…table "root_link"…did you mean "root_links"`,
		`wrongRoot.Peers…column "pear_id"…did you mean "peer_id"`,
		`wrongRoot.Friends…root_links.since…nothing writes it`,
		`wrongChild.ID…not an identity`,
		`wrongChild: its key is (id), and that of children is (id, part)`,
		`wrongLost: table "zone" does not exist…did you mean "zones"`,
		`wrongTag.ID…atuo`,
	)
	e.listed("roots") // what was read is kept all the same
}

type keyedRow struct {
	Tenant int64 `db:"tenant"`
	ID     int64 `db:"id"`
	Code   int64 `db:"code"`
	Other  int64 `db:"other"`
}

func (keyedRow) TableName() string { return "keyed" }

func keysAreCheckedForUniqueness(_ *testing.T, e *env) {
	e.create(table("keyed", "tenant {int} not null", "id {int} not null", "code {int} not null unique", "other {int} not null", "primary key (tenant, id)"))
	inspect := func(scope uow.Option, fields ...string) error {
		opts := []uow.Option{scope}
		for _, field := range fields {
			opts = append(opts, uow.Map[keyedRow](uow.Column(field, strings.ToLower(field), "pk")))
		}
		return e.configure(opts...).store.Inspect(e.ctx, keyedRow{})
	}
	none, scope := uow.Map[keyedRow](), rules.Scope("tenant", func(tenant int) int { return tenant })
	e.must(inspect(none, "Tenant", "ID"))
	e.must(inspect(none, "Code"))
	e.must(inspect(scope, "ID"))
	e.wantMismatches(inspect(none, "ID"), "its key is (id)…(tenant, id)")
	e.wantMismatches(inspect(scope, "Other"), "its key is (other)…(tenant, id)")
}

func autoKeyMustCountUp(_ *testing.T, e *env) {
	bad := [...][]string{
		SQLite:    {"bigint primary key", "int primary key default 7"},
		Postgres:  {"bigint generated by default as identity (increment by -1) primary key", "bigint primary key default -nextval('numbers')"},
		SQLServer: {"bigint identity(-1, -1) primary key", "bigint primary key default 7"},
		MySQL:     {"bigint primary key", "bigint primary key default 7"},
	}[e.Kind]
	good := [...][]string{
		SQLite:    {"integer primary key"},
		Postgres:  {"bigserial primary key", "bigint primary key default nextval('numbers')", "int generated always as identity primary key"},
		SQLServer: {"int identity(-5, 10) primary key"},
		MySQL:     {"int unsigned auto_increment primary key"},
	}[e.Kind]
	if e.Kind == Postgres {
		e.exec("create sequence numbers")
	}
	inspect := func(key string) error {
		e.create(table("seats", "id "+key, "number {int} not null"))
		defer e.exec("drop table seats")
		return e.store.Inspect(e.ctx, plainSeat{})
	}
	for _, key := range bad {
		e.wantMismatches(inspect(key), "plainSeat.ID…seats.id is not an identity or sequence that counts up…pk,generated")
	}
	for _, key := range good {
		e.must(inspect(key))
	}
}

// Inspect passes exactly the spellings that the engine takes.
func caseOfNamesFollowsTheEngine(t *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null"))
	for _, spelt := range []uow.MapOption{uow.Table("Seats"), uow.Column("Number", "NUMBER", "")} {
		e := e.configure(uow.Map[plainSeat](spelt))
		written := e.store.Create(e.ctx, &plainSeat{})
		if inspected := e.store.Inspect(e.ctx, plainSeat{}); (inspected == nil) != (written == nil) {
			t.Errorf("Inspect says %v, and an insert says %v", inspected, written)
		} else if inspected != nil {
			e.wantMismatches(inspected, "did you mean")
		}
	}
}

func partialStructFailsOnlyAnInsert(t *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null", "hall {text} not null", "extra {text}"))
	e.exec("insert into seats (number, hall) values (1, 'east')")
	if err := e.store.Create(e.ctx, &plainSeat{}); err == nil || !strings.Contains(err.Error(), "seats") {
		t.Errorf("without Inspect, got error %v; want one that names the table", err)
	}
	e.must(e.store.Inspect(e.ctx, plainSeat{}))

	s := e.store.Session()
	stored, err := uow.Select[plainSeat](e.ctx, s, "select * from seats")
	e.must(err)
	stored[0].Number = 2
	e.commit(s)
	e.commitRefused(e.add(&plainSeat{Number: 3}), uow.ErrInvalid, "plainSeat", "seats", "hall", "NOT NULL")
	e.want("select number, hall from seats", "2|east")
	e.must(s.Remove(stored))
	e.commit(s)
	e.wantEmpty("seats")
}

func rulesAndTriggersFillRequiredColumns(_ *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null", "hall {text} not null"))
	hall, unwritten := rules.Constant("hall", "east"), uow.Map[plainSeat](uow.Column("Number", "number", "readonly"))
	e.wantMismatches(e.configure(hall, unwritten).store.Inspect(e.ctx, plainSeat{}), "plainSeat.Number…NOT NULL")
	e.inspect([]uow.Option{hall, unwritten, rules.Constant("number", 5)}, plainSeat{}).save(&plainSeat{})
	e.want("select number, hall from seats", "5|east")

	switch e.Kind {
	case Postgres:
		e.exec("create function fill() returns trigger language plpgsql as $$ begin new.hall = 'west'; return new; end $$")
		e.exec("create trigger fill before insert on seats for each row execute function fill()")
	case MySQL:
		e.exec("create trigger fill before insert on seats for each row set new.hall = 'west'")
	default:
		return // no trigger there can edit the row
	}
	e.inspect(nil, plainSeat{}).save(&plainSeat{Number: 6})
	e.want("select number, hall from seats", "5|east", "6|west")
}

func rulesThatGuardNothingAreReported(_ *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null", "tenant_id {int}"))
	same := func(n int) int { return n }
	e = e.configure(
		rules.Scope("tenantid", same), rules.Scope("tenant_id", same, "seat"), rules.CreatedAt("numbr", "seats"),
		rules.Scope("tenant_id", same), rules.Scope("tenant_id", same, "seats"),
	)
	e.wantMismatches(e.store.Inspect(e.ctx),
		`rule on tenantid…no table has…did you mean "tenant_id"`,
		`rule on tenant_id…table "seat"…did you mean "seats"`,
		`rule on numbr…did you mean "number"`,
	)
}
