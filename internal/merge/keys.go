package merge

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// isUUIDText reports whether v is a string in the form of a UUID. SQL Server
// writes those in upper case and PostgreSQL in lower, however they were sent.
func isUUIDText(v mapping.Value) bool {
	const form = "00000000-0000-0000-0000-000000000000"
	return v.Kind == mapping.String && len(v.Text) == len(form) && strings.Map(func(r rune) rune {
		if strings.ContainsRune("0123456789abcdefABCDEF", r) {
			return '0'
		}
		return r
	}, v.Text) == form
}

// respell gives the UUIDs in an item's key the case in which they are stored.
func (m *Merger) respell(it *item) {
	if m.stored[m.id(it)] != nil || !slices.ContainsFunc(it.key, isUUIDText) {
		return
	}
	for _, spell := range [...]func(string) string{strings.ToUpper, strings.ToLower} {
		key := slices.Clone(it.key)
		for i, v := range key {
			if isUUIDText(v) {
				key[i].Text = spell(v.Text)
			}
		}
		if m.stored[m.idFor(it.Entity, key)] != nil {
			it.key = key
			return
		}
	}
}

// misspelt returns the error for a stored row that only the engine's collation matches to a sent one.
func misspelt(stored tracker.Object) error {
	e, values := stored.Entity, scan.Key(stored)
	var fields []string // only text has spellings
	for i, v := range values {
		if v.Text != "" && v.Kind != mapping.Time || len(values) == 1 {
			fields = append(fields, e.Key[i].Field)
		}
	}
	key := plan.Key(values)
	err := errs.New(errs.ErrInvalid, "%s: the stored key %s was sent spelt otherwise; send it exactly as it is stored, under its own owner",
		cmp.Or(strings.Join(fields, " or "), e.String()), errs.Show(key))
	err.Table, err.Keys = e.Table.String(), []errs.Key{key}
	return err
}

// checkForeignKeys refuses a field that was changed to say otherwise than the
// shape of the graph, which alone decides who owns what.
func (m *Merger) checkForeignKeys() error {
	for _, it := range m.items {
		if it.repeats {
			continue
		}
		if it.via != nil && it.via.Kind != mapping.BelongsTo {
			if err := m.checkNames(it, it.via, it.via.Far, it.owner.Object, it.via.Near); err != nil {
				return err
			}
		}
		for _, r := range it.Entity.Relations {
			if r.Kind != mapping.BelongsTo || !r.Owned || r.ReadOnly {
				continue
			}
			var owned tracker.Object
			if m.isSent(it, r) && !r.IsNil(it.Pointer) {
				owned = scan.At(it.Object, r, 0)
			}
			if err := m.checkNames(it, r, r.Near, owned, r.Far); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkNames checks that each of an item's columns is unset, unchanged, or
// holds its counterpart in other, which may have no struct.
func (m *Merger) checkNames(it *item, r *mapping.Relation, columns []*mapping.Column, other tracker.Object, to []*mapping.Column) error {
	for i, c := range columns {
		if c.Is(mapping.Shadow) || c.IsZero(it.Pointer) || !it.fields.takesColumn(c) || m.protects(it, c) {
			continue
		}
		sent, err := c.Get(it.Pointer)
		if err != nil {
			return err
		}
		var allowed []mapping.Value // one that does not encode is NULL here, and reported when it is tracked
		if it.stored != nil {
			stored, _ := c.Get(it.stored.object.Pointer)
			allowed = append(allowed, stored)
		}
		if other.Pointer != nil {
			if to[i].IsZero(other.Pointer) && len(columns) > 1 {
				continue // that part is left to the owner's own place, and checked at Commit
			}
			named, _ := to[i].Get(other.Pointer)
			allowed = append(allowed, named)
		} else if len(columns) > 1 && i < len(columns)-1 {
			continue // it may be shared with another foreign key
		}
		identity := sqltype.IdentityOf(m.Policy.Catalog(), parentOf(r).Table, to[i:i+1])
		switch {
		case !slices.ContainsFunc(allowed, func(v mapping.Value) bool { return identity.Of(v) == identity.Of(sent) || alike(v, sent) }):
			return it.fail(errs.ErrInvalid, "%s: it names another row than its place in %s does; leave it unset, and put the row where it belongs", c.Field, r)
		case isUUIDText(sent) || identity != nil && !sent.Equal(allowed[0]):
			it.respelt = append(it.respelt, c)
		}
	}
	return nil
}

// parentOf returns the type that r's foreign key refers to.
func parentOf(r *mapping.Relation) *mapping.Entity {
	if r.Kind == mapping.BelongsTo {
		return r.Target
	}
	return r.Holder
}

func alike(a, b mapping.Value) bool {
	return mapping.KeyOf(a) == mapping.KeyOf(b) || isUUIDText(b) && strings.EqualFold(a.String(), b.Text)
}
