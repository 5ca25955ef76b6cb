package session

import (
	"context"
	"errors"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/token"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

var errPanicked = errs.New(errs.ErrOutcomeUnknown, "a panic interrupted a commit, which may or may not be stored")

// send sends the commit, within its token if it has one.
func (c *commit) send(ctx context.Context) (err error) {
	// Whatever panics from here on may do so after the engine has committed.
	c.ended = errPanicked
	defer func() {
		if mayBeStored := err == nil || errors.Is(err, errs.ErrOutcomeUnknown); mayBeStored && len(c.store.config.OnWrite) > 0 {
			c.wrote(tablesOf(c.plan)...)
		}
	}()
	if c.token == nil {
		err = c.Send(ctx, &c.tx, c.plan)
	} else {
		err = conn.Interrupted(ctx, c.token.Send(ctx, &c.tx, c))
	}
	if c.ended, c.doubted = nil, nil; c.token.InDoubt() && c.do == nil {
		c.doubted, c.digest = c, token.Digest(c.changes)
	}
	if !c.Pinned() {
		c.store.prepared.Fill(ctx)
	}
	return c.endOn(c.plan.Explained(err))
}

// Send implements token.Commit.
func (c *commit) Send(ctx context.Context, tx *conn.Transaction, p *plan.Plan) error {
	return tx.Write(ctx, func(cn *conn.Conn) error {
		err := c.write(ctx, cn, p)
		if err == nil && tx.Ends() && c.do.replayed { // so this is not the request that the token was used for
			return c.store.Tokens().Reused()
		}
		return err
	})
}

// write carries out a plan, as a batch or a statement at a time, and checks that the structs can hold its values.
func (c *commit) write(ctx context.Context, cn *conn.Conn, p *plan.Plan) (err error) {
	p.Reset()
	if server := c.store.batcher(p); server != nil && !c.stepwise {
		err = server.Batch(ctx, cn, p)
	} else if err = cn.Begin(ctx); err == nil {
		err = c.store.prepared.Run(ctx, c.store.engine, cn, p, func(step *plan.Step) error { return c.callWriter(ctx, cn, p, step) })
	}
	if err != nil || len(p.Values) == 0 {
		return err
	}
	if err = c.changes.Check(p.Values); !cn.InTransaction() { // the batch has committed
		return errs.UnreadableReply(err)
	}
	return err
}

// batcher returns the server that is to get p as a batch, or nil if p goes a statement at a time.
func (st *Store) batcher(p *plan.Plan) dialect.Server {
	server, ok := st.engine.(dialect.Server)
	if !ok || st.config.Stepwise || p.Stepwise || len(p.Steps) == 0 || !server.Takes(p) {
		return nil
	}
	return server
}

// Work implements token.Commit.
func (c *commit) Work() (*tracker.Changeset, *plan.Plan) { return c.changes, c.plan }

// Redo implements token.Commit.
func (c *commit) Redo(ctx context.Context, at mapping.Value) (digest string, err error) {
	c.forgetHookEntities()
	c.policy.Tick(at)
	if err = c.findChanges(ctx); err == nil {
		err = c.applyRules(ctx)
	}
	if err == nil {
		err = c.makePlan()
	}
	return c.digest, err
}
