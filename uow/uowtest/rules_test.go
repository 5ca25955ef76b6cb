package uowtest_test

import (
	"testing"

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
