package query

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Query describes a read whose rows are each a T. It is immutable, and like its
// session it runs on one goroutine at a time. The maps, slices and structs given
// to it are read when it runs.
type Query[T any] struct{ spec spec }

// A spec is a query apart from its result type.
type spec struct {
	session *session.Session
	source  source
	filters []filter
	columns []string
	order   []string
	after   []any

	limit, offset int
	limited       bool

	distinct, random, withDeleted, unfiltered, tracked bool

	caching caching
	ttl     time.Duration
	depends []string

	err error // the first mistake
}

type sourceKind uint8

const (
	fromType sourceKind = iota
	fromTable
	fromFunc
	fromRaw
	fromProc
)

type source struct {
	kind sourceKind
	t    reflect.Type // of fromType
	text string       // a name, or SQL
	args []any
}

func start[T any](s *uow.Session, from source) Query[T] {
	from.args = slices.Clone(from.args)
	return Query[T]{spec{session: (*session.Session)(s), source: from}}
}

func (s *spec) fail(format string, args ...any) {
	if s.err == nil {
		s.err = errs.Invalidf(format, args...)
	}
}

// From reads the table of the mapped type T. It loads no relations.
func From[T any](s *uow.Session) Query[T] {
	return start[T](s, source{kind: fromType, t: reflect.TypeFor[T]()})
}

// Table reads a table or view by name. The store asks for its columns once,
// unless Inspect has seen them, so that names are checked and rules apply.
func Table(s *uow.Session, name string) Query[Row] {
	return start[Row](s, source{kind: fromTable, text: name})
}

// Func reads a table-valued function. MySQL has none.
func Func(s *uow.Session, name string, args ...any) Query[Row] {
	return start[Row](s, source{kind: fromFunc, text: name, args: args})
}

// Raw runs SQL as it is written, with parameters as for [Query.Where] or as the
// driver writes them. No rule adds to it. If it is filtered, sorted, paged or
// counted, it becomes a subquery.
//
// SQL that is not plainly a read is run as a command is: in a transaction, which
// inside Store.Do is Do's.
func Raw(s *uow.Session, sql string, args ...any) Query[Row] {
	return start[Row](s, source{kind: fromRaw, text: sql, args: args})
}

// Proc calls a stored procedure, in a transaction as a command is. SQLite has none.
//
// An argument may be a sql.NamedArg, a sql.Out, or both. Outputs are stored when
// the call has succeeded. On SQL Server, an output named RETURN_VALUE gets the
// return status. On PostgreSQL, a function can be called too, and each refcursor
// that comes back is a result set; pass nil for a procedure's cursor parameter.
func Proc(s *uow.Session, name string, args ...any) Query[Row] {
	return start[Row](s, source{kind: fromProc, text: name, args: args})
}

// As gives a query another result type, which is one of these:
//
//   - A struct. Only its columns are selected. The fields of a nested struct are
//     the columns outer.inner or outer_inner; a pointer to one stays nil if all are NULL.
//   - A type that one column can hold. A pointer or a sql.Null takes NULL too.
//   - [Row], or map[string]any.
func As[R, T any](q Query[T]) Query[R] { return Query[R](q) }

// Where keeps the rows that meet a condition written in SQL. Each filter is
// put in parentheses, and a row must pass them all. A blank one is no filter.
//
// A parameter is written ?, and ?? is a question mark; neither means anything
// in a literal or a comment. A slice becomes a list, as in "id IN (?)". If args
// are sql.NamedArg values, or one map or struct, parameters are written :name.
func (q Query[T]) Where(condition string, args ...any) Query[T] {
	if strings.TrimSpace(condition) == "" && len(args) == 0 {
		return q
	}
	return q.filter(filter{kind: bySQL, text: condition, args: slices.Clone(args)})
}

// Match keeps the rows whose columns equal each field of a struct, or each
// entry of a map with string keys. nil matches NULL, and a slice any of its elements.
func (q Query[T]) Match(values any) Query[T] { return q.filter(filter{kind: byValues, value: values}) }

// Key keeps the row with a primary key, which is a uow.Key if it has several columns.
func (q Query[T]) Key(key any) Query[T] { return q.Keys([]any{key}) }

// Keys keeps the rows whose keys are in a slice, which may have any length.
func (q Query[T]) Keys(keys any) Query[T] { return q.filter(filter{kind: byKeys, value: keys}) }

func (q Query[T]) filter(f filter) Query[T] {
	q.spec.filters = append(slices.Clip(q.spec.filters), f)
	return q
}

// WithDeleted takes soft-deleted rows too.
func (q Query[T]) WithDeleted() Query[T] {
	q.spec.withDeleted = true
	return q
}

// Select reads only the named columns. A struct's other fields stay zero.
func (q Query[T]) Select(columns ...string) Query[T] {
	q.spec.columns = slices.Clone(columns)
	return q
}

// Distinct leaves out rows that repeat another in all the selected columns.
func (q Query[T]) Distinct() Query[T] {
	q.spec.distinct = true
	return q
}

// OrderBy adds sort keys, each written "name", "name asc", "name desc" or
// "-name", and several to a string with commas. They are checked and never
// become SQL, so a URL's parameter is safe to pass. A blank one is passed over.
//
// A table's key is added last, so that pages neither skip nor repeat rows.
func (q Query[T]) OrderBy(keys ...string) Query[T] {
	q.spec.order = slices.Concat(q.spec.order, keys)
	return q
}

// Limit reads at most n rows.
func (q Query[T]) Limit(n int) Query[T] {
	if q.spec.limit, q.spec.limited = n, true; n < 0 {
		q.spec.fail("the limit is %d; give zero or more", n)
	}
	return q
}

// Offset passes over the first n rows.
func (q Query[T]) Offset(n int) Query[T] {
	if q.spec.offset = n; n < 0 {
		q.spec.fail("the offset is %d; give zero or more", n)
	}
	return q
}

// After starts behind a place in the sort order, for paging by key. Give the
// last row of the previous page, or its value for each sort key and then for
// each other column of the table's key. With nothing, or a nil row, it starts at the top.
func (q Query[T]) After(last ...any) Query[T] {
	q.spec.after = append([]any{}, last...)
	return q
}

// Sample reads n rows picked at random. The engine looks at every row that passes the filters.
func (q Query[T]) Sample(n int) Query[T] {
	q.spec.random = true
	return q.Limit(n)
}

// Tracked has the session track each entity that is read, as uow.Select does.
// A row that the session knows is the same struct as before, and keeps its edits.
func (q Query[T]) Tracked() Query[T] {
	q.spec.tracked = true
	return q
}

// SQL returns the statement that [Query.All] would send, without running it.
// If that takes several, it is the one that calls or comes last. It may have to
// ask the database for the source's columns or key.
func (q Query[T]) SQL() (statement uow.Statement, err error) {
	err = show(q.spec, func(o *op) error {
		r, err := o.newRead(reflect.TypeFor[T](), readRows)
		if err == nil {
			statement = r.shown()
		}
		return err
	})
	return statement, err
}
