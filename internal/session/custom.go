package session

import (
	"context"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/load"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// callWriter has the user's function carry out a step. It gets copies, so that
// the structs are untouched if the commit fails later.
func (s *Session) callWriter(ctx context.Context, cn *conn.Conn, p *plan.Plan, step *plan.Step) error {
	e := step.Rows[0].Change.Entity
	op := map[plan.Op]tracker.Op{plan.Insert: tracker.Insert, plan.Update: tracker.Update, plan.Delete: tracker.Delete}[step.Op]
	copies := make([]tracker.Object, len(step.Rows))
	for i, row := range step.Rows {
		var err error
		if copies[i], err = asWritten(row.Change, p); err != nil {
			return err
		}
	}
	if err := s.store.config.Writers[WriterID{e.Type, op}](ctx, cn.DB(), copies); err != nil {
		return err
	}
	for i, row := range step.Rows {
		for column, read := range row.Change.Reads() {
			if column == e.Made && column.IsZero(copies[i].Pointer) {
				return errs.Misusef("%s: the insert function left the key unset; set it on each row", column.Field)
			}
			var err error
			if p.Values[read.Num], err = column.Get(copies[i].Pointer); err != nil {
				return err
			}
		}
	}
	return nil
}

// asWritten returns a copy of a changed row's struct, with the values that the row is to have.
func asWritten(c *tracker.Change, p *plan.Plan) (tracker.Object, error) {
	twin := scan.Copy(tracker.Object{Entity: c.Entity, Pointer: c.Object})
	object := twin.Pointer
	for _, column := range c.Columns {
		if column.Is(mapping.Shadow) {
			return twin, errs.Misusef("%s has its own function to write it, but no field for %q to pass the value in; add one", c.Entity, column.Name)
		}
	}
	for _, column := range c.Entity.Columns {
		v, known := c.Cell(column)
		switch {
		case known:
		case c.Op == tracker.Insert:
			column.Copy(object, c.Entity.New()) // a temporary key, or a value that is not to be written
			continue
		case column == c.Entity.Version && c.Checked:
			v = c.Version()
		case c.Op != tracker.Delete:
			if v, known = c.Sure(column); !known {
				continue
			}
		default:
			if v, known = c.Old(column); !known {
				continue
			}
		}
		v = p.Resolve(v)
		if has, err := column.Peek(object); err == nil && has.Equal(v) {
			continue
		}
		if err := column.Set(object, v); err != nil {
			return twin, err
		}
	}
	return twin, nil
}

// loadForUserDeletes loads what deleted rows own, where the user's function
// must be given each row to delete.
func (c *commit) loadForUserDeletes(ctx context.Context) error {
	if len(c.store.config.Writers) == 0 {
		return nil
	}
	var types []*mapping.Entity
	owners := map[*mapping.Entity][]*tracker.Entry{}
	for i := range c.changes.Changes {
		change := &c.changes.Changes[i]
		if change.Op == tracker.Delete && slices.ContainsFunc(change.Entity.Relations, func(r *mapping.Relation) bool {
			return r.Owned && !r.ReadOnly && plan.LeftToUser(r, c.planPolicy())
		}) {
			if owners[change.Entity] == nil {
				types = append(types, change.Entity)
			}
			owners[change.Entity] = append(owners[change.Entity], change.Entry())
		}
	}
	if types == nil {
		return nil
	}
	for _, e := range types {
		if err := c.Loader(&c.tracker, load.Options{Owned: true, Deleted: true, Checked: true}).Load(ctx, e, owners[e]); err != nil {
			return c.Translate(err)
		}
	}
	return c.diff(ctx)
}
