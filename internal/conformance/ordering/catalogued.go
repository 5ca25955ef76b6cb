package ordering

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

// No tag tells of the constraints in these tests.

func init() {
	harness.Register("catalogued", flagMovesUnderAPartialIndex, removedRowFreesItsValueInAPartialIndex, deferredKeysAllowACycle,
		deferredUniqueAllowsASwap, unmappedKeyWithinATableIsCleared, structsFollowAKeyThatTheDatabaseClears)
}

type mailbox struct {
	ID      int64  `db:"id" uow:"pk"`
	Address string `db:"address"`
	Main    bool   `db:"main"`
	Closed  bool   `db:"closed" uow:"softdelete"`
}

func (mailbox) TableName() string { return "mailboxes" }

func createMailboxes(t *testing.T, e *harness.Env, index string) {
	t.Helper()
	if e.Kind == harness.MySQL {
		t.Skip("the engine has no partial indexes")
	}
	e.Create(harness.Table("mailboxes", "id {int} primary key", "address {text} not null", "main {bool} not null", "closed {bool} not null"))
	e.Exec("create unique index mailboxes_once on mailboxes " + index)
}

func flagMovesUnderAPartialIndex(t *testing.T, e *harness.Env) {
	createMailboxes(t, e, "(address) where main = {true}")
	boxes := []*mailbox{{ID: 1, Address: "desk", Main: true}, {ID: 2, Address: "desk"}, {ID: 3, Address: "desk"}}
	s := e.Save(boxes)
	for _, next := range []int64{3, 2, 1, 2} {
		for _, box := range boxes {
			box.Main = box.ID == next
		}
		e.Commit(s)
		e.Want("select id from mailboxes where main = {true}", harness.Row(next))
	}
}

func removedRowFreesItsValueInAPartialIndex(t *testing.T, e *harness.Env) {
	createMailboxes(t, e, "(address) where closed = {false}")
	old, next := &mailbox{ID: 5, Address: "desk"}, &mailbox{ID: 1, Address: "desk"}
	s := e.Save(old)
	e.Must(s.Add(next))
	e.Must(s.Remove(old))
	e.Commit(s)
	e.Want("select id from mailboxes where closed = {false}", "1")

	e.Must(s.Restore(old))
	e.Must(s.Remove(next))
	e.Commit(s)
	e.Want("select id from mailboxes where closed = {false}", "5")
}

type relay struct {
	ID   int64 `db:"id" uow:"pk"`
	Next int64 `db:"next_id"`
}

func (relay) TableName() string { return "relays" }

func deferredKeysAllowACycle(t *testing.T, e *harness.Env) {
	if e.Kind != harness.SQLite && e.Kind != harness.Postgres {
		t.Skip("the engine defers no constraint")
	}
	e.Exec("create table relays (id bigint primary key, next_id bigint not null references relays (id) deferrable initially deferred)")
	ring := []*relay{{1, 2}, {2, 3}, {3, 1}}
	s := e.Save(ring)
	e.Want("select id, next_id from relays", "1|2", "2|3", "3|1")
	e.CommitFails(e.Add(&relay{4, 5}), uow.ErrForeignKey)
	e.Must(s.Remove(ring))
	e.Commit(s)
	e.WantEmpty("relays")
}

func deferredUniqueAllowsASwap(t *testing.T, e *harness.Env) {
	if e.Kind != harness.Postgres {
		t.Skip("the engine defers no unique constraint")
	}
	e.Exec("create table relays (id bigint primary key, next_id bigint not null check (next_id in (1, 2)) unique deferrable initially deferred)")
	a, b := &relay{1, 1}, &relay{2, 2}
	s := e.Save(a, b)
	a.Next, b.Next = 2, 1
	e.Commit(s)
	e.Want("select id, next_id from relays", "1|2", "2|1")
}

func unmappedKeyWithinATableIsCleared(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("relays", "id {int} primary key", "next_id {int}", "spare_id {int} null", "foreign key (spare_id) references relays (id)"))
	e.Exec("insert into relays values (1, 0, null), (2, 0, null), (3, 0, null), (4, 0, null)")
	e.Exec("update relays set spare_id = case id when 1 then 3 when 2 then 1 when 3 then 4 end")
	s := e.Store.Session()
	e.Must(s.Remove(harness.MustSelect[relay](e, s, "select id, next_id from relays where id < 4 order by id")))
	e.Commit(s)
	e.Want("select id from relays", "4")
}

type hub struct {
	ID int64 `db:"id" uow:"pk"`
}

type spoke struct {
	ID    int64  `db:"id" uow:"pk"`
	HubID *int64 `db:"hub_id"`
	Hub   *hub   `uow:"belongsto,fk=hub_id"`
}

type bareSpoke struct {
	ID  int64 `db:"id" uow:"pk"`
	Hub *hub  `uow:"belongsto,fk=hub_id"`
}

func (hub) TableName() string       { return "hubs" }
func (spoke) TableName() string     { return "spokes" }
func (bareSpoke) TableName() string { return "spokes" }

func structsFollowAKeyThatTheDatabaseClears(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("hubs", "id {int} primary key"),
		harness.Table("spokes", "id {int} primary key", "hub_id {int} null", "foreign key (hub_id) references hubs (id) on delete set null"))
	for _, opts := range [][]uow.Option{nil, {uow.Strict()}} {
		old, other := &hub{1}, &hub{2}
		a, b, c := &spoke{ID: 1, Hub: old}, &bareSpoke{ID: 2, Hub: old}, &spoke{ID: 3, Hub: other}
		s := e.Configure(opts...).Save(old, other, a, b, c)
		e.Must(s.Remove(old))
		e.Commit(s)
		harness.Equal(e, "spokes", []any{a, b, c}, []any{&spoke{ID: 1}, &bareSpoke{ID: 2}, &spoke{3, new(int64(2)), other}})
		e.WantClean(s)

		again := &hub{1}
		e.Must(s.Add(again))
		e.Commit(s)
		a.Hub, b.Hub = again, again
		e.Commit(s)
		e.Want("select id, hub_id from spokes", "1|1", "2|1", "3|2")
		e.Exec("delete from spokes")
		e.Exec("delete from hubs")
	}
}
