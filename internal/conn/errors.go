package conn

import (
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Fault is what a driver's error means.
type Fault struct {
	// Kind is errs.ErrUnique, errs.ErrForeignKey or nil.
	Kind error
	// Reason is set if a value was refused, and Unsent if the driver did that.
	Reason errs.Reason
	Unsent bool

	Table, Column, Constraint string
	// Text describes the error without any column value.
	Text string
	// Refused is set if the engine itself turned the request down, so that it
	// had no effect. Otherwise the reply was lost, and it may have had.
	Refused bool
	// Transient is set if the same work may well succeed when tried again.
	Transient bool
	// Again is set if the engine had changed under what we remembered of it, and
	// the work, once undone, is worth one more try at once.
	Again bool
	// Stale is set if a table may no longer be as the store knows it.
	Stale bool
	// Retyped is set if a prepared statement may have had the wrong types, and a fresh one would not.
	Retyped bool
}

// Unsent wraps an error that arose before anything could take effect.
type Unsent struct{ Err error }

func (u Unsent) Error() string { return u.Err.Error() }

func (u Unsent) Unwrap() error { return u.Err }

// Failed wraps a driver's error with the table that was being written.
type Failed struct {
	Table mapping.Name
	Err   error
}

func (f Failed) Error() string { return f.Err.Error() }

func (f Failed) Unwrap() error { return f.Err }

// Scrub takes the quoted parts, which may be column values, out of an engine's message.
func Scrub(message string) string {
	const quotes = `'"(`
	first, last := strings.IndexAny(message, quotes), strings.LastIndexAny(message, `'")`)
	if first < 0 {
		return message
	}
	if last <= first {
		last = len(message) - 1
	}
	return message[:first] + "…" + message[last+1:]
}
