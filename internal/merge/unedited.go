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
