package tracking

import (
	"reflect"
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func init() { harness.Register("tracking", shapeOfAChildMakesNoDifference) }

// A rack holds children of type E, which is a struct or a pointer to one. It has
// no version, so a conflict can only be found in the child.
type rack[E any] struct {
	ID   int64 `uow:"pk,auto"`
	Name string
	Kids []E `uow:"hasmany,fk=rack_id"`
}

// A tray has an auto key, and a crate one of the application's.
type (
	tray struct {
		ID   int64 `uow:"pk,auto"`
		Name string
		Cups []cup `uow:"hasmany,fk=tray_id"`
	}
	crate struct {
		ID   int64 `uow:"pk"`
		Name string
		Cups []cup `uow:"hasmany,fk=crate_id"`
	}
	trayWithField struct {
		ID     int64 `uow:"pk,auto"`
		Name   string
		RackID int64 `db:"rack_id"`
		Cups   []cup `uow:"hasmany,fk=tray_id"`
	}
	crateWithField struct {
		ID     int64 `uow:"pk"`
		Name   string
		RackID int64 `db:"rack_id"`
		Cups   []cup `uow:"hasmany,fk=crate_id"`
	}
	cup struct {
		ID   int64 `uow:"pk,auto"`
		Name string
	}
)

func (rack[E]) TableName() string        { return "racks" }
func (tray) TableName() string           { return "trays" }
func (crate) TableName() string          { return "crates" }
func (trayWithField) TableName() string  { return "trays" }
func (crateWithField) TableName() string { return "crates" }
func (cup) TableName() string            { return "cups" }

const inRack = "rack_id {int} not null references racks (id)"

var rackTables = []table{
	{"racks", autoKey, nameColumn},
	{"trays", autoKey, nameColumn, inRack},
	{"crates", givenKey, nameColumn, inRack},
	{"cups", autoKey, nameColumn, "tray_id {int} references trays (id)", "crate_id {int} references crates (id)"},
}

// Between them the shapes have each pair of: pointer or value, auto or given key, key field or none.
func shapeOfAChildMakesNoDifference(t *testing.T, e *harness.Env) {
	schema{tables: rackTables}.run(t, e)
	t.Run("pointer, auto key, field", func(t *testing.T) { runShape[*trayWithField, trayWithField](t, e) })
	t.Run("pointer, given key", func(t *testing.T) { runShape[*crate, crate](t, e) })
	t.Run("value, auto key", func(t *testing.T) { runShape[tray, tray](t, e) })
	t.Run("value, given key, field", func(t *testing.T) { runShape[crateWithField, crateWithField](t, e) })
}

// structOf returns the struct that an element is, or points at.
func structOf[E any](element *E) reflect.Value {
	return reflect.Indirect(reflect.ValueOf(element).Elem())
}

func fieldOf[F, E any](element *E, name string) *F {
	return structOf(element).FieldByName(name).Addr().Interface().(*F)
}

// elementOf returns an element that is a copy of a struct, or points at one.
func elementOf[E any, T model](row T) E {
	if element, ok := any(row).(E); ok {
		return element
	}
	return any(&row).(E)
}

// runShape runs the cases for children of type T, held as E. The rack named
// full has kid1 and kid2, with a cup each, and the one named empty has none.
func runShape[E any, T model](t *testing.T, e *harness.Env) {
	var zero T
	_, hasField := reflect.TypeFor[T]().FieldByName("RackID")
	inKid := " " + zero.TableName()[:len(zero.TableName())-1] + "_id="
	kid := func(id int64, name string, cups ...cup) E {
		k := elementOf[E](zero)
		if zero.TableName() == "crates" {
			*fieldOf[int64](&k, "ID") = id
		}
		*fieldOf[string](&k, "Name"), *fieldOf[[]cup](&k, "Cups") = name, cups
		return k
	}
	cups := func(k *E) *[]cup { return fieldOf[[]cup](k, "Cups") }
	both := func(w *world) (full, empty *rack[E]) { return get[rack[E]](w, "full"), get[rack[E]](w, "empty") }
	rivalMoves := func(w *world) {
		w.rivalSQL("update "+zero.TableName()+" set rack_id = ? where name = 'kid1'", w.id("empty"))
	}
	cupIsFound := func(cut func([]cup) []cup) func(*world) {
		return func(w *world) {
			full := get[rack[E]](w, "full")
			full.Kids = append(full.Kids, kid(9, "kid9", (*cups(&full.Kids[0]))[0]))
			*cups(&full.Kids[0]) = cut(*cups(&full.Kids[0]))
			get[cup](w, "cup1").Name = "edited"
			moved := "cup1 name=edited" + inKid + "kid9"
			if zero.TableName() == "crates" {
				moved = "cup1" + inKid + "kid9 name=edited"
			}
			w.commit("+kid9 rack_id=full", moved)
		}
	}

	all := cases{
		"sorted, regrown and replaced": func(w *world) {
			full := get[rack[E]](w, "full")
			slices.Reverse(full.Kids)
			full.Kids = regrown(full.Kids)
			full.Kids[0] = elementOf[E](structOf(&full.Kids[0]).Interface().(T))
			*fieldOf[string](&full.Kids[0], "Name") = "edited"
			w.commit("kid2 name=edited")
		},
		"dropped and added": func(w *world) {
			full := get[rack[E]](w, "full")
			full.Kids[0] = kid(9, "kid9", cup{Name: "cup9"})
			w.commit("-kid1", "-cup1", "+kid9 rack_id=full", "+cup9"+inKid+"kid9")
		},
		"under two owners, and then moved": func(w *world) {
			full, empty := both(w)
			empty.Kids = append(empty.Kids, full.Kids[0])
			w.refused("Kids")
			full.Kids = slices.Delete(full.Kids, 0, 1)
			w.commit("kid1 rack_id=empty")
			(*cups(&empty.Kids[0]))[0].Name = "edited"
			w.commit("cup1 name=edited")
		},
		"moved to a new owner as the old is removed": func(w *world) {
			full := get[rack[E]](w, "full")
			w.Must(w.s.Add(&rack[E]{Name: "heir", Kids: []E{full.Kids[1]}}))
			full.Kids = full.Kids[:1]
			w.Must(w.s.Remove(full))
			w.commit("+heir", "kid2 rack_id=heir", "-full", "-kid1", "-cup1")
		},
		"detached, attached and dropped": func(w *world) {
			full := get[rack[E]](w, "full")
			first := structOf(&full.Kids[0]).Addr().Interface()
			w.Must(w.s.Detach(first))
			w.Must(w.s.Attach(first))
			full.Kids = full.Kids[1:]
			w.commit("-kid1", "-cup1")
		},
		"loaded alone and moved before its owner is loaded": func(w *world) {
			lone, empty := get[T](w, "kid1"), get[rack[E]](w, "empty")
			element, ok := any(lone).(E)
			if !ok {
				element = elementOf[E](*lone)
			}
			empty.Kids = append(empty.Kids, element)
			w.check("one child is loaded", len(get[rack[E]](w, "full").Kids) == 1)
			w.commit("kid1 rack_id=empty")
		},
		"Attach knows its cup, once it has been copied to another owner": func(w *world) {
			empty, lone := get[rack[E]](w, "empty"), get[T](w, "kid1")
			element, ok := any(lone).(E)
			if !ok {
				element = elementOf[E](*lone)
			}
			empty.Kids = append(empty.Kids, element)
			*cups(&empty.Kids[0]) = regrown(*cups(&empty.Kids[0]))
			w.Must(w.s.Attach(&(*cups(&empty.Kids[0]))[0]))
			w.commit("kid1 rack_id=empty")
		},
		"an orphan that a rival has moved": func(w *world) {
			full := get[rack[E]](w, "full")
			rivalMoves(w)
			full.Kids = full.Kids[1:]
			w.conflicts()
		},
		"moved by a rival from an owner that is removed": func(w *world) {
			w.Must(w.s.Remove(get[rack[E]](w, "full")))
			rivalMoves(w)
			w.conflicts()
		},
		"Get finds its cup under a new child, after a reslice": cupIsFound(func(c []cup) []cup { return c[1:] }),
		"Get finds its cup under a new child, after a Delete":  cupIsFound(func(c []cup) []cup { return slices.Delete(c, 0, 1) }),
	}
	if hasField {
		all["moved by its foreign key"] = func(w *world) {
			full := get[rack[E]](w, "full")
			*fieldOf[int64](&full.Kids[0], "RackID") = w.id("empty")
			w.commit("kid1 rack_id=empty")
			w.check("only kid2 is left", len(full.Kids) == 1 && *fieldOf[string](&full.Kids[0], "Name") == "kid2")
		}
	}
	schema{rackTables, func() []any {
		kids := []E{kid(1, "kid1", cup{Name: "cup1"}), kid(2, "kid2", cup{Name: "cup2"})}
		return []any{&rack[E]{Name: "full", Kids: kids}, &rack[E]{Name: "empty"}}
	}}.runIn(t, e, all)
}
