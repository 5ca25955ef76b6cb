package merge

import (
	"encoding/json"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/scan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// A trip through JSON alters some values: it compacts raw JSON, turns nil into null, and rounds long numbers.

// isUnedited reports whether a sent field differs from the stored one only as that trip would make it.
func isUnedited(c *mapping.Column, sent, stored tracker.Object) bool {
	if c.Plain != mapping.Null && c.Plain != mapping.String || c.IsBehindNil(sent.Pointer) != c.IsBehindNil(stored.Pointer) {
		return false
	}
	has, errHas := c.Peek(sent.Pointer)
	had, errHad := c.Peek(stored.Pointer)
	if errHas != nil || errHad != nil || has.Equal(had) {
		return false
	}
	after := reflect.New(c.Type)
	text, err := json.Marshal(scan.Field(stored, c).Addr().Interface())
	// A type that JSON empties says nothing of what a client saw.
	if err != nil || json.Unmarshal(text, after.Interface()) != nil || after.Elem().IsZero() {
		return false
	}
	return reflect.DeepEqual(after.Elem().Interface(), scan.Field(sent, c).Interface())
}

// keepDigits puts back, in a sent value, each stored number that the client got as a float and left as it was.
// It goes only where JSON does, so it meets no cycle, and reports whether it has put any back.
func keepDigits(sent, stored reflect.Value) (changed bool) {
	if !sent.IsValid() || !stored.IsValid() || sent.Type() != stored.Type() ||
		reflect.PointerTo(sent.Type()).Implements(reflect.TypeFor[json.Marshaler]()) {
		return false
	}
	switch sent.Kind() {
	case reflect.Interface:
		if f, isLong := rounded(stored); isLong && sent.CanSet() && sent.Interface() == any(f) {
			sent.Set(stored)
			return true
		}
		return keepDigits(sent.Elem(), stored.Elem())
	case reflect.Pointer:
		return keepDigits(sent.Elem(), stored.Elem())
	case reflect.Slice, reflect.Array:
		return keepElements(sent, stored)
	case reflect.Struct:
		for field := range sent.Type().Fields() {
			if field.IsExported() && field.Tag.Get("json") != "-" {
				changed = keepDigits(sent.FieldByIndex(field.Index), stored.FieldByIndex(field.Index)) || changed
			}
		}
	case reflect.Map:
		for key, was := range stored.Seq2() {
			if value := sent.MapIndex(key); value.IsValid() {
				held := reflect.New(value.Type()).Elem()
				if held.Set(value); keepDigits(held, was) {
					sent.SetMapIndex(key, held)
					changed = true
				}
			}
		}
	}
	return changed
}

// keepElements goes by position while a list has its length. Otherwise a float stands for the one stored number that rounds to it.
func keepElements(sent, stored reflect.Value) (changed bool) {
	moved := sent.Len() != stored.Len() && stored.Type().Elem().Kind() == reflect.Interface
	sources := map[float64][]int{}
	for i := 0; moved && i < stored.Len(); i++ {
		f, isNumber := rounded(stored.Index(i))
		if !isNumber {
			f, isNumber = stored.Index(i).Interface().(float64)
		}
		if isNumber {
			sources[f] = append(sources[f], i)
		}
	}
	for i := range sent.Len() {
		from := i
		if f, isFloat := sent.Index(i).Interface().(float64); moved && isFloat {
			if from = stored.Len(); len(sources[f]) == 1 {
				from = sources[f][0]
			}
		}
		if from < stored.Len() {
			changed = keepDigits(sent.Index(i), stored.Index(from)) || changed
		}
	}
	return changed
}

// rounded returns what a client gets for v, if that is a number which no float holds.
func rounded(v reflect.Value) (float64, bool) {
	exact, isExact := v.Interface().(json.Number)
	f, err := exact.Float64()
	return f, isExact && err == nil
}
