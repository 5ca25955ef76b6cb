package guards

import (
	"encoding/json"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("guards", hiddenColumnsSurviveAClient, strictKeepsClientsToTheTypesColumns)
}

func hiddenColumnsSurviveAClient(_ *testing.T, e *harness.Env) {
	inBothModes(e, func(e *harness.Env) {
		depots := query.From[depot]
		body := []byte(e.State(harness.MustGet[depot](e, e.Store.Session(ours), 12)))
		for name, put := range map[string]func(s *uow.Session, sent *depot) error{
			"Merge":  func(s *uow.Session, sent *depot) error { return s.Merge(e.Ctx, sent) },
			"Update": func(s *uow.Session, sent *depot) error { return s.Update(&depot{ID: 12}, sent) },
			"decoded in place": func(s *uow.Session, sent *depot) error {
				return json.Unmarshal([]byte(e.State(sent)), harness.MustGet[depot](e, s, 12))
			},
			"query.Update": func(s *uow.Session, sent *depot) error { return second(depots(s).Update(sent).Exec(e.Ctx)) },
			"query.Upsert": func(s *uow.Session, sent *depot) error { return second(depots(s).Upsert(sent).Exec(e.Ctx)) },
			"a struct of pointers": func(s *uow.Session, sent *depot) error {
				return second(depots(s).Key(12).UpdateRows(struct {
					Name *string
					Rent *decimal.Decimal
				}{&sent.Name, &sent.Rent}).Exec(e.Ctx))
			},
			"a map": func(s *uow.Session, sent *depot) error {
				return second(depots(s).Key(12).UpdateRows(map[string]any{"name": sent.Name, "rent": "0", "terms": nil}).Exec(e.Ctx))
			},
		} {
			var sent depot
			e.Must(json.Unmarshal(body, &sent))
			sent.Name = name
			e.Must(do(e, func(s *uow.Session) error { return put(s, &sent) }))
			e.Want("select name, terms from depots where id = 12 and rent > 7777776", name+"|[7777777]")
		}
		e.Must(e.Store.Update(e.Ctx, &depot{ID: 12}, &depot{ID: 12, Rent: decimal.NewFromInt(5)}, ours))
		e.WantCount("depots where cast(rent as decimal) = 5", 1)
	})
}

type depotName struct {
	ID   int64 `uow:"pk"`
	Name string
}

func (depotName) TableName() string { return "depots" }

func strictKeepsClientsToTheTypesColumns(_ *testing.T, e *harness.Env) {
	openDepots(e)
	e = e.Configure(uow.Strict())
	names := query.From[depotName](e.Store.Session())
	for _, column := range []string{"rent", "nowhere"} {
		values := map[string]any{column: 1}
		for _, err := range []error{
			second(names.OrderBy("-" + column).All(e.Ctx)), second(names.Match(values).Count(e.Ctx)), second(query.As[string](names.Select(column)).Values(e.Ctx)),
			second(names.Key(11).UpdateRows(values).Exec(e.Ctx)), second(names.Insert(values).Exec(e.Ctx)),
		} {
			e.WantError(err, uow.ErrInvalid)
			harness.Equal(e, "the error", err.Error(), `uow: depots has no column "`+column+`"`)
		}
	}
	n, err := names.Where("tenant = ?", 1).Count(e.Ctx)
	e.Must(err)
	harness.Equal(e, "rows by the program's own SQL", n, 2)
}
