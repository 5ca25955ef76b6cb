package session

import "github.com/go-unitofwork/unitofwork/tracker"

// Describe returns one row of a plan as Changes would.
func Describe(c *tracker.Change) Change {
	return report(&tracker.Changeset{Changes: []tracker.Change{*c}}, nil)[0]
}
