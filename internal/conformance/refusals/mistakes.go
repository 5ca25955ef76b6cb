package refusals

import (
	"errors"
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("refusals", mistakesAreToldFromBadInput, missingVersionIsCalledThat, commitHasALimit, inspectAgreesWithInsertOnRules)
}

type badTag struct {
	ID int64 `uow:"pk,atuo"`
}

type wrongType struct {
	ID   int64 `uow:"pk"`
	Code int64
}

func (badTag) TableName() string    { return "forms" }
func (wrongType) TableName() string { return "forms" }

type page struct {
	ID      int64 `uow:"pk,auto"`
	Version int64 `uow:"version"`
	Name    string
	Subs    []*page `uow:"hasmany,fk=parent_id"`
}

func (page) TableName() string { return "pages" }

func createPages(e *harness.Env) {
	e.Create(harness.Table("pages", "id {auto}", "version {int} not null", "name {text} not null", "parent_id {int}"))
}

func mistakesAreToldFromBadInput(_ *testing.T, e *harness.Env) {
	createForms(e)
	createPages(e)
	e.Save(validForm(1), &page{})
	s := e.Store.Session
	scoped := e.Configure(rules.Scope("age", func(age int64) int64 { return age }))
	for what, err := range map[string]error{
		"a tag":                    second(uow.Get[badTag](e.Ctx, s(), 1)),
		"stored data":              second(uow.Get[wrongType](e.Ctx, s(), 1)),
		"no user":                  second(uow.Get[form](e.Ctx, scoped.Store.Session(), 1)),
		"no session":               second(uow.Get[form](e.Ctx, nil, 1)),
		"no such relation":         second(uow.Get[form](e.Ctx, s(), 1, uow.With("Lines"))),
		"a typo in another struct": second(query.From[form](s()).Match(struct{ Titel string }{}).All(e.Ctx)),
		"no pointer":               s().Add(form{}),
		"too few arguments":        second(query.From[form](s()).Where("id = ?").All(e.Ctx)),
		"a command unlimited":      second(query.From[form](s()).DeleteRows().Exec(e.Ctx)),
	} {
		e.WantError(err, uow.ErrMisuse)
		e.WantError(err, uow.ErrInvalid)
		wantAnswer(e, what, err, http.StatusInternalServerError)
	}
	for what, err := range map[string]error{
		"a sort key":      second(query.From[form](s()).OrderBy("colour").All(e.Ctx)),
		"a filter":        second(query.From[form](s()).Match(map[string]any{"age": "old"}).All(e.Ctx)),
		"a limit":         second(query.From[form](s()).Limit(-1).All(e.Ctx)),
		"a null row":      s().Merge(e.Ctx, []*page{nil}),
		"a null child":    s().Merge(e.Ctx, &page{Subs: []*page{nil}}),
		"another's child": s().Merge(e.Ctx, &page{Subs: []*page{{ID: 1}}}),
		"a new row's key": e.Store.Create(e.Ctx, &page{ID: 7}),
	} {
		e.WantError(err, uow.ErrInvalid)
		wantAnswer(e, what, err, http.StatusBadRequest)
	}
}

type shortVersion struct {
	ID      int64 `uow:"pk,auto"`
	Version int32 `uow:"version"`
	Name    string
}

func (shortVersion) TableName() string { return "pages" }

func missingVersionIsCalledThat(_ *testing.T, e *harness.Env) {
	createPages(e)
	e.Save(&page{})
	for _, err := range []error{
		e.Store.Do(e.Ctx, func(s *uow.Session) error { return s.Merge(e.Ctx, &page{ID: 1, Name: "x"}) }),
		e.Store.Session().Merge(e.Ctx, &page{ID: 1, Subs: []*page{{ID: 9}}}),
		e.Store.Update(e.Ctx, &page{ID: 1}, &page{ID: 1, Name: "x"}),
		e.Store.Delete(e.Ctx, &page{ID: 1}),
		second(query.From[page](e.Store.Session()).Update(&page{ID: 1}).Exec(e.Ctx)),
	} {
		e.WantError(err, uow.ErrConflict, "version is missing")
	}
	e.WantError(e.Store.Update(e.Ctx, &shortVersion{1, math.MaxInt32, ""}, &shortVersion{1, math.MaxInt32, "x"}), uow.ErrConflict)
	e.Exec("update pages set version = 0")
	s := e.Store.Session()
	harness.MustGet[page](e, s, 1).Name = "x"
	e.Exec("update pages set version = 1")
	e.WantError(s.Commit(e.Ctx), uow.ErrConflict, "changed or deleted")
}

func commitHasALimit(_ *testing.T, e *harness.Env) {
	createPages(e)
	e = e.Configure(uow.CommitLimit(3))
	three := func() []*page { return []*page{{}, {}, {}} }
	e.WantError(e.Store.Session().Add(three(), &page{}), uow.ErrLimit, "3", "CommitLimit")
	e.CommitRefused(e.Add(&page{Subs: three()}), uow.ErrLimit)
	pages := three()
	s := e.Save(pages)
	e.Must(errors.Join(s.Remove(pages), s.Add(&page{})))
	e.CommitRefused(s, uow.ErrLimit)
	e.WantCount("pages", 3)
	e.WantError(second(e.NewStore(uow.CommitLimit(0))), uow.ErrMisuse)
}

type stamped struct {
	ID      int64     `uow:"pk,auto"`
	Changed time.Time `uow:"generated"`
}

func (stamped) TableName() string { return "stamped" }

func inspectAgreesWithInsertOnRules(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("stamped", "id {auto}", "changed {time} not null"))
	e.WantMismatches(e.Configure(rules.UpdatedAt("changed")).Store.Inspect(e.Ctx, stamped{}), "stamped.changed is NOT NULL")
}
