package query

import (
	"context"
	"iter"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/stepwise"
	"github.com/go-unitofwork/unitofwork/uow"
)

// BulkLoad is a bulk insert: by COPY on PostgreSQL, by bulk copy on SQL Server, and
// by batched inserts elsewhere or where those cannot be used. It is immutable.
//
// Like a [Command] it obeys the rules and is stored whole or not at all, with
// constraints checked and triggers fired. Nothing comes back to the rows, and
// the keys that the database makes need not follow their order. Rows are sent
// from another goroutine, on which an OnRequest hook is then called.
type BulkLoad struct {
	spec     spec
	rows     iter.Seq2[any, error]
	repeats  bool // rows can be ranged over again
	every    int
	progress func(int64) error
}

// Bulk loads rows into the table of a query from [From] or [Table]. Each is a
// struct, a pointer to one, a map or a [Row]. All are validated before any is sent.
func Bulk[T, R any](into Query[T], rows []R) BulkLoad {
	byValue := reflect.TypeFor[R]().Kind() == reflect.Struct
	return BulkLoad{spec: into.spec, repeats: true, rows: func(yield func(any, error) bool) {
		for i := range rows {
			var row any = &rows[i]
			if !byValue {
				row = rows[i]
			}
			if !yield(row, nil) {
				return
			}
		}
	}}
}

// BulkSeq is like [Bulk] for a stream, such as [Query.Iter] of another session.
// It holds one batch at a time. An error from rows undoes the load.
func BulkSeq[T, R any](into Query[T], rows iter.Seq2[R, error]) BulkLoad {
	if rows == nil {
		into.spec.fail("the rows to load are nil; pass a sequence")
	}
	return BulkLoad{spec: into.spec, rows: func(yield func(any, error) bool) {
		for row, err := range rows {
			if !yield(row, err) {
				return
			}
		}
	}}
}

// batchSize is how many rows are sent at a time, unless Progress says otherwise.
const batchSize = 5000

// Progress has rows sent in batches of so many, and calls fn after each with the
// number so far. Its error undoes the load.
func (l BulkLoad) Progress(every int, fn func(rows int64) error) BulkLoad {
	if l.every, l.progress = every, fn; every <= 0 || fn == nil {
		l.spec.fail("Progress needs a number of rows above zero and a function; pass both")
	}
	return l
}

// Exec loads the rows, and returns how many they were.
func (l BulkLoad) Exec(ctx context.Context) (n int64, err error) {
	err = run(ctx, l.spec, func(o *op) error {
		ld, err := l.newLoader(o)
		if err != nil {
			return err
		}
		o.announce, err = o.session.Command(ctx, o.name, false, ld.run)
		n = ld.sent
		return err
	})
	if err != nil {
		return 0, err
	}
	return n, nil
}

// SQL returns the statement that would load the first row, by the engine's fast
// path if it has one, without running it. It takes that row from a stream.
func (l BulkLoad) SQL() (statement uow.Statement, err error) {
	err = show(l.spec, func(o *op) error {
		ld, err := l.newLoader(o)
		if err != nil {
			return err
		}
		for row, err := range l.rows {
			if err == nil {
				err = ld.add(row)
			}
			if err != nil {
				return err
			}
			b := ld.batches[0]
			if ld.copier != nil && len(b.columns) > 0 && !ld.wantsKeys(b) {
				statement.SQL = ld.copier.CopyText(o.name, b.columns)
				return nil
			}
			inserts, err := stepwise.Explain(o.engine, b.plan(o.name))
			if err == nil {
				statement = inserts[0]
			}
			return err
		}
		return nil
	})
	return statement, err
}
