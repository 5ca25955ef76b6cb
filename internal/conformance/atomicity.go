package conformance

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/wire"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("atomicity",
		failedInsertLeavesNoRowsAndNoKeys,
		failedEditLeavesEverythingAsItWas,
		failureLeavesNoTransactionOnTheConnection,
		cancelledContextSendsNothing,
		lostReplyEndsTheSession,
		cutAtAnyPointIsAllOrNothing,
	)
}

// state describes a graph without cycles, to compare with a later state.
func (e *env) state(graph any) string {
	e.t.Helper()
	text, err := json.Marshal(graph)
	e.must(err)
	return string(text)
}

// commitBreaksCheck commits a session that holds a line with no quantity, and
// checks that the graph, the session and the database are untouched.
func (e *env) commitBreaksCheck(s *uow.Session, graph *order) {
	e.t.Helper()
	structs, changes, stored := e.state(graph), e.changes(s), e.dump(orderTables...)
	if err := s.Commit(e.ctx); !e.IsDriverError(err) {
		e.t.Fatalf("got error %v, want the driver's", err)
	}
	equal(e, "the structs", e.state(graph), structs)
	equal(e, "Changes", e.changes(s), changes)
	e.sameRows("the database", e.dump(orderTables...), stored)
}

// failMendAndCommit saves an order at the second attempt.
func failMendAndCommit(e *env, s *uow.Session) *order {
	e.t.Helper()
	o := newOrder("mended", "a", "b")
	o.Lines[1].Quantity = 0
	e.must(s.Add(o))
	e.commitBreaksCheck(s, o)
	o.Lines[1].Quantity = 1
	e.commit(s)
	return o
}

func failedInsertLeavesNoRowsAndNoKeys(_ *testing.T, e *env) {
	e.createShop()
	e.wantOrders(failMendAndCommit(e, e.store.Session()))
}

func failedEditLeavesEverythingAsItWas(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	bad := &line{ID: -1, SKU: "bad"}
	o.Number, o.Customer, o.Coupon, o.Tags = "A-2", &customer{Name: "Bob"}, &coupon{Code: "NEW"}, nil
	o.Lines = append(o.Lines, newLine("c"), bad)
	e.must(s.Add(o.Customer))
	e.must(s.Remove(o.Lines[0]))
	for range 2 {
		e.commitBreaksCheck(s, o)
	}
	e.want("select name from customers", "Ada")

	bad.Quantity = 1
	e.commit(s)
	equal(e, "version", o.Version, 2)
	e.want("select sku from order_lines", "b", "c", "bad")
	e.wantOrders(o)
}

func failureLeavesNoTransactionOnTheConnection(_ *testing.T, e *env) {
	e.createShop()
	e.db.SetMaxOpenConns(1)
	o := newOrder("A-1", "a")
	o.Lines[0].Quantity = 0
	e.commitBreaksCheck(e.add(o), o)

	// Starting a transaction would commit one that was left open, or nest in it.
	tx, inside := e.begin()
	inside.exec("insert into tags (name) values ('next user')")
	e.must(tx.Commit())
	e.wantEmpty("orders")
	e.want("select name from tags", "next user")
}

func cancelledContextSendsNothing(_ *testing.T, e *env) {
	e.createShop()
	o := newOrder("A-1", "a")
	s := e.add(o)
	ctx, cancel := context.WithCancel(e.ctx)
	cancel()
	e.wantError(s.Commit(ctx), context.Canceled)
	e.wantEmpty("orders")
	e.commit(s)
	e.wantOrders(o)
}

// wantEnded checks that every call on a session returns the error that ended it.
func (e *env) wantEnded(s *uow.Session, target error) {
	e.t.Helper()
	e.commitRefused(s, target)
	e.wantError(s.Add(&tag{}), target)
	e.wantError(s.Attach(&tag{ID: 1}), target)
	_, err := s.Changes()
	e.wantError(err, target)
}

// pinned returns a connection of the store's pool that has already saved an
// order, so that the next bytes on it belong to a commit.
func (e *env) pinned(number string) *sql.Conn {
	e.t.Helper()
	conn, err := e.db.Conn(e.ctx)
	e.must(err)
	e.tb.Cleanup(func() { _ = conn.Close() })
	s := e.store.Session(uow.OnConn(conn))
	e.must(s.Add(newOrder(number, "a")))
	e.commit(s)
	return conn
}

func lostReplyEndsTheSession(t *testing.T, e *env) {
	if !e.oneRequest() {
		t.Skip("the first reply lost is not yet that of the commit")
	}
	e.createShop()
	s, o := e.store.Session(uow.OnConn(e.pinned("warm"))), newOrder("lost", "a")
	e.must(s.Add(o))
	e.proxy.CutAfter(wire.ToClient, 0)
	e.wantError(s.Commit(e.ctx), uow.ErrOutcomeUnknown)
	equal(e, "the key", o.ID, 0)
	e.wantEnded(s, uow.ErrOutcomeUnknown)
}

// cutAtAnyPointIsAllOrNothing cuts the connection at offsets all through a
// commit. Whatever Commit then says must be true.
func cutAtAnyPointIsAllOrNothing(t *testing.T, e *env) {
	if e.proxy == nil {
		t.Skip("an embedded engine has no connection to cut")
	}
	e.createShop()
	commit := func(name string, arm func()) (traffic wire.Stats, err error) {
		conn := e.pinned("before " + name)
		defer conn.Close()
		// Tags have no unique column, so a commit that is sent twice shows.
		s := e.store.Session(uow.OnConn(conn))
		e.must(s.Add(&tag{Name: name}, &customer{Name: name}))
		e.commit(s)
		e.must(s.Add(&tag{Name: "cut " + name}, &customer{Name: "cut " + name}))
		arm()
		traffic = e.proxy.Measure(func() { err = s.Commit(e.ctx) })
		e.proxy.CancelCut()
		return traffic, err
	}
	whole, err := commit("whole", func() {})
	e.must(err)

	const cuts = 4
	for direction, total := range map[wire.Direction]int{wire.ToServer: whole.Sent, wire.ToClient: whole.Received} {
		for i := range cuts + 1 {
			offset := (total - 1) * i / cuts
			name := fmt.Sprint(direction, "-", offset)
			_, err := commit(name, func() { e.proxy.CutAfter(direction, offset) })
			stored := e.rows("select (select count(*) from tags where name = ?), (select count(*) from customers where name = ?)",
				"cut "+name, "cut "+name)[0]
			unknown := errors.Is(err, uow.ErrOutcomeUnknown)
			truthful := stored == "1|1" && (err == nil || unknown) || stored == "0|0" && err != nil
			if !truthful {
				t.Errorf("cut in direction %d at byte %d of %d: rows stored are %s, and Commit returned %v", direction, offset, total, stored, err)
			}
		}
	}
}
