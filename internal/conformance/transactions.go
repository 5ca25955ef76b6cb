package conformance

import (
	"database/sql"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("transactions",
		callerCommitsItsTransaction,
		callerRollsBackItsTransaction,
		failureKeepsTheCallersEarlierWork,
		conflictKeepsTheCallersEarlierWork,
		endedTransactionIsAnError,
		triggerThatEndsTheTransactionEndsTheSession,
		sessionStaysOnTheGivenConnection,
		isolationLevelIsHonoured,
	)
}

func callerCommitsItsTransaction(_ *testing.T, e *env) {
	e.createShop()
	tx, inside := e.begin()
	inside.exec("insert into customers (name) values ('uncommitted')")
	o := newOrder("A-1", "a", "b")
	o.Customer = fetchOne[customer](inside, "select * from customers")
	s := e.store.Session(uow.InTx(tx.Tx))
	e.must(s.Add(o))
	e.commit(s)
	inside.wantOrders(o)

	o.Lines = append(o.Lines[1:], newLine("c"))
	e.commit(s)
	e.must(tx.Commit())
	e.wantOrders(o)
	e.want("select sku from order_lines", "b", "c")
}

func callerRollsBackItsTransaction(_ *testing.T, e *env) {
	e.createShop()
	tx, inside := e.begin()
	s := e.store.Session(uow.InTx(tx.Tx))
	e.must(s.Add(newOrder("A-1", "a")))
	e.commit(s)
	inside.wantCount("notes", 1)
	e.must(tx.Rollback())
	e.wantEmpty(orderTables...)
}

func failureKeepsTheCallersEarlierWork(_ *testing.T, e *env) {
	e.createShop()
	tx, inside := e.begin()
	inside.exec("insert into tags (name) values ('earlier')")
	o := failMendAndCommit(inside, e.store.Session(uow.InTx(tx.Tx)))
	e.must(tx.Commit())
	e.wantOrders(o)
	e.want("select name from tags", "earlier")
}

func conflictKeepsTheCallersEarlierWork(_ *testing.T, e *env) {
	o, _ := e.savedOrder()
	tx, inside := e.begin()
	inside.exec("update orders set version = 5")
	s := e.store.Session(uow.InTx(tx.Tx))
	e.must(s.Attach(o))
	e.must(s.Add(&customer{Name: "undone"}))
	o.Lines[0].Quantity = 2
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "orders", map[int64]*order{o.ID: o})
	e.must(tx.Commit())
	e.want("select version from orders", "5")
	e.want("select name from customers", "Ada")
	e.want("select quantity from order_lines", "1", "1")
}

func endedTransactionIsAnError(_ *testing.T, e *env) {
	e.createShop()
	tx, _ := e.begin()
	s := e.store.Session(uow.InTx(tx.Tx))
	e.must(s.Add(&tag{Name: "late"}))
	e.must(tx.Rollback())
	e.wantError(s.Commit(e.ctx), sql.ErrTxDone)
	e.wantEmpty("tags")
}

func triggerThatEndsTheTransactionEndsTheSession(t *testing.T, e *env) {
	trigger := spelling{
		SQLite:    "create trigger veto after insert on tags begin select raise(rollback, 'vetoed'); end",
		SQLServer: "create trigger veto on tags after insert as begin rollback transaction end",
	}[e.Kind]
	if trigger == "" {
		t.Skip("the engine's triggers cannot end a transaction")
	}
	e.createShop()
	e.exec(trigger)
	tx, inside := e.begin()
	inside.exec("insert into customers (name) values ('earlier')")
	s := e.store.Session(uow.InTx(tx.Tx))
	e.must(s.Add(&tag{Name: "vetoed"}))
	e.wantError(s.Commit(e.ctx), uow.ErrTxAborted)
	e.wantEnded(s, uow.ErrTxAborted)
	_ = tx.Rollback() // the engine may say that there is nothing to roll back
	e.wantEmpty("customers", "tags")
}

func sessionStaysOnTheGivenConnection(_ *testing.T, e *env) {
	e.createShop()
	e.db.SetMaxIdleConns(0)
	conn := e.pinned("first")
	s := e.store.Session(uow.OnConn(conn))
	closed := e.db.Stats().MaxIdleClosed
	failMendAndCommit(e, s)
	equal(e, "other connections used", e.db.Stats().MaxIdleClosed, closed)
	e.want("select number from orders", "first", "mended")

	// The connection is still the caller's, to use and to close.
	e.must(conn.PingContext(e.ctx))
	e.must(conn.Close())
	e.must(s.Add(&tag{Name: "late"}))
	e.wantError(s.Commit(e.ctx), sql.ErrConnDone)
}

type isolated struct {
	ID    int64  `db:"id" uow:"pk,auto"`
	Name  string `db:"name"`
	Level string `db:"seen" uow:"generated"`
}

func (isolated) TableName() string { return "isolated" }

func isolationLevelIsHonoured(_ *testing.T, e *env) {
	// Only engines built on PostgreSQL can tell a column what the level is.
	level, asked, usual := sql.LevelSerializable, "serializable", "read committed"
	seen := "current_setting('transaction_isolation')"
	switch {
	case e.babelfish: // which refuses SERIALIZABLE
		level, asked = sql.LevelSnapshot, "repeatable read"
	case e.Kind != Postgres:
		seen, asked, usual = "'unknown'", "unknown", "unknown"
	}
	e.create(table("isolated", "id {auto}", "name {text}", "seen {text} default "+seen))
	e.db.SetMaxOpenConns(1)
	s := e.store.Session(uow.Isolation(level))
	e.must(s.Add(&isolated{Name: "asked"}))
	e.commit(s)
	e.save(&isolated{Name: "next"})
	e.want("select name, seen from isolated", row("asked", asked), row("next", usual))
}
