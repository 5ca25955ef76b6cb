package conn

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"regexp"

	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// Translate turns a driver's error into the library's, which has no column
// values in its message. Any other error it returns as it is.
func (p *Pool) Translate(err error) error {
	var table string
	for bare := false; !bare; {
		switch wrapper := err.(type) { //nolint:errorlint // only our own wrappers, which are outermost
		case Failed:
			table, err = wrapper.Table.String(), wrapper.Err
		case Unsent:
			err = wrapper.Err
		default:
			bare = true
		}
	}
	if _, ours := errors.AsType[*errs.Error](err); ours || err == nil {
		return err
	}
	fault := p.Driver.Classify(err)
	if fault.Text == "" {
		if isLost(err) {
			return Passing(err)
		}
		return err
	}
	text := fault.Text
	switch {
	case p.ShowValues:
		text = err.Error()
	case fault.Kind != nil && fault.Constraint != "":
		text = errs.Text(fault.Kind) + ": " + fault.Constraint
	case fault.Kind != nil:
		text = errs.Text(fault.Kind)
	}
	if table == "" {
		table = fault.Table
	}
	if table != "" {
		text = table + ": " + text
	}
	if fault.Unsent {
		fault.Kind = errs.ErrUnsentValue
	} else if fault.Reason != "" {
		fault.Kind = errs.ErrValue
	}
	e := errs.Because(errs.Wrap(fault.Kind, err, "%s", text), fault.Column, fault.Reason)
	e.Table, e.Constraint = table, fault.Constraint
	return e
}

// Interrupted makes the error of work whose context has ended match the
// context's, which some drivers report as a broken connection or a refusal.
func Interrupted(ctx context.Context, err error) error {
	if err == nil || ctx.Err() == nil || errors.Is(err, ctx.Err()) {
		return err
	}
	both := errs.Wrap(ctx.Err(), err, "%s: %v", errs.Text(err), ctx.Err())
	if e, ok := errors.AsType[*errs.Error](err); ok {
		both.Table, both.Constraint, both.Keys, both.Entities = e.Table, e.Constraint, e.Keys, e.Entities
	}
	return both
}

// Passing marks a failure that no engine's error code tells to be transient,
// such as the loss of one of our own connections.
func Passing(err error) error { return passing{err} }

type passing struct{ error }

func (p passing) Unwrap() error { return p.error }

func isLost(err error) bool {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return false
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, driver.ErrBadConn) || errors.Is(err, sql.ErrConnDone) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// IsTransient reports whether work that failed with err had no effect, and may well succeed if done again.
func (p *Pool) IsTransient(err error) bool {
	_, marked := errors.AsType[passing](err)
	return !errors.Is(err, errs.ErrOutcomeUnknown) && (marked || p.Driver.Classify(err).Transient)
}

// checkOutcome returns the error of a request that would have committed. Unless
// that is known to have had no effect, nobody here knows whether it did.
func (c *Conn) checkOutcome(ctx context.Context, err error) error {
	if err == nil || c.pool.hadNoEffect(err) {
		return err
	}
	c.Discard()
	cause := Interrupted(ctx, c.pool.Translate(err))
	return errs.Wrap(errs.ErrOutcomeUnknown, cause, "the reply to the commit was lost, so it may or may not be stored: %s", errs.Text(cause))
}

// checkRead returns the error of a read, which says so if it has ended the connection's transaction.
func (t *Transaction) checkRead(ctx context.Context, c *Conn, err error) error {
	if err == nil || errors.Is(err, errs.ErrTxAborted) {
		return err
	}
	// After a deadlock MySQL would commit each later statement by itself.
	ended := (t.Open() || c.InTransaction()) && c.pool.Driver.Classify(err).Transient
	if c.InTransaction() && !ended && (ctx.Err() != nil || isLost(err)) {
		ended = c.Savepoint(context.WithoutCancel(ctx), func() error { return nil }) != nil
	}
	if ctx.Err() != nil {
		err = Interrupted(ctx, c.pool.Translate(err))
	}
	if ended {
		return c.pool.aborted(err)
	}
	return err
}

// hadNoEffect reports whether a request was refused or never sent, or its error has been judged already.
func (p *Pool) hadNoEffect(err error) bool {
	_, ours := errors.AsType[*errs.Error](err)
	return ours || isUnsent(err) || p.Driver.Classify(err).Refused
}

// badArguments matches the errors, which have no type, with which database/sql keeps a statement from the driver.
var badArguments = regexp.MustCompile(`^sql: (converting argument|expected \d+ arguments)`)

func isUnsent(err error) bool {
	_, unsent := errors.AsType[Unsent](err)
	return unsent || errors.Is(err, sql.ErrConnDone) || err != nil && badArguments.MatchString(err.Error())
}

func (p *Pool) aborted(cause error) error {
	cause = p.Translate(cause)
	return errs.Wrap(errs.ErrTxAborted, cause, "the transaction cannot go on; roll it back and start again: %s", errs.Text(cause))
}

// Unanswerable reports whether a question to the server failed for a reason that
// will last, as with a mock or without permission, and leaves the connection usable.
func (c *Conn) Unanswerable(ctx context.Context, err error) bool {
	fault := c.pool.Driver.Classify(err)
	_, ours := errors.AsType[*errs.Error](err)
	ended := ctx.Err() != nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	return errors.Is(err, errors.ErrUnsupported) || !ours && !ended && !isLost(err) && !fault.Transient && (fault.Refused || fault.Text == "")
}
