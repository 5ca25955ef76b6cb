// Package columntypes tests each column type with each Go type that it can hold:
// one row and several, as a value and as a key, written by the library and by
// plain SQL.
//
// The matrix is a list of families, and a family is a list of groups. A group
// has columns, each a type on one engine, and pairs, each a Go type with sample
// values. Every pair of a group is tried in every column of it, as
//
//	TestConformance/PATH/columntypes/everyPair/FAMILY/COLUMN/GOTYPE
//
// The table in docs/types.md is made from the matrix. After a change here, run
//
//	go test ./internal/conformance/columntypes -update
package columntypes
