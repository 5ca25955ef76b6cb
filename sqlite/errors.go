package sqlite

import (
	"errors"
	"reflect"
	"regexp"
	"strings"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// SQLite names a unique constraint by its columns, or an index on expressions by name.
var uniqueMessage = regexp.MustCompile(`UNIQUE constraint failed: (?:index '(.*)'|((.+?)\..*?))(?: \(\d+\))?$`)

// A CHECK constraint without a name goes by its expression.
var checkMessage = regexp.MustCompile(`(?s)CHECK constraint failed: (.*?)(?: \(\d+\))?$`)

var columnMessage = regexp.MustCompile(`(?:NOT NULL constraint failed:| column) .+?\.(.*?)(?: \(\d+\))?$`)

// reasons has the result codes that speak of a value.
var reasons = map[int]errs.Reason{
	codes.SQLITE_CONSTRAINT_NOTNULL: errs.Missing, codes.SQLITE_CONSTRAINT_CHECK: errs.FailsCheck, codes.SQLITE_TOOBIG: errs.TooLong,
	codes.SQLITE_CONSTRAINT_DATATYPE: errs.Malformed, codes.SQLITE_MISMATCH: errs.Malformed,
}

// codeOf returns the driver's error inside err, or nil, and its extended result code.
func codeOf(err error) (int, error) {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code(), e
	}
	// mattn/go-sqlite3 keeps it in a field. Importing that package would need cgo.
	if v := reflect.ValueOf(err); v.Kind() == reflect.Struct && v.FieldByName("ExtendedCode").CanInt() {
		return int(v.FieldByName("ExtendedCode").Int()), err
	}
	causes := []error{errors.Unwrap(err)}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		causes = joined.Unwrap()
	}
	for _, cause := range causes {
		if cause != nil {
			if code, e := codeOf(cause); e != nil {
				return code, e
			}
		}
	}
	return 0, nil
}

// Classify passes messages on whole, since SQLite puts no values in them.
func (engine) Classify(err error) conn.Fault {
	code, e := codeOf(err)
	if e == nil {
		return conn.Fault{}
	}
	f := conn.Fault{Refused: true, Text: e.Error(), Reason: reasons[code]}
	switch {
	case code == codes.SQLITE_CONSTRAINT_UNIQUE || code == codes.SQLITE_CONSTRAINT_PRIMARYKEY || code == codes.SQLITE_CONSTRAINT_ROWID:
		f.Kind = errs.ErrUnique
		if m := uniqueMessage.FindStringSubmatch(f.Text); m != nil {
			f.Constraint, f.Table = m[1]+m[2], m[3]
		}
	case strings.Contains(f.Text, "FOREIGN KEY constraint failed"): // RESTRICT reports a trigger's code
		f.Kind = errs.ErrForeignKey
	case code == codes.SQLITE_CONSTRAINT_CHECK:
		if m := checkMessage.FindStringSubmatch(f.Text); m != nil {
			f.Constraint = m[1]
		}
	case f.Reason != "":
		if m := columnMessage.FindStringSubmatch(f.Text); m != nil {
			f.Column = m[1]
		}
	case code&0xff == codes.SQLITE_BUSY || code&0xff == codes.SQLITE_LOCKED:
		f.Transient = true
	case code&0xff == codes.SQLITE_IOERR || code&0xff == codes.SQLITE_INTERRUPT:
		f.Refused = false
	}
	return f
}
