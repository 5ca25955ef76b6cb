// Package refusals tests that an error says whose fault it is, and which column's, and that a client is told no more.
package refusals
