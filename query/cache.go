package query

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/go-unitofwork/unitofwork/internal/cache"
	"github.com/go-unitofwork/unitofwork/internal/direct"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Cache stores the results of queries. It must be safe for concurrent use, and
// may drop any entry at any time. A key is never used again once its tables have
// been written, so entries need no deleting; nor do two stores share any.
type Cache interface {
	// Get returns the value for a key, or false if it has none or fails. The value is only read.
	Get(ctx context.Context, key string) ([]byte, bool)
	// Set keeps a value for at most ttl.
	Set(ctx context.Context, key string, value []byte, ttl time.Duration)
}

// WithCache gives a store a cache for the queries that ask for one. If c is nil, it is MemoryCache(64 << 20).
func WithCache(c Cache) uow.Option {
	return func(config *session.Config) {
		storage := c
		if storage == nil {
			storage = MemoryCache(64 << 20)
		}
		results := cache.New(storage)
		config.Cache = results
		config.OnWrite = append(config.OnWrite, results.Wrote)
	}
}

// MemoryCache returns a cache in memory that holds about so many bytes at most.
func MemoryCache(bytes int) Cache {
	const overhead = 128 // of an entry
	return memory{otter.Must(&otter.Options[string, entry]{
		MaximumWeight:    uint64(max(bytes, 1)),
		Weigher:          func(key string, e entry) uint32 { return uint32(min(overhead+len(key)+cap(e.value), math.MaxInt32)) },
		ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[string, entry]) time.Duration { return e.Value.ttl }),
	})}
}

type memory struct{ entries *otter.Cache[string, entry] }

type entry struct {
	value []byte
	ttl   time.Duration
}

func (m memory) Get(_ context.Context, key string) ([]byte, bool) {
	e, ok := m.entries.GetIfPresent(key)
	return e.value, ok
}

func (m memory) Set(_ context.Context, key string, value []byte, ttl time.Duration) {
	m.entries.Set(key, entry{value, ttl})
}

// Invalidate drops the cached results that depend on the tables, or with none
// named all. It is for writes that do not go through the store.
func Invalidate(store *uow.Store, tables ...string) error {
	if store == nil {
		return errs.Misusef("the store is nil; pass the one that has the cache")
	}
	names, err := direct.ParseNames(tables)
	if len(tables) == 0 {
		names = []mapping.Name{{}}
	}
	if results, ok := (*session.Store)(store).Config().Cache.(*cache.Results); ok && err == nil {
		results.Wrote(names, nil)
	}
	return err
}

// Cached answers from the store's cache if it can, and otherwise keeps the
// result there for ttl. A hit is a copy, and is never another user's if their
// rules differ. A session in a transaction or on its own connection passes the cache by.
// If the query tracks, the session takes a hit for what is stored, however old it is.
//
// A write through the store drops the results of its table, and of the tables
// that refer to it. Any write drops those of a view, a function, raw SQL or a
// subquery, unless tables names what they read. Name also a table whose triggers write this one.
//
// On a command, it keeps each row that is written, as [Query.CacheEach] does.
func (q Query[T]) Cached(ttl time.Duration, tables ...string) Query[T] {
	return q.cache(direct.GetResult|direct.SetResult, ttl, tables)
}

// Refresh is like [Query.Cached], but always reads the database.
func (q Query[T]) Refresh(ttl time.Duration, tables ...string) Query[T] {
	q.spec.Caching &^= direct.GetResult
	return q.cache(direct.SetResult, ttl, tables)
}

// CacheEach keeps each row that is read from the table, so that the cached query
// for its [Query.Key], with the same columns and tables, is a hit.
func (q Query[T]) CacheEach(ttl time.Duration, tables ...string) Query[T] {
	return q.cache(direct.SetRows, ttl, tables)
}

func (q Query[T]) cache(how direct.Caching, ttl time.Duration, tables []string) Query[T] {
	if ttl <= 0 {
		q.spec.Fail(errs.Misusef("a result cannot be cached for %v; give a time above zero", ttl))
	}
	q.spec.Caching, q.spec.TTL, q.spec.Depends = q.spec.Caching|how, ttl, slices.Concat(q.spec.Depends, tables)
	return q
}
