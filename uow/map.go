package uow

import (
	"reflect"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// MapOption says one thing of a type's mapping.
type MapOption func(*mapping.Definition)

// Map maps T by calls, for a type that cannot carry tags or methods. A field
// that is not named keeps its tags, or the mapper's default name.
func Map[T any](opts ...MapOption) Option {
	return func(c *session.Config) {
		if c.Definitions == nil {
			c.Definitions = map[reflect.Type]mapping.Definition{}
		}
		d := c.Definitions[reflect.TypeFor[T]()]
		if d.Tags == nil {
			d.Tags = map[string]reflect.StructTag{}
		}
		for _, opt := range opts {
			if opt != nil {
				opt(&d)
			}
		}
		c.Definitions[reflect.TypeFor[T]()] = d
	}
}

// Table names the type's table, as a TableName method would.
func Table(name string) MapOption { return func(d *mapping.Definition) { d.Table = name } }

// Column maps a field to a column. tag is the text of a uow tag, and may be empty.
func Column(field, column, tag string) MapOption {
	return func(d *mapping.Definition) {
		d.Tags[field] = reflect.StructTag("db:" + strconv.Quote(column) + " uow:" + strconv.Quote(tag))
	}
}

// Relation maps a field to a relation. tag is the text of a uow tag.
func Relation(field, tag string) MapOption { return Column(field, "-", tag) }

// Skip leaves a field unmapped.
func Skip(field string) MapOption { return Column(field, "-", "") }
