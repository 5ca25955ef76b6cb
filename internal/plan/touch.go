package plan

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// An owner is touched when only what it owns has changed. If the database keeps
// its version, there is nothing to write, so the update sets a column to itself.
// That moves a row version, and fires triggers.

// keptColumn returns the column for that, or "" if the table has none. A trigger
// may well forbid an update of a key or an insertonly column, so those come last.
func (k *kind) keptColumn() (name string) {
	for _, c := range k.entity.Columns {
		known := k.table.known.Column(c.Name)
		if !c.Is(mapping.Auto|mapping.Generated|mapping.ReadOnly) && (known == nil || known.Updatable()) && (name == "" || !c.Is(mapping.PrimaryKey|mapping.InsertOnly)) {
			name = c.Name
		}
	}
	if name == "" && k.table.known != nil {
		for _, c := range k.table.known.Columns {
			if c.Updatable() && (k.entity.Version == nil || !strings.EqualFold(c.Name, k.entity.Version.Name)) {
				name = c.Name
			}
		}
	}
	return name
}

// touchSteps sees to the versions that a touch has left as they were, as a trigger
// does that waits for a value to change. It nudges those that it may, and fails
// for the rest. No step matches a row whose version has moved.
func (b *builder) touchSteps() []*Step {
	var nudged, checked []int
	for _, i := range b.reading {
		c := &b.changes[i]
		if c.Op != tracker.Update || !c.Touched || !c.Checked || !c.Entity.Version.Is(mapping.Generated) || b.writtenByUser(i) {
			continue
		}
		k, kind := b.kindOf[i], c.Version().Kind
		known := k.table.known.Column(c.Entity.Version.Name)
		nudges := known.Updatable() && !k.table.known.View && (kind == mapping.Int || kind == mapping.Time)
		if nudges {
			nudged = append(nudged, i)
		}
		updated := len(c.Columns) > 0 || k.keptColumn() != ""
		switch {
		case k.table.known == nil || b.policy.WroteBefore():
		case updated && (known == nil || kind == mapping.Bytes && (known.Type == "timestamp" || known.Type == "rowversion")): // any update moves xmin and a rowversion
		case kind == mapping.Time && (nudges || updated && known.Generated): // a clock may give the same time twice
		default:
			checked = append(checked, i)
		}
	}
	return slices.Concat(b.grouped(nudged, func(g *grouper, i int) {
		next := b.changes[i].Version()
		next.Num++ // by one, or by a second
		g.addCells(i, shape{op: Update, versioned: true}, []tracker.Cell{{Column: b.changes[i].Entity.Version, Value: next}}, nil)
	}), b.grouped(checked, func(g *grouper, i int) {
		g.addCells(i, shape{op: Moved, versioned: true, counted: true}, nil, nil)
	}))
}

// IsNudge reports whether s is an update that will mostly match no row. A trigger
// that forbids it may fire all the same, so it is better not sent then.
func (s *Step) IsNudge() bool { return s.Op == Update && s.Versioned && !s.Counted }
