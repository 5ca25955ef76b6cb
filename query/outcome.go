package query

import (
	"reflect"
	"slices"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// conclude makes what the user and the hooks get of a write, in time for a failure to undo it.
func (w *write) conclude(c *session.Command) error {
	rows := w.after
	if w.old || w.hard {
		rows = w.before
	}
	if w.purpose != readNone && len(rows) > 0 {
		decode, err := w.decoder(w.shape, w.header[:w.shown])
		for i := 0; i < len(rows) && err == nil; i++ {
			var row unsafe.Pointer
			row, err = decode(rows[i][:w.shown])
			w.returned = append(w.returned, row)
		}
		if err != nil {
			return err
		}
	}
	if w.session.Reports() && !w.spreads {
		if err := w.report(c); err != nil {
			return err
		}
	}
	return w.refresh()
}

// written returns the cells that the attempt wrote.
func (w *write) written() []cell {
	if w.inserted {
		return slices.Concat(w.insert, w.made)
	}
	return w.set
}

// refresh fills a copy of the user's struct with what it is to get back.
func (w *write) refresh() error {
	if !w.record.shared || w.many() || w.hard {
		return nil
	}
	e, cells := w.record.shape, w.written()
	twin := reflect.New(e.Type)
	twin.Elem().Set(reflect.NewAt(e.Type, w.record.object).Elem())
	w.refreshed = twin.UnsafePointer()
	e.Unshare(w.refreshed)
	for i := range w.fields {
		f := &w.fields[i]
		var v mapping.Value
		switch at := findCell(cells, f.column.Name); {
		case w.rules.Hides(f.column.Name):
			continue
		case w.comesBack(f):
			v = w.after[0][indexOf(w.out, f.column.Name)]
		case at >= 0 && cells[at].imposed:
			v = cells[at].value
		case f.is(mapping.Version) && w.checked != nil:
			v = mapping.Value{Kind: mapping.Int, Num: w.checked[0].Value.Num + 1}
		default:
			continue
		}
		if err := f.own.Set(w.refreshed, v); err != nil {
			return err
		}
		w.back = append(w.back, f.own)
	}
	return nil
}

// entityOf returns a new struct of the table's type, with a row's values.
func (w *write) entityOf(row []mapping.Value) (unsafe.Pointer, error) {
	object := w.entity.New()
	for _, c := range w.entity.Columns {
		if at := indexOf(w.out, c.Name); at >= 0 && !w.rules.Hides(c.Name) {
			if err := c.Set(object, row[at]); err != nil {
				return nil, err
			}
		}
	}
	return object, nil
}

// report tells the command of each row that changed.
func (w *write) report(c *session.Command) error {
	for i := range int(w.affected) {
		var before, after []mapping.Value
		if w.before != nil {
			before = w.before[i]
		}
		if w.after != nil {
			after = w.after[i]
		}
		change, err := w.change(before, after)
		if err != nil {
			return err
		}
		if len(change.Columns) > 0 || change.Op != session.OpUpdate || slices.ContainsFunc(w.set, func(c cell) bool { return w.rules.Hides(c.column.Name) }) {
			c.Changes = append(c.Changes, change)
		}
	}
	return nil
}

func (w *write) change(before, after []mapping.Value) (change session.Change, err error) {
	change = session.Change{Table: w.name.String(), Op: session.OpUpdate}
	latest, cells := after, w.written()
	switch {
	case w.inserted:
		change.Op = session.OpInsert
	case w.hard:
		change.Op, latest = session.OpDelete, before
	}
	show := func(c *mapping.Column, v mapping.Value) any {
		if converted, err := w.stored(c, v); err == nil && !c.Is(mapping.Opaque) {
			return plan.Public(converted)
		}
		return public(v, w.describe(c).Type)
	}
	for i, c := range w.out {
		column := session.ColumnChange{Name: c.Name}
		if before != nil {
			column.Old = show(c, before[i])
		}
		switch at := findCell(cells, c.Name); {
		case w.hard:
		case after != nil && before != nil && after[i].Equal(before[i]):
			continue
		case after != nil:
			column.New = show(c, after[i])
		case at < 0:
			continue
		case cells[at].expression != nil: // a row without a key cannot be read again
			column.New = plan.Unknown{}
		default:
			column.New = plan.Public(cells[at].value)
		}
		change.Columns = append(change.Columns, column)
	}
	if latest == nil {
		return change, nil
	}
	for _, c := range w.key {
		change.Key = append(change.Key, show(c, latest[indexOf(w.out, c.Name)]))
	}
	if w.entity != nil {
		object, err := w.entityOf(latest)
		if err != nil {
			return change, err
		}
		change.Entity = w.entity.Pointer(object)
	}
	return change, nil
}

// cacheRows reads the written rows into the cache. The rows in hand will not
// do, since a rival may have written them since.
func (w *write) cacheRows() {
	if w.caching == uncached || w.session.Pinned() || len(w.after) == 0 {
		return
	}
	o := *w.op
	o.filters, o.caching = []filter{{kind: byKeys, keys: w.keysOf(w.after, nil)}}, setRows
	if r, err := o.newRead(w.resultType, readRows); err == nil {
		_ = r.first(func(plan.Rows) error { return nil }) // the write stands, and the rows are merely not cached
	}
}
