package plan_test

import (
	"reflect"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

var registry mapping.Registry

// A session tracks structs and plans their commit, with no database.
type session struct {
	t       *testing.T
	tracker tracker.Tracker
	engine  plan.Ordering
	policy  policy
}

func newSession(t *testing.T) *session { return &session{t: t} }

func (s *session) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("unexpected error: %v", err)
	}
}

func (s *session) objects(pointers []any) (objects []tracker.Object) {
	s.t.Helper()
	for _, p := range pointers {
		e, err := registry.Entity(reflect.TypeOf(p).Elem())
		s.must(err)
		objects = append(objects, tracker.Object{Entity: e, Pointer: reflect.ValueOf(p).UnsafePointer()})
	}
	return objects
}

func (s *session) add(pointers ...any) *session {
	s.t.Helper()
	s.must(s.tracker.Add(s.objects(pointers)...))
	return s
}

func (s *session) attach(pointers ...any) *session {
	s.t.Helper()
	s.must(s.tracker.Attach(s.objects(pointers)...))
	return s
}

func (s *session) remove(pointers ...any) *session {
	s.t.Helper()
	s.must(s.tracker.Remove(false, s.objects(pointers)...))
	return s
}

func (s *session) build() (*plan.Plan, error) {
	s.t.Helper()
	changes, err := s.tracker.Changes(noRules{})
	if s.must(err); len(changes.Changes) == 0 {
		return &plan.Plan{}, nil
	}
	return new(plan.Planner).Build(changes, s.engine, s.policy)
}

func (s *session) plan() *plan.Plan {
	s.t.Helper()
	p, err := s.build()
	s.must(err)
	return p
}

type noRules struct{}

func (noRules) Cells(*mapping.Entity, tracker.Op) ([]tracker.Cell, error) { return nil, nil }
func (noRules) Ignores(*mapping.Entity, *mapping.Column, tracker.Op) bool { return false }
func (noRules) Hides(*mapping.Entity, *mapping.Column) bool               { return false }
func (noRules) Now() mapping.Value                                        { return mapping.Value{} }
func (noRules) Cascade(*mapping.Entity) *mapping.Column                   { return nil }

// The zero policy has no rules, and knows no table.
type policy struct {
	noRules
	inspected   *catalog.Catalog
	scope       []plan.Cond
	custom      string // the table whose rows the user writes
	wroteBefore bool
}

func (p policy) Catalog() *catalog.Catalog                                { return p.inspected }
func (p policy) Learned(table mapping.Name) *catalog.Table                { return p.inspected.Find(table) }
func (p policy) Scope(mapping.Name, *mapping.Entity) ([]plan.Cond, error) { return p.scope, nil }
func (p policy) LinkCells(mapping.Name) ([]tracker.Cell, error)           { return nil, nil }
func (policy) Strict() bool                                               { return false }

func (policy) Scoped() bool                                             { return false }
func (policy) Guard(mapping.Name, *mapping.Entity) (*plan.Guard, error) { return nil, nil }
func (policy) Refs(mapping.Name, *mapping.Entity) ([]*plan.Ref, error)  { return nil, nil }
func (policy) LinkEnds(*mapping.Relation) ([]*plan.Ref, error)          { return nil, nil }
func (p policy) Swept(*mapping.Relation) ([]plan.Cond, error)           { return p.scope, nil }
func (policy) Live(mapping.Name, *mapping.Entity) []plan.Cond           { return nil }
func (policy) CheckDelete(*mapping.Entity) error                        { return nil }
func (policy) Revival(mapping.Name) ([]tracker.Cell, error)             { return nil, nil }

func (policy) Reports() bool                           { return false }
func (policy) Cascade(*mapping.Entity) *mapping.Column { return nil }

func (p policy) WroteBefore() bool                           { return p.wroteBefore }
func (p policy) Custom(e *mapping.Entity, _ tracker.Op) bool { return e.Table.Table == p.custom }

func (p policy) SoftCascade(*mapping.Entity, tracker.Op) ([]tracker.Cell, []plan.Cond, error) {
	return nil, nil, nil
}

// inspect has the session know one table from the catalogue.
func (s *session) inspect(name string, table catalog.Table) {
	table.Name = mapping.Name{Schema: "main", Table: name}
	s.policy.inspected = catalog.New([]*catalog.Table{&table}, catalog.Naming{Schemas: []string{"main"}})
}
