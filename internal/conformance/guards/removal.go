package guards

import (
	"context"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("guards", rivalsRemovalStands, markedLinksAreGoneUntilMadeAgain, purgeHeedsARestrictedMarker, strictStoresNoNewRowAsDeleted,
		secondRemovalOutlastsItsOwnersRestoration)
}

func rivalsRemovalStands(_ *testing.T, e *harness.Env) {
	var repeated error // which is no error without Strict
	inBothModes(e, func(e *harness.Env) {
		edits, adds, removes := e.Store.Session(ours), e.Store.Session(ours), e.Store.Session(ours)
		harness.MustGet[depot](e, adds, 12).Racks = []*rack{{ID: 99}}
		harness.MustGet[depot](e, edits, 12).Name = "late"
		e.Must(removes.Remove(harness.MustGet[depot](e, removes, 12)))
		e.Must(e.Store.Delete(e.Ctx, &depot{ID: 12}, uow.As(user{Tenant: 1, Name: "first"})))
		record := e.Dump("depots")

		e.CommitFails(edits, uow.ErrConflict)
		e.CommitFails(adds, uow.ErrConflict)
		e.WantError(removes.Commit(e.Ctx), repeated)
		e.WantError(e.Store.Delete(e.Ctx, &depot{ID: 12}, ours), repeated)
		e.WantError(e.Store.Delete(e.Ctx, &depot{ID: 22}, ours), uow.ErrConflict)
		repeated = uow.ErrConflict
		s := e.Store.Session(ours)
		known := harness.MustGet[depot](e, s, 12, uow.WithDeleted())
		e.Must(s.Remove(known))
		e.Commit(s)
		e.SameRows("the depots", e.Dump("depots"), record)

		known.Name = "on purpose"
		e.Commit(s)
		e.Want("select name, deleted_by from depots where id = 12", "on purpose|first")
	})
}

func markedLinksAreGoneUntilMadeAgain(_ *testing.T, e *harness.Env) {
	inBothModes(e, func(e *harness.Env) {
		e.Exec("update depot_labels set deleted_at = {now} where depot_id = 11")
		e.Exec("update depot_carriers set deleted_at = {now} where depot_id = 11")
		s := e.Store.Session(ours)
		d := harness.MustGet[depot](e, s, 11)
		harness.Equal(e, "links", len(d.Labels)+len(d.Backups), 0)

		d.Labels, d.Backups = []*label{{ID: 1}, {ID: 2}}, []*carrier{{ID: 12}}
		e.Commit(s)
		e.Want("select label_id from depot_labels where depot_id = 11 and deleted_at is null", "1", "2")
		e.WantCount("depot_carriers where depot_id = 11 and deleted_at is null", 1)

		d.Backups = d.Backups[:0]
		e.Commit(s)
		e.WantCount("depot_carriers where depot_id = 11 and deleted_at is not null", 1) // no key is in its way, so it stays
		e.WantCount("depot_carriers where depot_id = 11", 1)
	})
}

func purgeHeedsARestrictedMarker(_ *testing.T, e *harness.Env) {
	e = openDepots(e, rules.RestrictWrite("deleted_at", isBoss, "depots"))
	wantUnchanged(e, uow.ErrInvalid, map[string]func(*uow.Session) error{
		"Purge": func(s *uow.Session) error { return s.Purge(&depot{ID: 12}) },
		"Delete": func(s *uow.Session) error {
			return second(query.From[depot](s).Delete(&depot{ID: 12}).Purge().Exec(e.Ctx))
		},
		"DeleteRows": func(s *uow.Session) error {
			return second(query.Table(s, "depots").Key(12).DeleteRows().Purge().Exec(e.Ctx))
		},
	})
	e.Must(e.Store.Do(e.Ctx, func(s *uow.Session) error { return s.Purge(&depot{ID: 12}) }, uow.As(user{Tenant: 1, Boss: true})))
	e.WantCount("depots where id = 12", 0)
}

type seat struct {
	ID     int64 `uow:"pk"`
	Active bool
}

func (seat) TableName() string { return "seats" }

func strictStoresNoNewRowAsDeleted(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("seats", "id {int} primary key", "active {bool} not null default {false}"))
	e = e.Configure(uow.Strict(), rules.ActiveFlag("active"))
	seats := query.From[seat](e.Store.Session())
	for _, err := range []error{
		e.Store.Create(e.Ctx, &seat{ID: 1}), second(seats.Insert(&seat{ID: 1}).Exec(e.Ctx)), second(query.Bulk(seats, []seat{{ID: 1}}).Exec(e.Ctx)),
	} {
		e.WantError(err, uow.ErrInvalid, "Active", "deleted")
	}
	e.Save(&seat{1, true})
	e.Must(second(seats.Insert(map[string]any{"id": 2}).Exec(e.Ctx)))
	e.Must(second(seats.WithDeleted().Insert(&seat{ID: 3}).Exec(e.Ctx)))
	e.WantError(second(query.Table(e.Store.Session(), "seats").Insert(map[string]any{"id": 4, "active": false}).Exec(e.Ctx)), uow.ErrInvalid)
	restricted := e.Configure(uow.Strict(), rules.ActiveFlag("active"), rules.RestrictWrite("active", isBoss))
	e.Must(restricted.Store.Create(e.Ctx, &seat{5, true}, ours))
	e.Want("select id from seats where active = {true}", "1", "2", "5")
	e.WantCount("seats", 4)
}

func secondRemovalOutlastsItsOwnersRestoration(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("routes", "id {int} primary key", "deleted_at {time}", "with_owner {bool}"),
		harness.Table("stops", "id {int} primary key", "route_id {int} not null", "deleted_at {time}", "with_owner {bool}"))
	e.Exec("insert into routes (id) values (1)")
	e.Exec("insert into stops (id, route_id) values (1, 1), (2, 1)")
	opts := []uow.Option{rules.SoftDelete("deleted_at"), rules.Cascade("with_owner")}
	e = e.Inspect(opts, route{})
	e.Must(e.Store.Delete(e.Ctx, &route{ID: 1}))

	hooked := e.Inspect(append(opts, uow.AfterCommit(func(context.Context, uow.Report) { e.T.Errorf("a hook heard of a second removal") })), route{})
	e.WantError(hooked.Store.Delete(e.Ctx, &stop{1}), uow.ErrConflict)

	e.Must(e.Store.Delete(e.Ctx, &stop{1}))
	e.Must(e.Store.Do(e.Ctx, func(s *uow.Session) error { return s.Restore(&route{ID: 1}) }))
	e.Want("select id from stops where deleted_at is null", "2")
}
