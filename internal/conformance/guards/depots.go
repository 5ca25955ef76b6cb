package guards

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Only depots, carriers and audits have the tenant's column.

type depot struct {
	ID        int64 `uow:"pk"`
	Name      string
	Rent      decimal.Decimal // hidden, like Terms
	Terms     json.RawMessage
	DeletedAt *time.Time `db:"deleted_at"`
	DeletedBy *string    `db:"deleted_by"`
	CarrierID *int64     `db:"carrier_id"`
	Carrier   *carrier   `uow:"belongsto,fk=carrier_id"`
	Site      *site      `uow:"belongsto,fk=site_id,owned"`
	Racks     []*rack    `uow:"hasmany,fk=depot_id"`
	Audits    []*audit   `uow:"hasmany,fk=depot_id"`
	Folders   []*folder  `uow:"hasmany,fk=depot_id"`
	Labels    []*label   `uow:"manytomany,link=depot_labels,fk=depot_id,ref=label_id"`
	Backups   []*carrier `uow:"manytomany,link=depot_carriers,fk=depot_id,ref=carrier_id"`
}

type carrier struct {
	ID   int64 `uow:"pk"`
	Name string
}

type site struct {
	ID   int64 `uow:"pk"`
	Name string
}

type rack struct {
	ID      int64 `uow:"pk"`
	Name    string
	DepotID int64  `db:"depot_id"`
	Bins    []*bin `uow:"hasmany,fk=rack_id"`
}

type bin struct {
	ID     int64 `uow:"pk"`
	Name   string
	RackID int64 `db:"rack_id"`
}

type audit struct {
	ID   int64 `uow:"pk"`
	Name string
}

// A folder names its depot only if it is at the top.
type folder struct {
	ID   int64 `uow:"pk"`
	Name string
	Subs []*folder `uow:"hasmany,fk=parent_id"`
}

type label struct {
	ID   int64 `uow:"pk"`
	Name string
}

func (depot) TableName() string   { return "depots" }
func (carrier) TableName() string { return "carriers" }
func (site) TableName() string    { return "sites" }
func (rack) TableName() string    { return "racks" }
func (bin) TableName() string     { return "bins" }
func (audit) TableName() string   { return "audits" }
func (folder) TableName() string  { return "folders" }
func (label) TableName() string   { return "labels" }

type user struct {
	Tenant int64
	Name   string
	Boss   bool
}

func isBoss(u user) bool { return u.Boss }

var ours, theirs = uow.As(user{Tenant: 1, Name: "clerk"}), uow.As(user{Tenant: 2, Name: "other"})

var depotTables = []string{"depot_labels", "depot_carriers", "bins", "racks", "audits", "folders", "depots", "sites", "carriers", "labels"}

var depotRules = []uow.Option{
	rules.Scope("tenant", func(u user) int64 { return u.Tenant }),
	rules.SoftDelete("deleted_at"),
	rules.DeletedBy("deleted_by", func(u user) string { return u.Name }),
	rules.RestrictRead("rent", isBoss), rules.RestrictRead("terms", isBoss),
}

// openDepots returns a store over tables in which tenant 1 has the keys 11 to 13, and tenant 2 the keys 21 to 23.
func openDepots(e *harness.Env, opts ...uow.Option) *harness.Env {
	const id, name, tenant = "id {int} primary key", "name {text} not null", "tenant {int} not null"
	e.Create(
		harness.Table("labels", id, name), harness.Table("sites", id, name), harness.Table("carriers", id, name, tenant),
		harness.Table("depots", id, name, tenant, "rent {decimal} not null default 0", "terms {text}", "deleted_at {time}", "deleted_by {text}",
			"carrier_id {int} references carriers (id)", "site_id {int} references sites (id)"),
		harness.Table("racks", id, name, "depot_id {int} not null references depots (id)"),
		harness.Table("bins", id, name, "rack_id {int} not null references racks (id)"),
		harness.Table("audits", id, name, tenant, "depot_id {int} not null references depots (id)"),
		harness.Table("folders", id, name, "depot_id {int} references depots (id)", "parent_id {int} references folders (id)"),
		harness.Table("depot_labels", "depot_id {int} not null references depots (id)", "label_id {int} not null references labels (id)",
			"deleted_at {time}", "primary key (depot_id, label_id)"),
		harness.Table("depot_carriers", "depot_id {int} not null references depots (id)", "carrier_id {int} not null references carriers (id)",
			"deleted_at {time}"),
	)
	fillDepots(e)
	return e.Configure(append(opts, depotRules...)...)
}

func fillDepots(e *harness.Env) {
	e.Exec("insert into labels values (1, 'cold'), (2, 'dry')")
	for tenant, name := range []string{1: "'ours'", 2: "'THEIRS'"} {
		for _, statement := range []string{
			"sites values (%[1]d1, %[2]s)",
			"carriers values (%[1]d1, %[2]s, %[1]d), (%[1]d2, %[2]s, %[1]d)",
			`depots values (%[1]d1, %[2]s, %[1]d, 7777777, '{"k":7777777}', null, null, %[1]d1, %[1]d1), (%[1]d2, %[2]s, %[1]d, 7777777, '[7777777]', null, null, null, null)`,
			"racks values (%[1]d1, %[2]s, %[1]d1), (%[1]d2, %[2]s, %[1]d1)",
			"bins values (%[1]d1, %[2]s, %[1]d1), (%[1]d2, %[2]s, %[1]d2)",
			"audits values (%[1]d1, %[2]s, %[1]d, %[1]d1)",
			"folders values (%[1]d1, %[2]s, %[1]d1, null), (%[1]d2, %[2]s, null, %[1]d1), (%[1]d3, %[2]s, null, %[1]d2)",
			"depot_labels values (%[1]d1, 1, null)",
			"depot_carriers values (%[1]d1, %[1]d2, null)",
		} {
			if tenant > 0 {
				e.Exec("insert into " + fmt.Sprintf(statement, tenant, name))
			}
		}
	}
}

// inBothModes runs a test without Strict and with it, on the same tables.
func inBothModes(e *harness.Env, test func(e *harness.Env), opts ...uow.Option) {
	test(openDepots(e, opts...))
	emptyDepots(e)
	fillDepots(e)
	test(e.Configure(append(append(opts, depotRules...), uow.Strict())...))
}

func emptyDepots(e *harness.Env) {
	e.Exec("update folders set parent_id = null")
	for _, table := range depotTables {
		e.Exec("delete from " + table)
	}
}

// do commits what fn does as tenant 1.
func do(e *harness.Env, fn func(*uow.Session) error) error { return e.Store.Do(e.Ctx, fn, ours) }

// wantUnchanged checks that each piece of work fails with target, and writes nothing.
func wantUnchanged(e *harness.Env, target error, work map[string]func(*uow.Session) error) {
	e.T.Helper()
	before := e.Dump(depotTables...)
	for name, fn := range work {
		if err := do(e, fn); !errors.Is(err, target) {
			e.T.Errorf("%s: got error %v, want %v", name, err, target)
		}
	}
	e.SameRows("the tables", e.Dump(depotTables...), before)
}

func second[T any](_ T, err error) error { return err }
