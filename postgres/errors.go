package postgres

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// pqFailedTransaction is the text of lib/pq's ErrInFailedTransaction. Importing
// that package would register its driver in every program.
const pqFailedTransaction = "pq: could not complete operation in a failed transaction"

// serverError returns the server's error inside err, whichever driver carried it.
func serverError(err error) *pgconn.PgError {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e
	}
	// lib/pq gives the fields of the wire protocol by their letters.
	var fields interface{ Get(byte) string }
	if errors.As(err, &fields) {
		return &pgconn.PgError{
			Severity: fields.Get('S'), Code: fields.Get('C'), Message: fields.Get('M'),
			TableName: fields.Get('t'), ColumnName: fields.Get('c'), ConstraintName: fields.Get('n'), Routine: fields.Get('R'),
		}
	}
	var coded interface {
		error
		SQLState() string
	}
	if errors.As(err, &coded) {
		return &pgconn.PgError{Code: coded.SQLState(), Message: coded.Error()}
	}
	return nil
}

var poolerOutages = []string{"server conn crashed", "server login has been failing", "query_wait_timeout", "no more connections allowed"}

// overflows finds pgx's refusal of an argument, which has no type.
var overflows = regexp.MustCompile(`failed to encode args.* is (greater than maximum|less than minimum) value`)

// reasons has the codes, from "PostgreSQL Error Codes" in the manual, that speak of a value as it was
// given. The rest of class 22 comes from what a statement computes.
var reasons = map[string]errs.Reason{
	"23502": errs.Missing,
	"23514": errs.FailsCheck, "44000": errs.FailsCheck, // the second is a view's
	"22001": errs.TooLong,
	"22003": errs.OutOfRange, "22008": errs.OutOfRange, "22009": errs.OutOfRange, "22015": errs.OutOfRange,
	"22000": errs.Malformed, // as a range whose ends are the wrong way round
	"22007": errs.Malformed, "22018": errs.Malformed, "22021": errs.Malformed, "22026": errs.Malformed, "22032": errs.Malformed,
	"2200M": errs.Malformed, "2200N": errs.Malformed, "22P02": errs.Malformed, "22P03": errs.Malformed, "22P05": errs.Malformed,
}

func reasonOf(e *pgconn.PgError) errs.Reason {
	switch {
	case strings.Contains(e.Message, mark) && strings.Contains(e.Message, "for type integer"): // a batch's own check
		return ""
	case e.Code == "54000" && strings.Contains(e.Message, "index row"):
		return errs.TooLong
	case e.Code == "22023" && strings.Contains(e.Routine, "DateTimeParseError"): // an unknown time zone
		return errs.Malformed
	}
	return reasons[e.Code]
}

func (*engine) Classify(err error) conn.Fault {
	e := serverError(err)
	switch {
	case e != nil:
	case errors.Is(err, pgconn.ErrConnClosed):
		return conn.Fault{Text: "the connection is closed", Transient: true}
	case errors.Is(err, pgx.ErrTxCommitRollback) || err != nil && strings.EqualFold(err.Error(), pqFailedTransaction):
		return conn.Fault{Text: "the transaction was rolled back, because a statement in it had failed", Refused: true}
	case err != nil && overflows.MatchString(err.Error()):
		return conn.Fault{Text: "an argument is out of range for its type", Reason: errs.OutOfRange, Unsent: true, Refused: true}
	default:
		return conn.Fault{}
	}
	// A server that ends the connection may have committed first. So may one
	// behind a pooler, which reports a lost connection in class 08.
	ended := e.SeverityUnlocalized == "FATAL" || e.SeverityUnlocalized == "PANIC" || e.Severity == "FATAL" ||
		strings.HasPrefix(e.Code, "08") || strings.HasPrefix(e.Code, "57P") || e.Code == "40003"
	f := conn.Fault{Refused: !ended, Reason: reasonOf(e), Table: e.TableName, Column: e.ColumnName, Constraint: e.ConstraintName}
	// A prepared statement was deallocated by others, or its result changed type.
	f.Again = e.Code == "26000" || e.Routine == "RevalidateCachedQuery"
	// No such name or privilege; not supported on that table; a view that cannot be written so.
	f.Stale = strings.HasPrefix(e.Code, "42") || e.Code == "0A000" || e.Code == "55000"
	// A value that is not of the column's type, which may be because that has changed.
	f.Stale = f.Stale || slices.Contains([]string{"22003", "22007", "22008", "22P02"}, e.Code) && !strings.Contains(e.Message, mark)
	// A statement keeps the types of its parameters, though the table or the search_path changes. The failure has dropped it.
	f.Retyped = e.Code == "42804" || e.Code == "42883" || e.Code == "22P02" && f.Stale
	switch e.Code {
	case "23505", "23P01": // the second is an exclusion constraint
		f.Kind = errs.ErrUnique
	case "23503", "23001":
		f.Kind = errs.ErrForeignKey
	case "40001", "40P01", "55P03", // serialization failure; deadlock; lock not available
		"53300", "57P01", "57P02", "57P03", "57P05", // too many connections; shutting down or starting up; idle too long
		"08000", "08001", "08003", "08006": // a pooler or a coordinator lost its own connection
		f.Transient = true
	case "08P01": // a protocol violation, and also how PgBouncer says that it has lost the server
		f.Transient = slices.ContainsFunc(poolerOutages, func(text string) bool { return strings.Contains(e.Message, text) })
	}
	message := conn.Scrub(e.Message)
	for _, class := range [...]string{"0A", "23", "25", "28", "3D", "3F", "42"} { // these quote only names
		if strings.HasPrefix(e.Code, class) {
			message = e.Message
		}
	}
	f.Text = fmt.Sprintf("%s (SQLSTATE %s)", message, e.Code)
	return f
}
