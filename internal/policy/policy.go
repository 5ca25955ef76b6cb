package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Policy is the rules as they apply to one user. It implements tracker.Rules
// and most of plan.Policy, and is not safe for concurrent use.
type Policy struct {
	Rules *Rules
	Known *catalog.Known
	User  any

	now    mapping.Value
	tables map[tableID]*Table
}

type tableID struct {
	entity *mapping.Entity
	name   mapping.Name
}

func idOf(name mapping.Name, e *mapping.Entity) tableID {
	if e == nil {
		return tableID{name: name}
	}
	return tableID{entity: e}
}

// Tick starts a new piece of work, which has its own time. If at is NULL, the
// clock is read when the time is first needed.
func (p *Policy) Tick(at mapping.Value) {
	p.now = at
	for _, t := range p.tables {
		clear(t.cells[:])
	}
}

// Now returns the time of the current piece of work, to the microsecond, which every engine keeps.
func (p *Policy) Now() mapping.Value {
	if p.now.Kind == mapping.Null {
		now := time.Now().UTC()
		if p.Rules.Clock != nil {
			now = p.Rules.Clock()
		}
		p.now, _ = mapping.ValueOf(now.Truncate(time.Microsecond)) // a time always converts
	}
	return p.now
}

// Table returns the rules of a table. e is the type that maps it, or nil.
func (p *Policy) Table(name mapping.Name, e *mapping.Entity) *Table {
	id := idOf(name, e)
	t := p.tables[id]
	if t == nil {
		if t = p.bind(name, e, p.Known.Inspected.Find(name)); p.tables == nil {
			p.tables = map[tableID]*Table{}
		}
		p.tables[id] = t
	}
	return t
}

func (p *Policy) none() bool { return len(p.Rules.Columns) == 0 }

// Catalog implements plan.Policy.
func (p *Policy) Catalog() *catalog.Catalog { return p.Known.Tables() }

// Scope implements plan.Policy.
func (p *Policy) Scope(name mapping.Name, e *mapping.Entity) ([]plan.Cond, error) {
	if p.none() {
		return nil, nil
	}
	return p.Table(name, e).Scope()
}

// CheckLink refuses a link row whose own columns put it in another scope, as
// they do where the scope is part of an end's key.
func (p *Policy) CheckLink(c *tracker.Change) error {
	r := c.Relation
	for _, end := range [...]struct {
		entity *mapping.Entity
		key    []*mapping.Column
		link   []string
	}{{r.Holder, r.Near, r.LinkNear}, {r.Target, r.Far, r.LinkFar}} {
		for i, column := range end.key {
			if p.none() || !p.Table(end.entity.Table, end.entity).IsScope(column.Name) {
				continue
			}
			scope, err := p.Scope(end.entity.Table, end.entity)
			if err != nil {
				return err
			}
			for written, v := range c.Cells() {
				// A collation may have matched the stored value in another case.
				if written.Name == end.link[i] && slices.ContainsFunc(scope, func(cond plan.Cond) bool {
					return cond.Column.Name == column.Name && !strings.EqualFold(cond.Value.String(), v.String())
				}) {
					return errs.Invalidf("%s: the link has a row that is outside the user's scope; link only the user's own rows", r)
				}
			}
		}
	}
	return nil
}

// LinkCells implements plan.Policy.
func (p *Policy) LinkCells(name mapping.Name) ([]tracker.Cell, error) {
	if p.none() {
		return nil, nil
	}
	return p.Table(name, nil).Cells(tracker.Insert)
}

// SoftCascade implements plan.Policy.
func (p *Policy) SoftCascade(e *mapping.Entity, op tracker.Op) ([]tracker.Cell, []plan.Cond, error) {
	flag := p.Cascade(e)
	if flag == nil {
		return nil, nil, nil
	}
	t, removes := p.Table(e.Table, e), op == tracker.SoftRemove
	stamps, err := t.Cells(op)
	if err != nil {
		return nil, nil, err
	}
	yes, flagged := mapping.Value{Kind: mapping.Bool, Num: 1}, mapping.Value{Kind: mapping.Bool}
	where := []plan.Cond{{Column: t.describe(flag), Value: yes}}
	if removes {
		flagged, where = yes, t.Live()
	}
	set := []tracker.Cell{{Column: flag, Value: flagged}, {Column: t.Marker, Value: t.Marker.Marker(removes, p.Now())}}
	for _, cell := range stamps {
		if cell.Column.Name != t.Marker.Name {
			set = append(set, cell)
		}
	}
	return set, where, nil
}

// Cells implements tracker.Rules.
func (p *Policy) Cells(e *mapping.Entity, op tracker.Op) ([]tracker.Cell, error) {
	if p.none() {
		return nil, nil
	}
	return p.Table(e.Table, e).Cells(op)
}

// Ignores implements tracker.Rules.
func (p *Policy) Ignores(e *mapping.Entity, c *mapping.Column, op tracker.Op) bool {
	return !p.none() && p.Table(e.Table, e).Ignores(c.Name, op)
}

// Hides implements tracker.Rules.
func (p *Policy) Hides(e *mapping.Entity, c *mapping.Column) bool {
	return !p.none() && p.Table(e.Table, e).Hides(c.Name)
}

// Cascade implements tracker.Rules.
func (p *Policy) Cascade(e *mapping.Entity) *mapping.Column {
	if p.none() {
		return nil
	}
	return p.Table(e.Table, e).Cascade
}
