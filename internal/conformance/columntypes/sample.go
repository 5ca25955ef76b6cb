package columntypes

import (
	"encoding/hex"
	"strings"
)

const null = "NULL"

// sample is one value, in Go and in SQL.
type sample[T any] struct {
	value   T      // what a program writes
	literal string // what plain SQL writes
	loaded  T      // what a program gets from the literal
	stored  string // a literal for what the library makes of the value

	spellings   []T    // other values that name the same row
	itemLiteral string // how plain SQL spells a foreign key to the row
}

// is returns a sample that is stored as the literal, and loads as it was written.
func is[T any](value T, literal string) sample[T] {
	return sample[T]{value: value, literal: literal, loaded: value, stored: literal, itemLiteral: literal}
}

// text returns a sample whose literal is its own text.
func text[T ~string | ~[]byte](value T) sample[T] { return is(value, quote(string(value))) }

// binary returns a sample whose literal is its own bytes.
func binary[T ~[]byte](value T) sample[T] { return is(value, hexLiteral(value)) }

func (s sample[T]) loadsAs(value T) sample[T] {
	s.loaded = value
	return s
}

func (s sample[T]) storedAs(literal string) sample[T] {
	s.stored = literal
	return s
}

func (s sample[T]) alsoSpelt(values ...T) sample[T] {
	s.spellings = values
	return s
}

func (s sample[T]) referredToAs(literal string) sample[T] {
	s.itemLiteral = literal
	return s
}

func (s sample[T]) isNull() bool { return s.literal == null }

func quote(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

func hexLiteral(b []byte) string { return "x'" + hex.EncodeToString(b) + "'" }
