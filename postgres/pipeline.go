package postgres

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/go-unitofwork/unitofwork/internal/conn"
)

// A pipeline sends many statements in one round trip. It works below
// pgx.Batch, which spends a round trip to learn the types of a statement it has
// not seen. Our parameters are text, so we prepare and execute in the same one.
type pipeline struct {
	*connState
	cn    *conn.Conn
	conn  *pgconn.PgConn
	types *pgtype.Map
}

// connState is what we keep with each connection.
type connState struct {
	prepares   bool              // false behind a pooler that cannot keep statements
	names      map[string]string // of the prepared statements, by their text
	stale      []string          // names to deallocate
	fullFloats bool              // extra_float_digits was above 0
	epoch      uint64            // the pool's, when they were prepared
	prefix     string
	serial     int
}

const (
	stateKey      = "github.com/go-unitofwork/unitofwork"
	maxStatements = 256
)

// withPipeline calls fn if the connection is pgx's, and reports whether it is.
func withPipeline(cn *conn.Conn, fn func(*pipeline) error) (bool, error) {
	var pipe *pipeline
	reached, err := withConn(cn, func(native *pgx.Conn) error {
		state, ok := native.PgConn().CustomData()[stateKey].(*connState)
		if !ok {
			state = &connState{
				prepares: native.Config().DefaultQueryExecMode == pgx.QueryExecModeCacheStatement,
				names:    map[string]string{}, prefix: "uow_" + rand.Text()[:10] + "_",
			}
			native.PgConn().CustomData()[stateKey] = state
		}
		pipe = &pipeline{connState: state, cn: cn, conn: native.PgConn(), types: native.TypeMap()}
		return nil
	})
	if pipe == nil {
		return reached, err
	}
	return true, fn(pipe)
}

// withConn calls fn if the connection is pgx's, and reports whether it is.
func withConn(cn *conn.Conn, fn func(*pgx.Conn) error) (reached bool, err error) {
	if cn.Conn == nil {
		return false, nil
	}
	rawErr := cn.Conn.Raw(func(driverConn any) error {
		if std, ok := driverConn.(*stdlib.Conn); ok {
			reached, err = true, fn(std.Conn())
		}
		return nil
	})
	if rawErr != nil {
		return true, rawErr
	}
	return reached, err
}

// exclusively calls fn while database/sql keeps off the connection. Hooks are
// called outside it, and a panic is carried out of it, because Conn.Raw answers
// one by closing the connection, which waits for ever on an open transaction.
func (p *pipeline) exclusively(fn func()) error {
	var cause any
	err := p.cn.Conn.Raw(func(any) error {
		if p.cn.Tx != nil {
			defer func() {
				if cause = recover(); cause != nil {
					_ = p.conn.Close(context.Background()) // replies are still unread
				}
			}()
		}
		fn()
		return nil
	})
	if cause != nil {
		panic(cause)
	}
	return err
}

// run sends the statements and hands each one's rows to read. If it fails, at
// is the statement that did, or their number if it was the commit. first and last are as for exactly.
func (p *pipeline) run(ctx context.Context, statements []conn.Statement, first, last int, read func(int, conn.Rows) error) (at int, err error) {
	ctx, end := p.cn.Start(ctx, statements...)
	defer func() { end(err) }()
	if closed := p.exclusively(func() { at, err = p.exactly(ctx, statements, first, last, read) }); closed != nil {
		return 0, conn.Unsent{Err: closed}
	}
	return at, err
}

func (p *pipeline) exchange(ctx context.Context, statements []conn.Statement, read func(int, conn.Rows) error) (at int, err error) {
	if err := ctx.Err(); err != nil || p.conn.IsClosed() {
		return 0, conn.Unsent{Err: cmp.Or(err, pgconn.ErrConnClosed)}
	}
	pipe := p.conn.StartPipeline(ctx)
	skip, fresh := p.queue(pipe, statements)
	at, err = 0, pipe.Sync()
	for ; skip > 0 && err == nil; skip-- {
		_, err = pipe.GetResults()
	}
	for err == nil && at < len(statements) {
		if err = p.receive(pipe, statements[at].SQL, fresh, func(rows conn.Rows) error { return read(at, rows) }); err == nil {
			at++
		}
	}
	if closeErr := pipe.Close(); err == nil || p.conn.IsClosed() && closeErr != nil {
		err = cmp.Or(err, closeErr)
	}
	for _, name := range fresh {
		p.stale = append(p.stale, name) // it may have been prepared all the same
	}
	return at, p.forgetIfStale(statements, at, err)
}

// queue returns how many replies come before the first statement's, and the
// names of the statements that it prepares, by their text.
func (p *pipeline) queue(pipe *pgconn.Pipeline, statements []conn.Statement) (skip int, fresh map[string]string) {
	if epoch := p.cn.Epoch(); len(p.names) > maxStatements || epoch > p.epoch {
		p.epoch = max(epoch, p.epoch)
		p.forgetAll()
	}
	for _, name := range p.stale {
		pipe.SendDeallocate(name)
	}
	skip, p.stale = len(p.stale), nil
	params := make([][]byte, 0, 8)
	for _, s := range statements {
		params = params[:0]
		for _, arg := range s.Args {
			params = append(params, parameter(arg))
		}
		if !p.prepares {
			pipe.SendQueryParams(s.SQL, params, nil, nil, nil)
			continue
		}
		name := cmp.Or(p.names[s.SQL], fresh[s.SQL])
		if name == "" {
			if p.serial++; fresh == nil {
				fresh = map[string]string{}
			}
			name = p.prefix + strconv.Itoa(p.serial)
			fresh[s.SQL] = name
			pipe.SendPrepare(name, s.SQL, nil)
		}
		pipe.SendQueryPrepared(name, params, nil, nil)
	}
	return skip, fresh
}

// parameter returns the text of an argument.
func parameter(arg any) []byte {
	switch arg := arg.(type) {
	case nil:
		return nil
	case string:
		return []byte(arg)
	case []byte:
		return hex.AppendEncode([]byte(`\x`), arg)
	default:
		return fmt.Append(nil, arg)
	}
}

func (p *pipeline) receive(pipe *pgconn.Pipeline, sql string, fresh map[string]string, read func(conn.Rows) error) error {
	if name, ok := fresh[sql]; ok {
		if _, err := pipe.GetResults(); err != nil {
			return err
		}
		p.names[sql] = name
		delete(fresh, sql)
	}
	reply, err := pipe.GetResults()
	if err != nil {
		return err
	}
	result, ok := reply.(*pgconn.ResultReader)
	if !ok {
		return fmt.Errorf("the server sent a %T in place of a result", reply)
	}
	err = read(&rows{result: result, types: p.types})
	_, closeErr := result.Close()
	return cmp.Or(closeErr, err)
}

// forgetIfStale drops what a change of schema may have outdated, after an error that could be due to it.
func (p *pipeline) forgetIfStale(statements []conn.Statement, at int, err error) error {
	if err == nil {
		return nil
	}
	server := serverError(err)
	if server == nil || at == len(statements) || p.names[statements[at].SQL] == "" {
		return err
	}
	class := server.Code[:min(2, len(server.Code))]
	if class == "42" || class == "XX" || class == "22" && !strings.Contains(server.Message, mark) || (&engine{}).Classify(err).Again {
		p.forgetAll()
	}
	return err
}

func (p *pipeline) forgetAll() {
	for _, name := range p.names {
		p.stale = append(p.stale, name)
	}
	clear(p.names)
}
