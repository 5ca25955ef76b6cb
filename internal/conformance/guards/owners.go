package guards

import (
	"context"
	"errors"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("guards", nothingIsWrittenUnderAHiddenOwner, guardedCommitIsOneRoundTrip, ownedTablesInheritTheScope, referencesKeepToTheScope,
		sharedTablesInheritNothing, customWritersGetOnlyTheUsersRows, polymorphicOwnersGuardTheirRows, sharedRowTakesOnlyTheUsersLinks)
}

func nothingIsWrittenUnderAHiddenOwner(_ *testing.T, e *harness.Env) {
	update := func(before, after depot) func(*uow.Session) error {
		return func(s *uow.Session) error { return s.Update(&before, &after) }
	}
	racks := func(id int64, all ...*rack) depot { return depot{ID: id, Racks: append([]*rack{}, all...)} }
	folders := func(id int64, all ...*folder) depot {
		return depot{ID: id, Folders: []*folder{{ID: id, Subs: append([]*folder{}, all...)}}}
	}
	inBothModes(e, func(e *harness.Env) {
		wantUnchanged(e, uow.ErrConflict, map[string]func(*uow.Session) error{
			"add after Load": func(s *uow.Session) error {
				d := &depot{ID: 21}
				err := s.Load(e.Ctx, d)
				d.Racks = append(d.Racks, &rack{ID: 99})
				return err
			},
			"add a scoped child":    update(depot{ID: 21}, depot{ID: 21, Audits: []*audit{{ID: 99}}}),
			"edit":                  update(racks(21, &rack{ID: 21}), racks(21, &rack{ID: 21, Name: "x"})),
			"edit under our depot":  update(racks(11, &rack{ID: 21}), racks(11, &rack{ID: 21, Name: "x"})),
			"remove":                update(racks(21, &rack{ID: 21}), racks(21)),
			"add a grandchild":      update(racks(11, &rack{ID: 21}), racks(11, &rack{ID: 21, Bins: []*bin{{ID: 99}}})),
			"link":                  update(depot{ID: 21}, depot{ID: 21, Labels: []*label{{ID: 2}}}),
			"unlink":                update(depot{ID: 21, Labels: []*label{{ID: 1}}}, depot{ID: 21, Labels: []*label{}}),
			"edit an owned target":  update(depot{ID: 21, Site: &site{ID: 21}}, depot{ID: 21, Site: &site{ID: 21, Name: "x"}}),
			"edit deep in a tree":   update(folders(11, &folder{ID: 23}), folders(11, &folder{ID: 23, Name: "x"})),
			"add deep in a tree":    update(folders(11, &folder{ID: 23}), folders(11, &folder{ID: 23, Subs: []*folder{{ID: 99}}})),
			"purge with its sweeps": func(s *uow.Session) error { return s.Purge(&depot{ID: 21}) },
			"give a rack away": func(s *uow.Session) error {
				own, other := harness.MustGet[depot](e, s, 11), &depot{ID: 21}
				err := s.Attach(other)
				own.Racks, other.Racks = own.Racks[1:], own.Racks[:1]
				return err
			},
			"insert by a command": func(s *uow.Session) error {
				harness.MustGet[depot](e, s, 11)
				return second(query.From[rack](s).Insert(&rack{ID: 99, DepotID: 21}).Exec(e.Ctx))
			},
		})
		e.Must(do(e, update(folders(11, &folder{ID: 12, Subs: []*folder{{ID: 13}}}), folders(11, &folder{ID: 12, Subs: []*folder{{ID: 13, Name: "deep"}}}))))
		e.Want("select name from folders where id = 13", "deep")
	})
}

func guardedCommitIsOneRoundTrip(_ *testing.T, e *harness.Env) {
	inBothModes(e, func(e *harness.Env) {
		s := e.Store.Session(ours)
		d := harness.MustGet[depot](e, s, 11)
		for i := range int64(2) {
			d.Racks[0].Bins[0].Name += "!"
			d.Racks = append(d.Racks, &rack{ID: 90 + i, Bins: []*bin{{ID: 90 + i}}})
			d.Racks[1].Bins = append(d.Racks[1].Bins, &bin{ID: 80 + i})
			d.Labels, d.CarrierID = []*label{{ID: 2 - i}}, new(12-i)
			if trips := e.RoundTrips(func() { e.Commit(s) }); i > 0 && e.InOneRequest() {
				harness.Equal(e, "round trips", trips, 1)
			}
		}
		e.Want("select id, name, rack_id from bins where name <> 'THEIRS'", "11|ours!!|11", "12|ours|12", "80||12", "81||12", "90||90", "91||91")
		e.Want("select depot_id, label_id from depot_labels", "11|1", "21|1")
	})
}

func ownedTablesInheritTheScope(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict()) // which has not met the owners' types
	s := e.Store.Session(ours)
	e.WantError(second(uow.Get[bin](e.Ctx, s, 21)), uow.ErrNotFound)
	harness.Equal(e, "our bin", harness.MustGet[bin](e, s, 11).Name, "ours")
	for table, want := range map[string]int64{"bins": 2, "racks": 2, "depot_labels": 1, "labels": 2} {
		n, err := query.Table(s, table).Count(e.Ctx)
		e.Must(err)
		harness.Equal(e, "rows of "+table, n, want)
	}
	forged := &rack{ID: 21}
	e.Must(s.Load(e.Ctx, forged))
	harness.Equal(e, "bins under their rack", len(forged.Bins), 0)
	e.WantError(second(uow.Get[folder](e.Ctx, s, 23)), uow.ErrMisuse, "folders", "owner")
	e.WantError(second(uow.Get[bin](e.Ctx, e.Store.Session(), 11)), uow.ErrMisuse, "user")

	bins := func(s *uow.Session) query.Query[bin] { return query.From[bin](s) }
	wantUnchanged(e, uow.ErrConflict, map[string]func(*uow.Session) error{
		"Remove": func(s *uow.Session) error { return s.Remove(&rack{ID: 21}) },
		"Update": func(s *uow.Session) error { return second(bins(s).Update(&bin{ID: 21, RackID: 11}).Exec(e.Ctx)) },
		"Delete": func(s *uow.Session) error { return second(bins(s).Delete(&bin{ID: 21}).Exec(e.Ctx)) },
	})
	wantUnchanged(e, uow.ErrForeignKey, map[string]func(*uow.Session) error{
		"Add":    func(s *uow.Session) error { return s.Add(&bin{ID: 99, RackID: 21}) },
		"Upsert": func(s *uow.Session) error { return second(bins(s).Upsert(&bin{ID: 11, RackID: 21}).Exec(e.Ctx)) },
		"Bulk": func(s *uow.Session) error {
			return second(query.Bulk(bins(s), []bin{{ID: 98, RackID: 11}, {ID: 99, RackID: 21}}).Exec(e.Ctx))
		},
		"Expr": func(s *uow.Session) error {
			return second(bins(s).Key(11).UpdateRows(map[string]any{"rack_id": query.Expr("rack_id + 10")}).Exec(e.Ctx))
		},
	})
	n, err := bins(s).Unfiltered().UpdateRows(map[string]any{"name": "all"}).Exec(e.Ctx)
	e.Must(err)
	harness.Equal(e, "bins updated", n, 2)
	e.Want("select id, name from bins", "11|all", "12|all", "21|THEIRS", "22|THEIRS")

	e.Must(e.Store.Inspect(e.Ctx, depot{}))
	e.WantError(second(uow.Get[site](e.Ctx, e.Store.Session(ours), 21)), uow.ErrNotFound)
}

func referencesKeepToTheScope(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict())
	e.Must(e.Store.Inspect(e.Ctx, depot{})) // only its tags say that it owns a site
	edit := func(fn func(*depot)) func(*uow.Session) error {
		return func(s *uow.Session) error {
			fn(harness.MustGet[depot](e, s, 12))
			return nil
		}
	}
	wantUnchanged(e, uow.ErrForeignKey, map[string]func(*uow.Session) error{
		"a field":   edit(func(d *depot) { d.CarrierID = new(int64(21)) }),
		"a target":  edit(func(d *depot) { d.Carrier = &carrier{ID: 21} }),
		"a link":    edit(func(d *depot) { d.Backups = []*carrier{{ID: 11}, {ID: 21}} }),
		"a new row": func(s *uow.Session) error { return s.Add(&depot{ID: 99, CarrierID: new(int64(21))}) },
		"by name": func(s *uow.Session) error {
			return second(query.Table(s, "depots").Key(12).UpdateRows(map[string]any{"site_id": 21}).Exec(e.Ctx))
		},
	})
	hidden, missing := do(e, edit(func(d *depot) { d.CarrierID = new(int64(21)) })), do(e, edit(func(d *depot) { d.CarrierID = new(int64(77)) }))
	harness.Equal(e, "the error for a hidden row", hidden.Error(), missing.Error())
	details, _ := errors.AsType[*uow.Error](hidden)
	harness.Equal(e, "its column", details.Table+"."+details.Column, "depots.carrier_id")

	e.Must(do(e, func(s *uow.Session) error { return s.Add(&depot{ID: 99, CarrierID: new(int64(99))}, &carrier{ID: 99}) }))
	e.Want("select carrier_id from depots where id = 99", "99")
}

type tariff struct {
	ID        int64 `uow:"pk"`
	CarrierID int64 `db:"carrier_id"`
}

func (tariff) TableName() string { return "tariffs" }

func sharedTablesInheritNothing(_ *testing.T, e *harness.Env) {
	inherits := openDepots(e, uow.Strict())
	e.Create(harness.Table("tariffs", "id {int} primary key", "carrier_id {int} not null references carriers (id)"))
	e.Exec("insert into tariffs values (1, 21)")
	e.WantError(second(uow.Get[tariff](e.Ctx, inherits.Store.Session(ours), 1)), uow.ErrNotFound)
	e = e.Configure(append([]uow.Option{uow.Strict(), rules.Shared("tariffs")}, depotRules...)...)
	harness.Equal(e, "the shared row", *harness.MustGet[tariff](e, e.Store.Session(ours), 1), tariff{1, 21})
}

func customWritersGetOnlyTheUsersRows(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict(), uow.UpdateWith(uow.EachRow(func(ctx context.Context, db uow.DB, _ *carrier) error {
		return second(db.ExecContext(ctx, "update carriers set name = 'written'"))
	})))
	wantUnchanged(e, uow.ErrConflict, map[string]func(*uow.Session) error{
		"theirs": func(s *uow.Session) error { return s.Update(&carrier{ID: 21}, &carrier{ID: 21, Name: "x"}) },
	})
}

type remark struct {
	ID   int64 `uow:"pk"`
	Name string
}

type remarkedDepot struct {
	ID      int64     `uow:"pk"`
	Remarks []*remark `uow:"hasmany,fk=about"`
}

type remarkedRoute remarkedDepot

func (remark) TableName() string        { return "remarks" }
func (remarkedDepot) TableName() string { return "stores" }
func (remarkedRoute) TableName() string { return "routes" }

func polymorphicOwnersGuardTheirRows(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("stores", "id {int} primary key", "tenant {int}"), harness.Table("routes", "id {int} primary key", "tenant {int}"),
		harness.Table("remarks", "id {int} primary key", "name {text} not null", "about {int} not null"))
	e.Exec("insert into stores values (1, 1)")
	e.Exec("insert into routes values (2, 1), (3, 2)")
	e = e.Inspect([]uow.Option{uow.Strict(), depotRules[0]}, remarkedDepot{}, remarkedRoute{})
	remarkOn := func(id int64) error {
		return e.Store.Update(e.Ctx, &remarkedRoute{ID: id}, &remarkedRoute{ID: id, Remarks: []*remark{{ID: id}}}, ours)
	}
	e.Must(remarkOn(2))
	e.WantError(remarkOn(3), uow.ErrConflict)
	e.Want("select id, about from remarks", "2|2")
}

type usedLabel struct {
	ID     int64    `uow:"pk"`
	Depots []*depot `uow:"manytomany,link=depot_labels,fk=label_id,ref=depot_id"`
}

func (usedLabel) TableName() string { return "labels" }

func sharedRowTakesOnlyTheUsersLinks(_ *testing.T, e *harness.Env) {
	e = openDepots(e, uow.Strict())
	wantUnchanged(e, uow.ErrForeignKey, map[string]func(*uow.Session) error{
		"remove the label": func(s *uow.Session) error { return s.Remove(&usedLabel{ID: 1}) },
		"unlink from its end": func(s *uow.Session) error {
			return s.Update(&usedLabel{ID: 1, Depots: []*depot{{ID: 21}}}, &usedLabel{ID: 1, Depots: []*depot{}})
		},
	})
}
