package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Known is what a store knows of its tables, from one Inspect to the next. It
// is safe for concurrent use.
type Known struct {
	Source Source
	// Inspected is what Inspect read, or nil. Rules go by that alone, so that they apply alike to a store's first request and its last.
	Inspected   *Catalog
	InspectedAt time.Time

	// Strict is uow.Strict.
	Strict bool
	// Retyped, if set, is called when a column turns out to have another type than it had.
	Retyped func()

	tables atomic.Pointer[Catalog] // Inspected, and all that was learned since
	whole  atomic.Pointer[Catalog]
	asking turnstile
	mu     sync.RWMutex
	asked  map[mapping.Name]time.Time
	probed map[ProbeID]*Table
	checks map[string]string
}

// Reader lends a connection for questions.
type Reader func(ctx context.Context, fn func(*conn.Conn) error) error

// askAgain is how long an answer, or the lack of one, is fresh.
const askAgain = time.Minute

// Tables returns what the catalogue last said of the tables that were asked about, or nil. It does no I/O.
func (k *Known) Tables() *Catalog { return cmp.Or(k.tables.Load(), k.Inspected) }

// Knows reports whether each table is listed, or was found of late not to be.
func (k *Known) Knows(names ...mapping.Name) bool {
	tables := k.Tables()
	return !slices.ContainsFunc(names, func(name mapping.Name) bool { return tables.Find(name) == nil && !k.askedOfLate(name) })
}

func (k *Known) askedOfLate(name mapping.Name) bool {
	k.mu.RLock()
	defer k.mu.RUnlock()
	return time.Since(k.asked[name]) < askAgain
}

// Fresh reports whether each table was asked about of late.
func (k *Known) Fresh(names ...mapping.Name) bool {
	inspected := time.Since(k.InspectedAt) < askAgain
	return !slices.ContainsFunc(names, func(name mapping.Name) bool {
		return !k.askedOfLate(name) && (!inspected || k.Inspected.Find(name) == nil)
	})
}

// Learn asks about the tables, unless that has been done. Where the catalogue
// cannot be read, as from a mock or without permission, they stay nil.
func (k *Known) Learn(ctx context.Context, read Reader, names ...mapping.Name) error {
	if k.Knows(names...) {
		return nil
	}
	return read(ctx, func(cn *conn.Conn) error {
		if !cn.InTransaction() { // or the one that it would wait for may be waiting for its locks
			done, err := k.asking.wait(ctx)
			if err != nil {
				return err
			}
			defer done()
		}
		unknown := slices.DeleteFunc(slices.Clone(names), func(name mapping.Name) bool { return k.Knows(name) })
		_, err := k.ask(ctx, cn, unknown)
		return err
	})
}

// A turnstile lets one caller in at a time. The zero value is ready.
type turnstile struct {
	once sync.Once
	turn chan struct{}
}

func (s *turnstile) wait(ctx context.Context) (done func(), _ error) {
	s.once.Do(func() { s.turn = make(chan struct{}, 1) })
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Relearn asks about the tables anew, and reports whether they would now be written otherwise.
func (k *Known) Relearn(ctx context.Context, read Reader, names ...mapping.Name) (changed bool, err error) {
	err = read(ctx, func(cn *conn.Conn) (err error) {
		changed, err = k.ask(ctx, cn, names)
		return err
	})
	return changed, err
}

func (k *Known) ask(ctx context.Context, cn *conn.Conn, names []mapping.Name) (changed bool, _ error) {
	if len(names) == 0 {
		return false, nil
	}
	defer k.hush(cn)()
	part := Part{Tables: names, Strict: k.Strict, Inspected: k.Inspected != nil}
	for _, name := range names {
		part.Schemas = append(part.Schemas, name.Schema)
	}
	listed, err := k.Source.Inspect(ctx, cn, part)
	if err != nil && !cn.Unanswerable(ctx, err) {
		return false, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.asked == nil {
		k.asked = map[mapping.Name]time.Time{}
	}
	known, retyped := k.Tables(), false
	for _, name := range names {
		before, now := known.Find(name), listed.Find(name)
		changed, retyped = changed || now != nil && !reflect.DeepEqual(before, now), retyped || now.Retypes(before)
		k.asked[name] = time.Now()
	}
	if changed {
		k.tables.Store(known.with(listed, names))
	}
	if retyped && k.Retyped != nil {
		k.Retyped()
	}
	return changed, nil
}

// hush keeps questions from the hooks of a program that may rely on hearing only of the work that it asked for.
func (k *Known) hush(cn *conn.Conn) (end func()) {
	if k.Strict {
		return func() {}
	}
	return cn.Unheard()
}

// CheckText returns the answer to a query for the definition of a constraint, or "". It asks once.
func (k *Known) CheckText(ctx context.Context, read Reader, query conn.Statement) string {
	id := fmt.Sprintf("%q", query.Args)
	k.mu.RLock()
	text, asked := k.checks[id]
	k.mu.RUnlock()
	if asked {
		return text
	}
	_ = read(ctx, func(cn *conn.Conn) error { // the work has its own error
		defer k.hush(cn)()
		rows, err := cn.QueryAll(ctx, query)
		if len(rows) > 0 {
			text = rows[0][0].Text
		}
		if err == nil || cn.Unanswerable(ctx, err) {
			put(k, &k.checks, id, text)
		}
		return err
	})
	return text
}

// Retypes reports whether a column of t had another type before. Either table may be nil.
func (t *Table) Retypes(before *Table) bool {
	return t != nil && slices.ContainsFunc(t.Columns, func(c Column) bool {
		was := before.Column(c.Name)
		return was != nil && was.Type != c.Type
	})
}

func put[K comparable, V any](k *Known, into *map[K]V, key K, value V) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if *into == nil {
		*into = map[K]V{}
	}
	(*into)[key] = value
}

// Whole returns what Inspect read, or else reads all the catalogue once. It is nil for a mock.
func (k *Known) Whole(ctx context.Context, read Reader) (*Catalog, error) {
	all := cmp.Or(k.Inspected, k.whole.Load())
	if all != nil {
		return all, nil
	}
	err := read(ctx, func(cn *conn.Conn) (err error) {
		all, err = k.Source.Inspect(ctx, cn, Part{})
		return err
	})
	if k.whole.CompareAndSwap(nil, all); errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return all, err
}

// Mocked reports whether the store is over go-sqlmock, where a question would use up what a test expects.
func (k *Known) Mocked() bool {
	_, is := k.Source.(mocked)
	return is
}

// ProbeID names a table, or a function of so many arguments.
type ProbeID struct {
	Name      mapping.Name
	Function  bool
	Arguments int
}

// Probed returns the columns that Probe last found, or nil.
func (k *Known) Probed(id ProbeID) *Table {
	k.mu.RLock()
	defer k.mu.RUnlock()
	return k.probed[id]
}

// Probe finds the names and types of columns from a query that has no rows. That
// needs no catalogue, so rules can rely on it. They are kept unless id has no Name.
func (k *Known) Probe(ctx context.Context, read Reader, id ProbeID, query conn.Statement) (t *Table, err error) {
	err = read(ctx, func(cn *conn.Conn) error {
		t = &Table{Name: id.Name}
		return cn.Query(ctx, query, func(rows conn.Rows) error {
			for _, h := range rows.Header() {
				t.Columns = append(t.Columns, Column{Name: h.Name, Type: h.Type, Nullable: true})
			}
			return nil
		})
	})
	if err == nil && id.Name.Table != "" {
		put(k, &k.probed, id, t)
	}
	return t, err
}
