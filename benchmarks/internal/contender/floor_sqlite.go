package contender

import (
	"context"
	"database/sql"
	"errors"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// sqliteFloor prepares every statement once, BEGIN and COMMIT too, and reuses
// it. Its pool has one connection, so all run in the transaction that BEGIN opens.
type sqliteFloor struct {
	writes                  [len(statements)]*sql.Stmt
	reads                   [len(levelQueries)]*sql.Stmt
	begin, commit, rollback *sql.Stmt
}

func openSQLiteFloor(db *sql.DB) (Client, error) {
	db.SetMaxOpenConns(1)
	var failed error
	prepare := func(text string) *sql.Stmt {
		stmt, err := db.Prepare(text) // closed with the pool
		failed = errors.Join(failed, err)
		return stmt
	}
	f := &sqliteFloor{begin: prepare("begin immediate"), commit: prepare("commit"), rollback: prepare("rollback")}
	for s, text := range statements {
		f.writes[s] = prepare(text)
	}
	for level, text := range levelQueries {
		f.reads[level] = prepare(text)
	}
	return f, failed
}

func (f *sqliteFloor) write(ctx context.Context, fn func(*rowWriter)) error {
	w := rowWriter{exec: func(s statement, args ...any) (int64, error) {
		result, err := f.writes[s].ExecContext(ctx, args...)
		if err != nil {
			return 0, err
		}
		return result.LastInsertId()
	}}
	fn(&w)
	return w.err
}

func (f *sqliteFloor) inTx(ctx context.Context, fn func(*rowWriter)) error {
	if _, err := f.begin.ExecContext(ctx); err != nil {
		return err
	}
	if err := f.write(ctx, fn); err != nil {
		return errors.Join(err, failure(f.rollback.ExecContext(ctx)))
	}
	return failure(f.commit.ExecContext(ctx))
}

func (f *sqliteFloor) Insert(ctx context.Context, invoices []*model.Invoice) error {
	return f.inTx(ctx, func(w *rowWriter) { w.insert(invoices) })
}

func (f *sqliteFloor) Save(ctx context.Context, edit *model.Edit) error {
	if edit.OneRow() {
		return f.write(ctx, func(w *rowWriter) { w.save(edit) })
	}
	return f.inTx(ctx, func(w *rowWriter) { w.save(edit) })
}

func (f *sqliteFloor) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	return loaded(loadLevels(func(level int) (cursor, error) {
		return f.reads[level].QueryContext(ctx, last) //nolint:rowserrcheck // scanLevel does
	}))
}
