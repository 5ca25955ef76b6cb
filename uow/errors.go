package uow

import (
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// The kinds of error, for errors.Is.
var (
	// ErrNotFound: no row has the key.
	ErrNotFound = errs.ErrNotFound
	// ErrConflict: a row to update or delete is gone, or has another version.
	ErrConflict = errs.ErrConflict
	// ErrUnique: the engine refused a duplicate value, or an overlap that an exclusion constraint forbids.
	ErrUnique = errs.ErrUnique
	// ErrForeignKey: the engine refused a reference to a row that is not there.
	ErrForeignKey = errs.ErrForeignKey
	// ErrCycle: no order of writes satisfies the constraints. Nothing was sent.
	ErrCycle = errs.ErrCycle
	// ErrInvalid: a mapping, an argument or a graph is wrong. The message says how to mend it.
	ErrInvalid = errs.ErrInvalid
	// ErrMisuse: the program's own mistake, such as a wrong tag, a missing user or
	// stored data that its field cannot hold, which no client can mend. It matches ErrInvalid too.
	ErrMisuse = errs.ErrMisuse
	// ErrValue: a value was refused. It is NULL in a NOT NULL column, fails a CHECK, or is
	// too long, out of range or malformed. [Error] names its column. One that never
	// reached the engine matches ErrInvalid too, and one that no client gave, ErrMisuse.
	ErrValue = errs.ErrValue
	// ErrLimit: the input is past a stated limit.
	ErrLimit = errs.ErrLimit
	// ErrTxAborted: the engine ended the caller's transaction. It ends the session.
	ErrTxAborted = errs.ErrTxAborted
	// ErrOutcomeUnknown: the reply to a commit was lost, cancelled or unreadable,
	// and it may have been stored. It ends the session; but see [CommitTokens].
	ErrOutcomeUnknown = errs.ErrOutcomeUnknown
)

// Error says what a failure concerns. Its fields are each empty where unknown:
//
//	Table      string // the table being read or written
//	Column     string // the one column whose value is at fault
//	Constraint string // the violated constraint or index
//	Keys       []Key  // the rows concerned
//	Entities   []any  // pointers to their structs
type Error = errs.Error

// Key is a []any with the values of a row's key columns, in the order of their fields.
type Key = errs.Key
