package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// announce runs the hooks that follow commits. The session is free meanwhile.
func (st *Store) announce(ctx context.Context, reports []Report) {
	for _, r := range reports {
		for _, hook := range st.config.AfterCommit {
			hook(ctx, r)
		}
	}
}

// due returns the reports that hooks are to get for changes that were written.
// Within Do, they wait for its end.
func (s *Session) due(changes []Change) []Report {
	if len(changes) == 0 {
		return nil
	}
	reports := []Report{{User: s.options.User, Changes: changes}}
	if s.do == nil {
		return reports
	}
	s.do.reports = append(s.do.reports, reports...)
	return nil
}

// wrote announces that the session may have changed the tables.
func (s *Session) wrote(tables ...mapping.Name) {
	if len(s.store.config.OnWrite) == 0 {
		return
	}
	if s.do != nil {
		for _, name := range tables {
			if !slices.Contains(s.do.written, name) {
				s.do.written = append(s.do.written, name)
			}
		}
		tables = s.do.written
	}
	if s.tx.Open() && !s.tx.Callers() { // Do tells when its transaction has ended
		return
	}
	for _, listener := range s.store.config.OnWrite {
		listener(tables, s.tx.Tx)
	}
}

func tablesOf(p *plan.Plan) []mapping.Name {
	var tables []mapping.Name
	add := func(name mapping.Name) {
		if !slices.Contains(tables, name) {
			tables = append(tables, name)
		}
	}
	for _, step := range p.Steps {
		if step.Op == plan.Find {
			continue
		}
		if add(step.Table); step.Reach != nil {
			for _, reach := range step.Reach.All() {
				add(reach.Table)
			}
		}
	}
	return tables
}
