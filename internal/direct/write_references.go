package direct

import (
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// references returns the foreign keys that a struct has only by way of a
// belongsto field, among the columns that the command writes. It refuses one
// whose own field says otherwise.
func (o *op) references(r *record, op tracker.Op, writes func(*mapping.Column) bool) (cells []cell, err error) {
	for i := 0; r.Entity != nil && i < len(r.Entity.Relations); i++ {
		relation := r.Entity.Relations[i]
		if relation.Kind != mapping.BelongsTo || relation.ReadOnly || relation.IsNil(r.Pointer) {
			continue
		}
		target := relation.At(r.Pointer, 0)
		for j, near := range relation.Near {
			if o.rules.Ignores(near.Name, op) || !writes(near) {
				continue
			}
			far := relation.Far[j]
			if far.Is(mapping.Shadow) || far.Is(mapping.Auto|mapping.Generated|mapping.Default|mapping.Nullable) && far.IsZero(target) {
				return nil, errs.Invalidf("%s: its target has no key yet, and a command writes one table; store the target first", relation)
			}
			v, err := far.Get(target)
			if err == nil {
				v, err = near.Convert(v)
			}
			var own mapping.Value
			if err == nil && !near.Is(mapping.Shadow) {
				own, err = near.Get(r.Pointer)
			}
			switch {
			case err != nil:
				return nil, err
			case own.Equal(v) || o.alike(relation, far, own, v):
			case near.Is(mapping.Shadow) || near.IsZero(r.Pointer):
				cells = impose(cells, near, v)
			default:
				return nil, disagrees(near)
			}
		}
	}
	return cells, nil
}

// alike reports whether two values name the same target in one of its columns.
func (o *op) alike(relation *mapping.Relation, far *mapping.Column, a, b mapping.Value) bool {
	identity := sqltype.IdentityOf(o.Session.Policy().Catalog(), relation.Target.Table, []*mapping.Column{far})
	return identity != nil && identity.Of(a) == identity.Of(b)
}

func disagrees(near *mapping.Column) error {
	return errs.Invalidf("%s: foreign key %q is not the key of the target that the row refers to; make them agree, or set the relation to nil",
		near.Field, near.Name)
}

// refuseChildren keeps a strict store from inserting a struct without the rows that a commit would write with it.
func (o *op) refuseChildren(r *record) error {
	if r.Entity == nil || !o.strict() {
		return nil
	}
	for _, relation := range r.Entity.Relations {
		onlyRefers := relation.Kind == mapping.BelongsTo && !relation.Owned
		if !onlyRefers && !relation.ReadOnly && relation.Len(r.Pointer) > 0 {
			return errs.Misusef("%s holds rows, and a command writes one table; save the graph with Session.Add or Store.Create, "+
				"or with Merge if it may be stored, or set the field to nil", relation)
		}
	}
	return nil
}

// references returns the foreign keys that an insert has to take from the row's targets.
func (in *inserter) references(r *record) ([]cell, error) {
	return in.op.references(r, tracker.Insert, func(c *mapping.Column) bool {
		return findCell(in.imposed, c.Name) < 0 && !c.Is(mapping.UpdateOnly)
	})
}

// refer adds to an update's cells the foreign keys that it has to take from the row's targets.
func (w *write) refer(cells []cell) ([]cell, error) {
	taken, err := w.references(&w.record, tracker.Update, func(c *mapping.Column) bool {
		leftOut := c.Is(mapping.Shadow) || w.Verb == UpsertRow && c.Is(mapping.Default) && !c.Is(mapping.InsertOnly|mapping.PrimaryKey)
		return findCell(cells, c.Name) >= 0 || leftOut && !w.Partial
	})
	for _, c := range taken {
		if w.Verb != UpsertRow && !c.column.Is(mapping.Shadow) { // the field may have been cleared on purpose
			return nil, disagrees(c.column)
		}
		cells = impose(cells, c.column, c.value)
	}
	return cells, err
}
