package postgres

import (
	"context"

	"github.com/go-unitofwork/unitofwork/internal/plan"
)

var beginView = plan.Statement{SQL: "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"}

// isIdle reports whether the connection is in no transaction, not even one that its owner began by a statement.
func (p *pipeline) isIdle() (idle bool) {
	_ = p.exclusively(func() { idle = p.conn.TxStatus() == 'I' }) // if it is closed, the next request says so
	return idle && p.link.Tx == nil
}

func (*engine) OpenView(ctx context.Context, link *plan.Link) (bool, error) {
	return withPipeline(link, func(pipe *pipeline) error {
		if link.Viewing = pipe.isIdle(); !link.Viewing {
			return nil
		}
		_, err := pipe.run(ctx, []plan.Statement{beginView}, func(int, plan.Rows) error { return nil })
		return err
	})
}

// View sends the queries as one pipeline, in a repeatable-read transaction if they need one.
func (*engine) View(ctx context.Context, link *plan.Link, queries []plan.Statement, last bool, read func(int, plan.Rows) error) (bool, error) {
	for _, q := range queries {
		for _, arg := range q.Args {
			if _, isBytes := arg.([]byte); isBytes {
				return false, nil
			}
		}
	}
	return withPipeline(link, func(pipe *pipeline) error {
		var all []plan.Statement
		own := len(queries) > 1 && pipe.isIdle()
		if own {
			all = append(all, beginView)
			defer pipe.leaveTransaction(ctx)
		}
		first := len(all)
		if all = append(all, queries...); own || link.Viewing && last {
			all = append(all, plan.Statement{SQL: "COMMIT"})
		}
		_, err := pipe.run(ctx, all, func(i int, rows plan.Rows) error {
			if i < first || i >= first+len(queries) {
				return nil
			}
			return read(i-first, rows)
		})
		link.Viewing = link.Viewing && (!last || err != nil)
		return err
	})
}
