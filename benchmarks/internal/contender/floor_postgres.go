package contender

import (
	"context"
	"database/sql"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// postgresFloor sends one pgx batch of unnest statements, which is one implicit
// transaction. It checks for no conflicts.
type postgresFloor struct{ db *sql.DB }

// Each level is inserted in order, so its sorted keys match its rows, and the
// next level finds an owner's key by position.
const (
	insertNotesSQL = `,
item_keys as (select array_agg(id order by id) as ids from new_items),
new_notes as (
  insert into notes (item_id, body)
  select (select ids from item_keys)[owner], body
  from unnest($4::int[], $5::text[]) with ordinality as u (owner, body, n) order by n returning id)
select (select ids from item_keys), (select array_agg(id order by id) from new_notes)`

	insertItemsSQL = `with new_items as (
  insert into items (invoice_id, sku, quantity)
  select owner, sku, quantity
  from unnest($1::bigint[], $2::text[], $3::bigint[]) with ordinality as u (owner, sku, quantity, n) order by n returning id)` + insertNotesSQL

	insertInvoicesSQL = `with new_invoices as (
  insert into invoices (customer, total)
  select customer, total
  from unnest($6::text[], $7::bigint[]) with ordinality as u (customer, total, n) order by n returning id),
invoice_keys as (select array_agg(id order by id) as ids from new_invoices),
new_items as (
  insert into items (invoice_id, sku, quantity)
  select (select ids from invoice_keys)[owner], sku, quantity
  from unnest($1::bigint[], $2::text[], $3::bigint[]) with ordinality as u (owner, sku, quantity, n) order by n returning id)` +
		insertNotesSQL + `, (select ids from invoice_keys)`
)

func (f postgresFloor) onConn(ctx context.Context, fn func(*pgx.Conn) error) error {
	conn, err := f.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Raw(func(raw any) error { return fn(raw.(*stdlib.Conn).Conn()) })
}

func (f postgresFloor) send(ctx context.Context, batch *pgx.Batch) error {
	return f.onConn(ctx, func(conn *pgx.Conn) error { return conn.SendBatch(ctx, batch).Close() })
}

// itemArrays returns the five parameters that hold items and their notes.
func itemArrays(items []*model.Item, owners []int64) []any {
	var noteOwners []int32
	var bodies []string
	for i, item := range items {
		for _, note := range item.Notes {
			noteOwners, bodies = append(noteOwners, int32(i+1)), append(bodies, note.Body)
		}
	}
	return []any{owners, column(items, func(i *model.Item) string { return i.SKU }), column(items, itemQuantity), noteOwners, bodies}
}

func setKeys(items []*model.Item, itemKeys, noteKeys []int64) {
	for i, item := range items {
		item.ID = itemKeys[i]
		for _, note := range item.Notes {
			note.ID, note.ItemID, noteKeys = noteKeys[0], item.ID, noteKeys[1:]
		}
	}
}

func (f postgresFloor) Insert(ctx context.Context, invoices []*model.Invoice) error {
	var items []*model.Item
	var owners []int64
	for i, invoice := range invoices {
		for _, item := range invoice.Items {
			items, owners = append(items, item), append(owners, int64(i+1))
		}
	}
	args := append(itemArrays(items, owners), column(invoices, func(i *model.Invoice) string { return i.Customer }), column(invoices, invoiceTotal))

	var batch pgx.Batch
	var invoiceKeys, itemKeys, noteKeys []int64
	batch.Queue(insertInvoicesSQL, args...).QueryRow(func(row pgx.Row) error { return row.Scan(&itemKeys, &noteKeys, &invoiceKeys) })
	if err := f.send(ctx, &batch); err != nil {
		return err
	}
	for i, invoice := range invoices {
		invoice.ID = invoiceKeys[i]
	}
	setKeys(model.Items(invoices), itemKeys, noteKeys)
	return nil
}

func (f postgresFloor) Save(ctx context.Context, edit *model.Edit) error {
	edit.Apply()
	var batch pgx.Batch
	queueUpdate(&batch, edit.Totals, func(i *model.Invoice) int64 { return i.ID }, invoiceTotal,
		"update invoices set total = $2 where id = $1",
		"update invoices t set total = u.value from unnest($1::bigint[], $2::bigint[]) as u (id, value) where t.id = u.id")
	queueUpdate(&batch, edit.Quantities, func(i *model.Item) int64 { return i.ID }, itemQuantity,
		"update items set quantity = $2 where id = $1",
		"update items t set quantity = u.value from unnest($1::bigint[], $2::bigint[]) as u (id, value) where t.id = u.id")
	queueUpdate(&batch, edit.Bodies, func(n *model.Note) int64 { return n.ID }, func(n *model.Note) string { return n.Body },
		"update notes set body = $2 where id = $1",
		"update notes t set body = u.value from unnest($1::bigint[], $2::text[]) as u (id, value) where t.id = u.id")
	var itemKeys, noteKeys []int64
	if len(edit.Added) > 0 {
		args := itemArrays(edit.Added, column(edit.Added, func(i *model.Item) int64 { return i.InvoiceID }))
		batch.Queue(insertItemsSQL, args...).QueryRow(func(row pgx.Row) error { return row.Scan(&itemKeys, &noteKeys) })
	}
	if len(edit.Removed) > 0 {
		batch.Queue("delete from notes where item_id = any($1)", edit.Removed)
		batch.Queue("delete from items where id = any($1)", edit.Removed)
	}
	if err := f.send(ctx, &batch); err != nil {
		return err
	}
	setKeys(edit.Added, itemKeys, noteKeys)
	return nil
}

func queueUpdate[T, V any](batch *pgx.Batch, rows []*T, key func(*T) int64, value func(*T) V, one, many string) {
	switch {
	case len(rows) == 1:
		batch.Queue(one, key(rows[0]), value(rows[0]))
	case len(rows) > 1:
		batch.Queue(many, column(rows, key), column(rows, value))
	}
}

func (f postgresFloor) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	var batch pgx.Batch
	// Given a join, the planner would scan all the notes.
	const notes = "select id, item_id, body from notes where item_id = any(array(select id from items where invoice_id <= $1))"
	for _, query := range [...]string{levelQueries[0], levelQueries[1], notes} {
		batch.Queue(query, last)
	}
	var invoices []*model.Invoice
	err := f.onConn(ctx, func(conn *pgx.Conn) (err error) {
		results := conn.SendBatch(ctx, &batch)
		invoices, err = loadLevels(func(int) (cursor, error) { return results.Query() })
		return errors.Join(err, results.Close())
	})
	return loaded(invoices, err)
}

func column[T, V any](rows []*T, get func(*T) V) []V {
	values := make([]V, len(rows))
	for i, row := range rows {
		values[i] = get(row)
	}
	return values
}

func invoiceTotal(i *model.Invoice) int64 { return i.Total }
func itemQuantity(i *model.Item) int64    { return i.Quantity }
