package tracking

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() { harness.Register("tracking", rowsThatAreKnownInPart) }

func rowsThatAreKnownInPart(t *testing.T, e *harness.Env) {
	trips.run(t, e, tripWriters, targetsByKey, omittedOwners, ownersReachedTwice, referenceElements, besideTheSession)
}

// A tripName is a trip without its relations.
type tripName struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64 `uow:"version"`
}

// A bookingAgent shares the trips that refer to it.
type bookingAgent struct {
	ID    int64   `uow:"pk,auto"`
	Trips []*trip `uow:"hasmany,fk=agent_id,shared"`
}

func (tripName) TableName() string     { return "trips" }
func (bookingAgent) TableName() string { return "agents" }

var targetsByKey = cases{
	"the target of a row that was added is removed": func(w *world) {
		bob := &agent{ID: w.id("bob"), Version: 1}
		bern := &trip{Name: "bern", Agent: bob}
		w.Must(w.s.Add(bern))
		w.commit("+bern agent_id=bob version=1")
		w.Must(w.s.Remove(bern, bob))
		w.commit("-bern", "bob gone=1 version=2")
	},
	"the target of a row that was attached is purged": func(w *world) {
		ann := &agent{ID: w.id("ann"), Version: 1}
		rome := &trip{ID: w.id("rome"), Version: 1, AgentID: new(ann.ID), Agent: ann}
		w.Must(w.s.Attach(rome))
		rome.Agent = nil
		w.Must(w.s.Purge(ann))
		w.commit("rome agent_id=NULL version=2", "-ann")
	},
	"the target of a row that was attached is restored": func(w *world) {
		w.rivalSQL("update agents set gone = {true}")
		ann := &agent{ID: w.id("ann"), Version: 1}
		w.Must(w.s.Attach(&trip{ID: w.id("rome"), Version: 1, AgentID: new(ann.ID), Agent: ann}))
		w.Must(w.s.Restore(ann))
		w.commit("ann gone=0 version=2")
	},
}

// A zero foreign key in a struct that the user made does not say that the row has no owner.
var omittedOwners = cases{
	"a child is attached by key and edited": func(w *world) {
		l := &leg{ID: w.id("leg1")}
		w.Must(w.s.Attach(l))
		l.Name = "edited"
		w.commit("leg1 name=edited", w.ifStrict("rome version=2"))
	},
	"a child is patched before and after the store has met its owner": func(w *world) {
		w.reopen()
		patch := func(name string) {
			w.Must(w.Store.Update(w.Ctx, &permitOf{ID: w.id("permit1")}, &permitOf{ID: w.id("permit1"), Name: name}))
		}
		patch("first")
		w.stored("permit1 name=first")
		outside[permittedTrip](w, "oslo")
		patch("second")
		w.stored("permit1 name=second", w.ifStrict("rome version=2"))
	},
	"an absent owner is raised across a row that was given by key": func(w *world) {
		l := &leg{ID: w.id("leg1")}
		w.Must(w.s.Load(w.Ctx, l))
		l.Stops[0].Name = "edited"
		w.commit("stop1 name=edited", w.ifStrict("rome version=2"))
	},
	"an owner is checked and raised across a row that was given by key": func(w *world) {
		rome, l := bare[trip](w, "rome"), &leg{ID: w.id("leg1")}
		w.Must(w.s.Load(w.Ctx, l))
		l.Stops[0].Name, rome.Version = "edited", 7
		w.conflicts()
		rome.Version = 1
		w.commit("stop1 name=edited", "rome version=2")
	},
}

// A permitOf has a field for its foreign key, but nothing that leads to permittedTrip.
type permitOf struct {
	ID     int64 `uow:"pk,auto"`
	Name   string
	TripID int64 `db:"trip_id"`
}

type permittedTrip struct {
	ID      int64     `uow:"pk,auto"`
	Version int64     `uow:"version"`
	Permit  *permitOf `uow:"hasone,fk=trip_id"`
}

func (permitOf) TableName() string      { return "permits" }
func (permittedTrip) TableName() string { return "trips" }

var ownersReachedTwice = cases{
	"an owner is edited as another type": func(w *world) {
		w.reopen()
		get[tripName](w, "rome").Name = "roma"
		bare[leg](w, "leg1").Name = "edited"
		w.commit("rome name=roma version=2", "leg1 name=edited")
	},
	"an owner is edited as another type, with a grandchild": func(w *world) {
		w.reopen()
		get[tripName](w, "rome").Name = "roma"
		get[stop](w, "stop1").Name = "edited"
		w.commit("rome name=roma version=2", "stop1 name=edited")
	},
	"an owner is edited as another type, with a child's collection": func(w *world) {
		w.reopen()
		get[tripName](w, "rome").Name = "roma"
		get[leg](w, "leg1").Stops = nil
		w.commit("rome name=roma version=2", "-stop1")
	},
	"an owner that is loaded as another type is raised there": func(w *world) {
		w.reopen()
		rome := get[tripName](w, "rome")
		bare[leg](w, "leg1").Name = "edited"
		w.commit("leg1 name=edited", w.ifStrict("rome version=2"))
		rome.Name = "roma"
		w.commit(fmt.Sprint("rome name=roma version=", rome.Version+1))
	},
	"an owner joins a shared relation by its key and version": func(w *world) {
		w.reopen()
		bob := &bookingAgent{ID: w.id("bob")}
		w.Must(w.s.Attach(bob))
		bob.Trips = []*trip{{ID: w.id("rome"), Version: 1}}
		get[stop](w, "stop1").Name = "edited"
		w.commit("rome agent_id=bob version=2", "stop1 name=edited")
	},
	"a child is read again once, however many owners came after it": func(w *world) {
		const few, factor = 10, 4
		small, large := keysForLateOwners(w, few), keysForLateOwners(w, factor*few)
		w.check(fmt.Sprintf("%d keys grow linearly, not to %d", small, large), large <= 2*factor*small)
	},
}

// keysForLateOwners edits n permits that were loaded before their trips, and counts the keys that Commit
// reads by. It sees none on an engine whose placeholder is not a question mark.
func keysForLateOwners(w *world, n int) (keys int) {
	w.T.Helper()
	name, all := fmt.Sprint("one of ", n), make([]*trip, n)
	for i := range all {
		all[i] = &trip{Name: name, Permit: &permit{Name: name}}
	}
	w.Save(all)
	w.reopen(uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		for _, s := range r.Statements {
			if !strings.Contains(s.SQL, "UPDATE") {
				keys += strings.Count(s.SQL, "?")
			}
		}
		return ctx, nil
	}))
	for _, p := range harness.MustSelect[permit](w.Env, w.s, "select id, name from permits where name = ?", name) {
		p.Name = "x"
	}
	harness.MustSelect[trip](w.Env, w.s, "select * from trips where name = ?", name)
	keys = 0
	w.Commit(w.s)
	w.WantCount("permits p join trips t on t.id = p.trip_id where p.name = 'x' and t.version = 2 and t.name = '"+name+"'", n)
	return keys
}

var besideTheSession = cases{
	"Merge refuses a grandchild that a tracked owner holds": func(w *world) {
		get[trip](w, "rome")
		err := w.s.Merge(w.Ctx, &stop{ID: w.id("stop1"), LegID: w.id("leg1"), Name: "merged"})
		w.WantError(err, uow.ErrInvalid, "leg.Stops", "its owner")
		w.commit()
	},
	"Merge fills links with the references that the session has": func(w *world) {
		rome := get[leg](w, "leg1", "Trip").Trip
		sentRed := &label{ID: w.id("red"), Name: "red"}
		w.Must(w.s.Merge(w.Ctx, sentRed))
		w.check("rome is one struct", len(sentRed.Trips) == 1 && sentRed.Trips[0] == rome)
		w.commit()
	},
	"a row that a hook adds joins no collection": func(w *world) {
		w.reopen(uow.BeforeCommit(func(context.Context, uow.Report) ([]any, error) {
			return []any{&leg{Name: "logged", TripID: w.id("oslo")}}, nil
		}))
		oslo := get[trip](w, "oslo")
		oslo.Name = "edited"
		w.commit("oslo name=edited version=2", "+logged trip_id=oslo")
		harness.Equal(w.Env, "legs", len(oslo.Legs), 0)
	},
	"a key is free once a command has deleted its struct": func(w *world) {
		tickets := query.From[ticket](w.s)
		old, err := tickets.Key(1).One(w.Ctx)
		w.Must(err)
		_, err = tickets.Delete(old).Exec(w.Ctx)
		w.Must(err)
		w.stored("-ticket1")
		w.Must(w.s.Add(&ticket{ID: 1, Name: "again"}))
		w.commit("+again")
	},
}
