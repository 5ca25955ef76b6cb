package conformance

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/wire"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("retries",
		doRunsAgainAfterADeadlock,
		doRunsAgainAfterASerializationFailure,
		deadlockInAReadEndsTheTransaction,
		failedReadIsNotAnUnknownOutcome,
		doRepeatsNothingThatWouldFailAgain,
		doRunsAgainWhileTheDatabaseIsBusy,
		doStopsAfterItsAttempts,
		doDoesNotRepeatOnAClosedConnection,
		doOpensItsTransactionLate,
		doRollsBackEarlyCommits,
	)
}

// inParallel runs two rivals, and gives them a function that returns once both have called it.
func inParallel(rival func(i int, meet func()) error) error {
	var running, met sync.WaitGroup
	var failures [2]error
	met.Add(2)
	for i := range failures {
		arrive := sync.OnceFunc(met.Done)
		running.Go(func() {
			defer arrive()
			failures[i] = rival(i, func() { arrive(); met.Wait() })
		})
	}
	running.Wait()
	return errors.Join(failures[:]...)
}

func (e *env) twoOrders() [2]*order {
	e.createShop()
	orders := [2]*order{newOrder("0"), newOrder("1")}
	e.save(orders[:])
	return orders
}

func needsRowLocks(t *testing.T, e *env) {
	if e.Kind == SQLite {
		t.Skip("the engine admits one writer at a time")
	}
}

// rename commits a change to a customer that is known by its key alone.
func rename(ctx context.Context, s *uow.Session, id int64, name string) error {
	if err := s.Update(&customer{ID: id}, &customer{ID: id, Name: name}); err != nil {
		return err
	}
	return s.Commit(ctx)
}

func (e *env) twoCustomers() [2]*customer {
	e.createShop()
	both := [2]*customer{{Name: "old"}, {Name: "old"}}
	e.save(both[:])
	return both
}

func doRunsAgainAfterADeadlock(t *testing.T, e *env) {
	needsRowLocks(t, e)
	both := e.twoCustomers()
	var runs atomic.Int64
	e.must(inParallel(func(i int, meet func()) error {
		return e.store.Do(e.ctx, func(s *uow.Session) error {
			runs.Add(1)
			if err := errors.Join(s.Add(&tag{Name: fmt.Sprint(i)}), rename(e.ctx, s, both[i].ID, fmt.Sprint(i))); err != nil {
				return err
			}
			meet()
			return rename(e.ctx, s, both[1-i].ID, fmt.Sprint(i))
		})
	}))
	equal(e, "one ran again", runs.Load() > 2, true)
	e.want("select name from tags", "0", "1")
	e.want("select count(distinct name) from customers", "1")
}

// doRunsAgainAfterASerializationFailure has each rival insert a row if there is none.
func doRunsAgainAfterASerializationFailure(t *testing.T, e *env) {
	if needsRowLocks(t, e); e.babelfish {
		t.Skip("Babelfish refuses the serializable level")
	}
	e.createShop()
	e.must(inParallel(func(_ int, meet func()) error {
		return e.store.Do(e.ctx, func(s *uow.Session) error {
			tags, err := uow.Select[tag](e.ctx, s, "select * from tags")
			if meet(); err != nil || len(tags) > 0 {
				return err
			}
			return s.Add(&tag{Name: "only"})
		}, uow.Isolation(sql.LevelSerializable))
	}))
	e.want("select name from tags", "only")
}

// deadlockInAReadEndsTheTransaction ignores the error. MySQL has rolled back by
// then, and would commit the rest without the start.
func deadlockInAReadEndsTheTransaction(t *testing.T, e *env) {
	if needsRowLocks(t, e); e.babelfish {
		t.Skip("Babelfish ignores a hint to lock")
	}
	both := e.twoCustomers()
	query := "select * from customers where id = ? for update"
	if e.Kind == SQLServer {
		query = "select * from customers with (updlock) where id = ?"
	}
	e.must(inParallel(func(i int, meet func()) error {
		return e.store.Do(e.ctx, func(s *uow.Session) error {
			if err := errors.Join(s.Add(&tag{Name: fmt.Sprint("start ", i)}), rename(e.ctx, s, both[i].ID, "new")); err != nil {
				return err
			}
			meet()
			_, _ = uow.Select[customer](e.ctx, s, query, both[1-i].ID)
			_ = s.Add(&tag{Name: fmt.Sprint("rest ", i)})
			return nil
		})
	}))
	e.want("select name from tags", "start 0", "rest 0", "start 1", "rest 1")
}

func failedReadIsNotAnUnknownOutcome(t *testing.T, e *env) {
	if e.Kind != Postgres {
		t.Skip("the transaction outlives a failed statement")
	}
	e.createShop()
	err := e.store.Do(e.ctx, func(s *uow.Session) error {
		e.must(s.Add(&tag{Name: "early"}))
		e.commit(s)
		_, _ = uow.Select[tag](e.ctx, s, "select * from nowhere")
		return nil
	})
	equal(e, fmt.Sprint("the outcome of ", err), outcomeOf(err), isAbsent)
	e.wantEmpty("tags")
}

func doRepeatsNothingThatWouldFailAgain(_ *testing.T, e *env) {
	orders, own := e.twoOrders(), errors.New("the function's own")
	for want, fn := range map[error]func(*uow.Session) error{
		own:             func(s *uow.Session) error { return errors.Join(s.Add(&tag{}), own) },
		uow.ErrUnique:   func(s *uow.Session) error { return s.Add(newOrder("0")) },
		uow.ErrConflict: func(s *uow.Session) error { return s.Remove(&order{ID: orders[0].ID, Version: 9}) },
	} {
		runs := 0
		e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error { runs++; return fn(s) }), want)
		equal(e, "runs after "+want.Error(), runs, 1)
	}
	e.wantEmpty("tags")
	e.wantOrders(orders[:]...)
}

func doRunsAgainWhileTheDatabaseIsBusy(t *testing.T, e *env) {
	if e.Kind != SQLite {
		t.Skip("only SQLite refuses a second writer")
	}
	e.createShop()
	e.db.SetMaxOpenConns(1)
	e.db.MustExec("pragma busy_timeout = 0")
	rival, _ := e.connect(nil).begin()
	runs := 0
	e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
		if runs++; runs == 3 {
			e.must(rival.Commit())
		}
		return s.Add(&tag{Name: "patient"})
	}))
	equal(e, "runs", runs, 3)
	e.want("select name from tags", "patient")
}

// cutEachBegin returns a store whose every transaction loses its connection as it begins.
func (e *env) cutEachBegin() *uow.Store {
	return e.configure(uow.Stepwise(), uow.OnRequest(func(_ context.Context, r uow.Request) (context.Context, func(error)) {
		if r.Statements[0].SQL == "BEGIN" {
			e.proxy.CutAfter(wire.ToServer, 0)
		}
		return nil, nil
	})).store
}

func doStopsAfterItsAttempts(t *testing.T, e *env) {
	needsProxy(t, e)
	e.createShop()
	runs := 0
	err := e.cutEachBegin().Do(e.ctx, func(s *uow.Session) error { runs++; return s.Add(&tag{}) }, uow.Attempts(3))
	equal(e, "the outcome and the runs", row(string(outcomeOf(err)), runs), "absent|3")
	e.wantEmpty("tags")
}

func doDoesNotRepeatOnAClosedConnection(t *testing.T, e *env) {
	needsProxy(t, e)
	e.createShop()
	runs := 0
	err := e.cutEachBegin().Do(e.ctx, func(s *uow.Session) error { runs++; return s.Add(&tag{}) }, uow.OnConn(e.pinned("warm")))
	equal(e, "the outcome and the runs", row(string(outcomeOf(err)), runs), "absent|1")
}

func doOpensItsTransactionLate(_ *testing.T, e *env) {
	e.createShop()
	var kept *uow.Session
	do := func() {
		e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
			kept = s
			equal(e, "connections in use", e.db.Stats().InUse, 0)
			return s.Add(&tag{Name: "gift"})
		}))
	}
	if do(); e.oneRequest() {
		do()
		equal(e, "round trips", e.roundTrips(do), 1)
	}
	e.wantError(kept.Add(&tag{}), uow.ErrInvalid, "Do")
}

func doRollsBackEarlyCommits(_ *testing.T, e *env) {
	e.createShop()
	told := 0
	e = e.configure(uow.AfterCommit(func(context.Context, uow.Report) { told++ }))
	e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error {
		e.must(s.Add(newOrder("A-1", "a")))
		e.commit(s)
		return s.Add(newOrder("A-1"))
	}), uow.ErrUnique)
	e.wantEmpty(orderTables...)
	equal(e, "calls of AfterCommit", told, 0)
}
