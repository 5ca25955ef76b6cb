// Package uowhttp gives each net/http request a session of its own, and turns
// the library's errors into responses.
//
// Nothing is saved unless the handler calls Commit, or [Do].
package uowhttp

import (
	"context"
	"net/http"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Option configures [Middleware].
type Option func(*config)

type config struct {
	user     func(*http.Request) (any, error)
	sessions []func(*http.Request) []uow.SessionOption
}

// CurrentUser has fn say who makes each request. The session is opened
// [uow.As] that user, whom [User] returns. If fn fails, the response is 401,
// without the error's text, and the handler is not called.
func CurrentUser[U any](fn func(*http.Request) (U, error)) Option {
	if fn == nil {
		return nil
	}
	return func(c *config) { c.user = func(r *http.Request) (any, error) { return fn(r) } }
}

// SessionOptions has fn give each request's session further options, such as a
// [uow.Token]. The request's context has the user by then.
func SessionOptions(fn func(*http.Request) []uow.SessionOption) Option {
	if fn == nil {
		return nil
	}
	return func(c *config) { c.sessions = append(c.sessions, fn) }
}

// A scope is what a request's context holds.
type scope struct {
	store   *uow.Store
	user    any
	options []uow.SessionOption
	session *uow.Session
}

type scopeKey struct{}

func scopeOf(ctx context.Context) scope {
	found, _ := ctx.Value(scopeKey{}).(scope)
	return found
}

// Middleware puts a new session and the current user on each request's
// context. It does no I/O, and never commits. Like net/http's own set-up
// functions, it panics if it is given nil.
func Middleware(store *uow.Store, opts ...Option) func(http.Handler) http.Handler {
	if store == nil || slices.ContainsFunc(opts, func(opt Option) bool { return opt == nil }) {
		panic("uowhttp: the store, an option or its function is nil; pass one")
	}
	var c config
	for _, opt := range opts {
		opt(&c)
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			s := scope{store: store}
			with := func() *http.Request { return r.WithContext(context.WithValue(r.Context(), scopeKey{}, s)) }
			if c.user != nil {
				var err error
				if s.user, err = c.user(r); err != nil {
					problem{Status: http.StatusUnauthorized}.write(w)
					return
				}
				s.options = append(s.options, uow.As(s.user))
			}
			for _, more := range c.sessions {
				s.options = append(s.options, more(with())...)
			}
			s.session = store.Session(s.options...)
			next.ServeHTTP(w, with())
		})
	}
}

// Session returns the request's session. Outside [Middleware] it is nil, and
// each call on it returns an error.
//
// It is for one goroutine at a time: a call that overlaps another returns [uow.ErrInvalid].
func Session(ctx context.Context) *uow.Session { return scopeOf(ctx).session }

// User returns the request's user, and whether there is one of that type.
func User[U any](ctx context.Context) (U, bool) {
	user, ok := scopeOf(ctx).user.(U)
	return user, ok
}

// Do is [uow.Store.Do] with the request's store, user and options. Each run of
// fn has a new session, which is not the one that [Session] returns.
func Do(ctx context.Context, fn func(*uow.Session) error, opts ...uow.SessionOption) error {
	s := scopeOf(ctx)
	if s.store == nil {
		return errs.Misusef("the context has no store; wrap the handler in uowhttp.Middleware")
	}
	return s.store.Do(ctx, fn, slices.Concat(s.options, opts)...)
}
