package tracker

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/snapshot"
)

// A table holds the entries of one entity type.
type table struct {
	*mapping.Entity
	keyIndex
	tracker       *Tracker
	identity      sqltype.Identity                      // of its key
	identities    map[**mapping.Column]sqltype.Identity // of other lists of columns, by their start
	snaps         *snapshot.Table
	news, objects map[unsafe.Pointer]*Entry // see at
	fresh         map[unsafe.Pointer]*node  // the new rows of the walk under way
	targets       []*table                  // of each relation
	fks           []*foreignKey             // those whose columns are on this table
	form          *form                     // of its last change in that walk, as the next is likely to have
	scans         int                       // see at
	inserts       int                       // in the walk under way
	points        bool                      // it has a belongsto or manytomany field that is written
	needed        bool                      // a foreign key or link refers to it
	elements      bool                      // some of its rows have been elements of a []T
	lineage       lineage                   // see Tracker.lineage
}

// A foreignKey joins the relations that are stored in the same columns.
type foreignKey struct {
	parent      *table
	columns, to []*mapping.Column
	down        []*mapping.Relation // hasmany and hasone, on the parent
	up          []*mapping.Relation // belongsto, on the child
	owning      bool                // the parent owns the child
	notNull     bool
}

// table returns the table for e, making it and those it reaches on first use.
func (t *Tracker) table(e *mapping.Entity) *table {
	for _, tb := range t.tables {
		if tb.Entity == e {
			return tb
		}
	}
	tb := &table{Entity: e, tracker: t, targets: make([]*table, len(e.Relations))}
	t.tables, tb.identity = append(t.tables, tb), tb.identityOf(e.Key)
	for i, r := range e.Relations {
		target := t.table(r.Target)
		tb.targets[i] = target
		switch {
		case r.ReadOnly:
		case r.Kind == mapping.ManyToMany:
			tb.needed, target.needed, tb.points = true, true, true
		case r.Kind == mapping.BelongsTo:
			fk := tb.foreignKey(target, r.Near, r.Far)
			fk.up, fk.notNull, tb.points = append(fk.up, r), fk.notNull || r.NotNull, true
		default:
			fk := target.foreignKey(tb, r.Far, r.Near)
			fk.down, fk.owning, fk.notNull = append(fk.down, r), fk.owning || r.Owned, fk.notNull || r.NotNull
		}
	}
	return tb
}

// A lineage is the tables whose rows can own those of one table.
type lineage struct {
	owners  []*mapping.Relation // that hold its rows
	above   []*table            // at any height; itself too, if it is part of a tree
	byValue bool                // one of the owners is a []T
	among   int                 // how many tables the session had met
}

func (t *Tracker) lineage(tb *table) *lineage {
	l := &tb.lineage
	if l.among == len(t.tables) {
		return l
	}
	*l = lineage{among: len(t.tables)}
	for i, below := 0, tb; ; i++ {
		for _, holder := range t.tables {
			for _, r := range holder.Relations {
				if !owns(r) || r.Target != below.Entity {
					continue
				}
				if i == 0 {
					l.owners, l.byValue = append(l.owners, r), l.byValue || r.ByValue
				}
				if !slices.Contains(l.above, holder) {
					l.above = append(l.above, holder)
				}
			}
		}
		if i == len(l.above) {
			return l
		}
		below = l.above[i]
	}
}

// inTree reports whether a row of tb can own another, directly or not.
func (t *Tracker) inTree(tb *table) bool { return slices.Contains(t.lineage(tb).above, tb) }

func owns(r *mapping.Relation) bool { return r.Owned && !r.ReadOnly }

// isDown reports whether the foreign key of r is on its target.
func isDown(r *mapping.Relation) bool { return r.Kind == mapping.HasMany || r.Kind == mapping.HasOne }

// isForeignKey reports whether a relation is stored in c.
func (tb *table) isForeignKey(c *mapping.Column) bool {
	return slices.ContainsFunc(tb.fks, func(fk *foreignKey) bool { return slices.Contains(fk.columns, c) })
}

// foreignKeyOf returns the foreign key of a written hasmany or hasone whose target is tb, or nil.
func (tb *table) foreignKeyOf(r *mapping.Relation) *foreignKey {
	for _, fk := range tb.fks {
		if slices.Contains(fk.down, r) {
			return fk
		}
	}
	return nil
}

func (tb *table) foreignKey(parent *table, columns, to []*mapping.Column) *foreignKey {
	for _, fk := range tb.fks {
		if fk.parent == parent && slices.EqualFunc(fk.columns, columns, sameColumn) {
			return fk
		}
	}
	fk := &foreignKey{parent: parent, columns: columns, to: to}
	tb.fks, parent.needed = append(tb.fks, fk), true
	return fk
}

// sameColumn compares two columns of one entity. Each relation has its own
// description of a shadow column.
func sameColumn(a, b *mapping.Column) bool {
	return a == b || a.Is(mapping.Shadow) && b.Is(mapping.Shadow) && strings.EqualFold(a.Name, b.Name)
}

func indexOf(columns []*mapping.Column, c *mapping.Column) int {
	if !c.Is(mapping.Shadow) {
		return slices.Index(columns, c)
	}
	return slices.IndexFunc(columns, func(o *mapping.Column) bool { return sameColumn(o, c) })
}

func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

func (tb *table) snapshots() *snapshot.Table {
	if tb.snaps == nil {
		tb.snaps = snapshot.NewTable(tb.Entity)
	}
	return tb.snaps
}

func (tb *table) take(object unsafe.Pointer) (snapshot.Row, error) {
	return tb.snapshots().Take(object)
}

// expect makes room for n more stored rows.
func (tb *table) expect(n int) {
	if tb.snapshots().Grow(n); len(tb.Key) == 1 && tb.Key[0].Kind == mapping.Int && tb.others == nil {
		tb.sorted = roomFor(tb.sorted, n)
	}
}

// unchanged reports whether object still is as row recorded it.
func (tb *table) unchanged(row snapshot.Row, object unsafe.Pointer) bool {
	changed, err := tb.snaps.Diff(nil, row, object)
	return err == nil && len(changed) == 0
}
