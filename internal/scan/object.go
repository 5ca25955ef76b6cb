package scan

import (
	"reflect"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Of returns the object for p, which points to a struct of e.
func Of(e *mapping.Entity, p any) tracker.Object {
	return tracker.Object{Entity: e, Pointer: reflect.ValueOf(p).UnsafePointer()}
}

// Pointer undoes Of.
func Pointer(o tracker.Object) any { return o.Entity.Pointer(o.Pointer) }

// Copy returns a new struct with o's fields, whose columns can be set apart from o's. o may have no struct.
func Copy(o tracker.Object) tracker.Object {
	twin := reflect.New(o.Entity.Type)
	if o.Pointer != nil {
		twin.Elem().Set(reflect.NewAt(o.Entity.Type, o.Pointer).Elem())
	}
	o.Entity.Unshare(twin.UnsafePointer())
	return tracker.Object{Entity: o.Entity, Pointer: twin.UnsafePointer()}
}

// Field returns the field of a column of o. One behind a nil pointer must not be set.
func Field(o tracker.Object, c *mapping.Column) reflect.Value {
	return reflect.NewAt(c.Type, c.Addr(o.Pointer)).Elem()
}

// At returns the i-th target of a relation of o.
func At(o tracker.Object, r *mapping.Relation, i int) tracker.Object {
	return tracker.Object{Entity: r.Target, Pointer: r.At(o.Pointer, i)}
}

// Key returns the key of a row that was loaded, and so is known to encode.
func Key(o tracker.Object) []mapping.Value {
	values := make([]mapping.Value, len(o.Entity.Key))
	for i, c := range o.Entity.Key {
		values[i], _ = c.Get(o.Pointer)
	}
	return values
}
