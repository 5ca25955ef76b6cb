package session

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
)

// cleanUpTime bounds a rollback, which must go ahead though its context has ended.
const cleanUpTime = 10 * time.Second

// InTransaction reports whether the session's work joins a transaction that outlasts it.
func (s *Session) InTransaction() bool { return s.options.Tx != nil || s.do != nil && s.do.tx != nil }

// Connect calls fn with the session's connection, or with one from the pool.
// The link is in a transaction only if the session is.
func (s *Session) Connect(ctx context.Context, fn func(*plan.Link) error) error {
	if s.do != nil && s.do.tx != nil {
		return fn(s.do.tx.link)
	}
	link, release, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer release()
	return fn(link)
}

func (s *Session) connect(ctx context.Context) (link *plan.Link, release func(), err error) {
	link = &plan.Link{Engine: s.store.engine, Conn: s.options.Conn, Tx: s.options.Tx}
	if len(s.store.config.OnRequest) > 0 {
		link.Observe = s.store.observe
	}
	if link.Conn != nil || link.Tx != nil {
		return link, func() {}, ctx.Err()
	}
	if link.Conn, err = s.store.db.Conn(ctx); err != nil {
		return nil, nil, err
	}
	return link, func() { _ = link.Conn.Close() }, nil // it fails only if it was discarded
}

// View calls fn with link in a transaction that has one consistent view,
// unless it is in one already.
func (s *Session) View(ctx context.Context, link *plan.Link, fn func() error) error {
	if link.Tx != nil {
		return fn()
	}
	tx, err := begin(ctx, link, s.store.engine.Traits().ReadIsolation)
	if err != nil {
		return err
	}
	defer tx.rollBack() // nothing was written
	return fn()
}

// Write calls fn so that what it writes is stored whole or not at all: in a
// transaction of its own, or under a savepoint of the session's. Within Do, it
// opens Do's transaction. Its error is translated.
func (s *Session) Write(ctx context.Context, fn func(*plan.Link) error) error {
	if err := s.hold(ctx); err != nil {
		return s.Translate(err)
	}
	return s.endOn(s.Translate(s.Connect(ctx, func(link *plan.Link) error {
		return s.atomically(ctx, link, func() error { return fn(link) })
	})))
}

// endOn ends the session if err leaves it unable to go on, and returns err.
func (s *Session) endOn(err error) error {
	if errors.Is(err, errs.TxAborted) || errors.Is(err, errs.OutcomeUnknown) {
		s.ended = err
	}
	return err
}

func (s *Session) atomically(ctx context.Context, link *plan.Link, fn func() error) error {
	if link.Tx != nil {
		return s.underSavepoint(ctx, link, fn)
	}
	tx, err := begin(ctx, link, sql.TxOptions{Isolation: s.options.Isolation})
	if err != nil {
		return err
	}
	defer tx.rollBack()
	if err := fn(); err != nil {
		return err
	}
	return s.commitTx(ctx, tx)
}

func (s *Session) underSavepoint(ctx context.Context, link *plan.Link, fn func() error) (err error) {
	traits := s.store.engine.Traits()
	exec := func(ctx context.Context, statements ...string) error {
		for _, text := range statements {
			if text == "" {
				continue
			}
			if _, err := link.Exec(ctx, plan.Statement{SQL: text}); err != nil {
				return err
			}
		}
		return nil
	}
	aborted := func(cause error) error {
		cause = s.Translate(cause)
		return errs.Wrap(errs.TxAborted, cause, "the transaction is over and nothing of it is stored; roll it back and start again: %s", errs.Text(cause))
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// A driver may close the connection if these are cancelled, and the transaction is not ours to end.
	steady, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
	defer cancel()
	if err := exec(steady, traits.Savepoint); err != nil {
		return aborted(err)
	}
	done := false
	defer func() { // also after a panic
		steady, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
		defer cancel()
		if done {
			if released := exec(steady, traits.Release); released != nil {
				err = aborted(released)
			}
		} else if undone := exec(steady, traits.RollbackTo, traits.Release); undone != nil && err != nil {
			err = aborted(err)
		}
	}()
	err = fn()
	done = err == nil
	return err
}

// A transaction is one that we began, and must end.
type transaction struct {
	link   *plan.Link
	ctx    context.Context // the caller's, for hooks
	cancel func()          // interrupts BEGIN, COMMIT or ROLLBACK
}

// begin puts link in a transaction. It does not end with ctx, as database/sql
// would have it do in the background: we end it, and know when that is done.
func begin(ctx context.Context, link *plan.Link, options sql.TxOptions) (*transaction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	tx := &transaction{link, ctx, cancel}
	defer func() {
		if link.Tx == nil {
			cancel()
		}
	}()
	started := false
	defer func() {
		if !started && link.Tx != nil { // a hook panicked
			tx.rollBack()
		}
	}()
	_, end := link.Start(ctx, plan.Statement{SQL: "BEGIN"})
	stop := context.AfterFunc(ctx, cancel)
	begun, err := link.Conn.BeginTx(life, &options)
	link.Tx = begun
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		link.Tx = nil
		if cancel(); ctx.Err() != nil || !link.Engine.Classify(err).Refused {
			link.Discard()
		}
	}
	end(err)
	started = true
	return tx, err
}

// rollBack does nothing if the transaction has ended.
func (tx *transaction) rollBack() {
	link := tx.link
	if link.Tx == nil {
		return
	}
	defer tx.cancel()
	open := link.Tx
	link.Tx = nil
	timer := time.AfterFunc(cleanUpTime, tx.cancel)
	defer timer.Stop()
	// First the rollback and then the hook, which may be what is panicking.
	err := open.Rollback()
	if err != nil && !link.Engine.Traits().Embedded {
		link.Discard()
	}
	_, end := link.Start(tx.ctx, plan.Statement{SQL: "ROLLBACK"})
	end(err)
}

func (s *Session) commitTx(ctx context.Context, tx *transaction) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	link := tx.link
	_, end := link.Start(ctx, plan.Statement{SQL: "COMMIT"})
	defer tx.cancel()
	open := link.Tx
	link.Tx = nil
	stop := context.AfterFunc(ctx, tx.cancel)
	err := open.Commit()
	stop()
	judged := s.judge(ctx, link, err)
	end(err)
	return judged
}

// judge returns the error of a request that would have committed. Unless the
// engine refused it, nobody here knows whether it did.
func (s *Session) judge(ctx context.Context, link *plan.Link, err error) error {
	_, unsent := errors.AsType[plan.Unsent](err)
	_, ours := errors.AsType[*errs.Error](err)
	if err == nil || unsent || ours || s.store.engine.Classify(err).Refused {
		return err
	}
	link.Discard()
	cause := s.Translate(err)
	if ctx.Err() != nil && !errors.Is(cause, ctx.Err()) {
		cause = errors.Join(ctx.Err(), cause)
	}
	return errs.Wrap(errs.OutcomeUnknown, cause, "the reply to the commit was lost, so it may or may not be stored: %s", errs.Text(cause))
}
