package conformance

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("hooks",
		outboxRowIsSavedWithItsCommit,
		rulesAndOutboxTakeOneRoundTrip,
		outboxRowFailsAndRetriesWithItsCommit,
		hookErrorStopsTheCommit,
		laterHookSeesWhatAnEarlierAdded,
		reportHasKeysLinksAndValues,
		reportWaitsForTheTransactionOfDo,
	)
}

type outboxEvent struct {
	ID        int64    `db:"id" uow:"pk,auto"`
	Body      string   `db:"body"`
	Tenant    int64    `db:"tenant"`
	PatientID *int64   `db:"patient_id"`
	Patient   *patient `uow:"belongsto,fk=patient_id"`
}

func (outboxEvent) TableName() string { return "outbox" }

// announce adds an event for each patient that is written.
func announce(_ context.Context, r uow.Report) ([]any, error) {
	var events []any
	for _, change := range r.Changes {
		if p, ok := change.Entity.(*patient); ok {
			events = append(events, &outboxEvent{Body: fmt.Sprint(change.Op, " by ", r.User.(clinicUser).Name), Patient: p})
		}
	}
	return events, nil
}

func (e *env) openAnnouncingClinic(more ...uow.Option) clinic {
	e.t.Helper()
	c := e.openClinic(append([]uow.Option{uow.BeforeCommit(announce)}, more...)...)
	c.create(table("outbox", "id {auto}", "body {text} not null check (body <> 'update by bob')", "tenant {int} not null",
		"patient_id {int} references patients (id)"))
	return c
}

func outboxRowIsSavedWithItsCommit(_ *testing.T, e *env) {
	c := e.openAnnouncingClinic()
	p, s := c.admit(userEve, "p")
	c.wantClean(s)
	p.Name = "q"
	c.commitExactly(s, "update patients name,updated_at,updated_by")
	p.Stays[0].Fee++
	c.commit(s)
	c.want("select body, tenant, patient_id from outbox", row("insert by eve", 2, p.ID), row("update by eve", 2, p.ID))
}

func rulesAndOutboxTakeOneRoundTrip(t *testing.T, e *env) {
	if !e.oneRequest() {
		t.Skip("this path sends a statement at a time")
	}
	reports := 0
	c := e.openAnnouncingClinic(rules.Cascade("with_owner"), rules.Validate(), rules.RestrictWrite("fee", isDoctor),
		uow.AfterCommit(func(context.Context, uow.Report) { reports++ })).inspected()
	c.db.SetMaxOpenConns(1)
	for _, name := range []string{"warm", "measured"} {
		p, s := c.admit(userAnn, name)
		p.Name, p.Allergies = name+" edited", nil
		p.Stays = append(p.Stays[1:], &stay{Name: "added", Doses: []*dose{{Name: "added"}}})
		c.must(s.Add(&patient{Name: name + " too"}))
		if trips := c.roundTrips(func() { c.commit(s) }); name != "warm" {
			equal(e, "round trips", trips, 1)
		}
	}
	c.want("select o.body, p.name, p.created_by from outbox o join patients p on p.id = o.patient_id where p.name like 'measured%'",
		"insert by ann|measured edited|ann", "update by ann|measured edited|ann", "insert by ann|measured too|ann")
	c.want("select name from doses where with_owner = {true}", "warm1d", "measured1d")
	equal(e, "reports", reports, 4)
}

func outboxRowFailsAndRetriesWithItsCommit(t *testing.T, e *env) {
	reports := 0
	c := e.openAnnouncingClinic(uow.AfterCommit(func(context.Context, uow.Report) { reports++ }))
	p, s := &patient{Name: "p", WardID: new(int64(404))}, c.as(userAnn)
	c.must(s.Add(p))
	c.commitFails(s, uow.ErrForeignKey)
	c.wantEmpty("outbox")
	p.WardID = nil
	c.commitExactly(s, "insert patients")

	p, s = getAs[patient](c, userBob, p.ID)
	p.Name = "q"
	if err := s.Commit(c.ctx); !e.IsDriverError(err) {
		t.Errorf("got error %v, want the outbox's check to fail", err)
	}
	c.want("select p.name, o.body from patients p, outbox o", "p|insert by ann")
	equal(e, "reports", reports, 1)
}

func hookErrorStopsTheCommit(_ *testing.T, e *env) {
	var add []any
	refusal := errors.New("not today")
	err := refusal
	c := e.openAnnouncingClinic(rules.Validate(), uow.BeforeCommit(func(context.Context, uow.Report) ([]any, error) { return add, err }))
	c = c.inspected() // or it would first ask whether the outbox has a marker
	s := c.as(userAnn)
	c.commit(s) // no changes, so no hook
	c.must(s.Add(&patient{Name: "p"}))
	c.commitRefused(s, refusal)

	add, err = []any{outboxEvent{}}, nil
	c.commitRefused(s, uow.ErrInvalid, "pointer")
	add = []any{&dose{}}
	c.commitRefused(s, errUnnamed)
	add = nil
	c.commitExactly(s, "insert patients")
	c.wantCount("outbox", 1)
}

func laterHookSeesWhatAnEarlierAdded(_ *testing.T, e *env) {
	var seen []string
	c := e.openAnnouncingClinic(uow.BeforeCommit(func(_ context.Context, r uow.Report) ([]any, error) {
		seen = describeChanges(r, "patient_id")
		return nil, nil
	}))
	c.must(c.store.Create(c.ctx, &patient{}, uow.As(userAnn)))
	c.sameRows("what the hook saw", seen, []string{"insert patients [(new)]", "insert outbox [(new)] patient_id:NULL>(new)"})
}

// describeChanges writes each change with some of its columns.
func describeChanges(r uow.Report, columns string) []string {
	var lines []string
	for _, change := range r.Changes {
		line := fmt.Sprint(change.Op, " ", change.Table, " ", change.Key)
		for _, c := range change.Columns {
			if strings.Contains(" "+columns+" ", " "+c.Name+" ") {
				line += " " + c.Name + ":" + row(c.Old) + ">" + row(c.New)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

func reportHasKeysLinksAndValues(_ *testing.T, e *env) {
	var last uow.Report
	var keyInHook int64
	added := &stay{Name: "added"}
	c := e.openClinic(uow.Map[stay](uow.Column("Fee", "fee", "default")),
		uow.AfterCommit(func(_ context.Context, r uow.Report) { last, keyInHook = r, added.ID }))
	stored, _ := c.admit(userAnn, "p")
	p, s := getAs[patient](c, userBob, stored.ID)
	dust, nuts, purged, removed := &allergy{Name: "dust"}, p.Allergies[0], p.Stays[0].Doses[0], p.Stays[1]
	p.Name, p.Allergies, p.Stays = "q", []*allergy{dust}, []*stay{p.Stays[0], added}
	c.must(s.Add(dust))
	c.must(s.Purge(purged))
	c.commit(s)

	equal(e, "the user", last.User, any(userBob))
	equal(e, "the struct had its key", keyInHook, added.ID)
	c.sameRows("the report", describeChanges(last, "name fee patient_id allergy_id deleted_by updated_by"), []string{
		fmt.Sprintf("update patients [%d] name:p>q updated_by:ann>bob", p.ID),
		fmt.Sprintf("insert stays [%d] patient_id:NULL>%d name:NULL>added updated_by:NULL>bob deleted_by:NULL>NULL fee:NULL>50", added.ID, p.ID),
		fmt.Sprintf("update stays [%d] updated_by:ann>bob deleted_by:NULL>bob", removed.ID),
		fmt.Sprintf("delete doses [%d] name:p1d>NULL updated_by:ann>NULL deleted_by:NULL>NULL", purged.ID),
		fmt.Sprintf("insert allergies [%d] name:NULL>dust updated_by:NULL>bob", dust.ID),
		fmt.Sprintf("insert patient_allergies [%d %d] patient_id:NULL>%[1]d allergy_id:NULL>%[2]d", p.ID, dust.ID),
		fmt.Sprintf("delete patient_allergies [%d %d] patient_id:%[1]d>NULL allergy_id:%[2]d>NULL", p.ID, nuts.ID),
	})
}

func reportWaitsForTheTransactionOfDo(_ *testing.T, e *env) {
	var visible []string
	c := e.openClinic(uow.AfterCommit(func(context.Context, uow.Report) { visible = append(visible, e.rows("select count(*) from wards")...) }))
	for _, outcome := range []error{errors.New("give up"), nil} {
		err := c.store.Do(c.ctx, func(s *uow.Session) error {
			c.must(s.Add(&ward{}))
			c.must(s.Commit(c.ctx))
			c.must(s.Add(&ward{}))
			return outcome
		}, uow.As(userAnn))
		c.wantError(err, outcome)
	}
	equal(e, "rows that another connection saw in each report", visible, []string{"2", "2"})
}
