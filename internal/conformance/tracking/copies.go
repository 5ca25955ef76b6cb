package tracking

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/uow"
)

// A flatTrip holds its references by value.
type flatTrip struct {
	ID     int64       `uow:"pk,auto"`
	Guides []flatGuide `uow:"hasmany,fk=trip_id,shared"`
	Labels []flatLabel `uow:"manytomany,link=trip_labels,fk=trip_id,ref=label_id"`
}

type flatGuide struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64 `uow:"version"`
}

type flatLabel struct {
	ID   int64 `uow:"pk,auto"`
	Name string
}

func (flatTrip) TableName() string  { return "trips" }
func (flatGuide) TableName() string { return "guides" }
func (flatLabel) TableName() string { return "labels" }

var referenceElements = cases{
	"a shared element is edited and then attached": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome", "Guides")
		rome.Guides[0].Name = "august"
		w.Must(w.s.Attach(&rome.Guides[0]))
		w.commit("gus name=august version=2")
	},
	"a linked element is edited and then attached": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		rome.Labels[0].Name = "pink"
		w.Must(w.s.Attach(&rome.Labels[0]))
		w.commit("red name=pink")
	},
	"a row is edited after a copy of it was shared": func(w *world) {
		w.reopen()
		oslo, gil := get[flatTrip](w, "oslo", "Guides"), get[flatGuide](w, "gil")
		oslo.Guides = append(oslo.Guides, *gil)
		w.commit("gil trip_id=oslo version=2")
		gil.Name = "gilbert"
		w.commit("gil name=gilbert version=3")
		w.commit()
	},
	"attached elements that have moved are attached again": func(w *world) {
		w.rivalSQL("update guides set trip_id = ?", w.id("rome"))
		w.reopen()
		rome := get[flatTrip](w, "rome", "Guides")
		w.Must(w.s.Attach(rome.Guides))
		rome.Guides[1].Name = "gilbert"
		rome.Guides = slices.Delete(rome.Guides, 0, 1)
		w.refused("flatGuide", "Attach it where it is", "Detach")
		w.Must(w.s.Attach(&rome.Guides[0]))
		w.commit("gil name=gilbert version=2", "gus trip_id=NULL version=2")
	},
	"an attached element that is regrown is a copy again": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		rome.Labels = append(rome.Labels, flatLabel{ID: w.id("blue"), Name: "blue"})
		w.Must(w.s.Attach(&rome.Labels[1]))
		rome.Labels = regrown(rome.Labels)
		if rome.Labels[1].Name = "navy"; w.strict {
			w.refused("flatLabel.Name", "Get")
		}
		get[flatLabel](w, "blue").Name = "navy"
		w.commit("blue name=navy", "+blue~rome")
		get[flatLabel](w, "blue").Name = "sky"
		w.commit("blue name=sky")
	},
	"structs with only keys take the place of attached elements": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		w.Must(w.s.Attach(rome.Labels))
		rome.Labels = []flatLabel{{ID: w.id("blue")}, {ID: w.id("red")}}
		w.commit("+blue~rome")
	},
	"an element that is older than its reference has no edits": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		w.Must(w.s.Detach(&rome.Labels[0]))
		w.rivalSQL("update labels set name = 'pink' where name = 'red'")
		w.rivalSQL("insert into trip_labels (trip_id, label_id) values (?, ?)", w.id("oslo"), w.id("red"))
		get[flatTrip](w, "oslo")
		w.Must(w.s.Attach(&rome.Labels[0]))
		w.commit()
	},
	"an element that is emptied and then attached": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		rome.Labels[0].Name = ""
		err := w.s.Attach(&rome.Labels[0])
		if !w.strict {
			w.Must(err)
			w.commit() // it is taken for a struct with only its key
			return
		}
		w.WantError(err, uow.ErrInvalid, "flatLabel.Name", "Get")
		get[flatLabel](w, "red").Name = ""
		w.commit("red name=")
	},
}
