package direct

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// findChecks decides which of its type's checks a command has yet to face.
func (w *write) findChecks() error {
	e, rules := w.rowEntity(w.record.Entity), w.Session.Policy().Rules
	if e == nil || !e.Table.Matches(w.name) {
		return nil
	}
	removes := w.deletes() || w.rules.Marker != nil && slices.ContainsFunc(w.set, func(c cell) bool {
		return c.column.Name == w.rules.Marker.Name && w.rules.Marker.MarksDeleted(c.value)
	})
	w.typed, w.checksRemoval = e, removes && !w.spreads && rules.Checked(e, true)
	w.validates = !w.deletes() && (w.record.Entity != e || w.Partial) && rules.Checked(e, false)
	if !w.validates || len(e.Key) > 0 || w.strict() && w.Verb != InsertRow {
		return nil
	}
	if w.validates = false; w.Verb != InsertRow { // no row can be read back
		return nil
	}
	typed, err := w.typedCopy(&w.record, w.fields)
	if err != nil || typed.Pointer == nil {
		return err
	}
	if failures := w.Session.Check(w.ctx, nil, false, scan.Pointer(typed), e.Type.Name); failures != nil {
		return failures
	}
	return nil
}

// typedCopy returns a new row as the table's type, for its checks. Without Strict it returns
// none if the row leaves a column to its default, since a working program may rely on that.
func (o *op) typedCopy(r *record, fields []field) (tracker.Object, error) {
	e := o.entity
	typed := tracker.Object{Entity: e, Pointer: e.New()}
	for _, own := range e.Columns {
		at := slices.IndexFunc(fields, func(f field) bool { return f.column.Name == own.Name })
		if at < 0 {
			if known := o.learned().Column(own.Name); !o.strict() && known != nil && known.Default && own != e.Made {
				return tracker.Object{}, nil
			}
			continue
		}
		v, err := o.plainValue(r, &fields[at])
		if err != nil {
			return typed, err
		}
		if err := own.Set(typed.Pointer, v); err != nil {
			return typed, errs.AsRefusal(own.Name, err)
		}
	}
	return typed, nil
}

// checkRows gives the type's checks whole entities, as a session would have them.
func (w *write) checkRows(c *session.Command, rows [][]mapping.Value, onDelete bool) error {
	stored, err := c.Stored(w.ctx, w.typed, w.keysOf(rows, nil), w.WithDeleted || w.Purge)
	if err != nil {
		return err
	}
	var failures session.Failures
	for _, o := range stored {
		failures = w.Session.CheckStored(w.ctx, failures, onDelete, o)
	}
	if failures != nil {
		return failures
	}
	return nil
}
