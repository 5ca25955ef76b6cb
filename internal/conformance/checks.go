package conformance

import (
	"errors"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/uow"
)

func (e *env) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatalf("unexpected error: %v", err)
	}
}

// equal checks one value.
func equal[T any](e *env, what string, got, want T) {
	e.t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		e.t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// add returns a new session to which the entities were added.
func (e *env) add(entities ...any) *uow.Session {
	e.t.Helper()
	s := e.store.Session()
	e.must(s.Add(entities...))
	return s
}

// attach returns a new session to which the entities were attached.
func (e *env) attach(entities ...any) *uow.Session {
	e.t.Helper()
	s := e.store.Session()
	e.must(s.Attach(entities...))
	return s
}

// save adds entities to a new session, commits it and returns it.
func (e *env) save(entities ...any) *uow.Session {
	e.t.Helper()
	s := e.add(entities...)
	e.commit(s)
	return s
}

// commit commits, and checks that the session has nothing left to write.
func (e *env) commit(s *uow.Session) {
	e.t.Helper()
	if err := s.Commit(e.ctx); err != nil {
		e.t.Fatalf("Commit: %v", err)
	}
	e.sameRows("changes left after Commit", e.changes(s), nil)
}

var opNames = map[uow.Op]string{uow.OpInsert: "insert", uow.OpUpdate: "update", uow.OpDelete: "delete"}

// changes lists a session's changes as "insert TABLE", "delete TABLE" and
// "update TABLE COLUMN,COLUMN", with the columns sorted.
func (e *env) changes(s *uow.Session) []string {
	e.t.Helper()
	changes, err := s.Changes()
	e.must(err)
	lines := make([]string, len(changes))
	for i, change := range changes {
		lines[i] = opNames[change.Op] + " " + change.Table
		if change.Op == uow.OpUpdate {
			var names []string
			for _, column := range change.Columns {
				names = append(names, column.Name)
			}
			slices.Sort(names)
			lines[i] += " " + strings.Join(names, ",")
		}
	}
	return lines
}

// commitExactly checks a session's changes, in any order, and commits them.
func (e *env) commitExactly(s *uow.Session, changes ...string) {
	e.t.Helper()
	e.sameRows("Changes", e.changes(s), changes)
	e.commit(s)
}

// explain returns the statements that Commit would send.
func (e *env) explain(s *uow.Session) []uow.Statement {
	e.t.Helper()
	statements, err := s.Explain()
	e.must(err)
	return statements
}

// wantClean checks that a session has no changes, and that Commit does no I/O.
func (e *env) wantClean(s *uow.Session) {
	e.t.Helper()
	e.sameRows("Changes", e.changes(s), nil)
	equal(e, "statements of a clean session", len(e.explain(s)), 0)
	equal(e, "round trips of a clean session", e.roundTrips(func() { e.commit(s) }), 0)
}

// wantError checks that err is target, and that its text has all the mentions.
func (e *env) wantError(err, target error, mentions ...string) {
	e.t.Helper()
	if !errors.Is(err, target) {
		e.t.Fatalf("got error %v, want %v", err, target)
	}
	for _, mention := range mentions {
		if !strings.Contains(err.Error(), mention) {
			e.t.Errorf("the error does not mention %q: %v", mention, err)
		}
	}
}

// commitFails checks that Commit returns target, and returns the details.
func (e *env) commitFails(s *uow.Session, target error) *uow.Error {
	e.t.Helper()
	err := s.Commit(e.ctx)
	e.wantError(err, target)
	details, ok := errors.AsType[*uow.Error](err)
	if !ok {
		e.t.Fatalf("no *uow.Error in %T: %v", err, err)
	}
	return details
}

// commitRefused checks that Commit returns target without sending anything.
func (e *env) commitRefused(s *uow.Session, target error, mentions ...string) {
	e.t.Helper()
	var err error
	trips := e.roundTrips(func() { err = s.Commit(e.ctx) })
	e.wantError(err, target, mentions...)
	equal(e, "round trips of a refused commit", trips, 0)
}
