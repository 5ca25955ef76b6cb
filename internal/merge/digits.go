package merge

import (
	"encoding/json"
	"reflect"
)

// keepDigits puts back, in a sent value, each stored number that the client got as a float and left as it was.
// A float stands for the one stored number that rounds to it or, if there are several, for the one in its place.
func keepDigits(sent, stored reflect.Value) {
	sources, anyLong := map[float64]any{}, false
	eachLeaf(stored, reflect.Value{}, func(v, _ reflect.Value) bool {
		if f, isNumber := rounded(v); isNumber {
			source := v.Interface()
			if other, taken := sources[f]; taken && other != source {
				source = nil
			}
			sources[f], anyLong = source, anyLong || v.Interface() != any(f)
		}
		return false
	})
	if !anyLong {
		return
	}
	eachLeaf(sent, stored, func(v, inPlace reflect.Value) bool {
		f, isFloat := v.Interface().(float64)
		source := sources[f]
		if was, isNumber := rounded(inPlace); isNumber && was == f {
			source = inPlace.Interface()
		}
		_, isLong := source.(json.Number)
		if isLong = isLong && isFloat && v.CanSet() && v.NumMethod() == 0; isLong {
			v.Set(reflect.ValueOf(source))
		}
		return isLong
	})
}

// rounded returns what a client gets for v, if that is a number.
func rounded(v reflect.Value) (f float64, isNumber bool) {
	if !v.IsValid() {
		return 0, false
	}
	if exact, isExact := v.Interface().(json.Number); isExact {
		f, err := exact.Float64()
		return f, err == nil
	}
	f, isNumber = v.Interface().(float64)
	return f, isNumber
}

// eachLeaf calls fn for each interface in v, with what other has in that place, if anything. A list of another length has
// nothing. It goes only where JSON does, so it meets no cycle. fn reports whether it has set the value, and eachLeaf whether any was.
func eachLeaf(v, other reflect.Value, fn func(v, other reflect.Value) bool) (set bool) {
	if !v.IsValid() || reflect.PointerTo(v.Type()).Implements(reflect.TypeFor[json.Marshaler]()) {
		return false
	}
	if other.IsValid() && (other.Type() != v.Type() || v.Kind() == reflect.Slice && other.Len() != v.Len()) {
		other = reflect.Value{}
	}
	beside := func(part func(reflect.Value) reflect.Value) reflect.Value {
		if !other.IsValid() {
			return other
		}
		return part(other)
	}
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		return v.Kind() == reflect.Interface && fn(v, other) || eachLeaf(v.Elem(), beside(reflect.Value.Elem), fn)
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			set = eachLeaf(v.Index(i), beside(func(o reflect.Value) reflect.Value { return o.Index(i) }), fn) || set
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.Tag.Get("json") != "-" && (field.IsExported() || field.Anonymous && field.Type.Kind() == reflect.Struct) {
				set = eachLeaf(value, beside(func(o reflect.Value) reflect.Value { return o.FieldByIndex(field.Index) }), fn) || set
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			held := reflect.New(value.Type()).Elem()
			if held.Set(value); eachLeaf(held, beside(func(o reflect.Value) reflect.Value { return o.MapIndex(key) }), fn) {
				v.SetMapIndex(key, held)
				set = true
			}
		}
	}
	return set
}
