package mapping

import (
	"reflect"
	"unsafe"
)

// A path leads from a struct to one of its fields, through any embedded
// pointers on the way.
type path struct {
	hops   []hop
	offset uintptr
}

type hop struct {
	offset uintptr
	to     reflect.Type
}

// find returns the field's address, or nil if an embedded pointer is nil.
func (p *path) find(object unsafe.Pointer) unsafe.Pointer {
	for _, h := range p.hops {
		if object = *(*unsafe.Pointer)(unsafe.Add(object, h.offset)); object == nil {
			return nil
		}
	}
	return unsafe.Add(object, p.offset)
}

// reach is like find, and fills nil embedded pointers.
func (p *path) reach(object unsafe.Pointer) unsafe.Pointer {
	for _, h := range p.hops {
		slot := (*unsafe.Pointer)(unsafe.Add(object, h.offset))
		if *slot == nil {
			*slot = reflect.New(h.to).UnsafePointer()
		}
		object = *slot
	}
	return unsafe.Add(object, p.offset)
}

// into returns the path to the start of the struct that field f, itself at p,
// is or points to.
func (p path) into(f reflect.StructField) (path, reflect.Type) {
	if f.Type.Kind() != reflect.Pointer {
		return p, f.Type
	}
	hops := append(p.hops[:len(p.hops):len(p.hops)], hop{p.offset, f.Type.Elem()})
	return path{hops: hops}, f.Type.Elem()
}
