package plan

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Names returns the names of some columns.
func Names(columns []*mapping.Column) []string {
	all := make([]string, len(columns))
	for i, c := range columns {
		all[i] = c.Name
	}
	return all
}

// IndexOfName returns where a list has a name, in any case, or -1.
func IndexOfName(all []string, name string) int {
	return slices.IndexFunc(all, func(s string) bool { return strings.EqualFold(s, name) })
}

// HasName reports whether a list has a name, in any case.
func HasName(all []string, name string) bool { return IndexOfName(all, name) >= 0 }

// SameNames reports whether two lists have the same names, in any order and case.
func SameNames(a, b []string) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(name string) bool { return !HasName(b, name) })
}
