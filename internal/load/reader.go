package load

import (
	"fmt"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A reader turns the rows of a result into rows of the load.
type reader struct {
	*Loader
	scan.Reader
	// unique is set if the result has each row once and nothing is looked up under it.
	unique   bool
	identity sqltype.Identity
	spare    []row
}

func (l *Loader) newReader(e *mapping.Entity) *reader {
	return &reader{Loader: l, Reader: scan.New(e, l.table(e), l.Policy.Table(e.Table, e), l.Deleted), identity: l.identity(e)}
}

func (r *reader) read(values []mapping.Value) (_ *row, err error) {
	if len(r.spare) == 0 {
		r.spare = make([]row, min(len(r.order)+1, 256))
	}
	loaded := &r.spare[0]
	r.spare = r.spare[1:]
	if loaded.Object, loaded.how, err = r.Read(values); err != nil {
		return nil, err
	}
	if r.unique {
		return r.list(loaded), nil
	}
	kept := r.keep(loaded, r.identity)
	if kept != loaded && kept.entry == nil && r.identity != nil && !r.trusts && !speltAlike(kept, loaded) {
		return nil, errs.Wrap(errs.ErrMisuse, errTwoSpellings, "%s: two rows have keys that should be one; call Inspect if the column has changed", r.Entity.Key[0].Field)
	}
	return kept, nil
}

// errTwoSpellings may mean that a key's collation has changed.
var errTwoSpellings = fmt.Errorf("%w", sqltype.ErrOutgrown)

func speltAlike(a, b *row) bool {
	return slices.EqualFunc(a.values(a.Entity.Key), b.values(b.Entity.Key), func(x, y mapping.Value) bool { return x.Text == y.Text })
}

// under returns a function that reads a row and files it under the key of its
// holder, which is at keyAt or else comes before the row's own columns.
func (r *reader) under(relation *mapping.Relation, keyAt int, found map[mapping.Key]*held) func([]mapping.Value) error {
	holder, sorts := relation.Holder, sortsHere(relation)
	key, start := make([]mapping.Value, len(holder.Key)), 0
	if keyAt < 0 {
		keyAt, start = 0, len(key)
	}
	identity, readers := r.Loader.identity(holder), make([]sqltype.Reader, len(key))
	for i, c := range holder.Key {
		readers[i] = r.Policy.Catalog().TypeOf(holder.Table, c.Name).Reader(sqltype.FieldOf(c))
	}
	var last *held
	var lastKey mapping.Key
	return func(values []mapping.Value) (err error) {
		for i, c := range holder.Key {
			if key[i], err = scan.Value(c, readers[i], values[keyAt+i]); err == nil {
				key[i], err = c.Convert(key[i])
			}
			if err != nil {
				return err
			}
		}
		target, err := r.read(values[start:])
		if err != nil {
			return err
		}
		if now := identity.Of(key...); last == nil || now != lastKey {
			expected := 1
			if last != nil {
				expected = min(len(last.targets), 64)
			}
			if last, lastKey = found[now], now; last == nil {
				last = &held{targets: make([]*row, 0, expected)}
				found[now] = last
			}
		}
		if n := len(last.targets); sorts && n > 0 && last.targets[n-1].compare(target) > 0 {
			last.unsorted = true
		}
		last.targets = append(last.targets, target)
		return nil
	}
}

// keep returns the one row that stands for r's key in this load.
func (l *Loader) keep(r *row, identity sqltype.Identity) *row {
	if len(r.Entity.Key) > 0 {
		var room [4]mapping.Value
		values := room[:0]
		for _, c := range r.Entity.Key {
			v, _ := c.Get(r.Pointer) // tracking the row reports an error
			values = append(values, v)
		}
		index, key := l.index(r.Entity), identity.Of(values...)
		if first := index[key]; first != nil {
			return first
		}
		index[key] = r
	}
	return l.list(r)
}

// list adds r to the rows that are to be tracked.
func (l *Loader) list(r *row) *row {
	if len(l.order) == cap(l.order) {
		l.order = slices.Grow(l.order, len(l.order)+1)
	}
	r.how.Reference, l.order = true, append(l.order, r)
	return r
}

// readByName reads the result of a user's statement.
func (l *Loader) readByName(e *mapping.Entity, rows conn.Rows) ([]*row, error) {
	if err := l.Policy.Table(e.Table, e).CheckReadable(); err != nil {
		return nil, err
	}
	r, header := l.newReader(e), rows.Header()
	if len(header) == 0 && rows.Next() == nil { // no result set, as from a procedure that found nothing to do
		return nil, rows.Err()
	}
	if err := r.ByName(header, l.Engine, false); err != nil {
		return nil, err
	}
	var all []*row
	for values := rows.Next(); values != nil; values = rows.Next() {
		root, err := r.read(values)
		if err != nil {
			return nil, err
		}
		root.how.Reference, all = false, append(all, root)
	}
	return all, rows.Err()
}
