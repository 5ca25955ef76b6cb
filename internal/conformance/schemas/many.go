package schemas

import (
	"crypto/rand"
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("schemas",
		manyRowsGoWithoutTheUpdatePrivilege,
		manyRowsGoThatOnlyADeletePolicyAdmits,
		manyRowsGoThroughAViewWithTriggers,
		manyRowsGoPastARewriteRule,
		updateOfAKeyThatIsNoneLeavesNothing,
		tablesAreLearnedOnce,
		closedCatalogueLeavesTheTransactionUsable,
	)
}

// asRole calls fn with a session in a transaction of a new role, once the
// statements have run, in which ROLE names it.
func asRole(e *harness.Env, statements []string, fn func(*uow.Session)) {
	e.T.Helper()
	role := "uow_test_" + strings.ToLower(rand.Text()[:10])
	e.Exec("create role " + role)
	defer e.Exec("drop role " + role)
	defer e.Exec("drop owned by " + role)
	for _, statement := range append(statements, "grant usage on schema public to ROLE") {
		e.Exec(strings.ReplaceAll(statement, "ROLE", role))
	}
	conn, err := e.DB.Conn(e.Ctx)
	e.Must(err)
	defer conn.Close()
	tx, err := conn.BeginTx(e.Ctx, nil)
	e.Must(err)
	defer tx.Rollback() //nolint:errcheck // it has ended unless the test failed
	_, err = tx.Exec("set local role " + role)
	e.Must(err)
	fn(e.Store.Session(uow.OnConn(conn), uow.InTx(tx)))
	e.Must(tx.Commit())
}

// removeThree removes two keepers whose pets are not loaded, and one by a command that reads it first.
func removeThree(e *harness.Env, s *uow.Session, all []*keeper) {
	e.T.Helper()
	e.Must(s.Remove(&keeper{ID: all[0].ID}, &keeper{ID: all[1].ID}))
	e.Commit(s)
	gone, err := query.From[keeper](s).Key(all[2].ID).DeleteRows().One(e.Ctx)
	e.Must(err)
	harness.Equal(e, "the row that the command deleted", gone.Name, all[2].Name)
}

func manyRowsGoWithoutTheUpdatePrivilege(t *testing.T, e *harness.Env) {
	only(t, e, "only PostgreSQL asks for it to lock rows", harness.Postgres)
	createKeepers(e, "id {auto}")
	all, added := append(newKeepers("ann", "bob"), &keeper{Name: "cy"}), newKeepers("di", "eve")
	e.Save(all) // so that the store has learned the tables as their owner
	asRole(e, []string{"grant select, insert, delete on keepers, pets, toys to ROLE"}, func(s *uow.Session) {
		e.Must(s.Add(added))
		removeThree(e, s, all)
	})
	wantKeepers(e, added...)
}

func manyRowsGoThatOnlyADeletePolicyAdmits(t *testing.T, e *harness.Env) {
	only(t, e, "only PostgreSQL's row security tells them apart", harness.Postgres)
	createKeepers(e, "id {auto}")
	all := append(newKeepers("ann", "bob"), &keeper{Name: "cy"}, newKeepers("di")[0])
	e.Save(all)
	statements := []string{"grant all on keepers, pets, toys to ROLE"}
	for _, table := range []string{"keepers", "pets", "toys"} {
		statements = append(statements, "alter table "+table+" enable row level security",
			"create policy reads on "+table+" for select using (true)",
			"create policy deletes on "+table+" for delete using (name not like 'di%')")
	}
	e = e.Configure()
	asRole(e, statements, func(s *uow.Session) {
		removeThree(e, s, all)
		e.Must(s.Remove(&keeper{ID: all[3].ID}))
		e.CommitFails(s, uow.ErrConflict)
	})
	wantKeepers(e, all[3])
}

func manyRowsGoThroughAViewWithTriggers(t *testing.T, e *harness.Env) {
	only(t, e, "MySQL's views have no triggers", harness.SQLite, harness.Postgres, harness.SQLServer)
	e.Create(harness.Table("people", "id {int} primary key", "name {text} not null"))
	createPets(e)
	e.Exec("create view keepers as select distinct id, name from people")
	for _, statement := range map[harness.Kind][]string{
		harness.SQLite: {
			"create trigger u instead of update on keepers begin update people set name = new.name where id = old.id; end",
			"create trigger d instead of delete on keepers begin delete from people where id = old.id; end",
		},
		harness.Postgres: {
			`create function pass() returns trigger language plpgsql as $$ begin
				if tg_op = 'DELETE' then delete from people where id = old.id; return old; end if;
				update people set name = new.name where id = old.id; return new; end $$`,
			"create trigger pass instead of update or delete on keepers for each row execute function pass()",
		},
		harness.SQLServer: {
			"create trigger u on keepers instead of update as begin set nocount on; update people set name = i.name from inserted i where people.id = i.id; end",
			"create trigger d on keepers instead of delete as begin set nocount on; delete from people where id in (select id from deleted); end",
		},
	}[e.Kind] {
		e.Exec(statement)
	}
	var all []*keeper
	for id := range int64(60) {
		all = append(all, &keeper{ID: id + 1, Name: "old"})
		e.Exec("insert into people values (?, 'old')", id+1)
	}
	s := e.Attach(all)
	for _, edited := range [][]*keeper{all[:55], all[59:]} {
		for _, k := range edited {
			k.Name = fmt.Sprint("new ", k.ID)
		}
		e.Commit(s)
		wantKeepers(e, all...)
	}
	e.Must(s.Remove(all[3:]))
	e.Commit(s)
	n, err := query.From[keeper](e.Configure().Store.Session()).Keys([]int{1, 2}).DeleteRows().Exec(e.Ctx)
	e.Must(err)
	harness.Equal(e, "rows that the command deleted", n, 2)
	wantKeepers(e, all[2])

	all[0].Name, all[2].Name = "gone", "kept back"
	e.CommitFails(s, uow.ErrConflict)
	e.Want("select name from people", "new 3")
}

func manyRowsGoPastARewriteRule(t *testing.T, e *harness.Env) {
	only(t, e, "only PostgreSQL has rules", harness.Postgres)
	createKeepers(e, "id {auto}")
	e.Create(harness.Table("history", "what {text}"))
	for _, rule := range []string{"insert to keepers do also insert into history values ('new')",
		"update to keepers do also insert into history values ('edited')", "delete to pets do also insert into history values ('gone')"} {
		e.Exec("create rule " + rule[:6] + "s as on " + rule)
	}
	all := newKeepers("ann", "bob", "cy")
	e.Save(all)
	e = e.Configure() // whose first commit only updates
	e.Must(e.Store.Do(e.Ctx, func(s *uow.Session) error {
		return s.Update([]keeper{{ID: all[0].ID}, {ID: all[1].ID}}, []keeper{{ID: all[0].ID, Name: "x"}, {ID: all[1].ID, Name: "y"}})
	}, uow.Isolation(sql.LevelReadCommitted)))
	e.Want("select name from keepers", "x", "y", "cy")
	e.Must(e.Store.Delete(e.Ctx, []keeper{{ID: all[0].ID}, {ID: all[1].ID}}))
	wantKeepers(e, all[2])
	e.Want("select what, count(*) from history group by what", "new|3", "edited|2", "gone|2")
}

func updateOfAKeyThatIsNoneLeavesNothing(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("toys", "id {int}", "name {text}"))
	e.Exec("insert into toys values (1, 'ball'), (1, 'rope')")
	err := e.Store.Update(e.Ctx, &toy{1, "ball"}, &toy{1, "bone"})
	harness.Equal(e, fmt.Sprint("the outcome of ", err), harness.OutcomeOf(err), harness.IsAbsent)
	e.Want("select name from toys", "ball", "rope")
}

func tablesAreLearnedOnce(_ *testing.T, e *harness.Env) {
	createKeepers(e, "id {auto}")
	var sent []string
	count := func(e *harness.Env) int {
		sent = nil
		e.Save(newKeepers("ann", "bob"))
		return len(sent)
	}
	recorded := e.Configure(uow.Strict(), harness.RecordRequests(&sent))
	first, second := count(recorded), count(recorded)
	harness.Equal(e, "the first commit asks", first > second, true)
	harness.Equal(e, "statements of the third commit", count(recorded), second)
	harness.Equal(e, "statements of a first commit after Inspect", count(e.Inspect([]uow.Option{harness.RecordRequests(&sent)}, keeper{})), second)
}

func closedCatalogueLeavesTheTransactionUsable(t *testing.T, e *harness.Env) {
	only(t, e, "only on PostgreSQL does a refusal end a transaction", harness.Postgres)
	createKeepers(e, "id {auto}")
	all := newKeepers("ann", "bob")
	defer e.Exec("grant select on pg_catalog.pg_trigger to public")
	asRole(e, []string{"grant all on keepers, pets, toys to ROLE", "revoke select on pg_catalog.pg_trigger from public"}, func(s *uow.Session) {
		e.Must(s.Add(all))
		e.Commit(s)
	})
	wantKeepers(e, all...)
}
