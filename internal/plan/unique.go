package plan

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// mostRivals bounds the rows with one value that are ordered on the chance that they are in a partial index.
const mostRivals = 32

// addUniqueEdges puts a row that takes a unique value after the one that frees it.
func (b *builder) addUniqueEdges(t *table, u unique) {
	// A column that the session does not know for some row is left out for all,
	// which orders more rows than need it, and never fewer.
	compared := slices.Clone(u.columns)
	frees, takes := false, false
	// A row comes into a partial index, or leaves it, by the columns of its condition too.
	watched := u.columns
	if u.where != nil {
		watched = slices.Concat(u.columns, u.where.Columns)
	}
	b.each(t, watched, func(k *kind, columns []*mapping.Column) func(int, *tracker.Change) {
		return func(_ int, c *tracker.Change) {
			frees, takes = frees || c.Op != tracker.Insert, takes || c.Op != tracker.Delete
			for j, column := range columns[:len(u.columns)] {
				if _, known := c.Old(column); !known && c.Op != tracker.Insert && k.entity != nil {
					compared = slices.DeleteFunc(compared, func(name string) bool { return name == u.columns[j] })
				}
			}
		}
	})
	if !frees || !takes || len(compared) == 0 {
		return
	}
	read := func(into []mapping.Value, s side, c *tracker.Change, columns []*mapping.Column) ([]mapping.Value, bool) {
		for _, column := range columns {
			v, _ := s(c, column)
			into = append(into, v)
		}
		return into, b.engine.NullsCollide || !slices.ContainsFunc(into, isNull)
	}
	var freed valueIndex
	var room [4]mapping.Value
	reasons := map[int]*reason{}
	b.each(t, watched, func(k *kind, all []*mapping.Column) func(int, *tracker.Change) {
		columns := k.columns(compared)
		return func(i int, c *tracker.Change) {
			if c.Op == tracker.Insert || k.entity == nil {
				return
			}
			covered, sure := u.covers(k, before, c)
			if !covered {
				return
			}
			if values, ok := read(room[:0], before, c, columns); ok {
				freed.add(values, i)
				reasons[i] = b.viaParking(k, c, all[:len(u.columns)], u.likely || !sure || len(compared) < len(u.columns), slices.ContainsFunc(values, isNull))
			}
		}
	})
	b.each(t, watched, func(k *kind, _ []*mapping.Column) func(int, *tracker.Change) {
		columns := k.columns(compared)
		return func(i int, c *tracker.Change) {
			values, ok := read(room[:0], after, c, columns)
			covered, sure := u.covers(k, after, c)
			if !ok || !covered || c.Op == tracker.Delete || k.entity == nil {
				return
			}
			freers := freed.find(values)
			if !sure && len(freers) > mostRivals {
				return
			}
			for _, freer := range freers {
				why := reasons[freer]
				if !sure && why.remedy == noRemedy {
					why = &reason{columns: why.columns, remedy: disregard}
				}
				if freer != i {
					b.edge(freer, i, why)
				}
			}
		}
	})
}

// covers reports whether a row may be in u before or after its change, and whether that is certain.
func (u unique) covers(k *kind, s side, c *tracker.Change) (may, sure bool) {
	if u.where == nil {
		return true, true
	}
	sure = u.where.Whole
	for _, test := range u.where.Tests {
		v, known := s(c, k.columns([]string{test.Column})[0])
		holds, certain := test.Holds(v)
		if known && certain && !holds {
			return false, true
		}
		sure = sure && known && certain
	}
	return true, sure
}
