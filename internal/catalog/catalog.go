// Package catalog holds what an engine says of its own schema, and checks
// mappings against it.
package catalog

import (
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Catalog lists the tables and views of one database. It never changes.
type Catalog struct {
	Tables []*Table

	schemas []string
	byName  map[string][]*Table
}

// Table describes a table or a view.
type Table struct {
	Name        mapping.Name
	View        bool
	Columns     []Column
	Key         []string
	Uniques     []Unique // but for the key, and for indexes on expressions
	ForeignKeys []ForeignKey
}

// Column describes one column.
type Column struct {
	Name string
	// Type is written as the engine's DDL would have it, such as varchar(30).
	Type      string
	Nullable  bool // never true of a key column
	Default   bool // an insert may leave it out and get a value
	Generated bool // it cannot be written
	Ascending bool // its values come from an identity or sequence that counts up
}

// Unique describes a unique constraint or index.
type Unique struct {
	Name    string
	Columns []string
	Partial bool // it covers only some rows
}

// ForeignKey describes a foreign key constraint.
type ForeignKey struct {
	Name    string
	Columns []string
	Parent  mapping.Name
	To      []string
}

// New returns a catalog in which a name without a schema is looked for in
// each of schemas in turn.
func New(tables []*Table, schemas ...string) *Catalog {
	c := &Catalog{Tables: tables, schemas: schemas, byName: map[string][]*Table{}}
	for _, t := range tables {
		name := strings.ToLower(t.Name.Table)
		c.byName[name] = append(c.byName[name], t)
	}
	return c
}

// Find returns the table of that name, or nil. c may be nil. An exact spelling
// is preferred to one that differs in case.
func (c *Catalog) Find(name mapping.Name) *Table {
	if c == nil {
		return nil
	}
	schemas := c.schemas
	if name.Schema != "" {
		schemas = []string{name.Schema}
	}
	var folded *Table
	for _, schema := range schemas {
		for _, t := range c.byName[strings.ToLower(name.Table)] {
			switch {
			case !strings.EqualFold(t.Name.Schema, schema) || !t.Name.Matches(name):
			case t.Name.Table == name.Table:
				return t
			case folded == nil:
				folded = t
			}
		}
	}
	return folded
}

// Column returns the column of that name, or nil. t may be nil.
func (t *Table) Column(name string) *Column {
	var folded *Column
	for i := 0; t != nil && i < len(t.Columns); i++ {
		switch c := &t.Columns[i]; {
		case c.Name == name:
			return c
		case strings.EqualFold(c.Name, name):
			folded = c
		}
	}
	return folded
}
