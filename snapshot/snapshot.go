// Package snapshot records the column values of rows and says which have
// changed since. Programs reach it through package uow.
package snapshot

import (
	"encoding/binary"
	"strings"
	"time"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Row names one snapshot in a Table.
type Row int32

// Table holds snapshots of one entity type, packed so that a row of scalars
// costs no allocation of its own. It is not safe for concurrent use.
type Table struct {
	columns      []*mapping.Column
	slots        []slot
	words, texts int // a row has
	rows         int
	pages        []page
	free         []Row
}

// A slot says where in its row a column is kept; -1 is nowhere.
type slot struct {
	num, aux, text, print int16
	uuid                  bool // num and aux are its two halves
}

// Full pages are never copied, so that cost a row is flat as a table grows.
const pageRows = 256

type page struct {
	kinds []mapping.Kind
	words []uint64
	texts []string
}

// NewTable returns an empty table for rows of e.
func NewTable(e *mapping.Entity) *Table {
	t := &Table{columns: e.Columns, slots: make([]slot, len(e.Columns))}
	claim := func(needed bool, count *int) int16 {
		if !needed {
			return -1
		}
		*count++
		return int16(*count - 1)
	}
	for i, c := range e.Columns {
		opaque := c.Is(mapping.Opaque)
		text := c.Kind == mapping.String || c.Kind == mapping.Bytes || c.Kind == mapping.Array
		t.slots[i] = slot{
			num:   claim(opaque || !text, &t.words),
			aux:   claim(opaque || c.Kind == mapping.Time || c.Kind == mapping.UUID, &t.words),
			print: claim(opaque, &t.words),
			text:  claim(opaque || text, &t.texts),
			uuid:  !opaque && c.Kind == mapping.UUID,
		}
	}
	return t
}

// Take records the struct at object.
func (t *Table) Take(object unsafe.Pointer) (Row, error) {
	r := t.allocate()
	at := t.row(r)
	for i, c := range t.columns {
		switch field := unsafe.Add(object, c.Offset); c.Plain {
		case mapping.Int, mapping.Float:
			at.kinds[i], at.words[t.slots[i].num] = c.Plain, *(*uint64)(field)
			continue
		case mapping.String:
			at.kinds[i], at.texts[t.slots[i].text] = c.Plain, *(*string)(field)
			continue
		}
		if s := &t.slots[i]; s.uuid {
			at.kinds[i], at.words[s.num], at.words[s.aux] = halves(c.PeekUUID(object))
			continue
		}
		v, err := c.Peek(object)
		if err != nil {
			t.Drop(r)
			return 0, err
		}
		if v.Kind == mapping.Bytes {
			v.Text = strings.Clone(v.Text)
		}
		t.put(&at, i, v)
		if s := t.slots[i]; s.print >= 0 {
			at.words[s.print] = fingerprint(c, object)
		}
	}
	return r, nil
}

// Drop forgets a snapshot.
func (t *Table) Drop(r Row) {
	clear(t.row(r).texts)
	t.free = append(t.free, r)
}

// Value returns what a snapshot recorded of column c.
func (t *Table) Value(r Row, c *mapping.Column) mapping.Value {
	if c.Plain == mapping.Int { // most keys
		p, i := &t.pages[r/pageRows], int(r%pageRows)
		return mapping.Value{Kind: p.kinds[i*len(t.slots)+c.Index], Num: p.words[i*t.words+int(t.slots[c.Index].num)]}
	}
	at := t.row(r)
	return t.value(&at, c.Index)
}

// Set replaces what a snapshot recorded of column c.
func (t *Table) Set(r Row, c *mapping.Column, v mapping.Value) {
	at := t.row(r)
	t.put(&at, c.Index, v)
	if s := t.slots[c.Index]; s.print >= 0 {
		at.words[s.print] = noPrint
	}
}

// Diff appends to changed the columns in which object differs from a snapshot.
// A type with its own Value method differs only if its Go value and its
// encoding both do.
func (t *Table) Diff(changed []*mapping.Column, r Row, object unsafe.Pointer) ([]*mapping.Column, error) {
	at := t.row(r)
	for i, c := range t.columns {
		var same bool
		switch s, field := &t.slots[i], unsafe.Add(object, c.Offset); {
		case c.Plain == mapping.String:
			same = at.texts[s.text] == *(*string)(field) && at.kinds[i] == c.Plain
		case c.Plain == mapping.Time:
			now := (*time.Time)(field)
			same = at.words[s.num] == uint64(now.Unix()) && uint32(at.words[s.aux]) == uint32(now.Nanosecond()) && at.kinds[i] == c.Plain
		case c.Plain == mapping.Bool:
			same = (at.words[s.num] != 0) == *(*bool)(field) && at.kinds[i] == c.Plain
		case c.Plain != mapping.Null:
			same = at.words[s.num] == *(*uint64)(field) && at.kinds[i] == c.Plain
		case s.uuid:
			kind, high, low := halves(c.PeekUUID(object))
			same = at.kinds[i] == kind && at.words[s.num] == high && at.words[s.aux] == low
		case s.print >= 0:
			same = at.words[s.print] != noPrint && at.words[s.print] == fingerprint(c, object)
		}
		if same {
			continue
		}
		v, err := c.Peek(object)
		if err != nil {
			return changed, err
		}
		if !v.Equal(t.value(&at, i)) {
			changed = append(changed, c)
		}
	}
	return changed, nil
}

func (t *Table) allocate() Row {
	if n := len(t.free); n > 0 {
		r := t.free[n-1]
		t.free = t.free[:n-1]
		return r
	}
	if t.rows%pageRows == 0 {
		room := pageRows
		if t.rows == 0 {
			room = 1 // most sessions are small, so the first page grows by need
		}
		t.pages = append(t.pages, page{
			kinds: make([]mapping.Kind, 0, room*len(t.slots)),
			words: make([]uint64, 0, room*t.words),
			texts: make([]string, 0, room*t.texts),
		})
	}
	p := &t.pages[len(t.pages)-1]
	p.kinds, p.words, p.texts = extend(p.kinds, len(t.slots)), extend(p.words, t.words), extend(p.texts, t.texts)
	t.rows++
	return Row(t.rows - 1)
}

// extend lengthens s by n, growing fourfold so that a page fills exactly.
func extend[T any](s []T, n int) []T {
	if len(s)+n > cap(s) {
		s = append(make([]T, 0, 4*cap(s)), s...)
	}
	return s[:len(s)+n]
}

// row returns the part of its page that r takes.
func (t *Table) row(r Row) page {
	p, i, n := &t.pages[r/pageRows], int(r%pageRows), len(t.slots)
	return page{p.kinds[i*n : (i+1)*n], p.words[i*t.words : (i+1)*t.words], p.texts[i*t.texts : (i+1)*t.texts]}
}

func halves(u *[16]byte) (kind mapping.Kind, high, low uint64) {
	if u == nil {
		return mapping.Null, 0, 0
	}
	return mapping.UUID, binary.BigEndian.Uint64(u[:8]), binary.BigEndian.Uint64(u[8:])
}

func (t *Table) put(at *page, column int, v mapping.Value) {
	s := &t.slots[column]
	if s.uuid && v.Kind == mapping.UUID {
		at.kinds[column], at.words[s.num], at.words[s.aux] = halves(new(v.UUID()))
		return
	}
	at.kinds[column] = v.Kind
	if s.num >= 0 {
		at.words[s.num] = v.Num
	}
	if s.aux >= 0 {
		nanos, offset := v.Clock()
		at.words[s.aux] = uint64(offset)<<32 | uint64(nanos)
	}
	if s.text >= 0 {
		at.texts[s.text] = v.Text
	}
}

func (t *Table) value(at *page, column int) mapping.Value {
	s := &t.slots[column]
	v := mapping.Value{Kind: at.kinds[column]}
	if s.uuid && v.Kind == mapping.UUID {
		var u [16]byte
		binary.BigEndian.PutUint64(u[:8], at.words[s.num])
		binary.BigEndian.PutUint64(u[8:], at.words[s.aux])
		return mapping.UUIDValue(u)
	}
	if s.num >= 0 {
		v.Num = at.words[s.num]
	}
	if s.aux >= 0 {
		v = v.WithClock(int(uint32(at.words[s.aux])), int(int64(at.words[s.aux])>>32))
	}
	if s.text >= 0 {
		v.Text = at.texts[s.text]
	}
	return v
}
