package conformance

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

// In these tests no rule names a table, no struct maps a rule's column, and nothing is inspected.

func init() {
	register("rules",
		unmappedScopeGuardsLoads,
		unmappedScopeGuardsWrites,
		unmappedScopeKeepsATokensDigest,
		unmappedMarkerIsRefused,
		unmappedColumnsAreAskedForOnce,
		unmappedColumnsAreAskedForInATransaction,
	)
}

type bareBoard struct {
	ID    int64       `db:"id" uow:"pk"`
	Name  string      `db:"name"`
	Cards []*bareCard `uow:"hasmany,fk=board_id"`
	Pins  []*barePin  `uow:"manytomany,link=board_pins,fk=board_id,ref=pin_id"`
}

type bareCard struct {
	ID int64 `db:"id" uow:"pk"`
}

type barePin struct {
	ID int64 `db:"id" uow:"pk"`
}

func (bareBoard) TableName() string { return "boards" }
func (bareCard) TableName() string  { return "cards" }
func (barePin) TableName() string   { return "pins" }

// createBoards gives ann board 1, with a card and a link of hers and one each of eve's. Pins have no tenant.
func (e *env) createBoards() {
	e.t.Helper()
	e.create(
		table("boards", "id {int} not null primary key", "name {text} not null", "tenant {int}"),
		table("cards", "id {int} not null primary key", "board_id {int}", "tenant {int}", "deleted_at {time}"),
		table("pins", "id {int} not null primary key"),
		table("board_pins", "board_id {int} not null", "pin_id {int} not null", "tenant {int}", "primary key (board_id, pin_id)"),
	)
	e.exec("insert into boards (id, name, tenant) values (1, 'ann', 1), (2, 'eve', 2)")
	e.exec("insert into cards (id, board_id, tenant) values (1, 1, 1), (2, 1, 2)")
	e.exec("insert into pins (id) values (1), (2)")
	e.exec("insert into board_pins (board_id, pin_id, tenant) values (1, 1, 1), (1, 2, 2)")
}

// coldStore returns a store with a scope that has asked nothing yet.
func (e *env) coldStore(more ...uow.Option) *uow.Store {
	return e.configure(append(more, rules.Scope("tenant", tenantOf))...).store
}

func unmappedScopeGuardsLoads(_ *testing.T, e *env) {
	e.createBoards()
	ann := func() *uow.Session { return e.coldStore().Session(uow.As(userAnn)) }
	want := &bareBoard{1, "ann", []*bareCard{{1}}, []*barePin{{1}}}

	_, err := uow.Get[bareBoard](e.ctx, ann(), 2)
	e.wantError(err, uow.ErrNotFound)
	s := ann()
	e.must(s.Merge(e.ctx, &bareBoard{ID: 1, Name: "ann", Cards: []*bareCard{}}))
	e.sameRows("what Merge found to drop", e.changes(s), []string{"delete cards"})
	got, err := uow.Get[bareBoard](e.ctx, ann(), 1)
	e.must(err)
	equal(e, "Get", got, want)

	got = &bareBoard{ID: 1, Name: "ann"}
	e.must(ann().Load(e.ctx, got))
	equal(e, "Load", got, want)
	selected, err := uow.Select[bareBoard](e.ctx, ann(), "select id, name from boards where id = 1", uow.WithOwned())
	e.must(err)
	equal(e, "Select", selected, []*bareBoard{want})
}

func unmappedScopeGuardsWrites(_ *testing.T, e *env) {
	e.createBoards()
	ann := uow.As(userAnn)
	e.wantError(e.coldStore().Update(e.ctx, &bareBoard{ID: 2}, &bareBoard{ID: 2, Name: "x"}, ann), uow.ErrConflict)
	e.wantError(e.coldStore().Delete(e.ctx, &bareCard{2}, ann), uow.ErrConflict)

	// The rows that go with a board were never loaded.
	e.must(e.coldStore().Delete(e.ctx, &bareBoard{ID: 1}, ann))
	e.want("select id, name from boards", "2|eve")
	e.want("select id from cards", "2")
	e.want("select pin_id from board_pins", "2")

	// This session looked at its changes before another one asked the tables.
	store := e.coldStore()
	s := store.Session(ann)
	e.must(s.Add(&bareBoard{3, "new", []*bareCard{{3}}, []*barePin{{1}}}))
	e.changes(s)
	_, err := uow.Get[bareBoard](e.ctx, store.Session(ann), 2)
	e.wantError(err, uow.ErrNotFound)
	e.commit(s)
	e.want("select tenant from boards where id = 3 union all select tenant from cards where id = 3 "+
		"union all select tenant from board_pins where board_id = 3", "1", "1", "1")

	adding := func(id int64) *uow.Store {
		return e.coldStore(uow.BeforeCommit(func(context.Context, uow.Report) ([]any, error) { return []any{&bareCard{id}}, nil }))
	}
	e.must(adding(4).Create(e.ctx, &barePin{4}, ann))
	_, err = query.From[barePin](adding(5).Session(ann)).Insert(&barePin{5}).Exec(e.ctx)
	e.must(err)
	e.want("select id, tenant from cards where id > 3", "4|1", "5|1")
}

func unmappedScopeKeepsATokensDigest(_ *testing.T, e *env) {
	e.createBoards()
	e.createTokens()
	store := e.withTokens(rules.Scope("tenant", tenantOf)).store
	for range 2 { // only the first has to ask
		e.must(store.Create(e.ctx, &bareCard{3}, uow.As(userAnn), uow.Token("key")))
	}
	e.want("select tenant from cards where id = 3", "1")
}

func unmappedMarkerIsRefused(_ *testing.T, e *env) {
	e.createBoards()
	for _, marker := range []uow.Option{rules.SoftDelete("deleted_at"), rules.ActiveFlag("deleted_at")} {
		store := e.configure(marker).store
		for range 2 {
			e.wantError(store.Delete(e.ctx, &bareCard{1}), uow.ErrInvalid, "deleted_at", "Inspect")
		}
		_, err := uow.Get[bareBoard](e.ctx, e.configure(marker).store.Session(), 1)
		e.wantError(err, uow.ErrInvalid, "bareCard", "deleted_at")
	}

	c := e.configure(rules.SoftDelete("deleted_at"))
	s := c.store.Session()
	card, err := query.From[bareCard](s).Key(1).Tracked().One(e.ctx)
	e.must(err)
	e.must(s.Remove(card))
	e.commitFails(s, uow.ErrInvalid)
	e.want("select id from cards where deleted_at is null", "1", "2")

	e.must(c.store.Delete(e.ctx, &barePin{2})) // its table has no marker
	e.want("select id from pins", "1")
	e.must(c.store.Inspect(e.ctx, bareCard{}))
	e.must(c.store.Delete(e.ctx, &bareCard{1}))
	e.want("select id from cards where deleted_at is not null", "1")
}

type scopedCard struct {
	ID     int64  `db:"id" uow:"pk"`
	Tenant *int64 `db:"tenant"`
}

func (scopedCard) TableName() string { return "cards" }

func unmappedColumnsAreAskedForOnce(_ *testing.T, e *env) {
	e.createBoards()
	ann, asked := uow.As(userAnn), 0
	count := uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		if slices.ContainsFunc(r.Statements, func(s uow.Statement) bool { return strings.HasPrefix(s.SQL, "SELECT *") }) {
			asked++
		}
		return ctx, nil
	})
	inspected := e.coldStore(count)
	e.must(inspected.Inspect(e.ctx, bareBoard{}))
	for _, store := range []*uow.Store{inspected, e.configure(count, rules.Scope("tenant", tenantOf, "boards"), rules.CreatedAt("made")).store} {
		_, err := uow.Get[bareBoard](e.ctx, store.Session(ann), 1)
		e.must(err)
	}
	e.must(e.coldStore(count).Create(e.ctx, &scopedCard{ID: 3}, ann))

	store := e.coldStore(count)
	s, board := store.Session(ann), &bareBoard{ID: 1, Name: "ann"}
	e.must(s.Attach(board))
	e.must(s.Commit(e.ctx))
	board.Name = "renamed"
	e.changes(s)
	e.explain(s)
	equal(e, "tables asked without need", asked, 0)

	e.must(s.Commit(e.ctx))
	equal(e, "tables asked for one row", asked, 1)
	for range 2 {
		_, err := uow.Get[bareBoard](e.ctx, store.Session(ann), 1)
		e.must(err)
	}
	equal(e, "tables asked in all", asked, 4)
	if board.Name = "again"; e.oneRequest() {
		equal(e, "round trips of a warm commit", e.roundTrips(func() { e.must(s.Commit(e.ctx)) }), 1)
	}
}

type tablelessCard struct {
	ID int64 `db:"id" uow:"pk"`
}

func (tablelessCard) TableName() string { return "no_such_cards" }

func unmappedColumnsAreAskedForInATransaction(_ *testing.T, e *env) {
	e.createBoards()
	store, ann := e.coldStore(), uow.As(userAnn)
	e.db.SetMaxOpenConns(1) // so that asking on another connection would never end
	defer e.db.SetMaxOpenConns(0)
	tx, inside := e.begin()
	if !e.babelfish { // which is spared errors inside a transaction
		err := store.Create(e.ctx, &tablelessCard{1}, ann, uow.InTx(tx.Tx))
		if err == nil || errors.Is(err, uow.ErrTxAborted) || !strings.Contains(err.Error(), "no_such_cards") {
			e.t.Fatalf("a table that cannot be asked gave %v", err)
		}
	}
	e.must(store.Create(e.ctx, &bareCard{3}, ann, uow.InTx(tx.Tx)))
	_, err := uow.Get[bareBoard](e.ctx, store.Session(ann, uow.InTx(tx.Tx)), 2)
	e.wantError(err, uow.ErrNotFound)
	inside.want("select tenant from cards where id = 3", "1")
	e.must(tx.Rollback())
	e.want("select id from cards", "1", "2")
}
