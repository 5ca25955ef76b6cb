package queries

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("query_rules", queryStaysInScope, commandStaysInScope, commandUpsertsWithinScope, queryNeedsAUserForScope,
		commandStampsRows, commandSoftDeletes, commandSoftDeleteCascades, queryHidesRestrictedColumns,
		commandLeavesRestrictedColumnsOut, commandValidatesEntities, commandRunsCommitHooks, commandHooksWaitForDo)
}

type clerk struct {
	Name   string
	Tenant int64
	Senior bool
}

type memo struct {
	ID        int64 `db:"id" uow:"pk,auto"`
	Tenant    int64 `db:"tenant"`
	Code      string
	Budget    int64
	CreatedBy *string    `db:"created_by"`
	UpdatedAt *time.Time `db:"updated_at"`
	Gone      bool
	GoneBy    *string `db:"gone_by"`
}

func (memo) TableName() string { return "memos" }

func (m *memo) Validate() error {
	if m.Code == "" {
		return errNoCode
	}
	return nil
}

var errNoCode = errors.New("it has no code")

// bareMemo maps none of the columns that rules are about.
type bareMemo struct {
	ID   int64 `db:"id" uow:"pk,auto"`
	Code string
}

func (bareMemo) TableName() string { return "memos" }

var memoTime = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

// withMemos stores a and b of tenant 1, of which b is soft-deleted, and a and c
// of tenant 2. Its rules name no table, unless tables does.
func withMemos(e *harness.Env, tables []string, opts ...uow.Option) *harness.Env {
	e.T.Helper()
	e.Create(harness.Table("memos", "id {auto}", "tenant {int} not null", "code {text} not null", "budget {int} not null default 0", "created_by {text}",
		"updated_at {time}", "gone {bool} not null", "gone_by {text}", "unique (tenant, code)"))
	for _, values := range []string{"1, 'a', 10, {false}", "1, 'b', 20, {true}", "2, 'a', 30, {false}", "2, 'c', 40, {false}"} {
		e.Exec("insert into memos (tenant, code, budget, gone) values (" + values + ")")
	}
	name, senior := func(c clerk) string { return c.Name }, func(c clerk) bool { return c.Senior }
	return e.Configure(append(opts,
		rules.Scope("tenant", func(c clerk) int64 { return c.Tenant }, tables...),
		rules.SoftDelete("gone", tables...), rules.DeletedBy("gone_by", name, tables...),
		rules.CreatedBy("created_by", name, tables...), rules.UpdatedAt("updated_at", tables...),
		rules.Clock(func() time.Time { return memoTime }), rules.Validate(),
		rules.RestrictRead("budget", senior, tables...),
		rules.RestrictWrite("budget", func(c clerk) bool { return c.Name != "temp" }, tables...))...)
}

var (
	annOfOne = uow.As(clerk{"ann", 1, true})
	bobOfTwo = uow.As(clerk{"bob", 2, false})
)

// everyWayToMemos calls fn for each way to name the table, and each way for rules to find it.
func everyWayToMemos(e *harness.Env, fn func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row])) {
	for _, way := range []string{"type", "bare type", "name", "name after Inspect", "name in the rules"} {
		var tables []string
		if way == "name in the rules" {
			tables = []string{"memos"}
		}
		e.TB.(*testing.T).Run(way, func(t *testing.T) {
			e := withMemos(e.On(t), tables)
			defer e.Exec("drop table memos")
			if way == "name after Inspect" {
				e.Must(e.Store.Inspect(e.Ctx))
			}
			fn(e, func(user uow.SessionOption) query.Query[query.Row] {
				switch s := e.Store.Session(user); way {
				case "type":
					return query.As[query.Row](query.From[memo](s))
				case "bare type":
					return query.As[query.Row](query.From[bareMemo](s))
				default:
					return query.Table(s, "memos")
				}
			})
		})
	}
}

func wantIDs(e *harness.Env, q query.Query[query.Row], want ...int) {
	e.T.Helper()
	answerOf(query.As[int](q.Select("id").OrderBy("id")).Values(e.Ctx)).is(e, append([]int{}, want...))
}

func queryStaysInScope(_ *testing.T, e *harness.Env) {
	everyWayToMemos(e, func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row]) {
		q := memos(annOfOne)
		wantIDs(e, q, 1)
		wantIDs(e, memos(bobOfTwo), 3, 4)
		wantIDs(e, q.WithDeleted(), 1, 2)
		wantIDs(e, q.Where("1 = 0 or 1 = 1"), 1)
		wantIDs(e, q.Keys([]int{1, 2, 3}), 1)
		wantIDs(e, q.Match(pairs{"tenant": 2}))
		answerOf(q.Count(e.Ctx)).is(e, 1)
		answerOf(q.Key(3).Exists(e.Ctx)).is(e, false)
	})
}

func commandStaysInScope(_ *testing.T, e *harness.Env) {
	everyWayToMemos(e, func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row]) {
		q, theirs := memos(annOfOne), e.Rows("select * from memos where tenant = 2")
		answerOf(q.Insert(pairs{"code": "d", "tenant": 2, "gone": false}).Exec(e.Ctx)).is(e, 1)
		answerOf(query.Bulk(q, []pairs{{"code": "e", "tenant": 2, "gone": false}}).Exec(e.Ctx)).is(e, 1)
		answerOf(q.Update(pairs{"id": 3, "code": "x"}).Exec(e.Ctx)).fails(e, uow.ErrConflict)
		answerOf(q.Delete(pairs{"id": 3}).Purge().Exec(e.Ctx)).fails(e, uow.ErrConflict)
		answerOf(q.Unfiltered().UpdateRows(pairs{"budget": 5, "tenant": 2}).Exec(e.Ctx)).is(e, 3)
		e.Want("select code, budget, created_by from memos where tenant = 1", "a|5|NULL", "b|20|NULL", "d|5|ann", "e|5|ann")
		answerOf(q.Where("code = 'a' or 1 = 0").DeleteRows().Exec(e.Ctx)).is(e, 1)
		e.Want("select code, gone_by from memos where gone = {true}", "a|ann", "b|NULL")
		answerOf(q.Unfiltered().WithDeleted().DeleteRows().Purge().Exec(e.Ctx)).is(e, 4)
		e.SameRows("the other tenant's rows", e.Rows("select * from memos"), theirs)
	})
}

func commandUpsertsWithinScope(_ *testing.T, e *harness.Env) {
	everyWayToMemos(e, func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row]) {
		q := memos(annOfOne)
		for _, code := range []string{"a", "c"} {
			answerOf(q.Upsert(pairs{"code": code, "budget": 1, "tenant": 2, "gone": false}, "code").Exec(e.Ctx)).is(e, 1)
		}
		deleted := pairs{"code": "b", "budget": 2, "gone": false}
		answerOf(q.Upsert(deleted, "tenant", "code").Exec(e.Ctx)).fails(e, uow.ErrUnique)
		answerOf(q.WithDeleted().Upsert(deleted, "tenant", "code").Exec(e.Ctx)).is(e, 1)
		if _, err := q.Upsert(pairs{"id": 4, "code": "x", "gone": false}).Exec(e.Ctx); err == nil {
			e.T.Errorf("an upsert on another tenant's key succeeded")
		}
		e.Want("select tenant, code, budget, created_by, gone from memos", "1|a|1|NULL|0", "1|b|2|NULL|0", "1|c|1|ann|0", "2|a|30|NULL|0", "2|c|40|NULL|0")
	})
}

func queryNeedsAUserForScope(_ *testing.T, e *harness.Env) {
	everyWayToMemos(e, func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row]) {
		q := memos(uow.As(nil))
		answerOf(q.Count(e.Ctx)).fails(e, uow.ErrInvalid, "needs a user")
		answerOf(q.SQL()).fails(e, uow.ErrInvalid, "needs a user")
		answerOf(q.Insert(pairs{"code": "x"}).Exec(e.Ctx)).fails(e, uow.ErrInvalid, "needs a user")
		answerOf(q.Unfiltered().DeleteRows().Purge().Exec(e.Ctx)).fails(e, uow.ErrInvalid, "needs a user")
		answerOf(query.Bulk(q, []pairs{{"code": "x"}}).Exec(e.Ctx)).fails(e, uow.ErrInvalid, "needs a user")
	})
}

func commandStampsRows(_ *testing.T, e *harness.Env) {
	e = withMemos(e, nil)
	q := query.From[memo](e.Store.Session(annOfOne))
	m := &memo{Tenant: 9, Code: "d", CreatedBy: new("forged")}
	answerOf(q.Insert(m).Exec(e.Ctx)).is(e, 1)
	want := &memo{ID: 5, Tenant: 1, Code: "d", CreatedBy: new("ann"), UpdatedAt: &memoTime}
	harness.Equal(e, "the struct", m, want)
	e.Exec("update memos set updated_at = null")
	m = &memo{ID: 5, Code: "d", CreatedBy: new("forged")}
	answerOf(q.Update(m).One(e.Ctx)).is(e, want)
	harness.Equal(e, "the struct's time", m.UpdatedAt, &memoTime)
	m = &memo{Code: "d"}
	answerOf(query.From[memo](e.Store.Session(uow.As(clerk{"eve", 1, true}))).Upsert(m, "code").Exec(e.Ctx)).is(e, 1)
	harness.Equal(e, "the struct after an upsert", m, want)
	e.Want("select id, updated_at from memos where updated_at is not null", harness.Row(5, memoTime))
}

func commandSoftDeletes(_ *testing.T, e *harness.Env) {
	e = withMemos(e, nil)
	s := e.Store.Session(annOfOne)
	q, m := query.From[memo](s), &memo{ID: 1}
	harness.Equal(e, "as it is", answerOf(q.Delete(m).One(e.Ctx)).must(e).Gone, true)
	harness.Equal(e, "the struct", []any{m.Gone, m.GoneBy}, []any{true, new("ann")})
	answerOf(q.Delete(m).Exec(e.Ctx)).fails(e, uow.ErrConflict)
	answerOf(q.Key(1).UpdateRows(pairs{"gone": false}).Exec(e.Ctx)).is(e, 0)
	answerOf(q.Key(1).WithDeleted().UpdateRows(pairs{"gone": false}).Exec(e.Ctx)).is(e, 1)
	e.Want("select gone, gone_by from memos where id = 1", "0|NULL")

	e.Must(s.Restore(answerOf(q.Key(2).WithDeleted().Tracked().One(e.Ctx)).must(e)))
	e.Commit(s)
	answerOf(q.Key(2).UpdateRows(pairs{"gone": true}).Exec(e.Ctx)).is(e, 1)
	e.Want("select gone, gone_by from memos where id = 2", "1|ann")
	answerOf(q.Delete(memo{ID: 2}).Purge().Exec(e.Ctx)).is(e, 1)
	e.WantCount("memos where tenant = 1", 1)
}

type binder struct {
	ID     int64 `db:"id" uow:"pk"`
	Gone   bool
	Sheets []*sheet `uow:"hasmany,fk=binder_id"`
}

type sheet struct {
	ID       int64 `db:"id" uow:"pk"`
	BinderID int64 `db:"binder_id"`
	Gone     bool
}

func (binder) TableName() string { return "binders" }
func (sheet) TableName() string  { return "sheets" }

func commandSoftDeleteCascades(_ *testing.T, e *harness.Env) {
	const flags = "gone {bool} not null, swept {bool} not null"
	e.Create(harness.Table("binders", "id {int} primary key", flags), harness.Table("sheets", "id {int} primary key", "binder_id {int} references binders (id)", flags))
	e = e.Configure(rules.SoftDelete("gone"), rules.Cascade("swept", "binders", "sheets"))
	e.Save([]*binder{{ID: 1, Sheets: []*sheet{{ID: 1}, {ID: 2}}}, {ID: 2, Sheets: []*sheet{{ID: 3}}}})
	s := e.Store.Session()
	answerOf(query.Table(s, "binders").Key(1).DeleteRows().Exec(e.Ctx)).fails(e, uow.ErrInvalid, "spreads")
	answerOf(query.From[sheet](s).Key(1).DeleteRows().Exec(e.Ctx)).is(e, 1)
	answerOf(query.From[binder](s).Key(1).DeleteRows().Exec(e.Ctx)).is(e, 1)
	e.Want("select id, gone, swept from sheets", "1|1|0", "2|1|1", "3|0|0")
	e.Want("select id, gone, swept from binders", "1|1|0", "2|0|0")
}

func queryHidesRestrictedColumns(_ *testing.T, e *harness.Env) {
	everyWayToMemos(e, func(e *harness.Env, memos func(uow.SessionOption) query.Query[query.Row]) {
		q := memos(bobOfTwo)
		for _, r := range []*query.Row{answerOf(q.First(e.Ctx)).must(e), answerOf(q.Update(pairs{"id": 3, "code": "a"}).Old().One(e.Ctx)).must(e)} {
			_, has := r.Get("budget")
			harness.Equal(e, "the row has the column", has, false)
		}
		harness.Equal(e, "the field", answerOf(query.As[memo](q).Key(3).One(e.Ctx)).must(e).Budget, 0)
		for _, probing := range []query.Query[query.Row]{
			q.Select("budget"), q.OrderBy("-BUDGET"), q.Match(pairs{"budget": 30}), q.Where("memos.Budget > ?", 30), q.Where(e.Quote("budget") + " > 0"),
		} {
			answerOf(probing.All(e.Ctx)).fails(e, uow.ErrInvalid, "hidden")
		}
		answerOf(q.Where("budget > 30").DeleteRows().Exec(e.Ctx)).fails(e, uow.ErrInvalid, "hidden")
		answerOf(q.Key(3).UpdateRows(pairs{"code": query.Expr("budget")}).Exec(e.Ctx)).fails(e, uow.ErrInvalid, "hidden")
		answerOf(query.ByKey[int](e.Ctx, q, "budget")).fails(e, uow.ErrInvalid, "hidden")
		_, err := q.OrderBy("budgit").All(e.Ctx)
		harness.Equal(e, "the error suggests it", strings.Contains(err.Error(), "budget"), false)
		wantIDs(e, q.Where("code <> 'budget' -- budget"), 3, 4)
		wantIDs(e, memos(annOfOne).Where("budget = 10"), 1)
	})
}

func commandLeavesRestrictedColumnsOut(_ *testing.T, e *harness.Env) {
	e = withMemos(e, nil)
	s := e.Store.Session(bobOfTwo)
	m := answerOf(query.As[memo](query.Raw(s, "select * from memos where id = 3")).One(e.Ctx)).must(e)
	m.Code = "edited"
	harness.Equal(e, "the hidden field", m.Budget, 0)
	answerOf(query.From[memo](s).Update(m).Exec(e.Ctx)).is(e, 1)
	answerOf(query.Table(s, "memos").Upsert(m, "code").Exec(e.Ctx)).is(e, 1)

	temp := query.Table(e.Store.Session(uow.As(clerk{"temp", 2, true})), "memos")
	answerOf(temp.Update(pairs{"id": 4, "code": "also", "budget": 1}).Exec(e.Ctx)).is(e, 1)
	answerOf(temp.Update(pairs{"id": 4, "budget": 1}).Exec(e.Ctx)).fails(e, uow.ErrInvalid, "may write")
	answerOf(temp.Insert(memo{Code: "new", Budget: 1}).Exec(e.Ctx)).is(e, 1)
	answerOf(query.Bulk(temp, []memo{{Code: "bulk", Budget: 1}}).Exec(e.Ctx)).is(e, 1)
	e.Want("select code, budget from memos where tenant = 2", "edited|30", "also|40", "new|0", "bulk|0")
}

func commandValidatesEntities(_ *testing.T, e *harness.Env) {
	e = withMemos(e, nil)
	q := query.From[memo](e.Store.Session(annOfOne))
	answerOf(q.Count(e.Ctx)).must(e) // the store learns the table
	harness.Equal(e, "round trips", e.RoundTrips(func() {
		for _, c := range []query.Command[memo]{q.Insert(memo{}), q.Update(&memo{ID: 1}), q.Upsert(&memo{}, "code")} {
			answerOf(c.Exec(e.Ctx)).fails(e, errNoCode, "memo")
		}
		answerOf(query.Bulk(q, []memo{{}, {Code: "x"}, {}}).Exec(e.Ctx)).fails(e, uow.ErrInvalid, "memo[0]", "memo[2]")
	}), 0)
	answerOf(query.BulkSeq(q, func(yield func(memo, error) bool) { _ = yield(memo{Code: "x"}, nil) && yield(memo{}, nil) }).Exec(e.Ctx)).fails(e, errNoCode, "memo[1]")
	e.WantCount("memos", 4)
}

type journalEntry struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Text string `db:"entry"`
}

func (journalEntry) TableName() string { return "journal" }

func describeChange(c uow.Change) string {
	text := fmt.Sprint(c.Op, " ", c.Table, c.Key)
	for _, column := range c.Columns {
		if column.Name == "price" {
			text += fmt.Sprint(" ", column.Old, " to ", column.New)
		}
	}
	return text
}

// withJournal has a hook note each change in a table, and another in the list that it returns.
func withJournal(e *harness.Env) (*harness.Env, *[]string) {
	createProducts(e)
	e.Create(harness.Table("journal", "id {auto}", "entry {text}"))
	var after []string
	return e.Configure(uow.BeforeCommit(func(_ context.Context, r uow.Report) (add []any, _ error) {
		for _, c := range r.Changes {
			if p, ok := c.Entity.(*product); ok && p.Name == "vetoed" {
				return nil, errNoCode
			}
			add = append(add, &journalEntry{Text: describeChange(c)})
		}
		return add, nil
	}), uow.AfterCommit(func(_ context.Context, r uow.Report) {
		for _, c := range r.Changes {
			after = append(after, describeChange(c))
		}
	})), &after
}

func commandRunsCommitHooks(_ *testing.T, e *harness.Env) {
	e, after := withJournal(e)
	q := productQuery(e)
	answerOf(q.Insert(product{SKU: "F", Price: 1}).Exec(e.Ctx)).is(e, 1)
	harness.Equal(e, "after the commit", *after, []string{"insert products[6] <nil> to 1", "insert journal[1]"})
	answerOf(q.Where("price = 20").UpdateRows(pairs{"price": query.Expr("price + id")}).Exec(e.Ctx)).is(e, 2)
	answerOf(query.Table(e.Store.Session(), "products").Key(1).DeleteRows().Exec(e.Ctx)).is(e, 1)
	answerOf(query.Table(e.Store.Session(), "products").Key(2).UpdateRows(pairs{"price": 10}).Exec(e.Ctx)).is(e, 1)
	answerOf(query.Bulk(q, []product{{SKU: "G", Price: 2}}).Exec(e.Ctx)).is(e, 1)
	answerOf(q.Key(2).UpdateRows(pairs{"name": "vetoed"}).Exec(e.Ctx)).fails(e, errNoCode)
	e.WantCount("products where name = 'vetoed'", 0)
	e.Want("select entry from journal", "insert products[6] <nil> to 1", "update products[3] 20 to 23", "update products[4] 20 to 24",
		"delete products[1] 30 to <nil>", "insert products[7] <nil> to 2")
	harness.Equal(e, "changes told of", len(*after), 10)
}

func commandHooksWaitForDo(_ *testing.T, e *harness.Env) {
	e, after := withJournal(e)
	for _, outcome := range []error{errNoCode, nil} {
		harness.Equal(e, "Do's error", errors.Is(e.Store.Do(e.Ctx, func(s *uow.Session) error {
			answerOf(query.From[product](s).Key(1).DeleteRows().Exec(e.Ctx)).is(e, 1)
			harness.Equal(e, "told before the end", len(*after), 0)
			return outcome
		}), outcome), true)
	}
	harness.Equal(e, "changes told of", len(*after), 2)
	e.Want("select entry from journal", "delete products[1] 30 to <nil>")
}
