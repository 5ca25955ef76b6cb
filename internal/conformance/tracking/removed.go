package tracking

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/uow"
)

// The last two columns of the table of states: rows that are removed or detached.

// takenBack has rome removed, loaded to see what would go, and then spared.
func takenBack(spare func(*uow.Session, ...any) error) func(*world) {
	return func(w *world) {
		rome := bare[trip](w, "rome")
		rome.Name = "roma"
		w.Must(w.s.Remove(rome))
		w.Must(w.s.Load(w.Ctx, rome))
		w.Must(spare(w.s, rome))
		w.commit("rome name=roma version=2")
	}
}

var removedRows = cases{
	"Restore takes back a removal, across a load": takenBack((*uow.Session).Restore),
	"Add takes back a removal, across a load":     takenBack((*uow.Session).Add),
	"Add takes back a removal, and keeps the row": func(w *world) {
		rome := get[trip](w, "rome")
		w.Must(w.s.Remove(rome.Tickets[0]))
		w.Must(w.s.Add(rome.Tickets[0]))
		rome.Tickets = rome.Tickets[1:]
		w.commit("ticket1 trip_id=NULL", "rome version=2")
	},
	"a row that is marked has its edits written": func(w *world) {
		bob := get[agent](w, "bob")
		bob.Name = "rob"
		w.Must(w.s.Remove(bob))
		w.commit("bob gone=1 name=rob version=2")
	},
	"a child whose back-pointer is cleared outlives its owner under Strict": func(w *world) {
		rome := get[trip](w, "rome", "Tickets.Trip")
		rome.Tickets[0].Trip = nil
		w.Must(w.s.Remove(rome))
		changes := romeDeleted()
		if w.strict {
			changes[slices.Index(changes, "-ticket1")] = "ticket1 trip_id=NULL"
		}
		w.commit(changes...)
	},
	"Attach and loads leave a row removed": func(w *world) {
		rome := get[trip](w, "rome")
		l := rome.Legs[0]
		w.Must(w.s.Remove(l))
		w.Must(w.s.Attach(l))
		get[trip](w, "rome")
		get[stop](w, "stop1", "Leg")
		w.commit("-leg1", "-stop1", "rome version=2")
	},
	"of Remove and Purge the last call counts": func(w *world) {
		ann, bob := get[agent](w, "ann"), get[agent](w, "bob")
		w.Must(w.s.Purge(ann))
		w.Must(w.s.Remove(ann, bob))
		w.Must(w.s.Purge(bob))
		w.commit("ann gone=1 version=2", "-bob")
	},
	"Restore takes back a Purge, and clears the marker": func(w *world) {
		markGone(w, "bob")
		bob := bare[agent](w, "bob")
		w.Must(w.s.Purge(bob))
		w.Must(w.s.Restore(bob))
		w.commit("bob gone=0 version=2")
	},
	"Detach forgets a removal": func(w *world) {
		rome, bob := get[trip](w, "rome"), get[agent](w, "bob")
		w.Must(w.s.Remove(bob, rome.Legs[0]))
		w.Must(w.s.Detach(bob, rome.Legs[0]))
		w.commit()
	},
	"Update and Merge of a removed row are refused": func(w *world) {
		bob, sent := get[agent](w, "bob"), outside[agent](w, "bob")
		sent.Name = "rob"
		w.Must(w.s.Remove(bob))
		w.callRefused(w.s.Update(bob, sent), "agent")
		w.callRefused(w.s.Merge(w.Ctx, sent), "agent")
		w.Must(w.s.Restore(bob))
		w.Must(w.s.Merge(w.Ctx, sent))
		w.commit("bob name=rob version=2")
	},
	"a row stays removed when Commit fails": func(w *world) {
		rome := get[trip](w, "rome")
		w.Must(w.s.Remove(rome.Legs[0]))
		rome.Version = 7
		w.conflicts()
		w.check("it is still in its collection", len(rome.Legs) == 2)
		rome.Version = 1
		w.commit("-leg1", "-stop1", "rome version=2")
	},
}

// detachedLeg returns rome and its first leg, which is detached.
func detachedLeg(w *world) (*trip, *leg) {
	w.T.Helper()
	rome := get[trip](w, "rome")
	w.Must(w.s.Detach(rome.Legs[0]))
	return rome, rome.Legs[0]
}

var detachedRows = cases{
	"a detached child is passed over": func(w *world) {
		rome, l := detachedLeg(w)
		l.Name, l.Stops = "edited", nil
		w.Must(w.s.Detach(l))
		w.commit()
		rome.Legs = rome.Legs[1:]
		w.commit()
	},
	"Attach tracks a detached child": func(w *world) {
		_, l := detachedLeg(w)
		w.Must(w.s.Attach(l))
		l.Name = "edited"
		w.commit("leg1 name=edited", "rome version=2")
	},
	"a detached child that is attached can be an orphan": func(w *world) {
		rome, l := detachedLeg(w)
		w.Must(w.s.Attach(l))
		rome.Legs = rome.Legs[1:]
		w.commit("-leg1", "-stop1", "rome version=2")
	},
	"Add makes a detached child new": func(w *world) {
		rome := get[trip](w, "rome")
		t := rome.Tickets[0]
		w.Must(w.s.Detach(t))
		w.rivalSQL("delete from tickets where id = 1")
		w.Must(w.s.Add(t))
		w.commit("+ticket1 trip_id=rome", "rome version=2")
	},
	"Remove of a detached child trusts only its key": func(w *world) {
		_, l := detachedLeg(w)
		l.Name, l.Stops = "edited", nil
		w.Must(w.s.Remove(l))
		w.commit("-leg1", "-stop1", "rome version=2")
	},
	"Update tracks a detached child": func(w *world) {
		_, l := detachedLeg(w)
		before := outside[leg](w, "leg1")
		l.Name = "edited"
		w.Must(w.s.Update(before, l))
		w.commit("leg1 name=edited", "rome version=2")
	},
	"Merge tracks a detached child": func(w *world) {
		_, l := detachedLeg(w)
		l.Name = "edited"
		w.Must(w.s.Merge(w.Ctx, l))
		w.commit("leg1 name=edited", "rome version=2")
	},
	"Get tracks a detached child in a fresh struct": func(w *world) {
		_, l := detachedLeg(w)
		l.Name = "passed over"
		fresh := get[leg](w, "leg1")
		w.check("the struct is fresh", fresh != l && fresh.Name == "leg1")
		fresh.Name = "edited"
		w.commit("leg1 name=edited", "rome version=2")
	},
	"another relation loads a detached child as a reference": func(w *world) {
		_, l := detachedLeg(w)
		l.Name = "passed over"
		w.check("it is as stored", get[stop](w, "stop1", "Leg").Leg.Name == "leg1")
		w.commit()
	},
}
