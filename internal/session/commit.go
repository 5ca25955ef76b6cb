package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/token"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// A commit is one call of Commit on its way, or several if its outcome is in doubt.
type commit struct {
	*Session
	changes  *tracker.Changeset
	digest   string // of the changes, if a token needs it
	plan     *plan.Plan
	token    *token.Token     // nil if it has none
	added    []tracker.Object // by hooks
	stepwise bool             // a batch of it could not be sent
}

// Commit writes every change. Within Do it joins Do's transaction.
func (s *Session) Commit(ctx context.Context) error {
	reports, err := s.commit(ctx, false)
	s.store.announce(ctx, reports)
	return err
}

// commit returns the reports that hooks are due. If last is set, it ends Do's transaction too.
func (s *Session) commit(ctx context.Context, last bool) (_ []Report, err error) {
	c, err := s.startCommit(last)
	if err != nil {
		return nil, err
	}
	defer c.end()

	if err := c.findChanges(ctx); err != nil {
		return nil, err
	}
	if err := c.applyRules(ctx); err != nil {
		return nil, err
	}
	if len(c.changes.Changes) == 0 && !s.tx.Ends() {
		return nil, c.changes.Accept(nil)
	}
	for attempt := 1; attempt == 1 || c.worthResending(ctx, err, attempt-1); attempt++ {
		if err := c.makePlan(); err != nil {
			return nil, err
		}
		if err = c.send(ctx); err == nil {
			return c.accept()
		}
	}
	return nil, c.blame(ctx, err)
}

// startCommit claims the session for a new commit, or for the one whose outcome is in doubt.
func (s *Session) startCommit(last bool) (*commit, error) {
	if err := s.claim(); err != nil {
		return nil, err
	}
	if s.doubted != nil {
		return s.doubted, nil
	}
	if s.ended != nil {
		defer s.Leave()
		return nil, s.ended
	}
	if s.policy.Tick(mapping.Value{}); last {
		s.tx.Finish()
	}
	s.tracker.BeginCommit()
	return &commit{Session: s}, nil
}

func (c *commit) end() {
	defer c.Leave()
	if c.doubted == nil {
		c.forgetHookEntities()
		c.tracker.EndCommit()
	}
}

// findChanges finds what is to be written, and picks its token.
func (c *commit) findChanges(ctx context.Context) (err error) {
	if c.token.InDoubt() { // completing it must not mark later edits as stored
		changes, err := c.compare()
		if err != nil || token.Digest(changes) != c.digest {
			return errs.Wrap(errs.ErrMisuse, c.ended, "the entities were changed after a commit whose outcome is unknown; "+
				"put them back as they were and call Commit again")
		}
		c.changes = changes
		return nil
	}
	if err = c.diff(ctx); err != nil {
		return err
	}
	if err = c.loadForUserDeletes(ctx); err != nil {
		return err
	}
	if c.options.Token != "" {
		c.digest = token.Digest(c.changes)
	}
	switch tokens := c.store.Tokens(); {
	case c.token != nil:
	case c.options.Token != "":
		c.token = tokens.Given(c.options.Token, c.commits, c.digest)
	case tokens.Name.Table != "" && c.tx.Commits():
		c.token = tokens.New()
	}
	return nil
}

// applyRules lets hooks add to the changes, and validates them.
func (c *commit) applyRules(ctx context.Context) error {
	for _, hook := range c.store.config.BeforeCommit {
		if len(c.changes.Changes) == 0 || c.token.InDoubt() {
			break
		}
		objects, err := c.askHook(ctx, hook, report(c.changes, nil))
		if err != nil {
			return err
		}
		objects = slices.DeleteFunc(objects, func(o tracker.Object) bool { return c.tracker.Find(o) != nil })
		if err := c.tracker.Add(objects...); err != nil {
			return err
		}
		c.added = append(c.added, objects...)
		if err := c.diff(ctx); err != nil {
			return err
		}
	}
	if len(c.changes.Changes) == 0 || c.token.InDoubt() {
		return nil
	}
	return c.validate(ctx, c.changes)
}

// askHook returns the entities that a hook adds to some changes.
func (s *Session) askHook(ctx context.Context, hook BeforeHook, changes []Change) ([]tracker.Object, error) {
	entities, err := hook(ctx, Report{User: s.options.User, Changes: changes})
	if err != nil {
		return nil, err
	}
	return s.Objects(entities...)
}

// forgetHookEntities detaches what hooks added: the next attempt or commit has its own.
func (c *commit) forgetHookEntities() {
	_ = c.tracker.Detach(c.added...) // Add has looked up the same keys
	c.added = nil
}

// accept brings the session up to date, and returns the reports that hooks are now due.
func (c *commit) accept() ([]Report, error) {
	replayed := c.token != nil && c.token.Replayed
	if replayed && c.do != nil && c.do.stored { // the structs have keys that were rolled back
		return nil, c.store.Tokens().Overtaken()
	}
	var written []Change
	if len(c.store.config.AfterCommit) > 0 && !replayed {
		written = report(c.changes, c.plan)
	}
	if err := c.changes.Accept(c.plan.Values); err != nil {
		return nil, c.endOn(errs.UnreadableReply(err))
	}
	if c.commits++; c.do != nil {
		c.do.stored, c.do.replayed = c.do.stored || !replayed, c.do.replayed || replayed
	}
	return c.due(written), nil
}
