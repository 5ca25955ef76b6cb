package refusals

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowhttp"
)

func init() {
	harness.Register("refusals", refusedValueNamesItsColumn, valueThatNoClientGaveIsTheProgramsFault, noKeyIsAServerError, duplicateNamesItsColumn,
		overlapIsADuplicate)
}

type form struct {
	ID    int64 `uow:"pk"`
	Age   int64
	Score int64
	Code  *string
	Title string
	Price string
	Ref   *string
	Due   *time.Time
}

func (form) TableName() string { return "forms" }

func validForm(id int64) *form { return &form{ID: id, Code: new("a"), Price: "1"} }

func createForms(e *harness.Env) {
	e.Create(harness.Table("forms", "id int primary key", "age int not null check (age >= 0)", "score smallint not null", "code varchar(5) not null",
		"title varchar(9) not null", "price decimal(5, 2) not null", "ref {uuid}", "due {time}", "constraint sane check (score <> 13)"))
}

// wantAnswer checks the status that a client gets for an error, and returns the body.
func wantAnswer(e *harness.Env, what string, err error, status int) string {
	e.T.Helper()
	w := httptest.NewRecorder()
	uowhttp.Error(w, err)
	body := w.Body.String()
	if w.Code != status || strings.Contains(body, "refusals.") || status == http.StatusInternalServerError && strings.Contains(body, "detail") {
		e.T.Errorf("%s: the answer is %s, want status %d, for: %v", what, strings.TrimSpace(body), status, err)
	}
	return body
}

func second[T any](_ T, err error) error { return err }

func refusedValueNamesItsColumn(_ *testing.T, e *harness.Env) {
	createForms(e)
	e.Save(validForm(1), validForm(2))
	typed := e.Kind != harness.SQLite // which holds any value in any column
	forms := query.From[form](e.Store.Session())
	for _, c := range []struct {
		column  string
		applies bool
		spoil   func(*form)
	}{
		{"code", true, func(f *form) { f.Code = nil }},
		{"age", true, func(f *form) { f.Age = -1 }},
		{"score", true, func(f *form) { f.Score = 13 }},
		{"title", typed, func(f *form) { f.Title = "far too long for it" }},
		{"title", typed, func(f *form) { f.Title = "a\xff" }},
		{"age", typed, func(f *form) { f.Age = 1 << 40 }},
		{"score", typed, func(f *form) { f.Score = 1 << 20 }},
		{"price", typed, func(f *form) { f.Price = "1000" }},
		{"price", typed, func(f *form) { f.Price = "dear" }},
		{"ref", e.Kind == harness.Postgres || e.Kind == harness.SQLServer, func(f *form) { f.Ref = new("no uuid") }},
		{"due", e.Kind == harness.MySQL, func(f *form) { f.Due = new(time.Date(10001, 1, 1, 0, 0, 0, 0, time.UTC)) }},
	} {
		bad := func(id int64) *form {
			f := validForm(id)
			c.spoil(f)
			return f
		}
		for way, write := range map[string]func() error{
			"one new row":  func() error { return e.Store.Create(e.Ctx, bad(3)) },
			"two new rows": func() error { return e.Store.Create(e.Ctx, []*form{validForm(3), bad(4)}) },
			"two edits": func() error {
				return e.Store.Update(e.Ctx, []*form{validForm(1), validForm(2)}, []*form{bad(1), bad(2)})
			},
			"Update": func() error { return second(forms.Update(bad(1)).Exec(e.Ctx)) },
			"Bulk":   func() error { return second(query.Bulk(forms, []*form{validForm(3), bad(4)}).Exec(e.Ctx)) },
		} {
			if !c.applies {
				continue
			}
			err := write()
			if details, _ := errors.AsType[*uow.Error](err); !errors.Is(err, uow.ErrValue) || details.Column != c.column {
				e.T.Errorf("%s, with a bad %s: got %v", way, c.column, err)
			} else if body := wantAnswer(e, way, err, http.StatusBadRequest); !strings.Contains(body, `"column":"`+c.column+`"`) {
				e.T.Errorf("%s: the answer does not name %s: %s", way, c.column, body)
			}
		}
	}
	e.Want("select id, age, score, code, title from forms", "1|0|0|a|", "2|0|0|a|")
}

type shortForm struct {
	ID int64 `uow:"pk"`
}

func (shortForm) TableName() string { return "forms" }

func valueThatNoClientGaveIsTheProgramsFault(_ *testing.T, e *harness.Env) {
	createForms(e)
	createPages(e)
	for what, err := range map[string]error{
		"a column without a field": e.Store.Create(e.Ctx, &shortForm{1}),
		"the same, by a command":   second(query.From[shortForm](e.Store.Session()).Insert(&shortForm{1}).Exec(e.Ctx)),
		"a hook's row": e.Configure(uow.BeforeCommit(func(context.Context, uow.Report) ([]any, error) {
			return []any{&form{ID: 2, Price: "1"}}, nil
		})).Store.Create(e.Ctx, &page{}),
		"a rule's value": e.Configure(rules.Constant("score", 13)).Store.Create(e.Ctx, validForm(1)),
	} {
		e.WantError(err, uow.ErrValue)
		wantAnswer(e, what, err, http.StatusInternalServerError)
	}
	if e.Save(validForm(1)); e.Kind == harness.Postgres || e.Kind == harness.SQLServer {
		_, err := query.From[form](e.Store.Session()).Where("id = ? and cast(code as int) = 1", 1).All(e.Ctx)
		wantAnswer(e, "stored text that is no number", err, http.StatusInternalServerError)
	}
}

type keyed[K any] struct {
	ID K `uow:"pk"`
}

func (keyed[K]) TableName() string { return "keyed" }

func noKeyIsAServerError(_ *testing.T, e *harness.Env) {
	for column, try := range map[string]func(*harness.Env, string){
		"int": tryKey[int64], "smallint": tryKey[string], "{uuid}": tryKey[string], "date": tryKey[string], "decimal(5, 0)": tryKey[string],
		harness.Spelling{"text", "varchar(5)", "varchar(5)", "varchar(5) character set latin1"}[e.Kind]: tryKey[string],
	} {
		e.Create(harness.Table("keyed", "id "+column+" primary key"))
		e := e.Connect(map[string]string{}) // with no statement prepared for the last table
		for _, key := range []string{"abc", "", "99999999999", "9999999999999999999999", "1.5", "\xff", "a\x00", "😀", strings.Repeat("k\n", 50_000)} {
			try(e, key)
		}
		e.Exec("drop table keyed")
	}
}

func tryKey[K any](e *harness.Env, key string) {
	s := e.Store.Session()
	rows := query.From[keyed[K]](s)
	for way, err := range map[string]error{
		"Get":        second(uow.Get[keyed[K]](e.Ctx, s, key)),
		"Key":        second(rows.Key(key).One(e.Ctx)),
		"Where":      second(rows.Where("id = ?", key[:min(len(key), 10_000)]).One(e.Ctx)), // whose column is unknown; see docs/engines.md
		"DeleteRows": second(rows.Key(key).DeleteRows().One(e.Ctx)),
	} {
		if status := uowhttp.Status(err); status != http.StatusBadRequest && status != http.StatusNotFound || len(err.Error()) > 400 || strings.Contains(err.Error(), "\n") {
			e.T.Errorf("%s of %.20q: status %d for %.400v", way, key, status, err)
		}
	}
}

func duplicateNamesItsColumn(_ *testing.T, e *harness.Env) {
	createForms(e)
	e.Exec("create unique index one_code on forms (code)")
	e.Save(validForm(1))
	harness.Equal(e, "the column", e.CommitFails(e.Add(validForm(2)), uow.ErrUnique).Column, "code")
}

func overlapIsADuplicate(t *testing.T, e *harness.Env) {
	if e.Kind != harness.Postgres {
		t.Skip("only PostgreSQL has exclusion constraints")
	}
	createForms(e)
	e.Exec("alter table forms add constraint apart exclude using gist (int4range(age, age + 10) with &&)")
	e.Save(validForm(1))
	harness.Equal(e, "the constraint", e.CommitFails(e.Add(validForm(2)), uow.ErrUnique).Constraint, "apart")
}
