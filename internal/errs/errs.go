// Package errs holds the errors that every layer returns and package uow
// exports.
package errs

import (
	"errors"
	"fmt"
	"strings"
)

// The sentinels. Package uow documents each.
var (
	ErrNotFound       = errors.New("uow: not found")
	ErrConflict       = errors.New("uow: row was changed or deleted by someone else")
	ErrUnique         = errors.New("uow: unique constraint violated")
	ErrForeignKey     = errors.New("uow: foreign key constraint violated")
	ErrCycle          = errors.New("uow: rows depend on each other in a cycle")
	ErrInvalid        = errors.New("uow: invalid use")
	ErrLimit          = errors.New("uow: limit exceeded")
	ErrTxAborted      = errors.New("uow: the engine ended the transaction")
	ErrOutcomeUnknown = errors.New("uow: the commit may or may not have happened")
	ErrValue          = errors.New("uow: a value was refused")

	ErrMisuse error = misuse{}
)

type misuse struct{}

func (misuse) Error() string { return "uow: the program made a mistake" }
func (misuse) Unwrap() error { return ErrInvalid }

// Key holds the values of a row's key columns, in the order of their fields.
type Key []any

// Error says which rows, table or constraint a failure concerns. It matches
// one of the sentinels under errors.Is, and unwraps to the driver's error.
type Error struct {
	// Table is the table concerned, where known.
	Table string
	// Column is the column whose value was refused, where known.
	Column string
	// Constraint is the violated constraint or index, where the engine names it.
	Constraint string
	// Keys holds the keys of the rows concerned.
	Keys []Key
	// Entities holds pointers to the structs concerned.
	Entities []any

	kind   error
	text   string
	cause  error
	reason Reason // of an ErrValue
}

// Error returns the message. It holds no column values but keys.
func (e *Error) Error() string { return "uow: " + e.text }

// Unwrap returns the sentinel and the driver's error.
func (e *Error) Unwrap() []error {
	var all []error
	for _, err := range []error{e.kind, e.cause} {
		if err != nil {
			all = append(all, err)
		}
	}
	return all
}

// New returns an error of the given kind, which may be nil.
func New(kind error, format string, args ...any) *Error {
	return Wrap(kind, nil, format, args...)
}

// Wrap is like New and keeps cause for errors.As. The cause's text is not
// added to the message, since drivers quote column values in theirs.
func Wrap(kind, cause error, format string, args ...any) *Error {
	e := &Error{kind: kind, cause: cause, text: fmt.Sprintf(format, args...)}
	if inner, ok := errors.AsType[*Error](cause); ok {
		e.Column, e.reason = inner.Column, inner.reason
	}
	return e
}

// Invalidf returns the error for input that a program's client may have sent, and can mend.
func Invalidf(format string, args ...any) error { return New(ErrInvalid, format, args...) }

// Misusef returns the error for a mistake that only the program's author can mend.
func Misusef(format string, args ...any) error { return New(ErrMisuse, format, args...) }

// Unsupportedf returns an error that matches errors.ErrUnsupported.
func Unsupportedf(format string, args ...any) error {
	return New(errors.ErrUnsupported, format, args...)
}

// UnreadableReply returns the error for a commit that was stored, and whose
// result cannot be put on the structs. It is nil if cause is.
func UnreadableReply(cause error) error {
	if cause == nil {
		return nil
	}
	return Wrap(ErrOutcomeUnknown, cause, "the commit was stored, but its result is unreadable or does not fit the structs: %s", Text(cause))
}

// Text returns err's message without the library's prefix, for use inside
// another message.
func Text(err error) string { return strings.TrimPrefix(err.Error(), "uow: ") }
