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
	harness.Register("guards", commandsValidateTheTablesType, deletesAreCheckedAsStored, checksSeeHiddenColumns,
		keylessRowIsValidated)
}

var errRefused = errors.New("refused")

func commandsValidateTheTablesType(_ *testing.T, e *harness.Env) {
	e = openDepots(e, rules.Check(func(_ context.Context, r *rack, _ any) error {
		if r.Name == "bad" || r.ID == 11 && len(r.Bins) == 0 {
			return errRefused
		}
		return nil
	}))
	type form struct {
		ID      int64
		Name    string
		DepotID int64 `db:"depot_id"`
	}
	racks := query.From[rack]
	wantUnchanged(e, errRefused, map[string]func(*uow.Session) error{
		"Insert": func(s *uow.Session) error { return second(racks(s).Insert(&form{99, "bad", 11}).Exec(e.Ctx)) },
		"Update": func(s *uow.Session) error { return second(racks(s).Update(&form{12, "bad", 11}).Exec(e.Ctx)) },
		"Upsert": func(s *uow.Session) error { return second(racks(s).Upsert(form{12, "bad", 11}).Exec(e.Ctx)) },
		"UpdateRows": func(s *uow.Session) error {
			return second(racks(s).Key(12).UpdateRows(map[string]any{"name": "bad"}).Exec(e.Ctx))
		},
		"Bulk": func(s *uow.Session) error {
			return second(query.Bulk(racks(s), []form{{98, "", 11}, {99, "bad", 11}}).Exec(e.Ctx))
		},
	})
	e.Must(second(racks(e.Store.Session(ours)).Update(&form{11, "good", 11}).Exec(e.Ctx)))
	e.Want("select name from racks where id = 11", "good")
}

func deletesAreCheckedAsStored(_ *testing.T, e *harness.Env) {
	refuse := func(name string) error {
		if name == "kept" {
			return errRefused
		}
		return nil
	}
	e = openDepots(e, uow.Strict(),
		rules.CheckDelete(func(_ context.Context, d *depot, _ any) error { return refuse(d.Name) }),
		rules.CheckDelete(func(_ context.Context, b *bin, _ any) error { return refuse(b.Name) }))
	e.Exec("update depots set name = 'kept' where id = 12")
	e.Exec("update bins set name = 'kept' where id = 11")
	wantUnchanged(e, errRefused, map[string]func(*uow.Session) error{
		"by its key":     func(s *uow.Session) error { return s.Remove(&depot{ID: 12}) },
		"with its owner": func(s *uow.Session) error { return s.Purge(&depot{ID: 11}) },
		"as an orphan": func(s *uow.Session) error {
			harness.MustGet[rack](e, s, 11).Bins = []*bin{}
			return nil
		},
		"Delete":              func(s *uow.Session) error { return second(query.From[depot](s).Delete(&depot{ID: 12}).Exec(e.Ctx)) },
		"by its table's name": func(s *uow.Session) error { return second(query.Table(s, "depots").Delete(&depot{ID: 12}).Exec(e.Ctx)) },
		"edited, below a removed key": func(s *uow.Session) error {
			harness.MustGet[bin](e, s, 11).Name = "edited"
			return s.Purge(&depot{ID: 11})
		},
		"DeleteRows": func(s *uow.Session) error { return second(query.From[bin](s).Unfiltered().DeleteRows().Exec(e.Ctx)) },
	})
	e.Must(do(e, func(s *uow.Session) error { // the bin moves out in time
		d := harness.MustGet[depot](e, s, 11)
		d.Racks[1].Bins, d.Racks[0].Bins = append(d.Racks[1].Bins, d.Racks[0].Bins...), nil
		d.Racks = d.Racks[1:]
		return nil
	}))
	e.Must(e.Store.Delete(e.Ctx, &depot{ID: 11}, ours)) // softly, so its bins stay
	e.Want("select id, rack_id from bins where id < 20", "11|12", "12|12")
	e.WantCount("depots where deleted_at is not null", 1)
}

func checksSeeHiddenColumns(_ *testing.T, e *harness.Env) {
	rented := func(want bool) func(context.Context, *depot, any) error {
		return func(_ context.Context, d *depot, _ any) error {
			if d.Rent.IsPositive() != want {
				return errRefused
			}
			return nil
		}
	}
	e = openDepots(e, rules.Check(rented(true)), rules.CheckDelete(rented(false)))
	e.Must(second(query.From[depot](e.Store.Session(ours)).Key(12).UpdateRows(map[string]any{"name": "x"}).Exec(e.Ctx)))
	failures, _ := errors.AsType[rules.Failures](e.Store.Delete(e.Ctx, &depot{ID: 12}, ours))
	if len(failures) != 1 {
		e.T.Fatalf("got failures %v, want one", failures)
	}
	harness.Equal(e, "what the failure shows", e.State(failures[0].Entity), e.State(depot{ID: 12}))
}

type logLine struct{ Name string }

func (logLine) TableName() string { return "log_lines" }

func (l *logLine) Validate() error {
	if l.Name == "bad" {
		return errRefused
	}
	return nil
}

func keylessRowIsValidated(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("log_lines", "name {text} not null"))
	lines := query.From[logLine](e.Configure(rules.Validate()).Store.Session())
	e.Must(second(lines.Insert(map[string]any{"name": "good"}).Exec(e.Ctx)))
	e.WantError(second(lines.Insert(map[string]any{"name": "bad"}).Exec(e.Ctx)), errRefused)
	e.Want("select name from log_lines", "good")
}
