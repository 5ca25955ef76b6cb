package tracking

import (
	"context"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("tracking", mappingsLimitWhatIsWritten, absentOwnerIsRaisedByItsTrigger, attachAsksAboutKeysOfZeroAndBelow)
}

// A farm owns pens, which own animals. The other types here map the same tables in other ways.
type farm struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64     `uow:"version"`
	Pens    []*pen    `uow:"hasmany,fk=farm_id"`
	Animals []*animal `uow:"hasmany,fk=farm_id,readonly"`
}

type pen struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	FarmID  int64     `db:"farm_id"`
	Farm    *farm     `uow:"belongsto,fk=farm_id"`
	Animals []*animal `uow:"hasmany,fk=pen_id"`
}

type animal struct {
	ID     int64 `uow:"pk,auto"`
	Name   string
	FarmID *int64 `db:"farm_id" uow:"references=farms"`
	Breed  string `uow:"insertonly"`
	Mark   string `uow:"readonly"`
	Serial string `uow:"generated"`
	Gone   bool   `uow:"softdelete"`
}

// A greedyFarm owns the animals that its pens own.
type greedyFarm struct {
	ID      int64     `uow:"pk,auto"`
	Pens    []*pen    `uow:"hasmany,fk=farm_id"`
	Animals []*animal `uow:"hasmany,fk=farm_id"`
}

// A mixedPen owns one table twice, by one foreign key.
type mixedPen struct {
	ID    int64    `uow:"pk,auto"`
	Goats []*goat  `uow:"hasmany,fk=pen_id"`
	Sheep []*sheep `uow:"hasmany,fk=pen_id"`
}

type goat struct {
	ID    int64 `uow:"pk,auto"`
	Name  string
	PenID int64 `db:"pen_id"`
}

type sheep goat

// A plainFarm has no relation to say that animals refer to it.
type plainFarm struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64
}

// A listedFarm is reference data.
type listedFarm struct {
	ID   int64 `uow:"pk,auto"`
	Name string
}

func (listedFarm) ReferenceData() {}

// A taggedPen holds animals by value, under keys of the application's.
type taggedPen struct {
	ID      int64          `uow:"pk,auto"`
	Animals []taggedAnimal `uow:"hasmany,fk=pen_id"`
}

type taggedAnimal struct {
	ID   int64 `uow:"pk"`
	Name string
	Gone bool `uow:"softdelete"`
}

// A countedPen is like a taggedPen, whose animals have no strings.
type countedPen struct {
	ID      int64           `uow:"pk,auto"`
	Animals []countedAnimal `uow:"hasmany,fk=pen_id"`
}

type countedAnimal struct {
	ID     int64  `uow:"pk"`
	FarmID *int64 `db:"farm_id"`
	Gone   bool   `uow:"softdelete"`
}

func (countedPen) TableName() string    { return "pens" }
func (countedAnimal) TableName() string { return "animals" }
func (taggedPen) TableName() string     { return "pens" }
func (taggedAnimal) TableName() string  { return "animals" }
func (farm) TableName() string          { return "farms" }
func (greedyFarm) TableName() string    { return "farms" }
func (listedFarm) TableName() string    { return "farms" }
func (plainFarm) TableName() string     { return "farms" }
func (pen) TableName() string           { return "pens" }
func (mixedPen) TableName() string      { return "pens" }
func (animal) TableName() string        { return "animals" }
func (goat) TableName() string          { return "animals" }
func (sheep) TableName() string         { return "animals" }

// farms has the farm hill, with the pen fold, with the animal dolly.
var farms = schema{
	tables: []table{
		{"farms", autoKey, nameColumn, versionColumn},
		{"pens", autoKey, nameColumn, "farm_id {int} not null references farms (id)"},
		{"animals", autoKey, nameColumn, "farm_id {int} references farms (id)", "pen_id {int} not null references pens (id)",
			"breed {text} not null", "mark {text} not null default 'm'", "serial {text} not null default 's'", "gone {bool} not null"},
	},
	rows: func() []any {
		dolly := &animal{Name: "dolly", Breed: "dorset", FarmID: new(int64(-1))}
		return []any{&farm{ID: -1, Name: "hill", Pens: []*pen{{Name: "fold", Animals: []*animal{dolly}}}}}
	},
}

func mappingsLimitWhatIsWritten(t *testing.T, e *harness.Env) { farms.run(t, e, mappings) }

// fixedField edits a field that no update writes, beside one that it does.
func fixedField(name string, field func(*animal) *string) func(*world) {
	return func(w *world) {
		dolly := get[farm](w, "hill").Pens[0].Animals[0]
		stored := *field(dolly)
		dolly.Name, *field(dolly) = "molly", "edited"
		if w.strict {
			w.refused("animal", name)
			*field(dolly) = stored
		}
		w.commit("dolly name=molly", "hill version=2")
	}
}

var mappings = cases{
	"an edit of an insertonly field": fixedField("Breed", func(a *animal) *string { return &a.Breed }),
	"an edit of a readonly field":    fixedField("Mark", func(a *animal) *string { return &a.Mark }),
	"an edit of a generated field":   fixedField("Serial", func(a *animal) *string { return &a.Serial }),
	"a new row may have any field set": func(w *world) {
		fold, polly := get[farm](w, "hill").Pens[0], &animal{Name: "polly", Breed: "poll", Mark: "x", Serial: "x"}
		fold.Animals = append(fold.Animals, polly)
		w.commit("+polly breed=poll gone=0 mark=m pen_id=fold serial=s", "hill version=2")
		harness.Equal(w.Env, "Serial", polly.Serial, "s")
	},
	"a field with a references tag gets the real key": func(w *world) {
		polly := &animal{Name: "polly", Breed: "poll", FarmID: new(int64(-3))}
		fold := get[farm](w, "hill").Pens[0]
		fold.Animals = append(fold.Animals, polly)
		w.Must(w.s.Add(&plainFarm{ID: -3, Name: "dale", Version: 1}))
		w.commit("+dale version=1", "+polly breed=poll farm_id=dale gone=0 mark=m pen_id=fold serial=s", "hill version=2")
		harness.Equal(w.Env, "FarmID", *polly.FarmID, w.id("dale"))
	},
	"an orphan with a marker is marked, and can be restored": func(w *world) {
		fold := get[farm](w, "hill").Pens[0]
		dolly := fold.Animals[0]
		fold.Animals = nil
		w.commit("dolly gone=1", "hill version=2")
		fold.Animals = []*animal{dolly}
		w.Must(w.s.Restore(dolly))
		w.commit("dolly gone=0", "hill version=3")
	},
	"a new element with the key of one that is being marked": func(w *world) {
		w.reopen()
		fold := get[taggedPen](w, "fold")
		w.Must(w.s.Remove(&fold.Animals[0]))
		fold.Animals[0] = taggedAnimal{ID: w.id("dolly"), Name: "polly"}
		if !w.strict {
			w.commit("dolly gone=1 name=polly") // it is taken for an edit of that row
			return
		}
		w.refused("Animals", "Restore")
		w.Must(w.s.Restore(&fold.Animals[0]))
		w.commit("dolly name=polly")
	},
	"a new element with that key, and no string to tell it by": func(w *world) {
		w.reopen()
		fold := get[countedPen](w, "fold")
		w.Must(w.s.Remove(&fold.Animals[0]))
		fold.Animals[0] = countedAnimal{ID: w.id("dolly")}
		if w.strict {
			w.refused("Animals", "Remove it again")
			w.Must(w.s.Remove(&fold.Animals[0]))
		}
		w.commit("dolly farm_id=NULL gone=1")
	},
	"an edit of a purged element whose slice has been regrown": func(w *world) {
		w.reopen()
		fold := get[countedPen](w, "fold")
		w.Must(w.s.Purge(&fold.Animals[0]))
		fold.Animals = regrown(fold.Animals)
		if fold.Animals[0].FarmID = nil; w.strict {
			w.refused("Animals", "Add it")
		}
		w.Must(w.s.Add(&fold.Animals[0]))
		w.commit("dolly farm_id=NULL")
	},
	"Restore of a detached child trusts only its key": func(w *world) {
		dolly := get[farm](w, "hill").Pens[0].Animals[0]
		w.Must(w.s.Detach(dolly))
		w.rivalSQL("update animals set gone = {true}")
		dolly.Name = "not hers"
		w.Must(w.s.Restore(dolly))
		w.commit("dolly gone=0", "hill version=2")
	},
	"an edit of reference data": func(w *world) {
		hill := get[listedFarm](w, "hill")
		hill.Name = "dale"
		w.passedOver("listedFarm", "Name")
		hill.Name = "hill"
		w.commit()
	},
	"a load refuses a row under two owners": func(w *world) {
		w.reopen()
		_, err := uow.Get[greedyFarm](w.Ctx, w.s, w.id("hill"))
		w.WantError(err, uow.ErrInvalid, "Animals", "readonly")

		w.reopen()
		hill := get[farm](w, "hill", "Animals")
		hill.Animals[0].Name = "molly"
		w.commit("dolly name=molly", "hill version=2")
	},
	"one table owned twice by one foreign key": func(w *world) {
		w.reopen()
		fold, err := uow.Get[mixedPen](w.Ctx, w.s, w.id("fold"))
		if w.strict {
			w.WantError(err, uow.ErrInvalid, "Goats", "Sheep")
			return
		}
		w.Must(err)
		w.check("each relation has the row", len(fold.Goats) == 1 && len(fold.Sheep) == 1)
	},
	"one table owned twice, with a loader for each": func(w *world) {
		w.reopen(
			uow.LoadWith("Goats", func(context.Context, uow.DB, []*mixedPen) ([]*goat, error) { return nil, nil }),
			uow.LoadWith("Sheep", func(context.Context, uow.DB, []*mixedPen) ([]*sheep, error) {
				return []*sheep{{ID: w.id("dolly"), Name: "dolly", PenID: w.id("fold")}}, nil
			}),
		)
		fold := get[mixedPen](w, "fold")
		fold.Goats, fold.Sheep[0].Name = nil, "molly"
		w.commit("dolly name=molly")
	},
	"an absent owner is raised by its custom writer": func(w *world) {
		w.reopen(uow.UpdateWith(uow.EachRow(func(ctx context.Context, db uow.DB, f *farm) error {
			args := []any{f.Name + "!", f.Version, f.ID}
			_, err := db.ExecContext(ctx, w.Portable("update farms set name = ?, version = ? where id = ?", args), args...)
			return err
		})))
		w.rivalSQL("update farms set version = 5")
		bare[pen](w, "fold").Name = "edited"
		w.commit("fold name=edited", w.ifStrict("hill name=hill! version=6"))
	},
}

type kennel struct {
	ID      int64 `uow:"pk,auto"`
	Name    string
	Version int64  `uow:"version,generated"`
	Dogs    []*dog `uow:"hasmany,fk=kennel_id"`
}

type dog struct {
	ID       int64 `uow:"pk,auto"`
	Name     string
	KennelID int64   `db:"kennel_id"`
	Kennel   *kennel `uow:"belongsto,fk=kennel_id"`
}

func (kennel) TableName() string { return "kennels" }
func (dog) TableName() string    { return "dogs" }

func createKennels(e *harness.Env) {
	e.T.Helper()
	e.Create(
		harness.Table("kennels", autoKey, nameColumn, "version {int} not null default 1"),
		harness.Table("dogs", autoKey, nameColumn, "kennel_id {int} not null"),
	)
	e.DeriveColumn("kennels", "version", "new.version + 1")
}

func absentOwnerIsRaisedByItsTrigger(_ *testing.T, e *harness.Env) {
	createKennels(e)
	e = e.Configure(uow.Strict())
	k := &kennel{Name: "k", Dogs: []*dog{{Name: "rex"}}}
	stale := e.Save(k)

	s := e.Store.Session()
	harness.MustGet[dog](e, s, k.Dogs[0].ID).Name = "theirs"
	e.Commit(s)
	k.Dogs[0].Name = "mine"
	e.CommitFails(stale, uow.ErrConflict)
	e.Want("select k.name, d.name from kennels k join dogs d on d.kennel_id = k.id", "k|theirs")
}

// Old data may have such keys, though the column counts up from 1.
func attachAsksAboutKeysOfZeroAndBelow(_ *testing.T, e *harness.Env) {
	createKennels(e)
	k := &kennel{Name: "k"}
	e.Save(k)
	insert := "insert into dogs (id, name, kennel_id) values (-1, 'old', " + harness.Row(k.ID) + ")"
	if e.Kind == harness.SQLServer {
		insert = "set identity_insert dogs on; " + insert + "; set identity_insert dogs off"
	}
	e.Exec(insert)

	k.Dogs = []*dog{{ID: -1, Name: "old", KennelID: k.ID}, {ID: -2, Name: "new", KennelID: k.ID}}
	s := e.Attach(k)
	k.Dogs[0].Name = "edited"
	e.Commit(s)
	e.Want("select name from dogs where id = -1", "edited")
	e.Want("select name from dogs where id <> -1", "new")
}
