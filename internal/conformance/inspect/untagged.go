package inspect

import (
	"database/sql"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/conformance/fixtures"
	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/internal/conformance/ordering"
	"github.com/go-unitofwork/unitofwork/internal/conformance/values"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("inspect", uniqueCasesNeedNoTags, orderingCasesNeedNoTags, typeCasesNeedNoTags, untaggedReferenceIsLearnedByCommit, deferredConstraintsNeedNoOrder)
}

var learnedOptions = regexp.MustCompile(`(^|,)(unique|references|type)(=[^,(]*(\([^)]*\))?)?`)

// untagged maps T without its unique, references and type options.
func untagged[T any](e *harness.Env) uow.Option {
	e.T.Helper()
	var opts []uow.MapOption
	for field := range reflect.TypeFor[T]().Fields() {
		tag := field.Tag.Get("uow")
		if bare := learnedOptions.ReplaceAllString(tag, ""); bare != tag {
			opts = append(opts, uow.Column(field.Name, field.Tag.Get("db"), strings.TrimPrefix(bare, ",")))
		}
	}
	if opts == nil {
		e.T.Fatalf("%s has no tag to remove", reflect.TypeFor[T]())
	}
	return uow.Map[T](opts...)
}

// inspecting is a connection that has a store inspect the database after each change to its schema.
type inspecting struct {
	sqlx.Ext
	e *harness.Env
}

func (i inspecting) Exec(statement string, args ...any) (sql.Result, error) {
	result, err := i.Ext.Exec(statement, args...)
	if err == nil && (strings.HasPrefix(statement, "create table") || strings.HasPrefix(statement, "alter table")) {
		err = i.e.Store.Inspect(i.e.Ctx)
	}
	return result, err
}

// runUntagged runs other topics' tests on a store that has only the catalogue to go by.
func runUntagged(t *testing.T, outer *harness.Env, tests ...harness.Test) {
	for _, fn := range tests {
		t.Run(fn.Name(), func(t *testing.T) {
			e := harness.NewEnv(t, outer.Database, outer.Stepwise)
			e = e.Configure(untagged[fixtures.Order](e), untagged[fixtures.Line](e), untagged[fixtures.Coupon](e), untagged[fixtures.QueueEntry](e), untagged[fixtures.Seat](e),
				untagged[fixtures.NumberedPerson](e), untagged[fixtures.Alarm](e), untagged[fixtures.Country](e), untagged[fixtures.Typed](e))
			e.Plain = inspecting{e.Plain, e}
			fn.Run(t, e)
		})
	}
}

func uniqueCasesNeedNoTags(t *testing.T, e *harness.Env) {
	runUntagged(t, e, ordering.UniqueCases...)
}

func orderingCasesNeedNoTags(t *testing.T, e *harness.Env) {
	runUntagged(t, e, ordering.ReferenceCases...)
}

func typeCasesNeedNoTags(t *testing.T, e *harness.Env) {
	runUntagged(t, e, values.DeclaredTypeCases...)
	runUntagged(t, e, harness.Registered("values")...) // known types must change nothing that is stored
}

func untaggedReferenceIsLearnedByCommit(_ *testing.T, e *harness.Env) {
	e.Create(
		harness.Table("zones", "id {int} primary key"),
		harness.Table("alarms", "id {int} primary key", "zone_id {int} not null references zones (id)"),
	)
	e = e.Configure(untagged[fixtures.Alarm](e))
	s := e.Add(&fixtures.Alarm{ID: 1, ZoneID: 7}, &fixtures.Zone{ID: 7})
	// Changes asks nothing, so its order shows that the tags are really gone, here and in the tests above.
	changes, err := s.Changes()
	e.Must(err)
	harness.Equal(e, "first table", changes[0].Table, "alarms")
	e.Must(s.Commit(e.Ctx))
	e.Want("select id, zone_id from alarms", "1|7")
}

type deferredPair struct {
	ID      int64 `db:"id" uow:"pk"`
	OtherID int64 `db:"other_id"`
}

func (deferredPair) TableName() string { return "pairs" }

// What works without Inspect must not become a cycle with it.
func deferredConstraintsNeedNoOrder(t *testing.T, e *harness.Env) {
	const deferred = " deferrable initially deferred"
	columns := []string{"id {int} primary key", "other_id {int} not null references pairs (id)" + deferred}
	switch e.Kind {
	case harness.Postgres:
		columns = append(columns, "unique (other_id)"+deferred)
	case harness.SQLite:
	default:
		t.Skip("the engine has no deferred constraints")
	}
	e.Create(harness.Table("pairs", columns...))
	a, b := &deferredPair{1, 2}, &deferredPair{2, 1}
	e = e.Inspect(nil, a)
	s := e.Save(a, b)
	a.OtherID, b.OtherID = 1, 2
	e.Commit(s)
	e.Want("select id, other_id from pairs", "1|1", "2|2")
}
