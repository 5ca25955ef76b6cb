package sqltype

import "github.com/go-unitofwork/unitofwork/mapping"

// Types is what is known of the columns of some tables.
type Types interface {
	// TypeOf returns nil for a column of which nothing is known.
	TypeOf(table mapping.Name, column string) *Type
}

// An Identity tells lists of values apart as some columns do. It has a function for each column, as
// [Type.Identity] returns it, or is nil if they all go by the very values.
type Identity []func(mapping.Value) mapping.Value

// IdentityOf returns the identity of some of a table's columns.
func IdentityOf(types Types, table mapping.Name, columns []*mapping.Column) (id Identity) {
	for i, c := range columns {
		if fn := types.TypeOf(table, c.Name).Identity(FieldOf(c)); fn != nil {
			if id == nil {
				id = make(Identity, len(columns))
			}
			id[i] = fn
		}
	}
	return id
}

// Of returns the key that all the lists which find one row have. There is a value for each column.
func (id Identity) Of(values ...mapping.Value) mapping.Key {
	if id == nil {
		return mapping.KeyOf(values...)
	}
	var room [4]mapping.Value
	named := room[:0]
	for i, v := range values {
		if i < len(id) && id[i] != nil {
			v = id[i](v)
		}
		named = append(named, v)
	}
	return mapping.KeyOf(named...)
}
