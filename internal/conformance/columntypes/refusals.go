package columntypes

import (
	"errors"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

func refusals() []group {
	return []group{
		values(in(postgres("bigint"), mysql("bigint"), tsql("bigint")), refuses(leapDay), refuses(uuidA)),
		values(in(postgres("timestamp"), mysql("datetime"), tsql("datetime2")), refuses(true)),
		values(in(postgres("date"), mysql("date"), tsql("date")), refuses(90*time.Minute)),
		values(in(postgres("bigint"), postgres("date")), refuses([]int64{1, 2})),
		values(in(sqlite("text"), mysql("text"), tsql("nvarchar(max)")), refuses([]string{"a", "b"}).with(errors.ErrUnsupported)),
	}
}

// refused is a Go type that a column cannot hold.
type refused[T any] struct {
	value T
	kind  error
}

func refuses[T any](value T) refused[T] { return refused[T]{value, uow.ErrInvalid} }

func (p refused[T]) with(kind error) refused[T] {
	p.kind = kind
	return p
}

func (refused[T]) goType() string { return typeName[T]() }

func (refused[T]) isRefusal() {}

func (p refused[T]) run(t *testing.T, e *harness.Env, in tables) {
	e = e.Configure(mapTo[T](in, "")...)
	rows := func() []*valueRow[T] { return []*valueRow[T]{{N: 1, Value: p.value}, {N: 2, Value: p.value}} }
	step(t, e, "one row", func(e *harness.Env) { p.wantRefused(e, in, rows()[:1]) })
	step(t, e, "several rows", func(e *harness.Env) { p.wantRefused(e, in, rows()) })
}

func (p refused[T]) wantRefused(e *harness.Env, in tables, rows []*valueRow[T]) {
	in.resetValues(e, "")
	err := e.Store.Create(e.Ctx, rows)
	e.WantEmpty(in.values)
	e.WantError(err, p.kind)

	// The struct's own name has T in it, which does not count as naming the type.
	message := strings.ReplaceAll(err.Error(), reflect.TypeFor[valueRow[T]]().Name(), "")
	columnType, _, _ := strings.Cut(in.sqlType, "(")
	for _, name := range []string{p.goType(), columnType} {
		if !regexp.MustCompile(`(?i)(^|\W)` + regexp.QuoteMeta(name) + `($|\W)`).MatchString(message) {
			e.T.Errorf("the error does not name the type %s: %v", name, err)
		}
	}
}
