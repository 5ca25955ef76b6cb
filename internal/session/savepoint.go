package session

import (
	"context"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
)

// underSavepoint calls fn in link's transaction, and undoes its work if it fails or panics.
func (s *Session) underSavepoint(ctx context.Context, link *plan.Link, fn func() error) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	traits := s.store.engine.Traits()
	if err := execSteadily(ctx, link, traits.Savepoint); err != nil {
		return s.aborted(err)
	}
	done := false
	defer func() {
		if done {
			if released := execSteadily(ctx, link, traits.Release); released != nil {
				err = s.aborted(released)
			}
		} else if undone := undo(ctx, link); undone != nil && err != nil {
			err = s.aborted(err)
		}
	}()
	err = fn()
	done = err == nil
	return err
}

// undo rolls back to the savepoint. Hooks hear of it afterwards, since one of
// them may be what is panicking.
func undo(ctx context.Context, link *plan.Link) error {
	traits, unobserved := link.Engine.Traits(), *link
	unobserved.Observe = nil
	err := execSteadily(ctx, &unobserved, traits.RollbackTo)
	_, end := link.Start(ctx, plan.Statement{SQL: traits.RollbackTo})
	if end(err); err != nil {
		return err
	}
	return execSteadily(ctx, link, traits.Release)
}

// execSteadily runs a statement, if there is one, though ctx has ended. A driver
// may close the connection on cancellation, and the transaction is not ours to end.
func execSteadily(ctx context.Context, link *plan.Link, text string) error {
	if text == "" {
		return nil
	}
	ctx, cancel := plan.CleanUpContext(ctx)
	defer cancel()
	_, err := link.Exec(ctx, plan.Statement{SQL: text})
	return err
}

func (s *Session) aborted(cause error) error {
	cause = s.Translate(cause)
	return errs.Wrap(errs.ErrTxAborted, cause, "the transaction cannot go on; roll it back and start again: %s", errs.Text(cause))
}
