package policy

import (
	"slices"
	"sync"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A scope or a marker that names no tables must not miss a table merely because
// its struct has no field for the column. Such a table is undecided until the
// session has asked the database for the names of its columns.

// Learned holds the answers of the tables that were asked. It is safe for concurrent use.
type Learned struct{ tables sync.Map }

// Add notes a table, of which only the names count.
func (l *Learned) Add(t *catalog.Table) { l.tables.Store(t.Name, t) }

// Find returns nil if the table has not been asked. l may be nil.
func (l *Learned) Find(name mapping.Name) *catalog.Table {
	if l == nil {
		return nil
	}
	found, _ := l.tables.Load(name)
	t, _ := found.(*catalog.Table)
	return t
}

// guardsAnyTable reports whether r is a scope or a marker that names no tables.
func (r Rule) guardsAnyTable() bool {
	return len(r.Tables) == 0 && (r.Role == Scope || r.Role == Marker || r.Role == ActiveFlag)
}

// MayAsk reports whether any table can be undecided.
func (rs *Rules) MayAsk() bool { return slices.ContainsFunc(rs.Columns, Rule.guardsAnyTable) }

// findLearned returns the column of a scope that neither the struct nor the
// catalogue shows the table to have, or nil. It notes on t what else it finds.
func (t *Table) findLearned(r *Rule, name mapping.Name, e *mapping.Entity) *mapping.Column {
	// A link row is never soft-deleted, and a type has one marker.
	if t.Known != nil || !r.guardsAnyTable() || r.Role != Scope && (e == nil || e.SoftDelete != nil) {
		return nil
	}
	learned := t.policy.Learned.Find(name)
	switch c := learned.Column(r.Column); {
	case learned == nil:
		t.Undecided = true
	case c == nil:
	case r.Role == Scope:
		return shadowOf(name, c.Name)
	default:
		t.MissedMarker = errs.Invalidf("%s has no field for %q, which is the soft-delete marker of %s; "+
			"map it to a field, or call Inspect", e, c.Name, name)
	}
	return nil
}

// Rebind is like Table, with what has been learned since that was first called.
func (p *Policy) Rebind(name mapping.Name, e *mapping.Entity) *Table {
	delete(p.tables, idOf(name, e))
	return p.Table(name, e)
}
