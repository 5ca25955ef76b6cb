// Package schema describes the benchmarks' tables to ent, which generates package entmodel from it.
package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
)

// Invoice is the root of an aggregate.
type Invoice struct{ ent.Schema }

// Fields returns the table's columns.
func (Invoice) Fields() []ent.Field {
	return []ent.Field{field.Int64("id"), field.String("customer"), field.Int64("total")}
}

// Edges returns the relation to items.
func (Invoice) Edges() []ent.Edge { return []ent.Edge{edge.To("items", Item.Type)} }

// Item belongs to an Invoice.
type Item struct{ ent.Schema }

// Fields returns the table's columns.
func (Item) Fields() []ent.Field {
	return []ent.Field{field.Int64("id"), field.Int64("invoice_id"), field.String("sku"), field.Int64("quantity")}
}

// Edges returns the relations to the invoice and to notes.
func (Item) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("invoice", Invoice.Type).Ref("items").Field("invoice_id").Unique().Required(),
		edge.To("notes", Note.Type),
	}
}

// Note belongs to an Item.
type Note struct{ ent.Schema }

// Fields returns the table's columns.
func (Note) Fields() []ent.Field {
	return []ent.Field{field.Int64("id"), field.Int64("item_id"), field.String("body")}
}

// Edges returns the relation to the item.
func (Note) Edges() []ent.Edge {
	return []ent.Edge{edge.From("item", Item.Type).Ref("notes").Field("item_id").Unique().Required()}
}
