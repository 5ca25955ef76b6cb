package contender

import (
	"context"
	"errors"
	"slices"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	ent "github.com/go-unitofwork/unitofwork/benchmarks/internal/entmodel"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/entmodel/invoice"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/entmodel/item"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/entmodel/note"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// entClient creates each level in bulk, and updates many rows by a bulk upsert.
type entClient struct {
	client *ent.Client
	batch  int
}

func openEnt(e *database.Engine, db *sqlx.DB) (Client, error) {
	name := map[*database.Engine]string{database.Postgres: dialect.Postgres, database.SQLite: dialect.SQLite, database.MySQL: dialect.MySQL}[e]
	return entClient{ent.NewClient(ent.Driver(entsql.OpenDB(name, db.DB))), batchRows(e)}, nil
}

func (e entClient) inTx(ctx context.Context, fn func(*ent.Client) error) error {
	tx, err := e.client.Tx(ctx)
	if err != nil {
		return err
	}
	if err := fn(tx.Client()); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (e entClient) Insert(ctx context.Context, invoices []*model.Invoice) error {
	return e.inTx(ctx, func(c *ent.Client) error {
		for rows := range slices.Chunk(invoices, e.batch) {
			made, err := c.Invoice.MapCreateBulk(rows, func(b *ent.InvoiceCreate, i int) {
				b.SetCustomer(rows[i].Customer).SetTotal(rows[i].Total)
			}).Save(ctx)
			if err != nil {
				return err
			}
			for i, m := range made {
				rows[i].ID = m.ID
			}
		}
		return e.insertItems(ctx, c, model.Items(invoices))
	})
}

func (e entClient) insertItems(ctx context.Context, c *ent.Client, items []*model.Item) error {
	for rows := range slices.Chunk(items, e.batch) {
		made, err := c.Item.MapCreateBulk(rows, func(b *ent.ItemCreate, i int) {
			b.SetInvoiceID(rows[i].InvoiceID).SetSku(rows[i].SKU).SetQuantity(rows[i].Quantity)
		}).Save(ctx)
		if err != nil {
			return err
		}
		for i, m := range made {
			rows[i].ID = m.ID
		}
	}
	for rows := range slices.Chunk(model.Notes(items), e.batch) {
		made, err := c.Note.MapCreateBulk(rows, func(b *ent.NoteCreate, i int) {
			b.SetItemID(rows[i].ItemID).SetBody(rows[i].Body)
		}).Save(ctx)
		if err != nil {
			return err
		}
		for i, m := range made {
			rows[i].ID = m.ID
		}
	}
	return nil
}

func (e entClient) Save(ctx context.Context, edit *model.Edit) error {
	edit.Apply()
	save := func(c *ent.Client) error {
		err := errors.Join(e.update(ctx, c, edit), e.insertItems(ctx, c, edit.Added))
		if err != nil || len(edit.Removed) == 0 {
			return err
		}
		return errors.Join(
			failure(c.Note.Delete().Where(note.ItemIDIn(edit.Removed...)).Exec(ctx)),
			failure(c.Item.Delete().Where(item.IDIn(edit.Removed...)).Exec(ctx)))
	}
	if edit.OneRow() {
		return save(e.client)
	}
	return e.inTx(ctx, save)
}

// update avoids UpdateOne, which opens a transaction and reads the row back.
func (e entClient) update(ctx context.Context, c *ent.Client, edit *model.Edit) error {
	var err error
	for _, row := range edit.Totals {
		err = errors.Join(err, c.Invoice.Update().Where(invoice.ID(row.ID)).SetTotal(row.Total).Exec(ctx))
	}
	for rows := range slices.Chunk(edit.Quantities, e.batch) {
		if len(rows) == 1 {
			err = errors.Join(err, c.Item.Update().Where(item.ID(rows[0].ID)).SetQuantity(rows[0].Quantity).Exec(ctx))
			continue
		}
		err = errors.Join(err, c.Item.MapCreateBulk(rows, func(b *ent.ItemCreate, i int) {
			b.SetID(rows[i].ID).SetInvoiceID(rows[i].InvoiceID).SetSku(rows[i].SKU).SetQuantity(rows[i].Quantity)
		}).OnConflictColumns(item.FieldID).UpdateQuantity().Exec(ctx))
	}
	for rows := range slices.Chunk(edit.Bodies, e.batch) {
		err = errors.Join(err, c.Note.MapCreateBulk(rows, func(b *ent.NoteCreate, i int) {
			b.SetID(rows[i].ID).SetItemID(rows[i].ItemID).SetBody(rows[i].Body)
		}).OnConflictColumns(note.FieldID).UpdateBody().Exec(ctx))
	}
	return err
}

func (e entClient) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	found, err := e.client.Invoice.Query().Where(invoice.IDLTE(last)).WithItems(func(q *ent.ItemQuery) { q.WithNotes() }).All(ctx)
	return func() (all []*model.Invoice) {
		for _, f := range found {
			root := &model.Invoice{ID: f.ID, Customer: f.Customer, Total: f.Total}
			for _, i := range f.Edges.Items {
				child := &model.Item{ID: i.ID, InvoiceID: i.InvoiceID, SKU: i.Sku, Quantity: i.Quantity}
				for _, n := range i.Edges.Notes {
					child.Notes = append(child.Notes, &model.Note{ID: n.ID, ItemID: n.ItemID, Body: n.Body})
				}
				root.Items = append(root.Items, child)
			}
			all = append(all, root)
		}
		return all
	}, err
}
