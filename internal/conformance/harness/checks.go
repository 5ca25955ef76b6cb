package harness

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/uow"
)

// Must ends the test if err is not nil.
func (e *Env) Must(err error) {
	e.T.Helper()
	if err != nil {
		e.T.Fatalf("unexpected error: %v", err)
	}
}

// Equal checks one value.
func Equal[T any](e *Env, what string, got, want T) {
	e.T.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		e.T.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// Add returns a new session to which the entities were added.
func (e *Env) Add(entities ...any) *uow.Session {
	e.T.Helper()
	s := e.Store.Session()
	e.Must(s.Add(entities...))
	return s
}

// Attach returns a new session to which the entities were attached.
func (e *Env) Attach(entities ...any) *uow.Session {
	e.T.Helper()
	s := e.Store.Session()
	e.Must(s.Attach(entities...))
	return s
}

// Save adds entities to a new session, commits it and returns it.
func (e *Env) Save(entities ...any) *uow.Session {
	e.T.Helper()
	s := e.Add(entities...)
	e.Commit(s)
	return s
}

// Commit commits, and checks that the session has nothing left to write.
func (e *Env) Commit(s *uow.Session) {
	e.T.Helper()
	if err := s.Commit(e.Ctx); err != nil {
		e.T.Fatalf("Commit: %v", err)
	}
	e.SameRows("changes left after Commit", e.Changes(s), nil)
}

// OpNames are the words that [Env.Changes] uses for operations.
var OpNames = map[uow.Op]string{uow.OpInsert: "insert", uow.OpUpdate: "update", uow.OpDelete: "delete"}

// Changes lists a session's changes as "insert TABLE", "delete TABLE" and
// "update TABLE COLUMN,COLUMN", with the columns sorted.
func (e *Env) Changes(s *uow.Session) []string {
	e.T.Helper()
	changes, err := s.Changes()
	e.Must(err)
	lines := make([]string, len(changes))
	for i, change := range changes {
		lines[i] = OpNames[change.Op] + " " + change.Table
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

// CommitExactly checks a session's changes, in any order, and commits them.
func (e *Env) CommitExactly(s *uow.Session, changes ...string) {
	e.T.Helper()
	e.SameRows("Changes", e.Changes(s), changes)
	e.Commit(s)
}

// Explain returns the statements that Commit would send.
func (e *Env) Explain(s *uow.Session) []uow.Statement {
	e.T.Helper()
	statements, err := s.Explain()
	e.Must(err)
	return statements
}

// WantClean checks that a session has no changes, and that Commit does no I/O.
func (e *Env) WantClean(s *uow.Session) {
	e.T.Helper()
	e.SameRows("Changes", e.Changes(s), nil)
	Equal(e, "statements of a clean session", len(e.Explain(s)), 0)
	Equal(e, "round trips of a clean session", e.RoundTrips(func() { e.Commit(s) }), 0)
}

// WantError checks that err is target, and that its text has all the mentions.
func (e *Env) WantError(err, target error, mentions ...string) {
	e.T.Helper()
	if !errors.Is(err, target) {
		e.T.Fatalf("got error %v, want %v", err, target)
	}
	for _, mention := range mentions {
		if !strings.Contains(err.Error(), mention) {
			e.T.Errorf("the error does not mention %q: %v", mention, err)
		}
	}
}

// CommitFails checks that Commit returns target, and returns the details.
func (e *Env) CommitFails(s *uow.Session, target error) *uow.Error {
	e.T.Helper()
	err := s.Commit(e.Ctx)
	e.WantError(err, target)
	details, ok := errors.AsType[*uow.Error](err)
	if !ok {
		e.T.Fatalf("no *uow.Error in %T: %v", err, err)
	}
	return details
}

// CommitRefused checks that Commit returns target without sending anything.
func (e *Env) CommitRefused(s *uow.Session, target error, mentions ...string) {
	e.T.Helper()
	var err error
	trips := e.RoundTrips(func() { err = s.Commit(e.Ctx) })
	if e.WantError(err, target, mentions...); trips > 0 { // the store had yet to learn the tables
		trips = e.RoundTrips(func() { err = s.Commit(e.Ctx) })
		e.WantError(err, target, mentions...)
	}
	Equal(e, "round trips of a refused commit", trips, 0)
}

// State describes a graph without cycles, to compare with a later state.
func (e *Env) State(graph any) string {
	e.T.Helper()
	text, err := json.Marshal(graph)
	e.Must(err)
	return string(text)
}

// WantNamed checks that an error names exactly these rows of a table. Each has
// a key of one column.
func WantNamed[T any](e *Env, err *uow.Error, name string, rows map[int64]*T) {
	e.T.Helper()
	Equal(e, "Error.Table", err.Table, name)
	if len(err.Keys) != len(rows) || len(err.Entities) != len(rows) {
		e.T.Fatalf("the error has keys %v and %d entities, want %d of each", err.Keys, len(err.Entities), len(rows))
	}
	for i, key := range err.Keys {
		if id, ok := key[0].(int64); !ok || len(key) != 1 || any(rows[id]) != err.Entities[i] {
			e.T.Errorf("the error names key %#v with entity %+v", key, err.Entities[i])
		}
	}
}

// WantMismatches checks that err has exactly one line for each pattern, whose
// parts are separated by "…".
func (e *Env) WantMismatches(err error, patterns ...string) {
	e.T.Helper()
	e.WantError(err, uow.ErrInvalid)
	lines := strings.Split(err.Error(), "\n")[1:]
	for _, pattern := range patterns {
		found := 0
		for _, line := range lines {
			matches := true
			for part := range strings.SplitSeq(pattern, "…") {
				matches = matches && strings.Contains(line, part)
			}
			if matches {
				found++
			}
		}
		if found != 1 {
			e.T.Errorf("%d lines match %s in: %v", found, pattern, err)
		}
	}
	if len(lines) != len(patterns) {
		e.T.Errorf("got %d mismatches, want %d: %v", len(lines), len(patterns), err)
	}
}

// MustGet is uow.Get for a row that is there.
func MustGet[T any](e *Env, s *uow.Session, key any, opts ...uow.LoadOption) *T {
	e.T.Helper()
	found, err := uow.Get[T](e.Ctx, s, key, opts...)
	e.Must(err)
	return found
}

// MustSelect is uow.Select for a query that works.
func MustSelect[T any](e *Env, s *uow.Session, query string, args ...any) []*T {
	e.T.Helper()
	found, err := uow.Select[T](e.Ctx, s, query, args...)
	e.Must(err)
	return found
}

// Merged returns a new session into which the entities were merged.
func (e *Env) Merged(entities any, opts ...uow.MergeOption) *uow.Session {
	e.T.Helper()
	s := e.Store.Session()
	e.Must(s.Merge(e.Ctx, entities, opts...))
	return s
}
