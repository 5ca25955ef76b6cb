package conformance

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("do",
		doCommitsWhatItsFunctionChanged,
		doWritesNothingIfItsFunctionFails,
		plainDoCommitsInOneRoundTrip,
		doDoesNotRerunAConflict,
		doRerunsTheVictimOfADeadlock,
		doRerunsAfterASerializationFailure,
		overlappingCallsOnASessionAreRefused,
	)
}

func doCommitsWhatItsFunctionChanged(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	var o *order
	var kept *uow.Session
	e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
		o, kept = mustGet[order](e, s, saved.ID), s
		o.Lines = append(o.Lines, newLine("c"))
		equal(e, "connections held between calls", e.db.Stats().InUse, 0)
		return nil
	}))
	e.wantOrders(o)
	e.wantError(kept.Commit(e.ctx), uow.ErrInvalid, "Do")
}

func doWritesNothingIfItsFunctionFails(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	refusal := errors.New("refused")
	edit := func(s *uow.Session) {
		o := mustGet[order](e, s, saved.ID)
		o.Number = "committed inside"
		e.commit(s)
		equal(e, "what the function reads back", mustSelect[order](e, s, "select * from orders where number = 'committed inside'"), []*order{o})
		o.Lines = nil
	}
	e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error { edit(s); return refusal }), refusal)
	e.wantOrders(saved)

	func() {
		defer func() { equal(e, "the panic goes on", recover(), any("boom")) }()
		_ = e.store.Do(e.ctx, func(s *uow.Session) error { edit(s); panic("boom") })
	}()
	e.wantOrders(saved)
	equal(e, "connections in use", e.db.Stats().InUse, 0)
}

func plainDoCommitsInOneRoundTrip(t *testing.T, e *env) {
	if !e.oneRequest() {
		t.Skip("this path sends a statement at a time")
	}
	e.createShop()
	e.db.SetMaxOpenConns(1)
	e.must(e.store.Create(e.ctx, newOrder("warm", "a", "b")))
	equal(e, "round trips", e.roundTrips(func() { e.must(e.store.Create(e.ctx, newOrder("A-1", "a", "b"))) }), 1)
}

func doDoesNotRerunAConflict(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	runs := 0
	e.wantError(e.store.Do(e.ctx, func(s *uow.Session) error {
		runs++
		mustGet[order](e, s, saved.ID).Number = "late"
		e.exec("update orders set version = version + 1")
		return nil
	}), uow.ErrConflict)
	equal(e, "runs", runs, 1)
}

// crossing runs two calls of Do that each write both of two settings, in
// opposite orders, and that meet halfway on their first runs.
func (e *env) crossing(opts ...uow.SessionOption) (runs int, err error) {
	for range 3 {
		e.exec("delete from settings where id > 2")
		var met bool
		if runs, met, err = e.tryCrossing(opts); met {
			return runs, err
		}
	}
	e.t.Fatalf("the two calls never met")
	return runs, err
}

// tryCrossing does not wait long for the meeting: on a shared server one call
// can be queued behind a stranger, who in turn waits for the other's transaction.
func (e *env) tryCrossing(opts []uow.SessionOption) (runs int, met bool, err error) {
	var both sync.WaitGroup
	var count, meetings atomic.Int32
	var errs [2]error
	arrived := [2]chan struct{}{make(chan struct{}), make(chan struct{})}
	for i, keys := range [][2]int{{1, 2}, {2, 1}} {
		meet := sync.OnceFunc(func() {
			close(arrived[i])
			select {
			case <-arrived[1-i]:
				meetings.Add(1)
			case <-time.After(5 * time.Second):
			}
		})
		both.Go(func() {
			errs[i] = e.store.Do(e.ctx, func(s *uow.Session) error {
				count.Add(1)
				for _, key := range keys {
					// This row is new, so that writing twice could not go unnoticed.
					if err := errors.Join(s.Add(&setting{ID: int64(10*(i+1) + key)}), s.Update(&setting{ID: int64(key)}, &setting{int64(key), row(i)}), s.Commit(e.ctx)); err != nil {
						return err
					}
					meet()
				}
				return nil
			}, opts...)
		})
	}
	both.Wait()
	return int(count.Load()), meetings.Load() == 2, errors.Join(errs[:]...)
}

func doRerunsTheVictimOfADeadlock(t *testing.T, e *env) {
	if e.Kind == SQLite {
		t.Skip("SQLite has one writer at a time")
	}
	e.createSettings()
	e.save(&setting{ID: 1}, &setting{ID: 2})
	runs, err := e.crossing()
	e.must(err)
	equal(e, "a function ran again", runs > 2, true)
	e.want("select id from settings where id > 2", "11", "12", "21", "22")
	e.want("select count(distinct val) from settings where id <= 2", "1")

	runs, err = e.crossing(uow.Attempts(1))
	equal(e, "the driver's error, once attempts run out", e.IsDriverError(err), true)
	equal(e, "runs", runs, 2)
	e.wantCount("settings where id > 2", 2)
}

func doRerunsAfterASerializationFailure(t *testing.T, e *env) {
	level := sql.LevelRepeatableRead
	if e.babelfish {
		level = sql.LevelSnapshot
	} else if e.Kind != Postgres {
		t.Skip("this engine makes the rival wait, or lets the write through")
	}
	e.createSettings()
	e.save(&setting{ID: 1})
	runs := 0
	e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
		mustGet[setting](e, s, 1).Value += "+mine"
		if runs++; runs == 1 {
			e.exec("update settings set val = 'rival'")
		}
		return nil
	}, uow.Isolation(level)))
	equal(e, "runs", runs, 2)
	e.want("select val from settings", "rival+mine")
}

func overlappingCallsOnASessionAreRefused(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	inside, release := make(chan struct{}), make(chan struct{})
	pause := sync.OnceFunc(func() { close(inside); <-release })
	s := e.configure(uow.OnRequest(func(ctx context.Context, _ uow.Request) (context.Context, func(error)) {
		pause()
		return ctx, nil
	})).store.Session()

	var first sync.WaitGroup
	var o *order
	var err error
	first.Go(func() { o, err = uow.Get[order](e.ctx, s, saved.ID) })
	<-inside
	_, getErr := uow.Get[order](e.ctx, s, saved.ID)
	_, selectErr := uow.Select[order](e.ctx, s, "select * from orders")
	_, changesErr := s.Changes()
	refusals := []error{getErr, selectErr, changesErr, s.Add(newOrder("x")), s.Merge(e.ctx, saved), s.Load(e.ctx, saved), s.Commit(e.ctx)}
	close(release)
	first.Wait()
	for _, refusal := range refusals {
		e.wantError(refusal, uow.ErrInvalid, "another goroutine")
	}
	e.must(err)
	e.wantOrders(o)
	e.wantClean(s)
}
