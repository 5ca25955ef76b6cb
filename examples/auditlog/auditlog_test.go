package main

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	const want = `feed: admin did insert accounts [1]
feed: manager did update accounts [1]
feed: manager did insert account_roles [1,2]
feed: admin did delete accounts [1]
log: TIME admin did insert accounts [] map[name:[<nil> till]]
log: TIME manager did update accounts [1] map[name:[till front till]]
log: TIME manager did insert account_roles [1 2] map[account_id:[<nil> 1] role_id:[<nil> 2]]
log: TIME admin did delete accounts [1] map[id:[1 <nil>]]
`
	got := regexp.MustCompile(`2\d{3}-\d\d-\d\d \d\d:\d\d:\d\d`).ReplaceAllString(out.String(), "TIME")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("output (-want +got):\n%s", diff)
	}
}

func TestLogHasNewKeysAndNoFailedCommit(t *testing.T) {
	db, err := sqlite.Open(":memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var out strings.Builder
	store, err := openStore(t.Context(), db, &out)
	if err != nil {
		t.Fatal(err)
	}
	if err := store.Create(t.Context(), []*Account{{Name: "a"}, {Name: "b"}}, uow.As("admin")); err != nil {
		t.Fatal(err)
	}
	out.Reset()
	if err := store.Create(t.Context(), &Account{Name: "a"}, uow.As("admin")); !errors.Is(err, uow.ErrUnique) || out.Len() > 0 {
		t.Fatalf("got error %v and feed %q, want ErrUnique and nothing", err, out.String())
	}
	var got []string
	if err := db.Select(&got, `select coalesce(a.name, 'none') || ' ' || l.changes
		from audit_log l left join accounts a on a.id = l.account_id order by 1`); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{`a {"name":[null,"a"]}`, `b {"name":[null,"b"]}`}, got); diff != "" {
		t.Errorf("the log (-want +got):\n%s", diff)
	}
}
