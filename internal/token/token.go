// Package token makes a commit happen exactly once. It wraps the sending of a
// plan: the commit stores a token, by which it can be found again.
//
// To learn whether a commit landed, we insert its token's first row ourselves,
// marked void. The insert waits for a commit in flight. If it then fails, the
// commit landed. If it succeeds, the commit never can, and the next attempt
// uses a token derived from this one.
package token

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strconv"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

const (
	// resolveTime is how long a commit in doubt keeps trying to reach the database.
	resolveTime = 30 * time.Second
	maxResends  = 5
)

// Commit is what a token wraps.
type Commit interface {
	Work() (*tracker.Changeset, *plan.Plan)
	Policy() *policy.Policy
	// Send carries out a plan once. Its error is translated.
	Send(ctx context.Context, tx *conn.Transaction, p *plan.Plan) error
	// Redo makes the work anew as it would have been at a time, and returns its digest.
	Redo(ctx context.Context, at mapping.Value) (digest string, err error)
}

// Token stands for one commit.
type Token struct {
	// Replayed is set by Send if an earlier request had stored the commit.
	Replayed bool

	table  Table
	id     string
	digest string
	sender int64 // tells our commit from another request's; 0 unless the token is the application's
	doubt  error // of a commit that bears it, and may or may not have landed
}

// New returns a token that no other request has.
func (t Table) New() *Token { return &Token{table: t, id: hashed(rand.Text())} }

// Given returns the application's token for a session's n-th commit, counted from 0.
func (t Table) Given(token string, n int, digest string) *Token {
	var random [8]byte
	_, _ = rand.Read(random[:]) // it never fails
	sender := int64(binary.BigEndian.Uint64(random[:])>>1 | 1)
	return &Token{table: t, id: hashed(strconv.Itoa(n) + ":" + token), digest: digest, sender: sender}
}

// InDoubt reports whether another call of Send may yet learn the commit's outcome. t may be nil.
func (t *Token) InDoubt() bool { return t != nil && t.doubt != nil }

// Send sends a commit until its outcome is known, or takes up one that is in doubt.
func (t *Token) Send(ctx context.Context, tx *conn.Transaction, c Commit) error {
	for resends := 0; ; {
		err := t.doubt
		if err == nil {
			p, unfit := t.around(c)
			if unfit != nil {
				return unfit
			}
			if err = c.Send(ctx, tx, p); errors.Is(err, errs.ErrOutcomeUnknown) && !errors.Is(err, errs.ErrInvalid) {
				t.doubt = err
			}
		}
		mayBeUsed := t.sender != 0 && errors.Is(err, errs.ErrUnique) && !errors.Is(err, errs.ErrTxAborted)
		if !t.InDoubt() && !mayBeUsed {
			return err
		}
		rows, unread := t.settle(ctx, tx, c)
		switch {
		case t.InDoubt() && unread != nil:
			return stillInDoubt(err, unread)
		case t.InDoubt() && len(rows) == 0: // pruned just now
			return err
		case unread != nil:
			return unread
		case len(rows) == 0:
			return t.explainUnique(tx, err)
		case rows[0].made[asText].Text != void:
			if tx.Ends() {
				tx.Release()
			}
			return t.recover(ctx, tx, c, rows)
		case t.InDoubt():
			resends++
		}
		if t.id, t.doubt = hashed(t.id), nil; resends > maxResends || tx.Closed() {
			return conn.Passing(errs.New(nil, "the connection was lost during the commit, and nothing was stored"))
		}
	}
}

// stillInDoubt says why a token did not tell. The cause is not wrapped, since
// the error must match nothing that suggests an outcome.
func stillInDoubt(doubt, cause error) error {
	return errs.Wrap(errs.ErrOutcomeUnknown, doubt, "the reply to the commit was lost, and its token could not be checked, so it may or may not be stored: %s", errs.Text(cause))
}

// settle returns the token's rows in order, after making sure of its first one if it is in doubt.
func (t *Token) settle(ctx context.Context, tx *conn.Transaction, c Commit) (rows []row, err error) {
	if !t.InDoubt() {
		return t.table.read(ctx, tx, t.id)
	}
	ctx, cancel := context.WithTimeout(ctx, resolveTime)
	defer cancel()
	tx = &conn.Transaction{Pool: tx.Pool} // the commit's own connection is gone
	voided := &Token{table: t.table, id: t.id, digest: void}
	fence := &plan.Plan{Steps: []*plan.Step{voided.claimStep(c.Policy().Now(), "")}}
	err = conn.Retry(ctx, -1, func(error) bool { return true }, func() error {
		err := c.Send(ctx, tx, fence)
		if err == nil || errors.Is(err, errs.ErrUnique) {
			rows, err = t.table.read(ctx, tx, t.id)
		}
		return err
	})
	return rows, err
}

// explainUnique returns the error for a duplicate that is not a token we can
// read. It is the token all the same if our transaction's snapshot is older.
func (t *Token) explainUnique(tx *conn.Transaction, err error) error {
	if e, ok := errors.AsType[*errs.Error](err); !ok || !tx.Open() || e.Table != t.table.Name.String() {
		return err
	}
	return t.table.Overtaken()
}

// Overtaken returns the error for a transaction whose token another request has committed since it began.
func (t Table) Overtaken() error {
	return conn.Passing(t.conflict("another request with the session's token was committed meanwhile; start the transaction again"))
}

// Reused returns the error for a token that stands for other changes.
func (t Table) Reused() error {
	return t.conflict("the session's token was already used for other changes, and nothing was written now; give each request its own")
}

func (t Table) conflict(message string) error {
	err := errs.New(errs.ErrConflict, "%s", message)
	err.Table = t.Name.String()
	return err
}
