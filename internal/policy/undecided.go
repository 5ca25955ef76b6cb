package policy

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A scope or a marker that names no tables must not miss a table merely because
// its struct has no field for the column. Such a table is undecided until the
// session has asked the database for the names of its columns.

// guardsAnyTable reports whether r is a scope or a marker that names no tables.
func (r Rule) guardsAnyTable() bool {
	return len(r.Tables) == 0 && (r.Role == Scope || r.Role == Marker || r.Role == ActiveFlag)
}

// MayAsk reports whether any table can be undecided.
func (rs *Rules) MayAsk() bool { return slices.ContainsFunc(rs.Columns, Rule.guardsAnyTable) }

// findProbed returns the column of a scope that neither the struct nor the
// catalogue shows the table to have, or nil. It notes on t what else it finds.
func (t *Table) findProbed(r *Rule, name mapping.Name, e *mapping.Entity) *mapping.Column {
	// A link table has its marker from the catalogue, and a type has only one.
	if t.Known != nil || !r.guardsAnyTable() || r.Role != Scope && (e == nil || e.SoftDelete != nil) {
		return nil
	}
	probed := t.policy.Known.Probed(catalog.ProbeID{Name: name})
	switch c := probed.Column(r.Column); {
	case probed == nil:
		t.Undecided = true
	case c == nil:
	case r.Role == Scope:
		return shadowOf(name, c.Name)
	default:
		t.MissedMarker = missedMarker(e, c.Name)
	}
	return nil
}

func missedMarker(e *mapping.Entity, column string) error {
	return errs.Misusef("%s has no field for %q, which is the soft-delete marker of %s; map it to a field, or call Inspect", e, column, e.Table)
}

// Rebind is like Table, with what has been probed since that was first called.
func (p *Policy) Rebind(name mapping.Name, e *mapping.Entity) *Table {
	delete(p.tables, idOf(name, e))
	clear(p.guards)
	return p.Table(name, e)
}

// MayMiss reports whether a rule for every table that has some column could apply though e lacks that column.
func (rs *Rules) MayMiss(e *mapping.Entity) bool {
	return slices.ContainsFunc(rs.Columns, func(r Rule) bool { return len(r.Tables) == 0 && e.Column(r.Column) == nil })
}

// Over returns the rules of a table or function whose columns are given. A marker
// counts though e was mapped without it. e may be nil.
func (p *Policy) Over(columns *catalog.Table, name mapping.Name, e *mapping.Entity) (*Table, error) {
	t := p.bind(name, e, columns)
	if e == nil || t.Marker != nil {
		return t, nil
	}
	byName := p.bind(name, nil, columns)
	t.Marker, t.Cascade = byName.Marker, byName.Cascade
	return t, byName.CheckReadable() // which has what is wrong with the marker
}
