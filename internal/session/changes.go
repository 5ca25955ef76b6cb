package session

import (
	"context"

	"github.com/go-unitofwork/unitofwork/internal/load"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// compare returns the changes as far as the session can tell them without I/O.
func (s *Session) compare() (*tracker.Changeset, error) {
	if _, err := s.tracker.Use(s.schema.known.Tables()); err != nil {
		return nil, err
	}
	changes, err := s.tracker.Changes(s.planPolicy())
	if err != nil || !s.store.config.Strict || !s.meetOwners(changes) {
		return changes, err
	}
	return s.tracker.Changes(s.planPolicy())
}

// diff finds the changes, reading first whatever they depend on.
func (c *commit) diff(ctx context.Context) (err error) {
	read := func(rows tracker.Rows) ([]tracker.Object, error) {
		found, err := c.Loader(&tracker.Tracker{}, load.Options{Deleted: true, Checked: true}).Rows(ctx, rows)
		return found, c.Translate(err)
	}
	for again := true; again && err == nil; {
		if err = c.tracker.SettleDoubts(read); err != nil {
			return err
		}
		if err = c.compareDecided(ctx); err == nil {
			again, err = c.changes.Settle(read)
		}
	}
	return err
}
