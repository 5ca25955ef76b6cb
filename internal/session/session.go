package session

import (
	"database/sql"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/policy"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Options is what a session's options set.
type Options struct {
	Tx        *sql.Tx
	Conn      *sql.Conn
	User      any
	Isolation sql.IsolationLevel
	Token     string
	Attempts  int
	// Err is the first mistake in an option.
	Err error
}

// Session is one unit of work.
type Session struct {
	store   *Store
	schema  *schema
	options Options
	tracker tracker.Tracker
	policy  policy.Policy

	busy    atomic.Bool
	ended   error
	doubted *work // the commit whose outcome is unknown, if a token can tell
	commits int   // that have written something

	do *doing // set within Do
}

// NewSession does no I/O.
func (st *Store) NewSession(options Options) *Session {
	s := &Session{store: st, schema: st.schema.Load(), options: options, ended: options.Err}
	s.policy = policy.Policy{Rules: &st.config.Rules, Known: s.schema.catalog, User: options.User, Learned: &s.schema.columns}
	if options.Token != "" && st.config.TokenTable.Table == "" {
		s.ended = errs.Invalidf("the session has a token but the store keeps none; give uow.New the option CommitTokens")
	}
	return s
}

// Enter claims the session for one call. Unless it fails, call Leave afterwards.
func (s *Session) Enter() error {
	if err := s.claim(); err != nil {
		return err
	}
	if err := s.ended; err != nil {
		s.Leave()
		return err
	}
	s.policy.Tick(mapping.Value{})
	return nil
}

func (s *Session) claim() error {
	if s == nil || s.store == nil {
		return errs.Invalidf("the session is nil or was not made by a store; get one from Store.Session")
	}
	if !s.busy.CompareAndSwap(false, true) {
		return errs.Invalidf("the session is in use by another goroutine, or by the call that this one is inside; give each goroutine its own")
	}
	return nil
}

// Leave ends the call that Enter began.
func (s *Session) Leave() { s.busy.Store(false) }

// Store returns the session's store.
func (s *Session) Store() *Store { return s.store }

// Policy returns the rules as they apply to the session's user.
func (s *Session) Policy() *policy.Policy { return &s.policy }

// Registry returns the session's mappings.
func (s *Session) Registry() *mapping.Registry { return s.schema.registry }

// Tracker returns what the session knows of its rows.
func (s *Session) Tracker() *tracker.Tracker { return &s.tracker }

// Track calls fn with the structs that the user's arguments hold.
func (s *Session) Track(entities []any, fn func(*tracker.Tracker, ...tracker.Object) error) error {
	if err := s.Enter(); err != nil {
		return err
	}
	defer s.Leave()
	objects, err := s.Objects(entities...)
	if err != nil {
		return err
	}
	return fn(&s.tracker, objects...)
}

// Update tracks after, with before as its snapshot.
func (s *Session) Update(before, after any) error {
	return s.Track([]any{before}, func(t *tracker.Tracker, old ...tracker.Object) error {
		current, err := s.Objects(after)
		if err != nil {
			return err
		}
		if len(old) != len(current) {
			return errs.Invalidf("before has %d entities and after has %d; pass them in pairs", len(old), len(current))
		}
		return t.Update(old, current)
	})
}

// Objects returns the structs in arguments that are each a pointer to a struct,
// or a slice of structs or of pointers.
func (s *Session) Objects(entities ...any) ([]tracker.Object, error) {
	var objects []tracker.Object
	for _, entity := range entities {
		var err error
		if objects, err = s.appendObjects(objects, reflect.ValueOf(entity)); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

func (s *Session) appendObjects(objects []tracker.Object, v reflect.Value) ([]tracker.Object, error) {
	const fix = "pass a pointer to a struct, or a slice of structs or of pointers"
	switch {
	case !v.IsValid():
		return nil, errs.Invalidf("an entity is nil; " + fix)
	case v.Kind() == reflect.Pointer && v.IsNil():
		return nil, errs.Invalidf("an entity is a nil %s; "+fix, v.Type())
	case v.Kind() == reflect.Pointer && v.Elem().Kind() == reflect.Slice:
		return s.appendObjects(objects, v.Elem())
	case v.Kind() == reflect.Pointer && v.Elem().Kind() == reflect.Struct:
		e, err := s.schema.registry.Entity(v.Type().Elem())
		return append(objects, tracker.Object{Entity: e, Pointer: v.UnsafePointer()}), err
	case v.Kind() != reflect.Slice:
		return nil, errs.Invalidf("an entity is a %s, not a pointer to a struct; "+fix, v.Type())
	}
	t := v.Type().Elem()
	element := t.Kind() == reflect.Struct
	if !element && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	var e *mapping.Entity
	var err error
	if t.Kind() != reflect.Interface {
		if e, err = s.schema.registry.Entity(t); err != nil {
			return nil, err
		}
	}
	objects = slices.Grow(objects, v.Len())
	for i := 0; i < v.Len() && err == nil; i++ {
		switch item := v.Index(i); {
		case element:
			objects = append(objects, tracker.Object{Entity: e, Pointer: item.Addr().UnsafePointer(), Element: true})
		case item.IsNil():
			err = errs.Invalidf("element %d of a %s is nil; take it out of the slice", i, v.Type())
		case e != nil:
			objects = append(objects, tracker.Object{Entity: e, Pointer: item.UnsafePointer()})
		case item.Elem().Kind() == reflect.Pointer && item.Elem().Type().Elem().Kind() == reflect.Struct:
			objects, err = s.appendObjects(objects, item.Elem())
		default:
			err = errs.Invalidf("element %d of a %s is not a pointer to a struct; "+fix, i, v.Type())
		}
	}
	return objects, err
}
