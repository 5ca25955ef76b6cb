package policy

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Unread reports whether c is hidden from the user, and v is what its field holds for want of the stored value.
func (p *Policy) Unread(e *mapping.Entity, c *mapping.Column, v mapping.Value) bool {
	return p.Hides(e, c) && IsBlank(e, c, v)
}

// SpellsZero reports whether JSON spells a value as it does the zero of c's field.
func SpellsZero(c *mapping.Column, value any) bool {
	zero, err := json.Marshal(reflect.New(c.Type).Interface())
	given, failed := json.Marshal(value)
	return err == nil && failed == nil && bytes.Equal(zero, given) && string(zero) != "{}"
}

// IsBlank reports whether v is the value of a zero field, or what a trip through a client makes of that.
func IsBlank(e *mapping.Entity, c *mapping.Column, v mapping.Value) bool {
	object := e.New()
	c.Copy(object, object) // makes any struct that it is embedded in
	field := reflect.NewAt(c.Type, c.Addr(object))
	var blanks []mapping.Value
	note := func() {
		if blank, err := c.Get(object); err == nil {
			blanks = append(blanks, blank)
		}
		field.Elem().SetZero()
	}
	note()
	// Encoders differ over a nil slice or map.
	own, _ := json.Marshal(field.Interface()) // a failure leaves nothing to decode
	texts := []string{string(own)}
	if c.Type.Kind() == reflect.Slice && c.Type.Elem().Kind() != reflect.Uint8 || c.Type.Kind() == reflect.Map {
		texts = append(texts, "[]", "{}")
	} else if c.Type.Kind() == reflect.Slice && !field.Type().Implements(reflect.TypeFor[json.Unmarshaler]()) {
		texts = append(texts, `""`)
	}
	for _, text := range texts {
		if json.Unmarshal([]byte(text), field.Interface()) == nil {
			note()
		}
	}
	return slices.ContainsFunc(blanks, func(blank mapping.Value) bool {
		if blank.Kind == mapping.Time && v.Kind == mapping.Time { // in whatever zone
			return blank.Driver().(time.Time).Equal(v.Driver().(time.Time))
		}
		return blank.Equal(v)
	})
}
