package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("rules",
		softRemovalIsStampedAndRestored,
		softDeletedRowsAreLeftOutOfReads,
		flagsMarkRemovalBesideATime,
		cascadeRestoresOnlyWhatItRemoved,
		cascadeReachesStructsWithoutItsColumns,
		cascadeRunsDownATree,
		purgeTakesSoftDeletedRowsToo,
		unclearMarkerIsRefused,
	)
}

func softRemovalIsStampedAndRestored(_ *testing.T, e *env) {
	c := e.openClinic()
	stored, _ := c.admit(userAnn, "p")
	*c.now = dayAt(2)
	p, s := getAs[patient](c, userBob, stored.ID)
	c.must(s.Remove(p))
	c.commitExactly(s, "update patients deleted_at,deleted_by,updated_at,updated_by")
	equal(e, "the struct", row(p.DeletedAt, p.DeletedBy), row(dayAt(2), "bob"))
	c.wantOwned("name, deleted_at, deleted_by", row("p", dayAt(2), "bob"), "p1|NULL|NULL", "p2|NULL|NULL", "p1d|NULL|NULL", "p2d|NULL|NULL")

	*c.now = dayAt(3)
	p, s = getAs[patient](c, userAnn, stored.ID, uow.WithDeleted())
	c.must(s.Remove(p)) // again, which changes nothing
	c.commitExactly(s)
	c.must(s.Restore(p))
	c.commit(s)
	equal(e, "the restored struct", p.Removal, Removal{})
	c.want("select deleted_at, deleted_by, updated_at, updated_by from patients", row(nil, nil, dayAt(3), "ann"))
}

func softDeletedRowsAreLeftOutOfReads(_ *testing.T, e *env) {
	c := e.openClinic()
	p, s := c.admit(userAnn, "p")
	gone := p.Stays[0]
	p.Stays = p.Stays[1:]
	c.commit(s)
	c.want("select name, deleted_by from stays", "p1|ann", "p2|NULL")

	live := []string{"p", "p2", "p2d", "p nuts"}
	got, _ := getAs[patient](c, userAnn, p.ID)
	equal(e, "Get", got.names(), live)
	got = &patient{ID: p.ID, Name: "p"}
	c.must(c.as(userAnn).Load(c.ctx, got))
	equal(e, "Load", got.names(), live)
	selected, err := uow.Select[patient](c.ctx, c.as(userAnn), "select * from patients", uow.WithOwned())
	c.must(err)
	equal(e, "Select", selected[0].names(), live)
	got, _ = getAs[patient](c, userAnn, p.ID, uow.WithDeleted())
	equal(e, "WithDeleted", got.names(), []string{"p", "p1", "p1d", "p2", "p2d", "p nuts"})

	_, err = uow.Get[stay](c.ctx, c.as(userAnn), gone.ID)
	c.wantError(err, uow.ErrNotFound)
	c.wantError(c.as(userAnn).Merge(c.ctx, &stay{ID: gone.ID}), uow.ErrNotFound)
	c.wantError(c.as(userAnn).Merge(c.ctx, &patient{ID: p.ID, Stays: []*stay{{ID: gone.ID}}}), uow.ErrInvalid)

	c.must(s.Remove(p))
	c.commit(s)
	w, _ := getAs[ward](c, userAnn, p.Ward.ID, uow.With("Patients"))
	equal(e, "a shared collection", len(w.Patients), 0)
}

type flagged struct {
	ID        int64  `db:"id" uow:"pk,auto"`
	DeletedBy string `db:"deleted_by"`
}

type flaggedKey struct {
	ID int64 `db:"id" uow:"pk,auto"`
}

func (flagged) TableName() string    { return "flagged" }
func (flaggedKey) TableName() string { return "flagged" }

func flagsMarkRemovalBesideATime(_ *testing.T, e *env) {
	e.create(table("flagged", "id {auto}", "flag {bool} not null", "deleted_at {time}", "deleted_by {text} not null"))
	for live, marker := range []uow.Option{rules.SoftDelete("flag"), rules.ActiveFlag("flag")} {
		c := clinic{e.inspect([]uow.Option{marker, rules.DeletedAt("deleted_at"), rules.Clock(dayAt(1).UTC),
			rules.DeletedBy("deleted_by", func(u clinicUser) string { return u.Name })}), nil}
		const query = "select flag, deleted_at, deleted_by from flagged"
		f := &flagged{DeletedBy: "forged"}
		c.save(f)
		c.want(query, row(live, nil, ""))
		c.must(c.store.Delete(c.ctx, f, uow.As(userAnn)))
		c.want(query, row(1-live, dayAt(1), "ann"))
		_, err := uow.Get[flagged](c.ctx, c.as(userAnn), f.ID)
		c.wantError(err, uow.ErrNotFound)

		key, s := getAs[flaggedKey](c, userAnn, f.ID, uow.WithDeleted())
		c.must(s.Restore(key))
		c.commit(s)
		c.want(query, row(live, nil, ""))
		c.exec("delete from flagged")
	}
}

// checkCascade has ann remove the first stay, and later bob remove and restore
// the patient, each through a struct that open gives.
func checkCascade(t *testing.T, c clinic, opens map[string]func(id int64, opts ...uow.LoadOption) (any, *uow.Session)) {
	for name, open := range opens {
		t.Run(name, func(t *testing.T) {
			c := clinic{c.on(t), c.now}
			for _, table := range []string{"patient_allergies", "doses", "stays", "patients"} {
				c.exec("delete from " + table)
			}
			*c.now = dayAt(1)
			p, s := c.admit(userAnn, "p")
			c.must(s.Remove(p.Stays[0]))
			c.commit(s)
			const columns = "name, deleted_at, deleted_by, with_owner, updated_by"
			first, firstDose := row("p1", dayAt(1), "ann", false, "ann"), row("p1d", dayAt(1), "ann", true, "ann")

			*c.now = dayAt(2)
			root, s := open(p.ID)
			c.must(s.Remove(root))
			c.commit(s)
			c.wantOwned(columns, first, firstDose,
				row("p", dayAt(2), "bob", false, "bob"), row("p2", dayAt(2), "bob", true, "bob"), row("p2d", dayAt(2), "bob", true, "bob"))

			root, s = open(p.ID, uow.WithDeleted())
			c.must(s.Restore(root))
			c.commit(s)
			c.wantOwned(columns, first, firstDose, "p|NULL|NULL|0|bob", "p2|NULL|NULL|0|bob", "p2d|NULL|NULL|0|bob")
			c.wantCount("patient_allergies", 1)
		})
	}
}

func cascadeRestoresOnlyWhatItRemoved(t *testing.T, e *env) {
	c := e.openClinic(rules.Cascade("with_owner"))
	checkCascade(t, c, map[string]func(int64, ...uow.LoadOption) (any, *uow.Session){
		"loaded": func(id int64, opts ...uow.LoadOption) (any, *uow.Session) {
			return getAs[patient](c, userBob, id, opts...)
		},
		"by key": func(id int64, _ ...uow.LoadOption) (any, *uow.Session) { return &patient{ID: id}, c.as(userBob) },
		"half loaded": func(id int64, opts ...uow.LoadOption) (any, *uow.Session) {
			p, s := fetchOne[patient](c.env, "select * from patients where id = ?", id), c.as(userBob)
			c.must(s.Load(c.ctx, p, append(opts, uow.With("Stays"))...))
			return p, s
		},
	})

	p, s := c.admit(userAnn, "q")
	d := p.Stays[1].Doses[0]
	c.must(s.Remove(p))
	c.commit(s)
	equal(e, "a struct that went with its owner", row(d.DeletedAt, d.DeletedBy, d.WithOwner), row(*c.now, "ann", true))
	c.must(s.Restore(p))
	c.commit(s)
	equal(e, "and came back with it", d.Removal, Removal{})
}

func cascadeReachesStructsWithoutItsColumns(_ *testing.T, e *env) {
	c := e.openClinic(rules.Cascade("with_owner")).inspected()
	stored, s := c.admit(userAnn, "p")
	c.must(s.Remove(stored.Stays[0]))
	c.commit(s)
	p, s := getAs[slimPatient](c, userBob, stored.ID)
	equal(e, "live stays", len(p.Stays), 1)
	c.must(s.Remove(p))
	c.commit(s)
	c.want("select name, deleted_by, with_owner from stays", "p1|ann|0", "p2|bob|1")

	p, s = getAs[slimPatient](c, userBob, stored.ID, uow.WithDeleted())
	c.must(s.Restore(p))
	c.commit(s)
	c.want("select name, deleted_by, with_owner from stays", "p1|ann|0", "p2|NULL|0")
	c.wantCount("patients where deleted_at is null", 1)
}

type thread struct {
	ID       int64     `db:"id" uow:"pk"`
	ParentID *int64    `db:"parent_id"`
	Gone     bool      `db:"gone"`
	Along    bool      `db:"along"`
	Replies  []*thread `uow:"hasmany,fk=parent_id"`
}

func (thread) TableName() string { return "threads" }

func cascadeRunsDownATree(_ *testing.T, e *env) {
	e.create(table("threads", "id {int} primary key", "parent_id {int} references threads (id)", "gone {bool} not null", "along {bool} not null"))
	e = e.configure(rules.SoftDelete("gone"), rules.Cascade("along"))
	chain := func(id int64, replies ...*thread) *thread { return &thread{ID: id, Replies: replies} }
	e.save(chain(1, chain(2, chain(3, chain(4))), chain(5, chain(6, chain(7)))), chain(8))
	e.must(e.store.Delete(e.ctx, &thread{ID: 3}))
	e.must(e.store.Delete(e.ctx, &thread{ID: 1}))
	e.want("select id from threads where gone = {false}", "8")
	s := e.store.Session()
	e.must(s.Restore(&thread{ID: 1}))
	e.commit(s)
	e.want("select id, along from threads where gone = {true} or along = {true}", "3|0", "4|1")
}

func purgeTakesSoftDeletedRowsToo(_ *testing.T, e *env) {
	c := e.openClinic(rules.Cascade("with_owner"))
	stored, s := c.admit(userAnn, "p")
	c.must(s.Remove(stored.Stays[0]))
	c.commit(s)
	p, s := getAs[patient](c, userAnn, stored.ID)
	c.must(s.Purge(p))
	c.commit(s)
	c.wantEmpty("patients", "stays", "doses", "patient_allergies")
}

func unclearMarkerIsRefused(_ *testing.T, e *env) {
	e.create(table("flagged", "id {auto}", "gone {text}"))
	e = e.configure(rules.SoftDelete("gone"))
	e.wantMismatches(e.store.Inspect(e.ctx, flaggedKey{}), "flagged.gone…a flag or a time")
}
