package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/go-unitofwork/unitofwork/uow"
)

// Entry is one row of the audit log. Rules fill in who and when.
type Entry struct {
	ID        int64             `db:"id" uow:"pk,auto"`
	Table     string            `db:"table_name"`
	Op        string            `db:"op"`
	Key       uow.Key           `db:"row_key" uow:"json"`
	Columns   map[string][2]any `db:"changes" uow:"json"` // old and new
	CreatedAt time.Time         `db:"created_at"`
	CreatedBy string            `db:"created_by"`

	// Account gets the entry a new account's key, which no hook can know beforehand.
	Account *Account `uow:"belongsto,fk=account_id"`
}

// TableName implements the mapping.
func (Entry) TableName() string { return "audit_log" }

// unlogged columns are secret, or say what the entry says already.
var unlogged = []string{"pin", "created_at", "created_by", "updated_at", "updated_by"}

// audit returns an entry for each change. They are inserted by the commit that
// they describe, so neither is ever stored without the other. Values that the
// database has yet to make are left out; the feed has them.
func audit(_ context.Context, r uow.Report) ([]any, error) {
	var entries []any
	for _, change := range r.Changes {
		entry := &Entry{Table: change.Table, Op: string(change.Op), Columns: map[string][2]any{}}
		if !slices.Contains(change.Key, any(uow.Pending{})) {
			entry.Key = change.Key
		}
		for _, c := range change.Columns {
			if _, pending := c.New.(uow.Pending); !pending && !slices.Contains(unlogged, c.Name) {
				entry.Columns[c.Name] = [2]any{c.Old, c.New}
			}
		}
		if account, ok := change.Entity.(*Account); ok && change.Op != uow.OpDelete {
			entry.Account = account
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// feed writes a line for each change that was stored, with its final key.
func feed(out io.Writer) func(context.Context, uow.Report) {
	return func(_ context.Context, r uow.Report) {
		for _, change := range r.Changes {
			if _, logged := change.Entity.(*Entry); !logged {
				key, _ := json.Marshal(change.Key) // these keys are numbers
				fmt.Fprintf(out, "feed: %v did %s %s %s\n", r.User, change.Op, change.Table, key)
			}
		}
	}
}
