package tracking

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func init() { harness.Register("tracking", versionsGuardWrites) }

func versionsGuardWrites(t *testing.T, e *harness.Env) {
	trips.run(t, e, ownVersions, ownersInTheSession(), loadsAtTwoTimes, ownersOutsideTheSession(), roundTrips)
}

var ownVersions = cases{
	"the version in the struct is the one checked": func(w *world) {
		w.rivalSQL("update agents set version = 3")
		bob := get[agent](w, "bob")
		bob.Name, bob.Version = "rob", 2
		w.conflicts()
		w.rivalSQL("update agents set version = 5")
		bob.Version = 5
		w.commit("bob name=rob version=6")
	},
	"the version in an owner's struct is the one checked": func(w *world) {
		w.rivalSQL("update trips set version = 3")
		rome := get[trip](w, "rome")
		rome.Legs[0].Stops[0].Name, rome.Version = "edited", 2
		w.conflicts()
		rome.Version = 3
		w.commit("stop1 name=edited", "rome version=4")
	},
	"an update or delete of a row that is gone conflicts": func(w *world) {
		second := w.other()
		get[label](w, "blue").Name = "navy"
		w.Must(second.s.Remove(get[label](second, "blue")))
		w.rivalSQL("delete from labels where name = 'blue'")
		w.conflicts()
		second.conflicts()
	},
	"a shared relation raises the version of what it sets and frees": func(w *world) {
		rome := get[trip](w, "rome", "Guides")
		gus, gil := rome.Guides[0], get[guide](w, "gil")
		rome.Guides = []*guide{gil}
		w.commit("gus trip_id=NULL version=2", "gil trip_id=rome version=2")
		w.check("the structs have their versions", gus.Version == 2 && gil.Version == 2)
	},
	"a shared relation checks the version of what it frees": func(w *world) {
		get[trip](w, "rome", "Guides").Guides = nil
		w.rival(func(r *world) { get[guide](r, "gus").Name = "august" })
		w.conflicts()
	},
	"a rival's move of a shared child is seen": func(w *world) {
		gus := get[guide](w, "gus")
		w.rival(func(r *world) {
			rome, oslo := get[trip](r, "rome", "Guides"), get[trip](r, "oslo", "Guides")
			rome.Guides, oslo.Guides = nil, rome.Guides
		})
		gus.TripID = nil
		w.conflicts()
	},
	"a version that is not known is raised without a check": func(w *world) {
		w.rivalSQL("update guides set version = 5")
		get[trip](w, "oslo", "Guides").Guides = []*guide{{ID: w.id("gil")}}
		w.commit("gil trip_id=oslo version=6")
	},
	"a removal by key checks even a zero version": func(w *world) {
		w.rivalSQL("update agents set version = 5")
		w.Must(w.s.Remove(&agent{ID: w.id("bob")}))
		w.conflicts()
	},
	"an owner of which only the key is known is raised without a check": func(w *world) {
		w.rivalSQL("update trips set version = 5")
		w.Must(w.s.Add(&leg{Name: "leg9", Trip: &trip{ID: w.id("oslo")}}))
		w.commit("+leg9 trip_id=oslo", w.ifStrict("oslo version=6"))
	},
	"an owner's version is raised once a commit": func(w *world) {
		rome := get[trip](w, "rome")
		rome.Name, rome.Legs[0].Name, rome.Bags[1].Items[0].Name, rome.Labels, rome.Permit = "roma", "first", "second", nil, nil
		w.commit("rome name=roma version=2", "leg1 name=first", "item2 name=second", "-red~rome", "-permit1")
		harness.Equal(w.Env, "Version", rome.Version, 2)
	},
}

// An edit under rome, made without loading rome, and what it changes apart from rome's version.
type loneEdit struct {
	edit    func(w *world)
	changes []string
}

func changing(changes ...string) []string { return changes }

var loneEdits = map[string]loneEdit{
	"a child":      {func(w *world) { bare[leg](w, "leg1").Name = "x" }, changing("leg1 name=x")},
	"a grandchild": {func(w *world) { get[stop](w, "stop1").Name = "x" }, changing("stop1 name=x")},
	"a new child":  {func(w *world) { w.Must(w.s.Add(&leg{Name: "x", TripID: w.id("rome")})) }, changing("+x trip_id=rome")},
	"a new grandchild": {
		func(w *world) { w.Must(w.s.Add(&stop{Name: "x", LegID: w.id("leg1")})) }, changing("+x leg_id=leg1"),
	},
	"a removed child": {func(w *world) { w.Must(w.s.Remove(bare[leg](w, "leg1"))) }, changing("-leg1", "-stop1")},
	"a grandchild removed by key": {
		func(w *world) { w.Must(w.s.Remove(&stop{ID: w.id("stop1")})) }, changing("-stop1"),
	},
	"a freed child":                   {func(w *world) { get[ticket](w, "ticket1").TripID = nil }, changing("ticket1 trip_id=NULL")},
	"a child with no back-pointer":    {func(w *world) { bare[bag](w, "bag1").Name = "x" }, changing("bag1 name=x")},
	"a grandchild under a value":      {func(w *world) { get[item](w, "item1").Name = "x" }, changing("item1 name=x")},
	"a child with no key field":       {func(w *world) { get[permit](w, "permit1").Name = "x" }, changing("permit1 name=x")},
	"a grandchild moved to a sibling": {func(w *world) { get[stop](w, "stop1").LegID = w.id("leg2") }, changing("stop1 leg_id=leg2")},
}

func ownersInTheSession() cases {
	all := cases{
		"an owner that is a reference is raised": func(w *world) {
			l := get[leg](w, "leg1", "Trip")
			l.Name = "x"
			w.commit("leg1 name=x", "rome version=2")
			harness.Equal(w.Env, "Version", l.Trip.Version, 2)
		},
		"an owner that is a reference is checked": func(w *world) {
			get[stop](w, "stop1", "Leg.Trip").Name = "x"
			w.rivalSQL("update trips set version = 2")
			w.conflicts()
		},
		"an owner is raised by links at the far end": func(w *world) {
			oslo, red := bare[trip](w, "oslo"), get[label](w, "red")
			red.Trips = []*trip{oslo}
			w.commit("-red~rome", "+oslo~red", "rome version=2", "oslo version=2")
		},
		"an owner is raised when the far end of a link is deleted": func(w *world) {
			rome := get[trip](w, "rome")
			w.Must(w.s.Remove(rome.Labels[0]))
			w.commit("-red", "-red~rome", "rome version=2")
		},
	}
	for name, c := range loneEdits {
		all["an owner is checked and raised by "+name] = func(w *world) {
			rome, _ := bare[trip](w, "rome"), bare[trip](w, "lima")
			c.edit(w)
			rome.Version = 7
			w.conflicts()
			rome.Version = 1
			w.commit(append(changing("rome version=2"), c.changes...)...)
			harness.Equal(w.Env, "Version", rome.Version, 2)
		}
	}
	return all
}

// legThenTrip loads a leg, lets a rival edit rome, and then loads rome.
func legThenTrip(w *world, load func(*world, string, ...string) *trip, edit func(rome *trip)) {
	w.T.Helper()
	l := get[leg](w, "leg1")
	w.rival(func(r *world) { edit(get[trip](r, "rome")) })
	load(w, "rome")
	l.Name += "+mine"
}

// A managingAgent owns trips, which have links and no version.
type managingAgent struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64           `uow:"version"`
	Trips   []*labelledTrip `uow:"hasmany,fk=agent_id"`
}

type labelledTrip struct {
	ID      int64        `uow:"pk,auto"`
	AgentID *int64       `db:"agent_id"`
	Labels  []*flatLabel `uow:"manytomany,link=trip_labels,fk=trip_id,ref=label_id"`
}

func (managingAgent) TableName() string { return "agents" }
func (labelledTrip) TableName() string  { return "trips" }

var loadsAtTwoTimes = cases{
	"a version does not vouch for a child read earlier": func(w *world) {
		legThenTrip(w, bare[trip], func(rome *trip) { rome.Legs[0].Name = "theirs" })
		w.conflicts()
	},
	"a version does not vouch for a child read earlier and again": func(w *world) {
		legThenTrip(w, get[trip], func(rome *trip) { rome.Legs[0].Name = "theirs" })
		w.conflicts()
	},
	"a child read earlier is written if a rival left it alone": func(w *world) {
		legThenTrip(w, bare[trip], func(rome *trip) { rome.Legs[1].Name = "theirs" })
		w.commit("leg1 name=leg1+mine", "rome version=3")
	},
	"a child read earlier and again is written if a rival left it alone": func(w *world) {
		legThenTrip(w, get[trip], func(rome *trip) { rome.Legs[1].Name = "theirs" })
		w.commit("leg1 name=leg1+mine", "rome version=3")
	},
	"a version does not vouch for a grandchild read earlier": func(w *world) {
		it := get[item](w, "item1")
		w.rival(func(r *world) { get[trip](r, "rome").Bags[0].Items[0].Name = "theirs" })
		get[trip](w, "rome")
		w.Must(w.s.Remove(it))
		w.conflicts()
	},
	"only Strict checks a child read earlier that is not changed": func(w *world) {
		get[leg](w, "leg1")
		w.rival(func(r *world) { get[trip](r, "rome").Legs[0].Name = "theirs" })
		bare[trip](w, "rome").Name = "roma"
		if w.strict {
			w.conflicts()
		} else {
			w.commit("rome name=roma version=3")
		}
	},
	"only Strict checks the links of a child read earlier": func(w *world) {
		w.reopen()
		rome := get[labelledTrip](w, "rome")
		w.rival(func(r *world) { get[managingAgent](r, "ann").Trips[0].Labels = nil })
		get[managingAgent](w, "ann")
		rome.Labels = append(rome.Labels, &flatLabel{ID: w.id("blue")})
		if w.strict {
			w.conflicts()
		} else {
			w.commit("+blue~rome", "ann version=3")
		}
	},
	"links read earlier are written if a rival left them alone": func(w *world) {
		w.reopen()
		rome := get[labelledTrip](w, "rome")
		w.rival(func(r *world) { get[managingAgent](r, "ann").Name = "anne" })
		get[managingAgent](w, "ann")
		rome.Labels = []*flatLabel{{ID: w.id("blue")}}
		w.commit("+blue~rome", "-red~rome", "ann version=3")
	},
	"links that the session wrote by another type are no rival's": func(w *world) {
		w.reopen()
		rome := get[labelledTrip](w, "rome")
		w.Must(w.s.Add(&labelling{rome.ID, w.id("blue")}))
		w.commit("+blue~rome")
		get[managingAgent](w, "ann").Name = "anne"
		w.commit("ann name=anne version=2")
	},
	"a restoration by key is checked, though a load has found it done": func(w *world) {
		w.Must(w.s.Restore(&agent{ID: w.id("ann"), Version: 1}))
		w.rivalSQL("update agents set version = 2")
		get[trip](w, "rome", "Agent")
		w.conflicts()
	},
	"a second load does not renew a version": func(w *world) {
		rome := bare[trip](w, "rome")
		w.rival(func(r *world) { get[trip](r, "rome").Legs[0].Name = "theirs" })
		w.Must(w.s.Load(w.Ctx, rome))
		rome.Legs[1].Name = "mine"
		w.conflicts()
	},
}

func ownersOutsideTheSession() cases {
	all := cases{
		"a back-pointer is enough to raise an owner": func(w *world) {
			w.reopen()
			w.Must(w.s.Add(&stop{Name: "x", LegID: w.id("leg3")}))
			w.commit("+x leg_id=leg3", w.ifStrict("lima version=2"))
		},
		"a child moved alone raises both owners": func(w *world) {
			w.rivalSQL("update trips set version = 5")
			get[stop](w, "stop1").LegID = w.id("leg3")
			w.commit("stop1 leg_id=leg3", w.ifStrict("rome version=6"), w.ifStrict("lima version=6"))
		},
		"the owner that a rival has given to a row above is raised": func(w *world) {
			l := get[leg](w, "leg1")
			w.rivalSQL("update legs set trip_id = ? where name = 'leg1'", w.id("oslo"))
			l.Stops[0].Name = "x"
			w.commit("stop1 name=x", w.ifStrict("oslo version=2"))
		},
		"the owner that a rival has given to a row above is checked, if it is loaded": func(w *world) {
			l := get[leg](w, "leg1")
			bare[trip](w, "oslo")
			w.rival(func(r *world) { get[leg](r, "leg1").Trip = get[trip](r, "oslo") })
			if l.Stops[0].Name = "x"; w.strict {
				w.conflicts()
			} else {
				w.commit("stop1 name=x")
			}
		},
		"the owner that a rival has given to a row without one is raised": func(w *world) {
			w.rivalSQL("update tickets set trip_id = null")
			t := get[ticket](w, "ticket1")
			w.rivalSQL("update tickets set trip_id = ?", w.id("oslo"))
			t.Name = "x"
			w.commit("ticket1 name=x", w.ifStrict("oslo version=2"))
		},
		"a child saved alone is not overwritten by a stale client": func(w *world) {
			sent := outside[trip](w, "lima")
			w.rival(func(r *world) { get[leg](r, "leg3").Name = "theirs" })
			w.Must(w.s.Merge(w.Ctx, sent))
			if w.strict {
				w.conflicts()
			} else {
				w.commit("leg3 name=leg3", "lima version=2")
			}
		},
	}
	inspected := map[bool]*harness.Env{} // a store for each mode, since Inspect is slow
	for name, c := range loneEdits {
		all["only Strict raises an absent owner for "+name] = func(w *world) {
			if inspected[w.strict] == nil {
				w.reopen()
				w.Must(w.Store.Inspect(w.Ctx, trip{}))
				inspected[w.strict] = w.Env
			}
			w.Env = inspected[w.strict].On(w.T)
			w.restart()
			c.edit(w)
			w.commit(append(changing(w.ifStrict("rome version=2")), c.changes...)...)
		}
	}
	return all
}
