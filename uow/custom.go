package uow

import (
	"context"
	"reflect"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// DB is the transaction that a [Writer] or a loader works in. It is an
// interface with the ExecContext, PrepareContext, QueryContext and
// QueryRowContext of *sql.Tx, which is what sqlc's code takes.
type DB = conn.DB

// Writer writes some changed rows in place of the library's SQL. It is called
// in the commit's order and transaction, and its error fails the commit.
//
// The rows are copies, with their foreign keys, rule values and next version
// filled in. The key and the generated and default columns that it sets on them
// reach the real structs and their children.
type Writer[T any] func(ctx context.Context, db DB, rows []*T) error

// EachRow returns a Writer that calls fn for one row at a time.
func EachRow[T any](fn func(ctx context.Context, db DB, row *T) error) Writer[T] {
	if fn == nil {
		return nil // which the option refuses
	}
	return func(ctx context.Context, db DB, rows []*T) error {
		for _, row := range rows {
			if err := fn(ctx, db, row); err != nil {
				return err
			}
		}
		return nil
	}
}

// InsertWith has w insert the rows of T. It must set a key that the database makes.
func InsertWith[T any](w Writer[T]) Option { return writeWith(tracker.Insert, w) }

// UpdateWith has w update the rows of T, soft removals among them. A row's
// version is one more than the stored row should have; if it has another, or is
// gone, w should return [ErrConflict].
func UpdateWith[T any](w Writer[T]) Option { return writeWith(tracker.Update, w) }

// DeleteWith has w delete the rows of T. When their owner is deleted, Commit
// first loads those that it lacks, so that w sees them all.
func DeleteWith[T any](w Writer[T]) Option { return writeWith(tracker.Delete, w) }

func writeWith[T any](op tracker.Op, w Writer[T]) Option {
	return func(c *session.Config) {
		t := reflect.TypeFor[T]()
		if w == nil || t.Kind() != reflect.Struct {
			c.Fail(errs.Misusef("the writer of %s is nil, or that is not a struct; pass a function of a struct's rows", t))
		}
		if c.Writers == nil {
			c.Writers = map[session.WriterID]session.Writer{}
		}
		c.Writers[session.WriterID{Type: t, Op: op}] = func(ctx context.Context, db DB, rows []tracker.Object) error {
			return w(ctx, db, typed[T](rows))
		}
	}
}

// LoadWith has fn load the relation in a field of P, in place of the library's
// SQL. It is called once for many parents, in the load's transaction. What it
// returns is matched to them by its foreign key field, and keeps its order.
func LoadWith[P, C any](field string, fn func(ctx context.Context, db DB, parents []*P) ([]*C, error)) Option {
	return func(c *session.Config) {
		if fn == nil {
			c.Fail(errs.Misusef("the loader of %s.%s is nil; pass a function", reflect.TypeFor[P](), field))
		}
		if c.Loaders == nil {
			c.Loaders = map[session.LoaderID]session.UserLoader{}
		}
		c.Loaders[session.LoaderID{Holder: reflect.TypeFor[P](), Relation: field}] = session.UserLoader{
			Target: reflect.TypeFor[C](),
			Load: func(ctx context.Context, db DB, parents []tracker.Object) ([]any, error) {
				children, err := fn(ctx, db, typed[P](parents))
				objects := make([]any, len(children))
				for i, child := range children {
					objects[i] = child
				}
				return objects, err
			},
		}
	}
}
