package errs

import (
	"errors"
	"fmt"
)

// A Reason says why a value was refused, in words for whoever sent it.
type Reason string

// The reasons.
const (
	Missing    Reason = "is required"
	TooLong    Reason = "is too long"
	OutOfRange Reason = "is out of range"
	Malformed  Reason = "is malformed"
	FailsCheck Reason = "fails a check"
	Unfit      Reason = "is malformed, or does not fit"
)

var (
	// ErrUnsentValue is the kind for a value that never reached the engine.
	ErrUnsentValue  = errors.Join(ErrInvalid, ErrValue)
	errProgramValue = errors.Join(ErrMisuse, ErrValue)
)

// Refusal returns the error for a value that the library itself will not send. cause may be nil, and column empty.
func Refusal(column string, reason Reason, cause error, format string, args ...any) error {
	return Because(Wrap(ErrUnsentValue, cause, format, args...), column, reason)
}

// Because notes on e which column's value was refused, and why.
func Because(e *Error, column string, reason Reason) *Error {
	e.Column, e.reason = column, reason
	return e
}

// AsRefusal is for a conversion of a value that came from outside. Its error would otherwise blame the program.
func AsRefusal(column string, err error) error {
	if err == nil {
		return nil
	}
	return Refusal(column, Unfit, Cause(err), "%s", Text(err))
}

// Cause returns what one of the library's errors wraps, and any other as it is.
func Cause(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.cause
	}
	return err
}

// ByEngine returns the details of err, and the reason, if it is an engine's or a driver's refusal of a value. Otherwise it returns nil.
func ByEngine(err error) (*Error, Reason) {
	if e, ok := errors.AsType[*Error](err); ok && errors.Is(err, ErrValue) && (e.Column == "" || !errors.Is(err, ErrInvalid)) {
		return e, e.reason
	}
	return nil, ""
}

// NameColumn adds the column that the engine did not name.
func NameColumn(e *Error, column string) {
	e.Column, e.text = column, fmt.Sprintf("%s, in column %q", e.text, column)
}

// BlameProgram marks a refused value as one that no client has sent.
func BlameProgram(e *Error) {
	if e.kind == ErrValue { //nolint:errorlint // another kind says more of what became of the work
		e.kind = errProgramValue
	} else {
		e.cause = errors.Join(e.cause, ErrMisuse)
	}
}

// ForClient describes a refused value without a word of the program or its engine.
func ForClient(e *Error) string {
	switch {
	case e.reason == "":
		return Text(ErrValue)
	case e.Column == "" && e.Constraint != "":
		return fmt.Sprintf("the row fails the check %q", e.Constraint)
	case e.Column == "":
		return "a value " + string(e.reason)
	}
	return fmt.Sprintf("the value of %q %s", e.Column, e.reason)
}
