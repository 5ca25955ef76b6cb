package conformance

import (
	"time"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

// The clinic is the schema of the rules' tests. Each of its tables has a tenant
// and the audit columns, and the owned ones can be soft-deleted.

type clinicUser struct {
	Name   string
	Tenant int64
	Doctor bool
}

var (
	userAnn = clinicUser{"ann", 1, true}
	userBob = clinicUser{"bob", 1, false}
	userEve = clinicUser{"eve", 2, true}
)

// Stamps are the columns that rules write.
type Stamps struct {
	Tenant    int64     `db:"tenant"`
	CreatedAt time.Time `db:"created_at"`
	CreatedBy string    `db:"created_by"`
	UpdatedAt time.Time `db:"updated_at"`
	UpdatedBy string    `db:"updated_by"`
}

// Removal is the columns of a soft removal.
type Removal struct {
	DeletedAt *time.Time `db:"deleted_at"`
	DeletedBy *string    `db:"deleted_by"`
	WithOwner bool       `db:"with_owner"`
}

type patient struct {
	ID        int64   `db:"id" uow:"pk,auto"`
	Name      string  `db:"name"`
	Diagnosis *string `db:"diagnosis"`
	WardID    *int64  `db:"ward_id"`
	Stamps
	Removal
	Ward      *ward      `uow:"belongsto,fk=ward_id"`
	Stays     []*stay    `uow:"hasmany,fk=patient_id"`
	Allergies []*allergy `uow:"manytomany,link=patient_allergies,fk=patient_id,ref=allergy_id"`
}

type stay struct {
	ID        int64  `db:"id" uow:"pk,auto"`
	PatientID int64  `db:"patient_id"`
	Name      string `db:"name"`
	Fee       int64  `db:"fee"`
	Stamps
	Removal
	Doses []*dose `uow:"hasmany,fk=stay_id"`
}

type dose struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	StayID int64  `db:"stay_id"`
	Name   string `db:"name"`
	Stamps
	Removal
}

type ward struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
	Stamps
	Patients []*patient `uow:"hasmany,fk=ward_id,shared"`
}

type allergy struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
	Stamps
}

// A slimPatient and a slimStay have no field for any rule's column.
type slimPatient struct {
	ID    int64       `db:"id" uow:"pk,auto"`
	Name  string      `db:"name"`
	Stays []*slimStay `uow:"hasmany,fk=patient_id"`
}

type slimStay struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
}

func (patient) TableName() string     { return "patients" }
func (stay) TableName() string        { return "stays" }
func (dose) TableName() string        { return "doses" }
func (ward) TableName() string        { return "wards" }
func (allergy) TableName() string     { return "allergies" }
func (slimPatient) TableName() string { return "patients" }
func (slimStay) TableName() string    { return "stays" }

var clinicTables = []string{"wards", "allergies", "patients", "stays", "doses", "patient_allergies"}

// A clinic is an env whose store has the rules, and a clock that the test moves.
type clinic struct {
	*env
	now *time.Time
}

// dayAt returns the time on a day of the clinic's calendar.
func dayAt(day int) time.Time { return time.Date(2030, 1, day, 12, 0, 0, 123456000, time.UTC) }

func (e *env) createClinic() {
	e.t.Helper()
	stamped := func(name string, parts ...string) tableDef {
		return table(name, append([]string{
			"id {auto}", "name {text} not null", "tenant {int} not null",
			"created_at {time} not null", "created_by {text} not null", "updated_at {time} not null", "updated_by {text} not null",
		}, parts...)...)
	}
	removable := func(name string, parts ...string) tableDef {
		return stamped(name, append(parts, "deleted_at {time}", "deleted_by {text}", "with_owner {bool} not null default {false}")...)
	}
	e.create(
		stamped("wards"), stamped("allergies"),
		removable("patients", "diagnosis {text}", "ward_id {int} references wards (id)"),
		removable("stays", "patient_id {int} not null references patients (id)", "fee {int} not null default 50"),
		removable("doses", "stay_id {int} not null references stays (id)"),
		table("patient_allergies", "patient_id {int} not null references patients (id)", "allergy_id {int} not null references allergies (id)",
			"tenant {int}", "created_by {text}", "primary key (patient_id, allergy_id)"),
	)
}

// openClinic creates the tables, and a store with the audit, soft-delete and scope rules.
func (e *env) openClinic(more ...uow.Option) clinic {
	e.t.Helper()
	e.createClinic()
	return clinic{e, new(dayAt(1))}.with(more...)
}

// with returns the clinic with a new store, which has further options.
func (c clinic) with(more ...uow.Option) clinic {
	c.t.Helper()
	name := func(u clinicUser) string { return u.Name }
	c.env = c.configure(append([]uow.Option{
		rules.Clock(func() time.Time { return *c.now }),
		rules.CreatedAt("created_at"), rules.CreatedBy("created_by", name),
		rules.UpdatedAt("updated_at"), rules.UpdatedBy("updated_by", name),
		rules.SoftDelete("deleted_at"), rules.DeletedBy("deleted_by", name),
		rules.Scope("tenant", tenantOf),
	}, more...)...)
	return c
}

func tenantOf(u clinicUser) int64 { return u.Tenant }
func isDoctor(u clinicUser) bool  { return u.Doctor }

// inspected has the store learn of the columns that structs lack.
func (c clinic) inspected() clinic {
	c.t.Helper()
	c.must(c.store.Inspect(c.ctx, patient{}, slimPatient{}))
	return c
}

func (c clinic) as(user clinicUser) *uow.Session { return c.store.Session(uow.As(user)) }

// admit saves a patient with a ward, an allergy, and two stays that have a dose
// each. Every name starts with the patient's.
func (c clinic) admit(user clinicUser, name string) (*patient, *uow.Session) {
	c.t.Helper()
	p := &patient{Name: name, Diagnosis: new("flu"), Ward: &ward{Name: name + " ward"}, Allergies: []*allergy{{Name: name + " nuts"}}}
	for _, suffix := range []string{"1", "2"} {
		p.Stays = append(p.Stays, &stay{Name: name + suffix, Fee: 10, Doses: []*dose{{Name: name + suffix + "d"}}})
	}
	s := c.as(user)
	c.must(s.Add(p, p.Ward, p.Allergies))
	c.commit(s)
	return p, s
}

// getAs gets an entity in a new session.
func getAs[T any](c clinic, user clinicUser, id int64, opts ...uow.LoadOption) (*T, *uow.Session) {
	c.t.Helper()
	s := c.as(user)
	found, err := uow.Get[T](c.ctx, s, id, opts...)
	c.must(err)
	return found, s
}

// wantOwned checks some columns of every patient, stay and dose.
func (c clinic) wantOwned(columns string, rows ...string) {
	c.t.Helper()
	c.want("select "+columns+" from patients union all select "+columns+" from stays union all select "+columns+" from doses", rows...)
}

// names lists a patient's loaded graph.
func (p *patient) names() []string {
	all := []string{p.Name}
	for _, s := range p.Stays {
		all = append(all, s.Name)
		for _, d := range s.Doses {
			all = append(all, d.Name)
		}
	}
	for _, a := range p.Allergies {
		all = append(all, a.Name)
	}
	if p.Ward != nil {
		all = append(all, p.Ward.Name)
	}
	return all
}
