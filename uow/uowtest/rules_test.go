package uowtest_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/sqlserver"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowtest"
)

func TestMockIsNotAskedForTheColumnsOfRules(t *testing.T) {
	mock := uowtest.NewMock(t, sqlserver.Dialect(), rules.SoftDelete("deleted_at"), rules.Scope("tenant", func(id int) int { return id }))
	mock.Stored(&tag{"x"})
	mock.ExpectCommit(uowtest.Delete("tags", "x"))

	s := mock.Store.Session(uow.As(1))
	found, err := uow.Get[tag](t.Context(), s, "x")
	must(t, err)
	must(t, s.Remove(found))
	must(t, s.Commit(t.Context()))
}

type sheet struct {
	ID     int64 `uow:"pk,auto"`
	Tenant int64
	Title  string
	Secret string
	Rows   []*sheetRow `uow:"hasmany,fk=sheet_id"`
}

type sheetRow struct {
	ID int64 `uow:"pk,auto"`
}

func (sheet) TableName() string    { return "sheets" }
func (sheetRow) TableName() string { return "sheet_rows" }

func tenantOf(id int64) int64 { return id }

func TestMockWorksWithEveryRule(t *testing.T) {
	never, pass := func(int64) bool { return false }, func(context.Context, *sheet, any) error { return nil }
	for _, tables := range [][]string{nil, {"sheets"}} {
		for name, rule := range map[string]uow.Option{
			"Scope": rules.Scope("tenant", tenantOf, tables...), "unmapped Scope": rules.Scope("region", tenantOf, tables...),
			"CreatedAt": rules.CreatedAt("created_at", tables...), "UpdatedBy": rules.UpdatedBy("updated_by", tenantOf, tables...),
			"SoftDelete": rules.SoftDelete("deleted_at", tables...), "ActiveFlag": rules.ActiveFlag("active", tables...),
			"DeletedBy": rules.DeletedBy("deleted_by", tenantOf, tables...), "Cascade": rules.Cascade("with_owner", tables...),
			"RestrictRead": rules.RestrictRead("secret", never, tables...), "RestrictWrite": rules.RestrictWrite("secret", never, tables...),
			"Check": rules.Check(pass), "CheckDelete": rules.CheckDelete(pass), "Shared": rules.Shared("sheet_rows"),
		} {
			t.Run(fmt.Sprint(name, tables), func(t *testing.T) {
				removal := uowtest.Delete("sheets", 2)
				if tables != nil && (name == "SoftDelete" || name == "ActiveFlag") {
					removal = uowtest.Update("sheets", 2, nil)
				}
				useSheets(t, uowtest.NewMock(t, sqlserver.Dialect(), rule), removal)
				useSheets(t, uowtest.NewMock(t, sqlserver.Dialect(), rule, uow.Strict()), removal)
			})
		}
	}
}

func useSheets(t *testing.T, mock *uowtest.Mock, removal uowtest.Write) {
	t.Helper()
	mock.Stored(&sheet{ID: 1, Tenant: 1, Title: "first", Rows: []*sheetRow{{1}}})
	mock.ExpectSelect([]*sheet{{ID: 2, Tenant: 1, Title: "second"}})
	mock.ExpectCommit(uowtest.Update("sheets", 1, nil), uowtest.Insert("sheet_rows", uowtest.Values{"sheet_id": 1}), removal)

	s := mock.Store.Session(uow.As(int64(1)))
	first, err := uow.Get[sheet](t.Context(), s, 1)
	must(t, err)
	second, err := query.From[sheet](s).Tracked().One(t.Context())
	must(t, err)
	if got := fmt.Sprint(first.Title, len(first.Rows), second.Title); got != "first1second" {
		t.Errorf("loaded %s", got)
	}
	first.Title, first.Rows = "edited", append(first.Rows, &sheetRow{})
	must(t, s.Remove(second))
	must(t, s.Commit(t.Context()))
}

func TestMockRefusesARowUnderAnotherScopesOwner(t *testing.T) {
	mock := uowtest.NewMock(t, sqlserver.Dialect(), uow.Strict(), rules.Scope("tenant", tenantOf))
	mock.Stored(&sheet{ID: 2, Tenant: 2})
	err := mock.Store.Update(t.Context(), &sheet{ID: 2}, &sheet{ID: 2, Rows: []*sheetRow{{}}}, uow.As(int64(1)))
	if !errors.Is(err, uow.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
}
