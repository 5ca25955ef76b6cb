package mysql

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

var (
	uniqueMessage     = regexp.MustCompile(`(?s).* for key '(.*)'$`)
	checkMessage      = regexp.MustCompile("^Check constraint '(.*)' is violated|^CONSTRAINT `((?:[^`]|``)*)` failed")
	columnMessage     = regexp.MustCompile("(?s)^(?:Column|Field) '(.*)' (?:cannot|doesn't)|^.* column (?:'([^']*)'|`.*`\\.`(.*)`) at row \\d+$")
	foreignKeyMessage = regexp.MustCompile("\\.`((?:[^`]|``)*)`, CONSTRAINT `((?:[^`]|``)*)`")
)

// reasons has the numbers, from the error references of MySQL and MariaDB, that speak of a value.
var reasons = map[uint16]errs.Reason{
	1048: errs.Missing, 1263: errs.Missing, 1364: errs.Missing,
	1369: errs.FailsCheck, 1526: errs.FailsCheck, 3819: errs.FailsCheck, 4025: errs.FailsCheck, // the first is a view's, the second a partition's
	1406: errs.TooLong,
	1264: errs.OutOfRange, 1690: errs.OutOfRange,
	1265: errs.Unfit, // cut short, or no label of an enum
	1292: errs.Malformed, 1299: errs.Malformed, 1300: errs.Malformed, 1366: errs.Malformed, 1367: errs.Malformed, 1416: errs.Malformed,
	1525: errs.Malformed, 1977: errs.Malformed, 3140: errs.Malformed, 3854: errs.Malformed, 3988: errs.Malformed,
}

func reasonOf(e *mysql.MySQLError) errs.Reason {
	// A parameter has a character that the column's character set lacks.
	if (e.Number == 1267 || e.Number == 1270) && strings.Contains(e.Message, "COERCIBLE") || e.Number == 1271 && strings.Contains(e.Message, "'in'") {
		return errs.Unfit
	}
	return reasons[e.Number]
}

func (*engine) Classify(err error) conn.Fault {
	e, ok := errors.AsType[*mysql.MySQLError](err)
	if errors.Is(err, mysql.ErrInvalidConn) {
		return conn.Fault{Text: "the connection was lost", Transient: true}
	}
	// The driver has no type for this error, which it returns before it sends anything.
	if !ok && err != nil && strings.HasPrefix(err.Error(), "year is not in the range") {
		return conn.Fault{Reason: errs.OutOfRange, Unsent: true, Text: "MySQL cannot store a time outside the years 1 to 9999", Refused: true}
	}
	if !ok {
		return conn.Fault{}
	}
	f, message := conn.Fault{Refused: true, Reason: reasonOf(e)}, conn.Scrub(e.Message)
	if m := columnMessage.FindStringSubmatch(e.Message); m != nil && f.Reason != "" {
		f.Column = strings.Join(m[1:], "")
	}
	switch e.Number {
	case 1062, 1586: // duplicate entry
		f.Kind = errs.ErrUnique
		if m := uniqueMessage.FindStringSubmatch(e.Message); m != nil {
			f.Constraint = m[1]
			if table, name, ok := strings.Cut(m[1], "."); ok { // MySQL 8 adds the table
				f.Table, f.Constraint = table, name
			}
		}
	case 1216, 1217, 1451, 1452: // no parent row; row is referenced
		f.Kind = errs.ErrForeignKey
		if m := foreignKeyMessage.FindStringSubmatch(e.Message); m != nil {
			f.Table, f.Constraint = strings.ReplaceAll(m[1], "``", "`"), strings.ReplaceAll(m[2], "``", "`")
		}
	case 3819, 4025: // a CHECK constraint, in MySQL and in MariaDB
		if m := checkMessage.FindStringSubmatch(e.Message); m != nil {
			f.Constraint = m[1] + strings.ReplaceAll(m[2], "``", "`")
		}
		message = e.Message
	case 1020, 1205, 1213, 3101, // row changed since read; lock wait timeout; deadlock; the group rolled it back
		1040, 1203, 1637: // too many connections or transactions
		f.Transient = true
	case 1053, 1927, 4031: // shutting down; connection killed; idle too long
		f.Transient, f.Refused = true, false
	case 1180, 1317, 1969, 2006, 2013: // error during commit; interrupted; timed out; a proxy lost the server
		f.Refused = false
	case 1044, 1045, 1048, 1049, 1052, 1054, 1142, 1143, 1146, 1264, 1265, 1305, 1364, 1406: // these quote only names
		message = e.Message
	}
	// An unknown column, or a value that is out of range, cut short or of the wrong type.
	f.Stale = slices.Contains([]uint16{1054, 1264, 1265, 1292, 1366, 1406}, e.Number)
	f.Text = fmt.Sprintf("%s (MySQL error %d)", message, e.Number)
	return f
}
