package tracking

import (
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func init() { harness.Register("tracking", readonlyRelationsLoseNoEdit) }

func readonlyRelationsLoseNoEdit(t *testing.T, e *harness.Env) { trips.run(t, e, views) }

// An itinerary is a trip whose relations are all readonly.
type itinerary struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64
	AgentID *int64      `db:"agent_id"`
	Agent   *agent      `uow:"belongsto,fk=agent_id,readonly"`
	Stubs   []*stub     `uow:"hasmany,fk=trip_id,readonly"`
	Labels  []flatLabel `uow:"manytomany,link=trip_labels,fk=trip_id,ref=label_id,readonly"`
}

// A stub is a ticket without its back-pointer.
type stub struct {
	ID     int64 `uow:"pk"`
	Name   string
	TripID *int64 `db:"trip_id"`
}

type labelling struct {
	TripID  int64 `db:"trip_id" uow:"pk"`
	LabelID int64 `db:"label_id" uow:"pk"`
}

func (itinerary) TableName() string { return "trips" }
func (stub) TableName() string      { return "tickets" }
func (labelling) TableName() string { return "trip_labels" }

// viewOf starts a case with a trip and all its readonly relations.
func viewOf(name string, test func(w *world, it *itinerary)) func(*world) {
	return func(w *world) {
		w.reopen()
		test(w, get[itinerary](w, name, "Agent", "Stubs", "Labels"))
	}
}

var views = cases{
	"a new row that is only put there": viewOf("oslo", func(w *world, oslo *itinerary) {
		s := &stub{ID: 9, Name: "ticket9"}
		oslo.Stubs = append(oslo.Stubs, s)
		w.passedOver("itinerary.Stubs", "readonly")
		s.TripID = &oslo.ID
		w.Must(w.s.Add(s))
		w.commit("+ticket9 trip_id=oslo")
	}),
	"a stored row that is only put there": viewOf("oslo", func(w *world, oslo *itinerary) {
		s := get[stub](w, "ticket1")
		oslo.Stubs = append(oslo.Stubs, s)
		w.passedOver("itinerary.Stubs", "readonly")
		s.TripID = &oslo.ID
		w.commit("ticket1 trip_id=oslo")
	}),
	"a row that is only taken out": viewOf("rome", func(w *world, rome *itinerary) {
		s := rome.Stubs[0]
		rome.Stubs = rome.Stubs[1:]
		w.passedOver("itinerary.Stubs", "readonly")
		w.Must(w.s.Remove(s))
		w.commit("-ticket1")
	}),
	"a row that is taken out after it has gone": viewOf("rome", func(w *world, rome *itinerary) {
		w.Must(w.s.Remove(rome.Stubs[0]))
		w.commit("-ticket1")
		rome.Stubs = rome.Stubs[1:]
		w.commit()
	}),
	"a pointer that is only set": viewOf("rome", func(w *world, rome *itinerary) {
		rome.Agent = get[agent](w, "bob")
		w.passedOver("itinerary.Agent", "readonly")
		rome.AgentID = &rome.Agent.ID
		w.commit("rome agent_id=bob")
	}),
	"a pointer of a new row": viewOf("rome", func(w *world, rome *itinerary) {
		bern := &itinerary{Name: "bern", Agent: rome.Agent}
		w.Must(w.s.Add(bern))
		if w.strict {
			w.refused("itinerary.Agent", "readonly")
		}
		bern.AgentID = rome.AgentID
		w.commit("+bern agent_id=ann version=0")
	}),
	"a link that is only put there": viewOf("rome", func(w *world, rome *itinerary) {
		rome.Labels = append(rome.Labels, flatLabel{ID: w.id("blue")})
		w.passedOver("itinerary.Labels", "readonly")
		w.Must(w.s.Add(&labelling{rome.ID, w.id("blue")}))
		w.commit("+blue~rome")
	}),
	"a link that is put there beside another's link": viewOf("rome", func(w *world, rome *itinerary) {
		rome.Labels = append(rome.Labels, flatLabel{ID: w.id("blue")})
		w.Must(w.s.Add(&labelling{w.id("oslo"), w.id("blue")}))
		if w.strict {
			w.refused("itinerary.Labels")
		}
		rome.Labels = rome.Labels[:1]
		w.commit("+blue~oslo")
	}),
	"links that are put right after they are stored": viewOf("rome", func(w *world, rome *itinerary) {
		w.Must(w.s.Add(&labelling{rome.ID, w.id("blue")}))
		w.Must(w.s.Remove(&labelling{rome.ID, w.id("red")}))
		w.commit("+blue~rome", "-red~rome")
		rome.Labels = []flatLabel{{ID: w.id("blue")}}
		w.commit()
	}),
	"a row that nobody added, with the right foreign key": viewOf("oslo", func(w *world, oslo *itinerary) {
		oslo.Stubs = append(oslo.Stubs, &stub{ID: 9, Name: "ticket9", TripID: &oslo.ID})
		w.passedOver("itinerary.Stubs")
	}),
	"an edit that comes with Update": func(w *world) {
		w.reopen()
		before, after := outside[itinerary](w, "rome"), outside[itinerary](w, "rome")
		after.Stubs = after.Stubs[1:]
		w.Must(w.s.Update(before, after))
		w.passedOver("itinerary.Stubs")
	},
	"its foreign key may hold a temporary key": func(w *world) {
		w.reopen()
		w.Must(w.s.Add(&agent{ID: -1, Name: "cat"}, &itinerary{Name: "bern", AgentID: new(int64(-1))}))
		w.commit("+cat gone=0 version=1", "+bern agent_id=cat version=0")
	},
	"an edit of an element": viewOf("rome", func(w *world, rome *itinerary) {
		rome.Labels[0].Name = "pink"
		w.passedOver("flatLabel.Name", "Get")
		get[flatLabel](w, "red").Name = "pink"
		w.commit("red name=pink")
	}),
	"a sort, or a foreign key that leaves it behind, is no edit": viewOf("rome", func(w *world, rome *itinerary) {
		slices.Reverse(rome.Stubs)
		rome.AgentID = nil
		w.commit("rome agent_id=NULL")
	}),
	"it may be filled with what is stored": func(w *world) {
		w.reopen()
		rome := bare[itinerary](w, "rome")
		rome.Stubs = []*stub{outside[stub](w, "ticket1")}
		w.commit()
	},
}
