package postgres

import (
	"errors"
	"fmt"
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
			TableName: fields.Get('t'), ConstraintName: fields.Get('n'), Routine: fields.Get('R'),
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

func (*engine) Classify(err error) conn.Fault {
	e := serverError(err)
	switch {
	case e != nil:
	case errors.Is(err, pgconn.ErrConnClosed):
		return conn.Fault{Text: "the connection is closed", Transient: true}
	case errors.Is(err, pgx.ErrTxCommitRollback) || err != nil && strings.EqualFold(err.Error(), pqFailedTransaction):
		return conn.Fault{Text: "the transaction was rolled back, because a statement in it had failed", Refused: true}
	default:
		return conn.Fault{}
	}
	// A server that ends the connection may have committed first. So may one
	// behind a pooler, which reports a lost connection in class 08.
	ended := e.SeverityUnlocalized == "FATAL" || e.SeverityUnlocalized == "PANIC" || e.Severity == "FATAL" ||
		strings.HasPrefix(e.Code, "08") || strings.HasPrefix(e.Code, "57P") || e.Code == "40003"
	f := conn.Fault{Refused: !ended, Table: e.TableName, Constraint: e.ConstraintName}
	// A prepared statement was deallocated by others, or its result changed type.
	f.Again = e.Code == "26000" || e.Routine == "RevalidateCachedQuery"
	// No such name or privilege; not supported on that table; a view that cannot be written so.
	f.Stale = strings.HasPrefix(e.Code, "42") || e.Code == "0A000" || e.Code == "55000"
	// A value that is not of the column's type, which may be because that has changed.
	f.Stale = f.Stale || slices.Contains([]string{"22003", "22007", "22008", "22P02"}, e.Code) && !strings.Contains(e.Message, mark)
	// A statement keeps the types of its parameters, though the table or the search_path changes. The failure has dropped it.
	f.Retyped = e.Code == "42804" || e.Code == "42883" || e.Code == "22P02" && f.Stale
	switch e.Code {
	case "23505":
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
