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

// Pointer returns object as a pointer to its struct type.
func (e *Entity) Pointer(object unsafe.Pointer) any { return reflect.NewAt(e.Type, object).Interface() }
