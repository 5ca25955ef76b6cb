package conformance

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/uow"
)

// The tables of a trial have no unique column, so that whatever is written twice shows.

type parcel struct {
	ID      int64    `db:"id" uow:"pk,auto"`
	Trial   string   `db:"trial"`
	State   string   `db:"state"`
	Version int64    `db:"version" uow:"version"`
	Wares   []*wares `uow:"hasmany,fk=parcel_id"`
}

type wares struct {
	ID       int64  `db:"id" uow:"pk,auto"`
	ParcelID int64  `db:"parcel_id"`
	Trial    string `db:"trial"`
	Name     string `db:"name"`
}

type postmark struct {
	ID    int64  `db:"id" uow:"pk,auto"`
	Trial string `db:"trial"`
}

func (parcel) TableName() string   { return "parcels" }
func (wares) TableName() string    { return "wares" }
func (postmark) TableName() string { return "postmarks" }

const tokenTable = "commit_tokens"

func (e *env) createParcels() {
	e.t.Helper()
	e.create(
		table("parcels", "id {auto}", "trial {text} not null", "state {text} not null", "version {int} not null"),
		table("wares", "id {auto}", "parcel_id {int} not null references parcels (id)", "trial {text} not null", "name {text} not null"),
		table("postmarks", "id {auto}", "trial {text} not null"),
	)
	e.createTokens()
}

func (e *env) createTokens() {
	e.t.Helper()
	ddl, err := e.withTokens().store.TokenTableDDL()
	e.must(err)
	e.exec(ddl)
}

func (e *env) withTokens(opts ...uow.Option) *env {
	e.t.Helper()
	return e.configure(append(opts, uow.CommitTokens(tokenTable))...)
}

// A way is one way to commit.
type way struct {
	name     string
	tokens   bool // the store has CommitTokens
	appToken bool // and the session a Token
	do       bool
	early    bool // Do's function commits something first, which opens its transaction
	inTx     bool
	onConn   bool
}

var ways = []way{
	{name: "commit"},
	{name: "commitWithToken", tokens: true},
	{name: "commitWithOwnToken", tokens: true, appToken: true},
	{name: "callersTransaction", inTx: true},
	{name: "callersTransactionAndConnection", inTx: true, onConn: true, tokens: true, appToken: true},
	{name: "do", do: true},
	{name: "doWithToken", do: true, tokens: true},
	{name: "doEarly", do: true, early: true},
	{name: "doEarlyWithToken", do: true, early: true, tokens: true},
	{name: "doEarlyWithOwnToken", do: true, early: true, tokens: true, appToken: true},
}

// configure returns e with the store that the way needs.
func (w way) configure(e *env, opts ...uow.Option) *env {
	if w.tokens {
		return e.withTokens(opts...)
	}
	return e.configure(opts...)
}

// A trial is one commit that meets one fault. It updates a parcel, deletes
// what was in it, and inserts another with two wares.
type trial struct {
	*env
	way
	label string

	stored    *parcel // as it was saved beforehand
	old, made *parcel // as the latest attempt has them
	session   *uow.Session
	tx        *sql.Tx
	conn      *sql.Conn
}

// newTrial stores what the commit is to change, which also leaves a warm connection in the pool.
func newTrial(e *env, w way, label string) *trial {
	e.t.Helper()
	tr := &trial{env: e, way: w, label: w.name + " " + label}
	tr.stored = &parcel{Trial: tr.label, State: "packed", Wares: []*wares{{Trial: tr.label, Name: "old"}}}
	e.must(e.configure().store.Create(e.ctx, tr.stored))
	// A connection that was still in a transaction would keep this to itself.
	e.want(fmt.Sprint("select state from parcels where id = ", tr.stored.ID), "packed")
	if w.do {
		return tr
	}
	opts := tr.options()
	var err error
	switch {
	case w.onConn:
		tr.conn, err = e.db.Conn(e.ctx)
		e.must(err)
		tr.tx, err = tr.conn.BeginTx(e.ctx, nil)
		opts = append(opts, uow.OnConn(tr.conn), uow.InTx(tr.tx))
	case w.inTx:
		tr.tx, err = e.db.BeginTx(e.ctx, nil)
		opts = append(opts, uow.InTx(tr.tx))
	}
	e.must(err)
	if w.inTx {
		_, err = tr.tx.Exec(e.portable("insert into postmarks (trial) values (?)", []any{tr.label}), tr.label)
		e.must(err)
	}
	tr.session = e.store.Session(opts...)
	e.must(tr.change(tr.session))
	return tr
}

func (tr *trial) options() []uow.SessionOption {
	if tr.appToken {
		return []uow.SessionOption{uow.Token(tr.label)}
	}
	return nil
}

func (tr *trial) change(s *uow.Session) (err error) {
	if tr.old, err = uow.Clone(tr.stored); err != nil {
		return err
	}
	tr.made = &parcel{Trial: tr.label, State: "new", Wares: []*wares{{Trial: tr.label, Name: "a"}, {Trial: tr.label, Name: "b"}}}
	if err := errors.Join(s.Attach(tr.old), s.Add(tr.made)); err != nil {
		return err
	}
	tr.old.State, tr.old.Wares = "sent", nil
	return nil
}

// run makes the commit.
func (tr *trial) run(ctx context.Context, opts ...uow.SessionOption) error {
	if !tr.do {
		return tr.session.Commit(ctx)
	}
	return tr.store.Do(ctx, func(s *uow.Session) error {
		if tr.early {
			if err := s.Add(&postmark{Trial: tr.label}); err != nil {
				return err
			}
			if err := s.Commit(ctx); err != nil {
				return err
			}
		}
		return tr.change(s)
	}, append(opts, tr.options()...)...)
}

// An outcome is what a commit's result says of the database.
type outcome string

const (
	isStored  outcome = "stored"
	isAbsent  outcome = "absent"
	isUnknown outcome = "unknown"
)

func outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return isStored
	case errors.Is(err, uow.ErrOutcomeUnknown):
		return isUnknown
	}
	return isAbsent
}

// endTx ends the caller's transaction as its caller would, and returns what that says.
func (tr *trial) endTx(err error) error {
	if tr.conn != nil {
		defer tr.conn.Close()
	}
	if tr.tx == nil {
		return err
	}
	if err != nil {
		_ = tr.tx.Rollback()
		return err
	}
	if err := tr.tx.Commit(); err != nil {
		return errors.Join(uow.ErrOutcomeUnknown, err)
	}
	return nil
}

// judge checks the database and the structs against the commit's result, and
// that the session then goes on as it should.
func (tr *trial) judge(err error) outcome {
	tr.t.Helper()
	said := outcomeOf(err)
	if tr.made != nil && said != isStored {
		equal(tr.env, tr.label+": the structs after "+err.Error(), row(tr.made.ID, tr.made.Wares[0].ID, tr.old.Version), "0|0|1")
	}
	ended := errors.Is(err, uow.ErrTxAborted) || said == isUnknown
	if tr.session != nil && ended {
		_, again := tr.session.Changes()
		equal(tr.env, tr.label+": the session has ended", errors.Is(again, uow.ErrTxAborted) || errors.Is(again, uow.ErrOutcomeUnknown), true)
	}
	if tr.inTx && err != nil && !ended { // the transaction goes on, so this must not write anything twice
		err = tr.session.Commit(tr.ctx)
		if err != nil && !errors.Is(err, uow.ErrTxAborted) {
			tr.t.Errorf("%s: the second Commit: %v", tr.label, err)
		}
	}
	err = tr.endTx(err)
	tr.wantState(outcomeOf(err), err)
	return said
}

// finish commits again where that is safe, after which all must be stored once.
func (tr *trial) finish(said outcome) {
	tr.t.Helper()
	switch {
	case said == isStored || tr.inTx:
	case said == isAbsent || tr.appToken || tr.tokens && !tr.do:
		if err := tr.run(tr.ctx); err != nil {
			tr.t.Fatalf("%s: committing again after outcome %s: %v", tr.label, said, err)
		}
		tr.wantState(isStored, nil)
	}
}

// wantState checks that the commit is wholly stored or wholly absent, as said.
func (tr *trial) wantState(said outcome, err error) {
	tr.t.Helper()
	if inUse := tr.db.Stats().InUse; inUse > 0 {
		tr.t.Fatalf("%s: %d connections are still in use after %v", tr.label, inUse, err)
	}
	// This waits for a commit in flight, and times out on a transaction that was left open.
	ctx, cancel := context.WithTimeout(tr.ctx, time.Minute)
	defer cancel()
	lock := fmt.Sprint("update parcels set version = version where id = ", tr.stored.ID)
	if _, err := tr.plain.(sqlx.ExecerContext).ExecContext(ctx, lock); err != nil {
		tr.t.Fatalf("%s: the parcel is still locked: %v", tr.label, err)
	}

	got := tr.rows(`select 'parcel', state, id, version from parcels where trial = ?
		union all select 'wares', name, id, parcel_id from wares where trial = ?
		union all select 'postmark', '', 0, 0 from postmarks where trial = ?`, tr.label, tr.label, tr.label)
	was := tr.stored
	absent := []string{row("parcel", "packed", was.ID, 1), row("wares", "old", was.Wares[0].ID, was.ID)}
	if said == isAbsent || said == isUnknown && len(got) == len(absent) {
		tr.sameRows(fmt.Sprintf("%s: after %v", tr.label, err), got, absent)
		return
	}
	made := tr.made
	if said == isUnknown { // the structs have no keys
		made = fetchOne[parcel](tr.env, "select * from parcels where trial = ? and state = 'new'", tr.label)
		made.Wares = fetch[wares](tr.env, "select * from wares where parcel_id = ? order by name", made.ID)
	} else {
		equal(tr.env, tr.label+": version and foreign key", row(tr.old.Version, made.Wares[1].ParcelID), row(2, made.ID))
	}
	stored := []string{row("parcel", "sent", was.ID, 2), row("parcel", "new", made.ID, 1)}
	for i, name := range []string{"a", "b"} {
		stored = append(stored, row("wares", name, made.Wares[i].ID, made.ID))
	}
	if tr.early || tr.inTx {
		stored = append(stored, "postmark||0|0")
	}
	tr.sameRows(fmt.Sprintf("%s: after %v", tr.label, err), got, stored)
}

// outcomes counts trials by what their commits said.
type outcomes map[outcome]int

func (c outcomes) String() string {
	return fmt.Sprintf("%d faults: %d stored, %d absent, %d unknown", c[isStored]+c[isAbsent]+c[isUnknown], c[isStored], c[isAbsent], c[isUnknown])
}
