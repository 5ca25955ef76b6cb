package mysql

import (
	"cmp"
	"context"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
)

// View sends the queries as one block, with a transaction of its own if they need one.
func (e *engine) View(ctx context.Context, link *plan.Link, queries []plan.Statement, read func(int, plan.Rows) error) (bool, error) {
	if len(queries) == 1 {
		return false, nil
	}
	if srv, err := e.ask(ctx, link); err != nil || !srv.blocks {
		return err != nil, err
	}
	b := sqltext.New(e).Write("BEGIN NOT ATOMIC")
	if link.Tx == nil {
		b.Line("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;").Line("START TRANSACTION READ ONLY;")
	}
	for _, q := range queries {
		b.Line(q.SQL, ";").Args = append(b.Args, q.Args...)
	}
	if link.Tx == nil {
		b.Line("COMMIT;")
	}
	statement, _ := b.Line("END").Statement() // it was given no value to refuse
	if len(statement.Args) > viewParams {
		return false, nil
	}
	ended := false
	defer func() {
		if !ended {
			leaveTransaction(ctx, link)
		}
	}()
	begun := false
	err := link.Query(ctx, statement, func(rows plan.Rows) error {
		begun = true
		for i := range queries {
			if i > 0 && !rows.NextResultSet() {
				return cmp.Or(rows.Err(), error(errs.New(nil, "the server sent %d results for %d queries", i, len(queries))))
			}
			if err := read(i, rows); err != nil {
				return err
			}
		}
		return nil
	})
	if ended = err == nil; !begun && e.learnRefusal(err) {
		return false, nil
	}
	return true, err
}

// viewParams keeps a view's one request well below what a server takes.
const viewParams = 10_000
