package sqlitetest_test

import (
	"errors"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowtest/sqlitetest"
)

type task struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	ListID *int64 `db:"list_id"`
}

func (task) TableName() string { return "tasks" }

const schema = `create table lists (id integer primary key);
create table tasks (id integer primary key, list_id integer references lists (id));`

func TestEachStoreHasItsOwnDatabase(t *testing.T) {
	store, db := sqlitetest.New(t, schema, uow.CommitTokens("tokens"))
	other, _ := sqlitetest.New(t, schema)
	sqlitetest.New(t, "")
	if err := store.Create(t.Context(), &task{}); err != nil {
		t.Fatal(err)
	}
	var n int
	if err := db.Get(&n, "select count(*) from tasks"); err != nil || n != 1 {
		t.Errorf("got %d tasks and error %v, want 1", n, err)
	}
	if _, err := uow.Get[task](t.Context(), other.Session(), 1); !errors.Is(err, uow.ErrNotFound) {
		t.Errorf("the other store: got %v, want ErrNotFound", err)
	}
	if err := store.Create(t.Context(), &task{ListID: new(int64(9))}); !errors.Is(err, uow.ErrForeignKey) {
		t.Errorf("got %v, want ErrForeignKey", err)
	}
}
