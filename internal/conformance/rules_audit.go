package conformance

import (
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("rules",
		stampsOverrideTheStructAndComeBack,
		onlyChangedRowsAreStamped,
		editsOfRuledColumnsAreUndone,
		failedCommitStampsNothing,
		ruleFailsWithoutItsUser,
		constantAppliesToNamedTables,
		defaultClockIsTheTimeInUTC,
		rulesReachColumnsThatNoFieldMaps,
		mergeCannotForgeStamps,
		rowsThatASweepUpdatesAreStamped,
		raisedVersionIsStamped,
		mistakenRulesAreRefused,
	)
}

const stampColumns = "name, created_at, created_by, updated_at, updated_by"

func stampsOverrideTheStructAndComeBack(_ *testing.T, e *env) {
	c := e.openClinic()
	forged := Stamps{9, dayAt(9), "forged", dayAt(9), "forged"}
	p := &patient{Name: "p", Stamps: forged, Stays: []*stay{{Name: "s", Stamps: forged, Removal: Removal{DeletedBy: new("forged")}}}}
	s := c.as(userAnn)
	c.must(s.Add(p))
	c.commit(s)
	want := Stamps{1, dayAt(1), "ann", dayAt(1), "ann"}
	equal(e, "the root's stamps", p.Stamps, want)
	equal(e, "the child's stamps", p.Stays[0].Stamps, want)
	equal(e, "the child's removal", p.Stays[0].Removal, Removal{})
	c.wantOwned(stampColumns+", deleted_by", row("p", dayAt(1), "ann", dayAt(1), "ann", nil), row("s", dayAt(1), "ann", dayAt(1), "ann", nil))
	c.wantClean(s)
}

func onlyChangedRowsAreStamped(_ *testing.T, e *env) {
	c := e.openClinic()
	stored, _ := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	p, s := getAs[patient](c, userBob, stored.ID)
	c.wantClean(s)
	p.Stays[1].Fee++
	c.commitExactly(s, "update stays fee,updated_at,updated_by")
	equal(e, "the edited row", row(p.Stays[1].UpdatedAt, p.Stays[1].UpdatedBy, p.Stays[1].CreatedBy), row(dayAt(2), "bob", "ann"))
	equal(e, "its owner", p.UpdatedBy, "ann")
	same := func(name string) string { return row(name, dayAt(1), "ann", dayAt(1), "ann") }
	c.wantOwned(stampColumns, same("p"), same("p1"), same("p1d"), row("p2", dayAt(1), "ann", dayAt(2), "bob"), same("p2d"))
}

func editsOfRuledColumnsAreUndone(_ *testing.T, e *env) {
	c := e.openClinic()
	p, s := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	p.Stamps = Stamps{2, dayAt(9), "forged", dayAt(9), "forged"}
	equal(e, "changes of ruled columns alone", c.changes(s), []string{})

	p.Name = "q"
	c.commitExactly(s, "update patients name,updated_at,updated_by")
	c.want("select tenant, "+stampColumns+" from patients", row(1, "q", dayAt(1), "ann", dayAt(2), "ann"))
	equal(e, "the struct", p.Stamps, Stamps{1, dayAt(1), "ann", dayAt(2), "ann"})
}

func failedCommitStampsNothing(_ *testing.T, e *env) {
	c := e.openClinic()
	p, s := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	added := &stay{Name: "new"}
	p.Name, p.WardID, p.Stays = "q", new(int64(404)), append(p.Stays, added)
	c.must(s.Remove(p.Stays[0]))
	c.commitFails(s, uow.ErrForeignKey)
	equal(e, "the updated row", p.UpdatedAt, dayAt(1))
	equal(e, "the new row", added.Stamps, Stamps{})
	equal(e, "the removed row", p.Stays[0].Removal, Removal{})

	*c.now, p.WardID = dayAt(3), nil
	c.commit(s)
	equal(e, "the times of the second attempt", row(p.UpdatedAt, added.CreatedAt), row(dayAt(3), dayAt(3)))
}

func ruleFailsWithoutItsUser(_ *testing.T, e *env) {
	c := e.openClinic()
	p, _ := c.admit(userAnn, "p")
	for _, user := range []any{nil, "ann", &userAnn, (*clinicUser)(nil)} {
		s := c.store.Session(uow.As(user))
		c.must(s.Add(&ward{}))
		c.commitRefused(s, uow.ErrInvalid, "needs a user", "clinicUser")

		s = c.store.Session(uow.As(user))
		c.must(s.Purge(&dose{ID: p.Stays[0].Doses[0].ID}))
		c.commitRefused(s, uow.ErrInvalid, "needs a user")

		_, err := uow.Get[patient](c.ctx, c.store.Session(uow.As(user)), p.ID)
		c.wantError(err, uow.ErrInvalid, "needs a user")
	}
	c.create(table("customers", "id {auto}", "name {text} not null"))
	c.save(&customer{Name: "no rule applies"})
	c.wantCount("customers", 1)
}

func constantAppliesToNamedTables(_ *testing.T, e *env) {
	c := e.openClinic(rules.Constant("name", "fixed", "doses", "[wards]"), rules.Constant("fee", 7))
	p, s := c.admit(userAnn, "p")
	c.wantOwned("name", "p", "p1", "p2", "fixed", "fixed")
	equal(e, "the structs", row(p.Ward.Name, p.Stays[0].Fee), "fixed|7")
	c.exec("update stays set fee = 0")
	p.Stays[0].Name = "edited"
	c.commit(s)
	c.want("select name, fee from stays", "edited|7", "p2|0")
}

func defaultClockIsTheTimeInUTC(_ *testing.T, e *env) {
	e.createClinic()
	e = e.configure(rules.CreatedAt("created_at"), rules.UpdatedAt("updated_at"))
	a, b, before := &ward{Name: "a"}, &allergy{Name: "b"}, time.Now().Truncate(time.Microsecond)
	e.save(a, b)
	equal(e, "the time is the commit's", !a.CreatedAt.Before(before) && !a.CreatedAt.After(time.Now()), true)
	equal(e, "the zone", a.CreatedAt.Format("Z07"), "Z")
	e.want("select created_at, updated_at from wards union all select created_at, updated_at from allergies",
		row(a.CreatedAt, a.CreatedAt), row(a.CreatedAt, a.CreatedAt))
}

func rulesReachColumnsThatNoFieldMaps(_ *testing.T, e *env) {
	c := e.openClinic().inspected()
	p, s := &slimPatient{Name: "p", Stays: []*slimStay{{Name: "a"}, {Name: "b"}}}, c.as(userAnn)
	c.must(s.Add(p))
	c.commit(s)
	*c.now = dayAt(2)
	p, s = getAs[slimPatient](c, userBob, p.ID)
	p.Stays[1].Name = "c"
	c.commit(s)
	c.wantOwned("tenant, "+stampColumns, row(1, "p", dayAt(1), "ann", dayAt(1), "ann"),
		row(1, "a", dayAt(1), "ann", dayAt(1), "ann"), row(1, "c", dayAt(1), "ann", dayAt(2), "bob"))

	c.admit(userEve, "q")
	c.want("select tenant, created_by from patient_allergies", "2|eve")
}

func mergeCannotForgeStamps(_ *testing.T, e *env) {
	c := e.openClinic()
	stored, _ := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	forged, removed := Stamps{2, dayAt(9), "forged", dayAt(9), "forged"}, Removal{DeletedAt: new(dayAt(9)), DeletedBy: new("forged")}
	sent := &stay{ID: stored.Stays[0].ID, PatientID: stored.ID, Name: "sent", Fee: 10, Stamps: forged, Removal: removed,
		Doses: []*dose{{ID: stored.Stays[0].Doses[0].ID, Name: "p1d"}, {Name: "new", Stamps: forged, Removal: removed}}}
	s := c.as(userBob)
	c.must(s.Merge(c.ctx, sent))
	c.commitExactly(s, "update stays name,updated_at,updated_by", "insert doses")
	equal(e, "the root's stamps", row(sent.Tenant, sent.CreatedBy, sent.UpdatedBy), "1|ann|bob")
	c.wantOwned("name, tenant, created_by, updated_by, deleted_at, deleted_by", "p|1|ann|ann|NULL|NULL", "sent|1|ann|bob|NULL|NULL",
		"p1d|1|ann|ann|NULL|NULL", "new|1|bob|bob|NULL|NULL", "p2|1|ann|ann|NULL|NULL", "p2d|1|ann|ann|NULL|NULL")
}

func rowsThatASweepUpdatesAreStamped(_ *testing.T, e *env) {
	c := e.openClinic()
	p, _ := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	s := c.as(userBob)
	c.must(s.Remove(&ward{ID: p.Ward.ID}))
	c.commit(s)
	c.want("select ward_id, updated_at, updated_by from patients", row(nil, dayAt(2), "bob"))
}

func raisedVersionIsStamped(_ *testing.T, e *env) {
	o, _ := e.savedOrder()
	e.exec("alter table orders add source {text}")
	e = e.configure(rules.Constant("source", "api", "orders"))
	s := e.attach(o)
	o.Lines[0].Quantity++
	e.commitExactly(s, "update order_lines quantity", "update orders source,version")
	e.want("select version, source from orders", "2|api")
}

func mistakenRulesAreRefused(_ *testing.T, e *env) {
	for mention, opt := range map[string]uow.Option{
		"no name":       rules.CreatedAt(""),
		"never closed":  rules.UpdatedAt("a", "[t"),
		"the clock":     rules.Clock(nil),
		"rule on a":     rules.Scope[int, int]("a", nil),
		"restriction":   rules.RestrictRead[int]("a", nil),
		"a check":       rules.Check[*ward](nil),
		"a hook is nil": uow.BeforeCommit(nil),
	} {
		_, err := e.newStore(opt)
		e.wantError(err, uow.ErrInvalid, mention)
	}
	for mention, opts := range map[string][]uow.Option{
		"ward.Name":        {rules.SoftDelete("name", "wards")},
		"Tenant":           {rules.CreatedAt("tenant")},
		"noted in a bool":  {rules.Cascade("name")},
		"flag or a time":   {rules.SoftDelete("gone", "wards")},
		"user no scope":    {rules.Scope("gone", func(clinicUser) *int64 { return nil }, "wards")},
		"cannot be hidden": {rules.RestrictRead("id", isDoctor)},
	} {
		e.wantError(e.configure(opts...).store.Create(e.ctx, &ward{}, uow.As(userAnn)), uow.ErrInvalid, mention)
	}
}
