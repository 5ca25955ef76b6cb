package session

import (
	"cmp"
	"context"
	"database/sql"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// doing is the state of a session within Do.
type doing struct {
	reports []Report // for hooks, once Do's transaction has committed
	written []mapping.Name
	// Whether a commit within Do was new, or was found to repeat one of an earlier request.
	stored, replayed bool
}

// Do runs fn in a new session and commits, again if that fails for a passing reason.
func (st *Store) Do(ctx context.Context, options Options, fn func(*Session) error) error {
	var s *Session
	// Only the caller can start their own transaction again.
	worthRepeating := func(err error) bool { return st.pool.IsTransient(err) && !s.tx.Callers() && !s.tx.Closed() }
	return conn.Retry(ctx, cmp.Or(options.Attempts, conn.DefaultAttempts), worthRepeating, func() error {
		if s = st.NewSession(options); options.Tx == nil {
			return s.runDo(ctx, fn)
		}
		if err := fn(s); err != nil {
			return err
		}
		return s.Commit(ctx)
	})
}

func (s *Session) runDo(ctx context.Context, fn func(*Session) error) error {
	if s.ended != nil {
		return s.ended
	}
	s.do = &doing{}
	s.tx.ForDo()
	defer s.finishDo()
	if s.options.Isolation != sql.LevelDefault {
		if err := s.tx.Hold(ctx); err != nil {
			return err
		}
	}
	if err := fn(s); err != nil {
		return err
	}
	if _, err := s.commit(ctx, true); err != nil || s.do.replayed {
		return err
	}
	s.store.announce(ctx, s.do.reports)
	return nil
}

// BeforeSQL opens Do's transaction, if the session is within Do and the SQL that
// it is about to send may lock or have an effect.
func (s *Session) BeforeSQL(ctx context.Context, text string) error {
	if s.do == nil || s.tx.Open() || !sqltext.MayAct(s.store.engine.Syntax(), text) {
		return nil
	}
	return s.tx.Hold(ctx)
}

var errDone = errs.Misusef("the session belonged to a call of Do that has returned; do not keep it")

func (s *Session) finishDo() {
	if s.claim() == nil { // else a stray goroutine has it, and finds the transaction gone
		s.ended = errDone
		defer s.Leave()
	}
	s.tx.Release()
}
