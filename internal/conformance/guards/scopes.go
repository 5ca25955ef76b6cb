package guards

import (
	"encoding/hex"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("guards", scopeComparesAsItsColumn, strictTextScopeIsExact, strictRefusesARuleThatMatchesNothing, strictRulesReachUnmappedColumns,
		replayedTokenStaysInItsScope)
}

type memo struct {
	ID   int64 `uow:"pk"`
	Name string
}

func (memo) TableName() string { return "memos" }

func createMemos(e *harness.Env, tenant string) {
	e.Create(harness.Table("memos", "id {int} primary key", "name {text} not null", "tenant "+tenant+" not null"))
}

func asItIs[T any](scope T) T { return scope }

func memoIDs(e *harness.Env, scope any) ([]int64, error) {
	return query.As[int64](query.From[memo](e.Store.Session(uow.As(scope))).Select("id")).Values(e.Ctx)
}

func scopeComparesAsItsColumn(_ *testing.T, e *harness.Env) {
	createMemos(e, "{text}")
	e.Exec("insert into memos values (1, '', '1'), (2, '', '1-eu'), (3, '', '01')")
	ids, err := memoIDs(e.Configure(rules.Scope("tenant", asItIs[int64])), int64(1))
	e.Must(err)
	harness.Equal(e, "a number's rows", ids, []int64{1})

	e.Exec("drop table memos")
	createMemos(e, "{int}")
	e.Exec("insert into memos values (1, '', 1)")
	e = e.Configure(rules.Scope("tenant", asItIs[string]))
	for _, scope := range []string{"1-eu", "1.4"} {
		e.WantError(second(memoIDs(e, scope)), uow.ErrMisuse, "tenant")
		e.WantError(e.Store.Create(e.Ctx, &memo{ID: 2}, uow.As(scope)), uow.ErrMisuse, "tenant")
	}
}

func strictTextScopeIsExact(_ *testing.T, e *harness.Env) {
	blind := harness.Spelling{"text collate nocase", "varchar(8)", "nvarchar(8)", "varchar(8)"}
	for _, column := range []string{blind[e.Kind], "char(8)"} {
		createMemos(e, column)
		e := e.Configure(uow.Strict(), rules.Scope("tenant", asItIs[string]))
		e.Must(e.Store.Create(e.Ctx, &memo{1, "a"}, uow.As("acme")))
		for i, other := range []string{"ACME", "acmé", "acme ", "acme     "} {
			if ids, err := memoIDs(e, other); len(ids) > 0 {
				e.T.Errorf("%s: %q reads %v, with error %v", column, other, ids, err)
			}
			_ = e.Store.Update(e.Ctx, &memo{ID: 1}, &memo{1, "b"}, uow.As(other))
			_ = e.Store.Create(e.Ctx, &memo{ID: int64(i + 2)}, uow.As(other))
		}
		ids, err := memoIDs(e, "acme")
		e.Must(err)
		harness.Equal(e, "the rows of acme in a "+column, ids, []int64{1})
		e.Want("select name from memos where id = 1", "a")
		e.Exec("drop table memos")
	}
}

func strictRefusesARuleThatMatchesNothing(_ *testing.T, e *harness.Env) {
	createMemos(e, "{int}")
	e.Create(harness.Table("others", "id {int}", "price {int}"))
	scope := asItIs[int64]
	for want, rule := range map[string]uow.Option{
		`did you mean "tenant"`:  rules.Scope("tenent", scope),
		`"memo" does not exist`:  rules.Scope("tenant", scope, "memo"),
		`"other" does not exist`: rules.Shared("other"),
		`"price" is not in`:      rules.RestrictRead("price", func(int64) bool { return false }, "memos"),
	} {
		e := e.Configure(uow.Strict(), rules.Constant("name", ""), rule)
		s := e.Store.Session(uow.As(int64(1)))
		e.WantError(second(uow.Get[memo](e.Ctx, s, 1)), uow.ErrMisuse, want)
		e.WantError(second(query.Table(s, "memos").Count(e.Ctx)), uow.ErrMisuse, want)
		e.WantError(e.Store.Create(e.Ctx, &memo{ID: 1}, uow.As(int64(1))), uow.ErrMisuse, want)
	}
	e = e.Configure(uow.Strict(), rules.Scope("tenant", scope), rules.Constant("price", 1)) // of a table that is yet to be used
	e.Must(e.Store.Create(e.Ctx, &memo{ID: 1}, uow.As(int64(5))))
	e.Want("select id, tenant from memos", "1|5")
}

func strictRulesReachUnmappedColumns(_ *testing.T, e *harness.Env) {
	createMemos(e, "{int}")
	e = e.Configure(uow.Strict(), rules.Constant("tenant", 7))
	e.Save(&memo{ID: 1})
	e.Want("select tenant from memos", "7")
}

type sealedMemo struct {
	ID   int64 `uow:"pk"`
	Name string
	Seal string `uow:"generated"`
}

func (sealedMemo) TableName() string { return "memos" }

func replayedTokenStaysInItsScope(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("memos", "id {int} primary key", "name {text} not null", "tenant {int} not null", "seal {text} not null"))
	e.Exec("insert into memos values (1, '', 1, 'ours'), (2, '', 1, 'ours')")
	e.CreateTokens()
	e = e.WithTokens(rules.Scope("tenant", asItIs[int64]))
	rename := func(tenant int64) (string, error) {
		after := &sealedMemo{ID: 1, Name: "n"}
		err := e.Store.Update(e.Ctx, &sealedMemo{ID: 1}, after, uow.As(tenant), uow.Token("rename"))
		return after.Seal, err
	}
	check := func() {
		seal, err := rename(1)
		e.Must(err)
		harness.Equal(e, "our seal", seal, "ours")
		seal, err = rename(2)
		e.WantError(err, uow.ErrConflict, "token")
		harness.Equal(e, "the seal that another tenant gets", seal, "")
	}
	check()
	check()
	marks := harness.Fetch[struct {
		Marks []byte `db:"made_bytes"`
	}](e, "select made_bytes from "+harness.TokenTable)
	harness.Equal(e, "the stored mark", hex.EncodeToString(marks[0].Marks), "e9da86d36b86b273ff34fce19d6b804e")

	e.Exec("update " + harness.TokenTable + " set made_bytes = null") // as format 1 has it
	check()

	remove := func(tenant int64) error {
		return e.Store.Delete(e.Ctx, &sealedMemo{ID: 2}, uow.As(tenant), uow.Token("remove"))
	}
	e.Must(remove(1))
	e.Must(remove(1))
	e.WantError(remove(2), uow.ErrConflict)
}
