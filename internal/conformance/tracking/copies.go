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
	"attached elements are followed through a sort and a deletion": func(w *world) {
		w.rivalSQL("update guides set trip_id = ?", w.id("rome"))
		w.reopen()
		rome := get[flatTrip](w, "rome", "Guides")
		w.Must(w.s.Attach(rome.Guides))
		slices.Reverse(rome.Guides)
		rome.Guides[1].Name = "august"
		rome.Guides = slices.Delete(rome.Guides, 0, 1)
		w.commit("gus name=august version=2", "gil trip_id=NULL version=2")
	},
	"an attached element is followed through a regrowth": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		w.Must(w.s.Attach(&rome.Labels[0]))
		rome.Labels = append(regrown(rome.Labels), flatLabel{ID: w.id("blue")})
		rome.Labels[0].Name = "pink"
		w.commit("red name=pink", "+blue~rome")
		rome.Labels[0].Name = "rose"
		w.commit("red name=rose")
	},
	"an edit of what an attached element left behind is refused": func(w *world) {
		w.reopen()
		rome := get[flatTrip](w, "rome")
		old := &rome.Labels[0]
		w.Must(w.s.Attach(old))
		rome.Labels = regrown(rome.Labels)
		old.Name = "pink"
		w.refused("flatLabel", "Name")
		rome.Labels[0].Name = "pink"
		w.commit("red name=pink")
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
