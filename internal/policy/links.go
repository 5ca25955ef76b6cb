package policy

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// link returns rules that have a link table's marker, though only the catalogue shows it.
func (p *Policy) link(name mapping.Name) *Table {
	t := p.Table(name, nil)
	if learned := p.Catalog().Find(name); t.Known == nil && learned != nil {
		if marked := p.bind(name, nil, learned); marked.Marker != nil {
			return marked
		}
	}
	return t
}

// LinkCells implements plan.Policy.
func (p *Policy) LinkCells(name mapping.Name) ([]tracker.Cell, error) {
	if p.none() {
		return nil, nil
	}
	return p.withLiveMarker(name, tracker.Insert)
}

// Revival implements plan.Policy.
func (p *Policy) Revival(name mapping.Name) ([]tracker.Cell, error) {
	return p.withLiveMarker(name, tracker.Restore)
}

func (p *Policy) withLiveMarker(name mapping.Name, op tracker.Op) ([]tracker.Cell, error) {
	t := p.link(name)
	cells, err := p.Table(name, nil).Cells(op)
	if t.Marker == nil || slices.ContainsFunc(cells, func(c tracker.Cell) bool { return t.isMarker(c.Column) }) {
		return cells, err
	}
	return append(slices.Clip(cells), tracker.Cell{Column: t.Marker, Value: t.Marker.Marker(false, mapping.Value{})}), err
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
