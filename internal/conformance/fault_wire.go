package conformance

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/wire"
	"github.com/go-unitofwork/unitofwork/uow"
)

// trap has fn deal with the nth piece of traffic from now, counted from 0. The
// function that it returns removes the trap, and reports whether it was sprung.
func (e *env) trap(n int, fn wire.Tap) (remove func() bool) {
	var seen atomic.Int64
	e.proxy.SetTap(func(p wire.Piece) (int, bool) {
		if seen.Add(1) == int64(n)+1 {
			return fn(p)
		}
		return p.Size, false
	})
	return func() bool {
		e.proxy.SetTap(nil)
		return seen.Add(1<<32)-1<<32 > int64(n)
	}
}

// cuts are the places at which a request or a reply can be cut.
var cuts = []struct {
	name string
	tap  wire.Tap
}{
	{"before", func(wire.Piece) (int, bool) { return 0, true }},
	{"inside", func(p wire.Piece) (int, bool) { return p.Size / 2, true }},
	{"after", func(p wire.Piece) (int, bool) { return p.Size, true }},
	{"a byte short of", func(p wire.Piece) (int, bool) { return p.Size - 1, true }},
}

// eachWay runs a subtest for each way to commit, and logs how their faults ended.
func eachWay(t *testing.T, e *env, fn func(t *testing.T, e *env, w way, count outcomes)) {
	e.createParcels()
	total := outcomes{}
	for _, w := range ways {
		if e.sparing() && w.name != "commit" && w.name != "commitWithOwnToken" {
			continue
		}
		t.Run(w.name, func(t *testing.T) {
			count := outcomes{}
			if fn(t, e.on(t), w, count); len(count) == 0 {
				t.Error("no fault was tried")
			}
			for said, n := range count {
				total[said] += n
			}
		})
	}
	t.Log(total)
}

func needsProxy(t *testing.T, e *env) {
	if e.proxy == nil {
		t.Skip("an embedded engine has no connection to cut")
	}
}

// connectionIsCutAtEveryPoint cuts each request and each reply: at full size in
// every place, and otherwise in one, which changes from each to the next.
func connectionIsCutAtEveryPoint(t *testing.T, e *env) {
	needsProxy(t, e)
	turn := 0
	eachWay(t, e, func(t *testing.T, e *env, w way, count outcomes) {
		e = w.configure(e)
		for piece, sprung := 0, true; sprung && !t.Failed(); piece++ {
			turn += 1 + piece%2 // so that requests meet every kind of cut, and replies too
			for i, cut := range cuts {
				if !e.thorough() && (!e.oneRequest() || e.babelfish) && i != turn%len(cuts) {
					continue
				}
				tr := newTrial(e, w, fmt.Sprint("cut ", cut.name, " piece ", piece))
				remove := e.trap(piece, cut.tap)
				err := tr.run(e.ctx)
				sprung = remove()
				switch {
				case !sprung:
					e.must(err)
				case w.do && w.tokens && err != nil:
					t.Errorf("%s: Do with tokens did not get over it: %v", tr.label, err)
				case (w.tokens || w.inTx) && outcomeOf(err) == isUnknown:
					t.Errorf("%s: the outcome was there to be known: %v", tr.label, err)
				case w.do && outcomeOf(err) == isAbsent:
					t.Errorf("%s: Do did not try again after: %v", tr.label, err)
				}
				said := tr.judge(err)
				if e.dropDeadConnections(); sprung {
					count[said]++
				}
				tr.finish(said)
			}
		}
	})
}

// dropDeadConnections empties the pool, which cannot always tell that an idle connection was cut.
func (e *env) dropDeadConnections() {
	if err := e.db.PingContext(e.ctx); err != nil {
		dropIdle(e.db)
	}
}

func dropIdle(db *sqlx.DB) {
	db.SetMaxIdleConns(0)
	db.SetMaxIdleConns(2)
}

// newConnectionIsCutAtEveryPoint includes the handshake, and whatever a store asks only once.
func newConnectionIsCutAtEveryPoint(t *testing.T, e *env) {
	needsProxy(t, e)
	e.createParcels()
	w, count := way{name: "do", do: true, tokens: true}, outcomes{}
	for piece, sprung := 0, true; sprung && !t.Failed(); piece++ {
		tr := newTrial(w.configure(e), w, fmt.Sprint("cut piece ", piece))
		dropIdle(e.db)
		remove := e.trap(piece, cuts[piece/2%2].tap)
		err := tr.run(e.ctx)
		if sprung = remove(); err != nil {
			t.Errorf("%s: Do with tokens did not get over it: %v", tr.label, err)
		}
		if said := tr.judge(err); sprung {
			count[said]++
		}
	}
	t.Log(count)
}

// contextEndsAtEveryPoint cancels while each request and reply is on its way,
// and, where there is no wire or at full size, as each request starts and ends.
func contextEndsAtEveryPoint(t *testing.T, e *env) {
	eachWay(t, e, func(t *testing.T, e *env, w way, count outcomes) {
		var hook tripwire
		e = w.configure(e, hook.onRequest())
		each := func(where string, arm func(point int, cancel func()) (remove func() bool)) {
			for point, sprung := 0, true; sprung && !t.Failed(); point++ {
				tr := newTrial(e, w, fmt.Sprint("cancelled at ", where, " ", point))
				ctx, cancel := context.WithCancel(e.ctx)
				remove := arm(point, cancel)
				err := tr.run(ctx)
				sprung = remove()
				if cancel(); err != nil && (!sprung || !errors.Is(err, context.Canceled)) {
					t.Errorf("%s: got %v, want the context's error", tr.label, err)
				}
				said := tr.judge(err)
				if tr.finish(said); sprung {
					count[said]++
				}
			}
		}
		if e.proxy == nil || e.thorough() {
			each("hook", hook.arm)
		}
		if e.proxy != nil {
			each("piece", func(point int, cancel func()) func() bool {
				return e.trap(point, func(p wire.Piece) (int, bool) {
					cancel()
					time.Sleep(2 * time.Millisecond) // makes it likely that the driver notices first
					return p.Size, false
				})
			})
		}
	})
}

// lastRequest returns the number of the piece that commits, for a way that is tried without faults.
func lastRequest(e *env, w way) int {
	tr := newTrial(e, w, "rehearsal")
	var seen, last atomic.Int64
	e.proxy.SetTap(func(p wire.Piece) (int, bool) {
		if n := seen.Add(1); p.Direction == wire.ToServer {
			last.Store(n - 1)
		}
		return p.Size, false
	})
	defer e.proxy.SetTap(nil)
	e.must(tr.run(e.ctx))
	return int(last.Load())
}

// holdBack drops the client as the request that commits goes by, and keeps the
// request from the server until release is closed.
func holdBack(e *env, piece int, release <-chan struct{}) (remove func() bool) {
	return e.trap(piece, func(p wire.Piece) (int, bool) {
		p.DropClient()
		<-release
		return p.Size, false
	})
}

// commitInFlightIsAwaited loses the client while the server has yet to hear
// COMMIT. A mere read of the token would find nothing, and send all again.
func commitInFlightIsAwaited(t *testing.T, e *env) {
	needsProxy(t, e)
	if e.oneRequest() {
		t.Skip("one request has no COMMIT to hold back")
	}
	e.createParcels()
	for _, w := range ways {
		if !w.tokens || w.inTx {
			continue
		}
		e := w.configure(e)
		newTrial(e, w, "warm").finish(isAbsent)
		piece := lastRequest(e, w)
		tr, release := newTrial(e, w, "in flight"), make(chan struct{})
		remove := holdBack(e, piece, release)
		done := make(chan error, 1)
		go func() { done <- tr.run(e.ctx) }()
		select {
		case err := <-done:
			t.Errorf("%s: it returned %v while its commit was still in flight", tr.label, err)
			done <- err
		case <-time.After(300 * time.Millisecond): // however long this is, it must not return
		}
		close(release)
		err := <-done
		equal(e, "the commit was held back", remove(), true)
		e.must(err)
		tr.judge(nil)
	}
}

// commitThatArrivesLateIsShutOut delivers a whole commit after its sender has given it up and gone on.
func commitThatArrivesLateIsShutOut(t *testing.T, e *env) {
	if !e.oneRequest() {
		t.Skip("only a commit in one request can arrive whole")
	}
	e.createParcels()
	e = e.withTokens()
	for _, key := range []string{"", "the application's"} {
		e.exec("delete from postmarks")
		e.save(&postmark{Trial: "warm"}, &postmark{Trial: "warm"})
		e.save(&postmark{Trial: "warm"})
		s, mark := e.store.Session(uow.Token(key)), &postmark{Trial: "late"}
		e.must(s.Add(mark))

		release, answered := make(chan struct{}), make(chan struct{}, 1)
		var first atomic.Bool
		e.proxy.SetTap(func(p wire.Piece) (int, bool) {
			if first.CompareAndSwap(false, true) {
				p.DropClient()
				<-release
				answered <- struct{}{}
			}
			return p.Size, false
		})
		err := s.Commit(e.ctx)
		close(release)
		<-answered
		e.proxy.SetTap(nil)
		e.must(err)
		time.Sleep(200 * time.Millisecond) // for the server to run it; too short a wait could only hide a fault
		e.want("select id from postmarks where trial = 'late'", row(mark.ID))
		e.wantCount(tokenTable+" where made_text = 'void'", 1)
		e.exec("delete from " + tokenTable)
	}
}
