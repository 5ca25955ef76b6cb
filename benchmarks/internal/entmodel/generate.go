// Package entmodel is the client that ent generates from package schema.
package entmodel

//go:generate go tool ent generate --feature sql/upsert ./schema
