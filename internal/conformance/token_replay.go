package conformance

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/wire"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("tokens",
		repeatedRequestGetsTheSameKeys,
		tokenOfOtherChangesIsAConflict,
		failedCommitLeavesItsTokenUnused,
		eachCommitOfASessionHasItsToken,
		repeatGetsTheFirstTimestampsAndNoHooks,
		repeatGetsGeneratedValues,
		repeatGetsTheVersionThatItMade,
		repeatGetsWhatAWriterMade,
		repeatInTheCallersTransaction,
		repeatInDoUndoesItsEarlyWrites,
		simultaneousRepeatsAreStoredOnce,
		editAfterADoubtfulCommitIsRefused,
		tokensNeedTheirTable,
	)
}

// request commits entities under an application's token.
func (e *env) request(token string, entities ...any) error {
	e.t.Helper()
	s := e.store.Session(uow.Token(token))
	e.must(s.Add(entities...))
	return s.Commit(e.ctx)
}

func (e *env) shopWithTokens(opts ...uow.Option) *env {
	e.t.Helper()
	e.createShop()
	e.createTokens()
	return e.withTokens(opts...)
}

func repeatedRequestGetsTheSameKeys(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	first, repeat := newOrder("A-1", "c", "a", "b"), newOrder("A-1", "c", "a", "b")
	e.must(e.request("key", first))
	s := e.store.Session(uow.Token("key"))
	e.must(s.Add(repeat))
	e.commit(s)
	equal(e, "the repeat", e.state(repeat), e.state(first))
	e.wantOrders(repeat)

	repeat.Lines[1].Quantity = 5
	e.commit(s)
	e.wantOrders(repeat)
	if e.oneRequest() {
		e.must(e.request("warm", newOrder("A-2", "a", "b")))
		equal(e, "round trips with a token", e.roundTrips(func() { e.must(e.request("next", newOrder("A-3", "a", "b"))) }), 1)
	}
}

func tokenOfOtherChangesIsAConflict(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	first := &order{Number: "A-1", Lines: []*line{newLine("a"), {SKU: "b", Quantity: 1}}}
	e.must(e.request("key", first))
	for what, other := range map[string]*order{
		"a value":                     {Number: "A-2", Lines: []*line{newLine("a"), {SKU: "b", Quantity: 1}}},
		"a row":                       newOrder("A-1", "a"),
		"the line that owns the note": {Number: "A-1", Lines: []*line{{SKU: "a", Quantity: 1}, {SKU: "b", Quantity: 1, Notes: []*note{{Body: "on a"}}}}},
	} {
		s := e.store.Session(uow.Token("key"))
		e.must(s.Add(other))
		equal(e, "the table of the conflict over "+what, e.commitFails(s, uow.ErrConflict).Table, tokenTable)
		equal(e, "the key", other.ID, 0)
	}
	e.wantOrders(first)
}

func failedCommitLeavesItsTokenUnused(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	taken := newOrder("taken")
	e.must(e.request("first", taken))
	o := newOrder("taken", "a")
	s := e.store.Session(uow.Token("second"))
	e.must(s.Add(o))
	equal(e, "the table with the duplicate", e.commitFails(s, uow.ErrUnique).Table, "orders")
	o.Number = "free"
	e.commit(s)
	e.wantOrders(taken, o)
}

func eachCommitOfASessionHasItsToken(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	for range 2 {
		s, tags := e.store.Session(uow.Token("key")), []*tag{{Name: "same"}, {Name: "same"}}
		for _, t := range tags {
			e.must(s.Add(t))
			e.commit(s)
		}
		e.want("select id from tags", row(tags[0].ID), row(tags[1].ID))
	}
}

type receipt struct {
	ID        int64     `db:"id" uow:"pk,auto"`
	Name      string    `db:"name"`
	CreatedAt time.Time `db:"created_at"`
}

func (receipt) TableName() string { return "receipts" }

func repeatGetsTheFirstTimestampsAndNoHooks(_ *testing.T, e *env) {
	e.create(table("receipts", "id {auto}", "name {text} not null", "created_at {time} not null"))
	now, told := time.Date(2030, 1, 2, 3, 4, 5, 678901000, time.UTC), 0
	e = e.shopWithTokens(
		rules.CreatedAt("created_at", "receipts"),
		rules.Clock(func() time.Time { return now }),
		uow.BeforeCommit(func(context.Context, uow.Report) ([]any, error) { return []any{&tag{Name: "outbox"}}, nil }),
		uow.AfterCommit(func(context.Context, uow.Report) { told++ }),
	)
	first, repeat := &receipt{Name: "paid"}, &receipt{Name: "paid"}
	e.must(e.request("key", first))
	now = now.Add(time.Hour)
	e.must(e.request("key", repeat))
	equal(e, "the repeat", repeat, first)
	equal(e, "calls of AfterCommit", told, 1)
	e.wantCount("receipts", 1)
	e.wantCount("tags", 1)
}

type doubled struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	Side   int64  `db:"side"`
	Twice  int64  `db:"twice" uow:"generated"`
	Finish string `db:"finish" uow:"default"`
}

func (doubled) TableName() string { return "doubles" }

func (e *env) createDoubles() {
	e.create(table("doubles", "id {auto}", "side {int} not null", "twice {int}", "finish {text} not null default 'matt'"))
	e.deriveColumn("doubles", "twice", "new.side * 2")
	e.createTokens()
}

func repeatGetsGeneratedValues(_ *testing.T, e *env) {
	e.createDoubles()
	e = e.withTokens()
	for range 2 {
		all := []*doubled{{Side: 3}, {Side: 1}, {Side: 2, Finish: "gloss"}}
		e.must(e.request("key", all))
		equal(e, "what the database made", row(all[0].Twice, all[1].Twice, all[2].Twice, all[0].Finish, all[2].Finish), "6|2|4|matt|gloss")
		e.want("select id, side from doubles", row(all[0].ID, 3), row(all[1].ID, 1), row(all[2].ID, 2))
	}
}

func repeatGetsWhatAWriterMade(_ *testing.T, e *env) {
	e.createDoubles()
	e = e.withTokens(uow.InsertWith(uow.EachRow(func(ctx context.Context, db uow.DB, d *doubled) error {
		if _, err := db.ExecContext(ctx, fmt.Sprintf("insert into doubles (side) values (%d)", d.Side)); err != nil {
			return err
		}
		return db.QueryRowContext(ctx, "select id, twice, finish from doubles").Scan(&d.ID, &d.Twice, &d.Finish)
	})))
	for range 2 {
		d := &doubled{Side: 4}
		e.must(e.request("key", d))
		e.want("select id, twice, finish from doubles", row(d.ID, d.Twice, d.Finish))
	}
}

// Each has a second value to read back, besides its version.
type (
	counted struct {
		ID      int64  `db:"id" uow:"pk,auto"`
		Name    string `db:"name"`
		Version int64  `db:"version" uow:"version,generated"`
		Finish  string `db:"finish" uow:"default"`
	}
	stampedBytes struct {
		ID      int64  `db:"id" uow:"pk,auto"`
		Name    string `db:"name"`
		Finish  string `db:"finish" uow:"default"`
		Version []byte `db:"version" uow:"version,generated"`
	}
)

func (counted) TableName() string      { return "revisions" }
func (stampedBytes) TableName() string { return "revisions" }

// repeatGetsTheVersionThatItMade has a rival edit the row in between. With the
// rival's version on a struct that lacks the rival's edit, the next commit would undo it.
func repeatGetsTheVersionThatItMade(_ *testing.T, e *env) {
	e.createTokens()
	e = e.withTokens()
	const columns = "create table revisions (id {auto}, name {text} not null, finish {text} default 'matt', version "
	if e.Kind != SQLServer {
		e.exec(columns + "{int} not null default 0)")
		e.deriveColumn("revisions", "version", "new.version + 10")
		checkRepeatedVersion(e, func(x *counted) *string { return &x.Name })
		return
	}
	ddl := columns + "rowversion)"
	if e.babelfish {
		ddl = "exec sp_babelfish_configure 'escape_hatch_rowversion', 'ignore'; exec('create table revisions " +
			"(id {auto}, name {text} not null, finish {text} default ''matt'', version rowversion)')"
	}
	e.exec(ddl)
	checkRepeatedVersion(e, func(x *stampedBytes) *string { return &x.Name })
}

func checkRepeatedVersion[T any](e *env, name func(*T) *string) {
	first, repeat := []*T{new(T), new(T)}, []*T{new(T), new(T)}
	e.must(e.request("key", first))
	e.exec("update revisions set name = 'rival'")
	s := e.store.Session(uow.Token("key"))
	e.must(s.Add(repeat))
	e.commit(s)
	equal(e, "the repeat", repeat, first)
	*name(repeat[0]) = "late"
	e.wantError(s.Commit(e.ctx), uow.ErrConflict)
	e.want("select name from revisions", "rival", "rival")
}

func repeatInTheCallersTransaction(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	for _, end := range []func(*sql.Tx) error{(*sql.Tx).Rollback, (*sql.Tx).Commit, (*sql.Tx).Commit} {
		tx, inside := e.begin()
		s, o := e.store.Session(uow.InTx(tx.Tx), uow.Token("key")), newOrder("A-1", "a", "b")
		e.must(s.Add(o))
		e.commit(s)
		inside.wantOrders(o)
		e.must(end(tx.Tx))
	}
	e.wantCount("orders", 1)
}

func repeatInDoUndoesItsEarlyWrites(_ *testing.T, e *env) {
	told := 0
	e = e.shopWithTokens(uow.AfterCommit(func(context.Context, uow.Report) { told++ }))
	do := func(early, last string) (*customer, *tag, error) {
		c, t := &customer{Name: early}, &tag{Name: last}
		return c, t, e.store.Do(e.ctx, func(s *uow.Session) error {
			return errors.Join(s.Add(c), s.Commit(e.ctx), s.Add(t))
		}, uow.Token("key"))
	}
	for range 2 {
		c, t, err := do("Ada", "gift")
		e.must(err)
		e.want("select id, name from customers", row(c.ID, "Ada"))
		e.want("select id, name from tags", row(t.ID, "gift"))
	}
	equal(e, "calls of AfterCommit", told, 2)
	_, _, err := do("Ada", "other")
	e.wantError(err, uow.ErrConflict)

	// A request that begins like an earlier one, and then goes on, is another request.
	e.must(e.request("short", &customer{Name: "Bob"}))
	e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error {
		return errors.Join(s.Add(&customer{Name: "Bob"}), s.Commit(e.ctx), s.Add(&tag{Name: "more"}))
	}, uow.Token("short")), uow.ErrConflict)
	e.want("select name from customers", "Ada", "Bob")
	e.want("select name from tags", "gift")
}

func simultaneousRepeatsAreStoredOnce(_ *testing.T, e *env) {
	var told atomic.Int64
	e = e.shopWithTokens(uow.AfterCommit(func(context.Context, uow.Report) { told.Add(1) }))
	levels := []sql.IsolationLevel{sql.LevelDefault, sql.LevelRepeatableRead}
	if e.babelfish {
		levels[1] = sql.LevelSnapshot
	}
	for round, level := range levels {
		var requests sync.WaitGroup
		tags, failures := make([]*tag, 4), make([]error, 4)
		for i := range tags {
			requests.Go(func() {
				failures[i] = e.store.Do(e.ctx, func(s *uow.Session) error {
					tags[i] = &tag{Name: fmt.Sprint("round ", round)}
					_, err := uow.Select[customer](e.ctx, s, "select * from customers") // takes a snapshot
					return errors.Join(err, s.Add(tags[i]))
				}, uow.Token(fmt.Sprint("key ", round)), uow.Isolation(level))
			})
		}
		requests.Wait()
		e.must(errors.Join(failures...))
		for _, t := range tags {
			e.want(fmt.Sprintf("select id from tags where name = 'round %d'", round), row(t.ID))
		}
	}
	equal(e, "calls of AfterCommit", told.Load(), 2)
}

func editAfterADoubtfulCommitIsRefused(t *testing.T, e *env) {
	needsProxy(t, e)
	ctx, cancel := context.WithCancel(e.ctx)
	defer cancel()
	lose := false
	e = e.shopWithTokens(uow.OnRequest(func(_ context.Context, r uow.Request) (context.Context, func(error)) {
		if !lose || !e.oneRequest() && r.Statements[0].SQL != "COMMIT" {
			return nil, nil
		}
		lose = false
		e.proxy.CutAfter(wire.ToClient, 0)
		return nil, func(error) { cancel() }
	}))
	e.save(newOrder("warm"))
	o := newOrder("A-1", "a")
	s := e.add(o)
	lose = true
	e.wantError(s.Commit(ctx), uow.ErrOutcomeUnknown)

	o.Lines[0].Quantity = 7
	err := s.Commit(e.ctx)
	e.wantError(err, uow.ErrOutcomeUnknown)
	e.wantError(err, uow.ErrInvalid, "put them back")
	o.Lines[0].Quantity = 1
	e.commit(s)
	e.want("select id, quantity from order_lines", row(o.Lines[0].ID, 1))
}

func tokensNeedTheirTable(_ *testing.T, e *env) {
	e.createShop()
	_, err := e.store.TokenTableDDL()
	e.wantError(err, uow.ErrInvalid, "CommitTokens")
	e.wantError(e.store.PruneTokens(e.ctx, time.Now()), uow.ErrInvalid, "CommitTokens")
	e.wantError(e.store.Create(e.ctx, &tag{}, uow.Token("key")), uow.ErrInvalid, "CommitTokens")
	_, err = e.newStore(uow.CommitTokens(""))
	e.wantError(err, uow.ErrInvalid)

	err = e.withTokens().store.Create(e.ctx, &tag{})
	equal(e, "what a commit says without the table", outcomeOf(err), isAbsent)
	e.wantEmpty("tags")
}
