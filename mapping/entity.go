package mapping

import (
	"reflect"
	"strings"
	"unsafe"
)

// Entity describes a struct type and the table it is stored in.
type Entity struct {
	Type      reflect.Type
	Table     Name
	Columns   []*Column
	Key       []*Column // empty for a view without one
	Relations []*Relation

	// Columns with a role; each may be nil.
	Made       *Column // the part of the key that the database makes
	Version    *Column
	SoftDelete *Column // may be a shadow column

	ReferenceData bool
}

// String returns the type's name, as package.Type.
func (e *Entity) String() string { return e.Type.String() }

// Column returns the column of that name, or else one that differs only in
// case, or nil.
func (e *Entity) Column(name string) *Column {
	var folded *Column
	for _, c := range e.Columns {
		if c.Name == name {
			return c
		}
		if strings.EqualFold(c.Name, name) {
			folded = c
		}
	}
	return folded
}

// ColumnNames returns the names of Columns.
func (e *Entity) ColumnNames() []string {
	names := make([]string, len(e.Columns))
	for i, c := range e.Columns {
		names[i] = c.Name
	}
	return names
}

// New allocates a zero struct.
func (e *Entity) New() unsafe.Pointer { return reflect.New(e.Type).UnsafePointer() }

// Unshare gives object, a shallow copy of another, its own copy of each struct
// that it embeds by pointer, so that setting a column leaves the other alone.
func (e *Entity) Unshare(object unsafe.Pointer) {
	done := map[unsafe.Pointer]bool{}
	for _, c := range e.Columns {
		at := object
		for _, h := range c.path.hops {
			slot := (*unsafe.Pointer)(unsafe.Add(at, h.offset))
			if *slot == nil {
				break
			}
			if !done[*slot] {
				own := reflect.New(h.to)
				own.Elem().Set(reflect.NewAt(h.to, *slot).Elem())
				*slot = own.UnsafePointer()
				done[*slot] = true
			}
			at = *slot
		}
	}
}

// Pointer returns object as a pointer to its struct type.
func (e *Entity) Pointer(object unsafe.Pointer) any { return reflect.NewAt(e.Type, object).Interface() }
