package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("rules",
		scopeHidesOtherRowsFromEveryRead,
		scopeHoldsAtEachStepOfALoad,
		scopeGuardsEveryWrite,
		scopeGuardsSweeps,
		scopeGuardsLinkRows,
		scopeGuardsStructsThatLackItsField,
		scopeMayBePartOfTheKey,
	)
}

func scopeHidesOtherRowsFromEveryRead(_ *testing.T, e *env) {
	c := e.openClinic()
	p, _ := c.admit(userAnn, "p")
	c.admit(userEve, "q")
	c.wantOwned("name, tenant", "p|1", "p1|1", "p2|1", "p1d|1", "p2d|1", "q|2", "q1|2", "q2|2", "q1d|2", "q2d|2")
	all := []uow.LoadOption{uow.WithOwned(), uow.With("Ward"), uow.WithDeleted()}

	_, err := uow.Get[patient](c.ctx, c.as(userEve), p.ID, all...)
	c.wantError(err, uow.ErrNotFound)
	c.wantError(c.as(userEve).Merge(c.ctx, &patient{ID: p.ID, Stamps: p.Stamps}), uow.ErrNotFound)

	forged := &patient{ID: p.ID, WardID: p.WardID, Stamps: p.Stamps}
	c.must(c.as(userEve).Load(c.ctx, forged, all...))
	equal(e, "what Load brings for a forged key", forged.names(), []string{""})

	// The user's own SQL is sent as written, but what is loaded for its rows is guarded.
	selected, err := uow.Select[patient](c.ctx, c.as(userEve), "select * from patients order by name", all[0], all[1])
	c.must(err)
	equal(e, "another tenant's row", selected[0].names(), []string{"p"})
	equal(e, "the user's own", selected[1].names(), []string{"q", "q1", "q1d", "q2", "q2d", "q nuts", "q ward"})
}

func scopeHoldsAtEachStepOfALoad(_ *testing.T, e *env) {
	c := e.openClinic()
	p, _ := c.admit(userAnn, "p")
	c.exec("update stays set tenant = 2 where name = 'p1'")
	c.exec("update wards set tenant = 2")
	c.exec("update allergies set tenant = 2")
	c.exec("update doses set tenant = 2 where name = 'p2d'")
	got, s := getAs[patient](c, userAnn, p.ID, uow.With("Ward"))
	equal(e, "what was loaded", got.names(), []string{"p", "p2"})
	c.wantClean(s)
}

func scopeGuardsEveryWrite(t *testing.T, e *env) {
	c := e.openClinic(rules.Cascade("with_owner"))
	p, _ := c.admit(userAnn, "p")
	own, _ := c.admit(userEve, "q")
	before := c.dump(clinicTables...)
	theirs := func() *patient { return &patient{ID: p.ID, Stamps: p.Stamps} }
	for name, write := range map[string]func(*uow.Session) error{
		"update":  func(s *uow.Session) error { return s.Update(theirs(), &patient{ID: p.ID, Name: "x"}) },
		"remove":  func(s *uow.Session) error { return s.Remove(theirs()) },
		"restore": func(s *uow.Session) error { return s.Restore(theirs()) },
		"purge":   func(s *uow.Session) error { return s.Purge(theirs()) },
		"purge among the user's own": func(s *uow.Session) error {
			return s.Purge(&patient{ID: own.ID}, theirs(), &stay{ID: p.Stays[0].ID})
		},
		"update among the user's own": func(s *uow.Session) error {
			return s.Update([]*patient{{ID: own.ID}, theirs()}, []*patient{{ID: own.ID, Name: "x"}, {ID: p.ID, Name: "x"}})
		},
		"purge of a child beside the user's own root": func(s *uow.Session) error {
			return s.Purge(&patient{ID: own.ID}, &stay{ID: p.Stays[0].ID, PatientID: own.ID})
		},
		"move to the user's own": func(s *uow.Session) error {
			return s.Update(&stay{ID: p.Stays[0].ID, PatientID: p.ID}, &stay{ID: p.Stays[0].ID, PatientID: own.ID})
		},
		"removal of a shared holder": func(s *uow.Session) error { return s.Remove(&ward{ID: p.Ward.ID}) },
	} {
		t.Run(name, func(t *testing.T) {
			e, s := c.on(t), c.as(userEve)
			e.must(write(s))
			e.commitFails(s, uow.ErrConflict)
			e.sameRows("the database", e.dump(clinicTables...), before)
		})
	}
	c.wantError(c.as(userEve).Merge(c.ctx, &patient{ID: own.ID, Stays: []*stay{{ID: p.Stays[0].ID}}}), uow.ErrInvalid)
}

// Rows of another tenant hang under the user's own here, which only bad data allows.
func scopeGuardsSweeps(_ *testing.T, e *env) {
	c := e.openClinic(rules.Cascade("with_owner"))
	p, _ := c.admit(userAnn, "p")
	c.exec("update stays set tenant = 2 where name = 'p1'")
	c.exec("update doses set tenant = 2 where name = 'p2d'")
	c.must(c.store.Delete(c.ctx, &patient{ID: p.ID}, uow.As(userAnn)))
	c.wantOwned("name, deleted_by", "p|ann", "p1|NULL", "p1d|NULL", "p2|ann", "p2d|NULL")

	before, s := c.dump(clinicTables...), c.as(userAnn)
	c.must(s.Purge(&patient{ID: p.ID}))
	c.commitFails(s, uow.ErrForeignKey)

	c.exec("update wards set tenant = 2")
	c.wantError(c.store.Delete(c.ctx, &ward{ID: p.Ward.ID}, uow.As(userEve)), uow.ErrForeignKey)
	c.exec("update wards set tenant = 1")
	c.sameRows("the database", c.dump(clinicTables...), before)
}

func scopeGuardsLinkRows(_ *testing.T, e *env) {
	plain := e.openClinic()
	for _, c := range []clinic{plain.with().inspected(), plain.with(rules.Scope("tenant", tenantOf, "patient_allergies"))} {
		c.exec("delete from patient_allergies")
		p, s := c.admit(userAnn, "p")
		c.want("select tenant from patient_allergies", "1")

		forged := func(allergies ...*allergy) *patient { return &patient{ID: p.ID, Allergies: allergies} }
		c.must(c.store.Update(c.ctx, forged(&allergy{ID: p.Allergies[0].ID}), forged(), uow.As(userEve)))
		c.want("select tenant from patient_allergies", "1")

		c.exec("update patient_allergies set tenant = 2")
		got, _ := getAs[patient](c, userAnn, p.ID)
		equal(e, "links of another tenant", len(got.Allergies), 0)
		c.must(s.Purge(p))
		c.commitFails(s, uow.ErrForeignKey)
	}
}

func scopeGuardsStructsThatLackItsField(t *testing.T, e *env) {
	c := e.openClinic()
	p, _ := c.admit(userAnn, "p")
	c.exec("update stays set tenant = 2 where name = 'p1'")
	before := c.dump(clinicTables...)
	sibling := clinic{env: e.configure(rules.Scope("tenant", tenantOf))}
	getAs[patient](sibling, userAnn, p.ID)
	for name, c := range map[string]clinic{
		"inspected":           c.with().inspected(),
		"tables named":        {env: e.configure(rules.Scope("tenant", tenantOf, "patients", "stays"))},
		"mapped by a sibling": sibling,
	} {
		t.Run(name, func(t *testing.T) {
			c.env = c.on(t)
			got, _ := getAs[slimPatient](c, userAnn, p.ID)
			equal(c.env, "the user's stays", got.Stays, []*slimStay{{p.Stays[1].ID, "p2"}})
			_, err := uow.Get[slimPatient](c.ctx, c.as(userEve), p.ID)
			c.wantError(err, uow.ErrNotFound)
			c.wantError(c.store.Update(c.ctx, &slimPatient{ID: p.ID}, &slimPatient{ID: p.ID, Name: "x"}, uow.As(userEve)), uow.ErrConflict)
			c.wantError(c.store.Delete(c.ctx, &slimStay{ID: p.Stays[1].ID}, uow.As(userEve)), uow.ErrConflict)
			c.sameRows("the database", c.dump(clinicTables...), before)
		})
	}
}

type tenantDoc struct {
	Tenant int64         `db:"tenant" uow:"pk"`
	ID     int64         `db:"id" uow:"pk"`
	Title  string        `db:"title"`
	Parts  []*tenantPart `uow:"hasmany,fk=tenant+doc_id"`
	Cites  []*tenantDoc  `uow:"manytomany,link=cites,fk=tenant+doc_id,ref=tenant+cited_id"`
}

type tenantPart struct {
	Tenant int64 `db:"tenant" uow:"pk"`
	ID     int64 `db:"id" uow:"pk"`
	DocID  int64 `db:"doc_id"`
}

func (tenantDoc) TableName() string  { return "docs" }
func (tenantPart) TableName() string { return "parts" }

func scopeMayBePartOfTheKey(_ *testing.T, e *env) {
	e.create(
		table("docs", "tenant {int} not null", "id {int} not null", "title {text} not null", "primary key (tenant, id)"),
		table("parts", "tenant {int} not null", "id {int} not null", "doc_id {int} not null", "primary key (tenant, id)",
			"foreign key (tenant, doc_id) references docs (tenant, id)"),
		table("cites", "tenant {int} not null", "doc_id {int} not null", "cited_id {int} not null", "primary key (tenant, doc_id, cited_id)"),
	)
	c := clinic{env: e.configure(rules.Scope("tenant", tenantOf))}
	for _, user := range []clinicUser{userAnn, userEve} {
		cited := &tenantDoc{ID: 2}
		c.must(c.store.Create(c.ctx, []*tenantDoc{{ID: 1, Parts: []*tenantPart{{ID: 5}}, Cites: []*tenantDoc{cited}}, cited}, uow.As(user)))
	}
	c.want("select tenant, doc_id, cited_id from cites", "1|1|2", "2|1|2")

	s := c.as(userEve)
	c.must(s.Merge(c.ctx, &tenantDoc{Tenant: 1, ID: 1, Title: "merged", Parts: []*tenantPart{{Tenant: 1, ID: 5}, {ID: 6}}}))
	c.commit(s)
	c.want("select tenant, title from docs where id = 1", "1|", "2|merged")
	c.want("select tenant, id, doc_id from parts", "1|5|1", "2|5|1", "2|6|1")

	before := c.dump("docs", "parts", "cites")
	theirs := func(cites ...*tenantDoc) *tenantDoc { return &tenantDoc{Tenant: 1, ID: 1, Cites: cites} }
	grown := theirs()
	grown.Parts = []*tenantPart{{ID: 7}}
	c.wantError(c.store.Update(c.ctx, theirs(), grown, uow.As(userEve)), uow.ErrInvalid)
	c.wantError(c.store.Update(c.ctx, theirs(), theirs(&tenantDoc{Tenant: 1, ID: 3}), uow.As(userEve)), uow.ErrInvalid, "scope")
	c.wantError(c.store.Update(c.ctx, theirs(&tenantDoc{Tenant: 1, ID: 2}), theirs(), uow.As(userEve)), uow.ErrInvalid, "scope")
	c.wantError(c.store.Delete(c.ctx, theirs(), uow.As(userEve)), uow.ErrConflict)
	c.sameRows("the database", c.dump("docs", "parts", "cites"), before)
}
