package token

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Table is a store's token table. It has no Name if the store keeps none.
type Table struct {
	Name   mapping.Name
	Engine dialect.Engine
	Pool   *conn.Pool
}

// The token table is a stored format, described in docs/reliability.md. A
// commit's first statement inserts the row (token, 0), with a digest of its
// changes and the marks of its scopes; its last insert one row for each key and version that the database made.
var (
	tokenColumn   = plan.Column{Name: "token", Kind: mapping.String, Type: "char(64)"}
	seqColumn     = plan.Column{Name: "seq", Kind: mapping.Int}
	createdColumn = plan.Column{Name: "created_at", Kind: mapping.Time}
	// A row has its value in the one of these that suits its kind.
	madeColumns = [...]plan.Column{
		asNumber: {Name: "made_number", Kind: mapping.Int, Type: "bigint"},
		asText:   {Name: "made_text", Kind: mapping.String, Type: "text"},
		asBytes:  {Name: "made_bytes", Kind: mapping.Bytes, Type: "bytea"},
	}
)

const (
	asNumber = iota
	asText
	asBytes
)

// void stands for the digest, in a token under which nothing can be committed any more.
const void = "void"

func text(s string) mapping.Value  { return mapping.Value{Kind: mapping.String, Text: s} }
func number(n int64) mapping.Value { return mapping.Value{Kind: mapping.Int, Num: uint64(n)} }

// A row is a row of the token table.
type row struct {
	made    [len(madeColumns)]mapping.Value
	created mapping.Value
}

// read returns a token's rows in order.
func (t Table) read(ctx context.Context, tx *conn.Transaction, id string) (rows []row, err error) {
	b := sqltext.New(t.Engine).Write("SELECT ").Columns("", append([]plan.Column{createdColumn}, madeColumns[:]...))
	b.Line("FROM ").Table(t.Name).Line("WHERE ").Cond("", plan.Cond{Column: tokenColumn, Value: text(id)})
	query, err := b.Line("ORDER BY ").Name(seqColumn.Name).Statement()
	if err != nil {
		return nil, err
	}
	err = tx.Read(ctx, func(cn *conn.Conn) error {
		all, err := cn.QueryAll(ctx, query)
		for _, values := range all {
			rows = append(rows, row{created: values[0], made: [len(madeColumns)]mapping.Value(values[1:])})
		}
		return err
	})
	return rows, tx.Pool.Translate(err)
}

// DDL returns the statement that creates the table.
func (t Table) DDL() (string, error) {
	if t.Name.Table == "" {
		return "", errNoTable
	}
	return fmt.Sprintf(t.Engine.Traits().TokenTable, sqltext.New(t.Engine).Quoted(t.Name)), nil
}

var errNoTable = errs.Misusef("the store keeps no commit tokens; give uow.New the option CommitTokens")

// Prune deletes the tokens of commits made before a time.
func (t Table) Prune(ctx context.Context, before time.Time) error {
	if t.Name.Table == "" {
		return errNoTable
	}
	limit, _ := mapping.ValueOf(before.UTC()) // a time always converts
	b := sqltext.New(t.Engine).Write("DELETE FROM ").Table(t.Name)
	statement, err := b.Line("WHERE ").Name(createdColumn.Name).Write(" < ").Value(&createdColumn, limit).Statement()
	if err != nil {
		return err
	}
	tx := conn.Transaction{Pool: t.Pool}
	if !t.Engine.Habits().Embedded {
		tx.Level = sql.LevelReadCommitted // or InnoDB would lock out new tokens meanwhile
	}
	worthRepeating := func(err error) bool { return t.Pool.IsTransient(err) || errors.Is(err, errs.ErrOutcomeUnknown) }
	return conn.Retry(ctx, conn.DefaultAttempts, worthRepeating, func() error {
		return tx.Write(ctx, func(cn *conn.Conn) (err error) {
			if err = cn.Begin(ctx); err == nil {
				_, err = cn.Exec(ctx, statement)
			}
			return err
		})
	})
}
