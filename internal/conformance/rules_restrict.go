package conformance

import (
	"context"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("rules",
		hiddenColumnIsNeverRead,
		hiddenColumnIsNeverOverwritten,
		hiddenColumnMayBeWrittenBlind,
		hiddenColumnOrdersNoRelation,
		hiddenColumnIsNotParked,
		hiddenColumnIsNotReported,
		joinsAndMarkersCannotBeHidden,
		lockedColumnIsLeftOutOfWrites,
		lockedColumnStopsAMoveOrARemoval,
		restrictionNeedsAUser,
	)
}

func (e *env) openDiscreetClinic(more ...uow.Option) clinic {
	e.t.Helper()
	return e.openClinic(append(more, rules.RestrictRead("diagnosis", isDoctor), rules.RestrictRead("fee", isDoctor, "stays"))...)
}

func hiddenColumnIsNeverRead(_ *testing.T, e *env) {
	var sent []string
	c := e.openDiscreetClinic(recordRequests(&sent))
	stored, _ := c.admit(userAnn, "p")
	p, _ := getAs[patient](c, userAnn, stored.ID)
	equal(e, "what a doctor sees", row(p.Diagnosis, p.Stays[0].Fee), "flu|10")

	sent = nil
	p, _ = getAs[patient](c, userBob, stored.ID)
	equal(e, "Get", row(p.Diagnosis, p.Stays[0].Fee), "NULL|0")
	w, _ := getAs[ward](c, userBob, stored.Ward.ID, uow.With("Patients.Stays"))
	equal(e, "a reference", row(w.Patients[0].Diagnosis, w.Patients[0].Stays[0].Fee), "NULL|0")
	p = &patient{ID: stored.ID}
	c.must(c.as(userBob).Merge(c.ctx, p, uow.Only("Name")))
	equal(e, "Merge", row(p.Diagnosis, p.Stays[0].Fee), "NULL|0")
	selected, err := uow.Select[patient](c.ctx, c.as(userBob), "select * from patients", uow.WithOwned())
	c.must(err)
	equal(e, "Select", row(selected[0].Diagnosis, selected[0].Stays[0].Fee), "NULL|0")
	for _, statement := range sent {
		equal(e, "a hidden column is in "+statement, strings.Contains(statement, "diagnosis") || strings.Contains(statement, "fee"), false)
	}
}

func hiddenColumnIsNeverOverwritten(_ *testing.T, e *env) {
	c := e.openDiscreetClinic()
	stored, _ := c.admit(userAnn, "p")
	p, s := getAs[patient](c, userBob, stored.ID)
	p.Name, p.Stays[0].Name = "edited", "edited"
	c.commitExactly(s, "update patients name,updated_at,updated_by", "update stays name,updated_at,updated_by")

	after, err := uow.Clone(p)
	c.must(err)
	after.Name = "updated"
	c.must(c.store.Update(c.ctx, p, after, uow.As(userBob)))

	after.Name, after.Stays[1].Name = "merged", "merged"
	s = c.as(userBob)
	c.must(s.Merge(c.ctx, after))
	c.commitExactly(s, "update patients name,updated_at,updated_by", "update stays name,updated_at,updated_by")
	c.want("select p.name, p.diagnosis, s.name, s.fee from patients p join stays s on s.patient_id = p.id", "merged|flu|edited|10", "merged|flu|merged|10")

	// Nor does the zero replace a value that a snapshot from elsewhere has.
	c.must(c.store.Update(c.ctx, &patient{ID: p.ID, Diagnosis: new("flu")}, &patient{ID: p.ID, Name: "cached"}, uow.As(userBob)))
	c.want("select name, diagnosis from patients", "cached|flu")
}

func hiddenColumnMayBeWrittenBlind(_ *testing.T, e *env) {
	c := e.openDiscreetClinic()
	stored, _ := c.admit(userBob, "p")
	c.want("select diagnosis from patients", "flu")
	p, s := getAs[patient](c, userBob, stored.ID)
	p.Diagnosis = new("cold")
	c.commit(s)
	c.want("select diagnosis from patients", "cold")
}

func hiddenColumnOrdersNoRelation(_ *testing.T, e *env) {
	c := e.openDiscreetClinic(uow.Map[patient](uow.Relation("Stays", "hasmany,fk=patient_id,order=fee")))
	stored, _ := c.admit(userAnn, "p")
	c.exec("update stays set fee = 1 where name = 'p2'")
	for user, first := range map[clinicUser]string{userAnn: "p2", userBob: "p1"} {
		p, _ := getAs[patient](c, user, stored.ID)
		equal(e, "the first stay for "+user.Name, p.Stays[0].Name, first)
	}
}

type berth struct {
	ID     int64 `db:"id" uow:"pk"`
	RoomID int64 `db:"room_id" uow:"unique=place,references=zones"`
	Secret int64 `db:"secret" uow:"unique=place"`
}

func (berth) TableName() string { return "berths" }

// Breaking a cycle writes a column twice, which would lose a value that was never read.
func hiddenColumnIsNotParked(_ *testing.T, e *env) {
	e.create(table("zones", "id {int} primary key"),
		table("berths", "id {int} primary key", "room_id {int} not null references zones (id)", "secret {int} not null", "unique (room_id, secret)"))
	e.save(&zone{1}, &zone{2}, &berth{1, 1, 7}, &berth{2, 2, 8})
	s := e.configure(rules.RestrictRead("secret", isDoctor)).store.Session(uow.As(userBob))
	both, err := uow.Select[berth](e.ctx, s, "select * from berths order by id")
	e.must(err)
	e.must(s.Attach(&zone{1}))
	both[0].RoomID, both[1].RoomID = 2, 1
	e.commit(s)
	e.want("select id, room_id, secret from berths", "1|2|7", "2|1|8")
}

func hiddenColumnIsNotReported(_ *testing.T, e *env) {
	var reported []string
	c := e.openDiscreetClinic(uow.AfterCommit(func(_ context.Context, r uow.Report) {
		reported = nil
		for _, change := range r.Changes {
			for _, column := range change.Columns {
				if column.Name == "fee" {
					reported = append(reported, row(change.Op, column.Old, column.New))
				}
			}
		}
	}))
	stored, _ := c.admit(userAnn, "p")
	p, s := getAs[patient](c, userBob, stored.ID)
	p.Stays[0].Fee = 3
	c.must(s.Purge(p.Stays[1]))
	c.commit(s)
	equal(e, "what is reported of a value that was never read", reported, []string{"update|NULL|3"})
}

// What a load brings would give these away.
func joinsAndMarkersCannotBeHidden(_ *testing.T, e *env) {
	c := e.openClinic()
	for column, mention := range map[string]string{
		"ward_id": "patient.Ward", "patient_id": "patient.", "allergy_id": "patient.Allergies", "deleted_at": "DeletedAt",
	} {
		_, err := uow.Get[patient](c.ctx, c.with(rules.RestrictRead(column, isDoctor)).as(userAnn), 1)
		c.wantError(err, uow.ErrInvalid, "cannot be hidden", mention)
	}
}

func lockedColumnIsLeftOutOfWrites(_ *testing.T, e *env) {
	c := e.openClinic(rules.RestrictWrite("fee", isDoctor), rules.RestrictWrite("diagnosis", isDoctor, "patients"))
	stored, _ := c.admit(userBob, "p")
	const query = "select p.diagnosis, s.name, s.fee from patients p join stays s on s.patient_id = p.id"
	c.want(query, "NULL|p1|50", "NULL|p2|50")
	equal(e, "the inserted structs", row(stored.Diagnosis, stored.Stays[0].Fee), "NULL|50")

	p, s := getAs[patient](c, userBob, stored.ID)
	equal(e, "it can be read", p.Stays[0].Fee, 50)
	p.Diagnosis, p.Stays[0].Fee, p.Stays[0].Name = new("forged"), 1, "edited"
	c.commitExactly(s, "update stays name,updated_at,updated_by")
	equal(e, "the updated struct", p.Stays[0].Fee, 50)

	p.Stays[1].Fee, p.Stays = 2, append(p.Stays, &stay{Name: "new", Fee: 3})
	s = c.as(userBob)
	c.must(s.Merge(c.ctx, p))
	c.commitExactly(s, "insert stays")
	c.want(query, "NULL|edited|50", "NULL|p2|50", "NULL|new|50")

	p, s = getAs[patient](c, userAnn, stored.ID)
	p.Diagnosis, p.Stays[0].Fee = new("cold"), 4
	c.commit(s)
	c.want(query, "cold|edited|4", "cold|p2|50", "cold|new|50")
}

func lockedColumnStopsAMoveOrARemoval(_ *testing.T, e *env) {
	c := e.openClinic(rules.RestrictWrite("ward_id", isDoctor), rules.RestrictWrite("deleted_at", isDoctor))
	stored, _ := c.admit(userAnn, "p")
	other, _ := c.admit(userAnn, "q")
	p, s := getAs[patient](c, userBob, stored.ID, uow.With("Ward"))
	p.Ward = other.Ward
	c.commitRefused(s, uow.ErrInvalid, "ward_id")

	p, s = getAs[patient](c, userBob, stored.ID)
	p.DeletedAt = new(dayAt(2))
	c.commitExactly(s)
	c.must(s.Remove(p.Stays[0]))
	c.commitRefused(s, uow.ErrInvalid, "soft-delete marker")
	c.wantCount("stays where deleted_at is null", 4)
}

func restrictionNeedsAUser(_ *testing.T, e *env) {
	e.create(table("customers", "id {auto}", "name {text} not null"))
	ada := &customer{Name: "Ada"}
	e.save(ada)
	hiding := e.configure(rules.RestrictRead("name", isDoctor))
	_, err := uow.Get[customer](e.ctx, hiding.store.Session(), ada.ID)
	e.wantError(err, uow.ErrInvalid, "needs a user")
	_, err = uow.Select[customer](e.ctx, hiding.store.Session(), "select * from customers")
	e.wantError(err, uow.ErrInvalid, "needs a user")

	locking := e.configure(rules.RestrictWrite("name", isDoctor))
	s := locking.attach(ada)
	ada.Name = "Bea"
	e.commitRefused(s, uow.ErrInvalid, "needs a user")
	e.commitRefused(locking.add(&customer{}), uow.ErrInvalid, "needs a user")
}
