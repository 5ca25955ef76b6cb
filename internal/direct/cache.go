package direct

import (
	"github.com/go-unitofwork/unitofwork/internal/cache"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// ParseNames parses the names of tables.
func ParseNames(tables []string) (names []mapping.Name, err error) {
	names = make([]mapping.Name, len(tables))
	for i := 0; i < len(tables) && err == nil; i++ {
		names[i], err = mapping.ParseName(tables[i])
	}
	return names, err
}

// Caching is a set of the ways in which a query uses the cache.
type Caching uint8

// The ways.
const (
	uncached  Caching = 0
	GetResult Caching = 1 << iota
	SetResult
	SetRows
)

// results returns the store's cache, or nil if the query does not ask for it.
func (o *op) results() (*cache.Results, error) {
	results, ok := o.Session.Store().Config().Cache.(*cache.Results)
	switch {
	case o.Caching == uncached:
		return nil, nil
	case !ok:
		return nil, errs.Misusef("the query is cached but the store has no cache; give uow.New the option query.WithCache")
	}
	return results, nil
}

// throughCache hands fn the result by way of the cache, unless it reports that it cannot.
func (r *read) throughCache(fn func(conn.Rows) error) (done bool, err error) {
	results, err := r.results()
	switch {
	case results == nil:
		return false, err
	case r.call != nil || r.writes:
		return false, errs.Misusef("a procedure, or SQL that may write, cannot be cached; leave that out")
	case r.Session.Pinned() || r.Random || len(r.statements) > 1:
		return false, nil
	}
	whole, each, err := r.tickets(results)
	if err != nil || whole == "" && each == "" {
		return false, err
	}
	key := whole.Key(r.statements[0])
	if whole != "" && r.Caching&GetResult != 0 {
		if stored, hit := results.Get(r.ctx, key); hit {
			if result, ok := cache.Decode(stored); ok {
				for i := range result.Header {
					result.Header[i].Query = r.statements[0].SQL
				}
				return true, fn(result.Replay())
			}
		}
	}
	var result cache.Result
	if err := r.firstSent(func(rows conn.Rows) (err error) { result, err = cache.Record(rows); return err }); err != nil {
		return true, err
	}
	if whole != "" {
		results.Set(r.ctx, key, result.Encode(), r.TTL)
	}
	if each != "" {
		if err := r.keepRows(results, each, result); err != nil {
			return true, err
		}
	}
	return true, fn(result.Replay())
}

// tickets returns the tickets for the whole result and for each row, or "" for one that is not to be cached.
func (r *read) tickets(results *cache.Results) (whole, each cache.Ticket, err error) {
	named, err := ParseNames(r.Depends)
	if err != nil {
		return "", "", err
	}
	known, err := r.Session.Policy().Known.Whole(r.ctx, r.ask)
	if err != nil {
		return "", "", err
	}
	ticket := func(wanted, subquery bool) cache.Ticket {
		tables := named
		if own := known.Find(r.name); r.isTable() && (len(named) == 0 || own == nil || !own.View) {
			tables = append([]mapping.Name{r.name}, named...)
		}
		if len(named) == 0 && (subquery || !r.isTable()) {
			tables = nil
		}
		if t, usable := results.Ticket(known, tables); wanted && usable {
			return t
		}
		return ""
	}
	return ticket(r.Caching&SetResult != 0 && r.selection.spill == nil, r.selection.subquery),
		ticket(r.Caching&SetRows != 0 && r.purpose != ReadCount && r.purpose != ReadExists, false), nil
}

// keepRows stores each row as the result of the query for its key.
func (r *read) keepRows(results *cache.Results, ticket cache.Ticket, result cache.Result) error {
	key, err := r.needKey("to cache rows by")
	if err != nil {
		return err
	}
	for _, row := range result.Rows {
		values := make([]mapping.Value, len(key))
		for i, c := range key {
			at := indexOf(r.selected, c.Name)
			if at < 0 {
				return errs.Misusef("rows cannot be cached by a key that is not read; select %q", c.Name)
			}
			if values[i], err = r.stored(c, row[at]); err != nil {
				return err
			}
		}
		one := *r.op
		one.Spec = Spec{
			Types: r.Types, Session: r.Session, Source: r.Source, Columns: r.Columns, WithDeleted: r.WithDeleted, Tracked: r.Tracked,
			Filters: []Filter{{Kind: ByKeys, keys: [][]mapping.Value{values}}},
		}
		byKey := &read{op: &one, shape: r.shape}
		if err := byKey.compose(); err != nil {
			return err
		}
		results.Set(r.ctx, ticket.Key(byKey.statements[0]), cache.Result{Header: result.Header, Rows: [][]mapping.Value{row}}.Encode(), r.TTL)
	}
	return nil
}

// stored returns a value that the driver gave for column c as the user would give it.
func (o *op) stored(c *mapping.Column, v mapping.Value) (mapping.Value, error) {
	if c.Is(mapping.Shadow) {
		return mapping.ValueOf(public(v, c.SQLType))
	}
	return c.Convert(new(o.describe(c)).Received(v))
}
