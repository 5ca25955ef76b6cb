package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// LearnRules brings the rules up to date for work on some tables, which have been learned.
// A strict store first learns what those refer to, and checks the rules themselves.
// It reports whether the rules of any table may have changed.
func (s *Session) LearnRules(ctx context.Context, read catalog.Reader, tables ...mapping.Name) (changed bool, _ error) {
	changed = s.policy.Refresh()
	if !s.store.config.Strict || len(s.policy.Rules.Columns) == 0 || s.schema.known.Mocked() {
		return changed, nil
	}
	if err := s.checkRules(ctx, read); err != nil {
		return false, s.Translate(err)
	}
	if !s.policy.Scoped() {
		return s.policy.Refresh() || changed, nil
	}
	err := s.learnNewTables(ctx, read, tables)
	for err == nil {
		changed = s.policy.Refresh() || changed // for the last time, once all that the rules then go by is known
		above := s.policy.Unlearned(tables)
		if above == nil {
			return changed, nil
		}
		err = s.schema.known.Learn(ctx, read, above...)
	}
	return false, s.Translate(err)
}

// learnNewTables asks again about tables that the catalogue did not list, since one that is created
// meanwhile would have no owner. It gives up on one that was there before it asked, as a synonym is.
func (s *Session) learnNewTables(ctx context.Context, read catalog.Reader, tables []mapping.Name) error {
	known := &s.schema.known
	var unlisted, existing []mapping.Name
	for _, name := range tables {
		if known.Tables().Find(name) != nil {
			continue
		}
		if _, never := s.schema.unlistable.Load(name); !never {
			unlisted = append(unlisted, name)
		}
		if known.Probed(catalog.ProbeID{Name: name}) != nil {
			existing = append(existing, name)
		}
	}
	if unlisted == nil {
		return nil
	}
	_, err := known.Relearn(ctx, read, unlisted...)
	for i := 0; err == nil && i < len(existing); i++ {
		s.schema.unlistable.Store(existing[i], true)
	}
	return err
}

// checkRules refuses a rule that matches nothing. It reads all the catalogue only for one that the known tables do not bear out.
func (s *Session) checkRules(ctx context.Context, read catalog.Reader) error {
	if s.schema.rulesHold.Load() {
		return nil
	}
	known, rules := &s.schema.known, s.policy.Rules.All()
	var named []mapping.Name
	for _, r := range rules {
		named = slices.Concat(named, r.Tables)
	}
	if err := known.Learn(ctx, read, named...); err != nil {
		return err
	}
	var wrong catalog.Checker
	for i := range rules {
		if sofar := (&catalog.Checker{Catalog: known.Tables()}); sofar.Catalog != nil {
			if rules[i].Check(sofar); sofar.Err() == nil {
				continue
			}
		}
		var err error
		if wrong.Catalog, err = known.Whole(ctx, read); err != nil || wrong.Catalog == nil {
			return err
		}
		rules[i].Check(&wrong)
	}
	s.schema.rulesHold.Store(wrong.Err() == nil)
	return wrong.Err()
}
