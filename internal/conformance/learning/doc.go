// Package learning tests what a store makes of the catalogue: when it asks, how
// it tells rows apart, and what it does when a table or a setting is not as it was.
package learning
