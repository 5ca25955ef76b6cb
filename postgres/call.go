package postgres

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func (e *engine) ExplainCall(c *dialect.Call) ([]conn.Statement, error) {
	s, err := e.callStatement(c, false)
	return []conn.Statement{s}, err
}

// callStatement gives a procedure NULL for each output. A function takes only its inputs.
func (e *engine) callStatement(c *dialect.Call, function bool) (conn.Statement, error) {
	b, params := sqltext.New(e), c.Params
	if function {
		b.Write("SELECT * FROM ")
		params = slices.DeleteFunc(slices.Clone(params), func(p dialect.Param) bool { return !p.In })
	} else {
		b.Write("CALL ")
	}
	return b.Table(c.Name).Write("(").Each(len(params), ", ", func(i int) {
		if params[i].Name != "" {
			b.Name(params[i].Name).Write(" => ")
		}
		b.Value(&params[i].Column, params[i].Value)
	}).Write(")").Statement()
}

// Call takes each refcursor that comes back for a result set. It calls a function
// as readily as a procedure, since that is how most return their cursors.
func (e *engine) Call(ctx context.Context, cn *conn.Conn, c *dialect.Call, read func(conn.Rows) error) error {
	function, err := describeRoutine(ctx, cn, c)
	if err != nil {
		return err
	}
	s, err := e.callStatement(c, function)
	if err != nil {
		return err
	}
	var cursors []string
	err = cn.Query(ctx, s, func(rows conn.Rows) error {
		header := rows.Header()
		switch {
		case len(header) == 0 || header[0].Type == "2278" || header[0].Type == "VOID":
			if c.Outputs() != nil {
				return errs.Misusef("procedure %s has no outputs; pass no sql.Out", c.Name)
			}
			return nil
		case c.Outputs() == nil && !slices.ContainsFunc(header, isCursor):
			return read(rows)
		}
		for row := rows.Next(); row != nil; row = rows.Next() {
			for i, v := range row {
				if isCursor(header[i]) && v.Kind != mapping.Null {
					cursors = append(cursors, v.Text)
				}
			}
			if err := storeOutputs(c, header, row); err != nil {
				return err
			}
		}
		return rows.Err()
	})
	for i := 0; err == nil && i < len(cursors); i++ {
		err = e.fetch(ctx, cn, cursors[i], read)
	}
	return err
}

// isCursor knows the type by its number too, which is all that pgx gives.
func isCursor(h conn.Heading) bool { return h.Type == "1790" || h.Type == "REFCURSOR" }

// storeOutputs gives a named output its own column, and the others those that are not cursors, in order.
func storeOutputs(c *dialect.Call, header []conn.Heading, row []mapping.Value) error {
	next := 0
	for _, p := range c.Outputs() {
		at := slices.IndexFunc(header, func(h conn.Heading) bool { return h.Name == p.Name })
		if p.Name == "" {
			for next < len(header) && isCursor(header[next]) {
				next++
			}
			at, next = next, next+1
		}
		if at < 0 || at >= len(row) {
			return errs.Misusef("procedure %s has no output for the sql.Out %q; pass one only for an OUT or INOUT parameter that is not a cursor", c.Name, p.Name)
		}
		p.Value = row[at]
	}
	return nil
}

// fetch reads a cursor whole, and closes it so that its name is free for another call.
func (e *engine) fetch(ctx context.Context, cn *conn.Conn, cursor string, read func(conn.Rows) error) error {
	b := sqltext.New(e)
	name := b.Capture(func() { b.Name(cursor) })
	fetch := conn.Statement{SQL: "FETCH ALL FROM " + name}
	db := cn.DB()
	var stmt *sql.Stmt
	err := cn.QueryBy(ctx, fetch, func(ctx context.Context) (_ *sql.Rows, err error) {
		// Prepared anew, since a cached statement would expect the columns of an earlier cursor of this name.
		if stmt, err = db.PrepareContext(ctx, fetch.SQL); err != nil {
			return nil, err
		}
		return stmt.QueryContext(ctx)
	}, read)
	if ctx.Err() == nil && stmt != nil { // else the driver may be stuck
		_ = stmt.Close() // the transaction's end closes it too
	}
	if err != nil {
		return err
	}
	_, err = cn.Exec(ctx, conn.Statement{SQL: "CLOSE " + name})
	return err
}

// describeRoutine checks the call's names, and reports whether only functions have its own.
func describeRoutine(ctx context.Context, cn *conn.Conn, c *dialect.Call) (function bool, err error) {
	rows, err := cn.QueryAll(ctx, conn.Statement{
		SQL: `SELECT p.prokind::text, coalesce(array_to_string(p.proargnames, E'\n'), '')
FROM pg_catalog.pg_proc AS p
JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
WHERE p.proname = $1 AND (n.nspname = $2 OR $2 = '' AND pg_catalog.pg_function_is_visible(p.oid))`,
		Args: []any{c.Name.Table, c.Name.Schema},
	})
	if err != nil || len(rows) == 0 { // the call itself will say that there is none
		return false, err
	}
	function = true
	var declared []string
	for _, row := range rows {
		function = function && row[0].Text != "p"
		declared = append(declared, strings.Split(row[1].Text, "\n")...)
	}
	return function, c.CheckNames(declared)
}
