package contender

import (
	"context"
	"errors"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// A statement is one of those that save an aggregate a row at a time.
type statement int

const (
	insertInvoice statement = iota
	insertItem
	insertNote
	updateTotal
	updateQuantity
	updateBody
	deleteNotes
	deleteItem
)

var statements = [...]string{
	insertInvoice:  "insert into invoices (customer, total) values (?, ?)",
	insertItem:     "insert into items (invoice_id, sku, quantity) values (?, ?, ?)",
	insertNote:     "insert into notes (item_id, body) values (?, ?)",
	updateTotal:    "update invoices set total = ? where id = ?",
	updateQuantity: "update items set quantity = ? where id = ?",
	updateBody:     "update notes set body = ? where id = ?",
	deleteNotes:    "delete from notes where item_id = ?",
	deleteItem:     "delete from items where id = ?",
}

// A rowWriter runs statements until one fails.
type rowWriter struct {
	// exec returns the new key, if the statement is an insert.
	exec func(s statement, args ...any) (int64, error)
	err  error
}

func (w *rowWriter) run(s statement, args ...any) (key int64) {
	if w.err == nil {
		key, w.err = w.exec(s, args...)
	}
	return key
}

func (w *rowWriter) insert(invoices []*model.Invoice) {
	for _, invoice := range invoices {
		invoice.ID = w.run(insertInvoice, invoice.Customer, invoice.Total)
	}
	w.insertItems(model.Items(invoices))
}

func (w *rowWriter) insertItems(items []*model.Item) {
	for _, item := range items {
		item.ID = w.run(insertItem, item.InvoiceID, item.SKU, item.Quantity)
		for _, note := range item.Notes {
			note.ItemID, note.ID = item.ID, w.run(insertNote, item.ID, note.Body)
		}
	}
}

func (w *rowWriter) save(edit *model.Edit) {
	edit.Apply()
	for _, invoice := range edit.Totals {
		w.run(updateTotal, invoice.Total, invoice.ID)
	}
	for _, item := range edit.Quantities {
		w.run(updateQuantity, item.Quantity, item.ID)
	}
	for _, note := range edit.Bodies {
		w.run(updateBody, note.Body, note.ID)
	}
	w.insertItems(edit.Added)
	for _, key := range edit.Removed {
		w.run(deleteNotes, key)
		w.run(deleteItem, key)
	}
}

// rowByRow is plain sqlx, with a statement a row and a query an owner.
type rowByRow struct {
	db        *sqlx.DB
	texts     [len(statements)]string
	returning bool
}

func openRowByRow(e *database.Engine, db *sqlx.DB) (Client, error) {
	r := &rowByRow{db: db, returning: e == database.Postgres}
	for s, text := range statements {
		if r.returning && statement(s) <= insertNote {
			text += " returning id"
		}
		r.texts[s] = db.Rebind(text)
	}
	return r, nil
}

func (r *rowByRow) write(ctx context.Context, db sqlx.ExtContext, fn func(*rowWriter)) error {
	w := rowWriter{exec: func(s statement, args ...any) (key int64, err error) {
		if r.returning && s <= insertNote {
			err = db.QueryRowxContext(ctx, r.texts[s], args...).Scan(&key)
			return key, err
		}
		result, err := db.ExecContext(ctx, r.texts[s], args...)
		if err != nil || s > insertNote {
			return 0, err
		}
		return result.LastInsertId()
	}}
	fn(&w)
	return w.err
}

func (r *rowByRow) inTx(ctx context.Context, fn func(*rowWriter)) error {
	tx, err := r.db.BeginTxx(ctx, nil)
	if err != nil {
		return err
	}
	if err := r.write(ctx, tx, fn); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func (r *rowByRow) Insert(ctx context.Context, invoices []*model.Invoice) error {
	return r.inTx(ctx, func(w *rowWriter) { w.insert(invoices) })
}

func (r *rowByRow) Save(ctx context.Context, edit *model.Edit) error {
	if edit.OneRow() {
		return r.write(ctx, r.db, func(w *rowWriter) { w.save(edit) })
	}
	return r.inTx(ctx, func(w *rowWriter) { w.save(edit) })
}

func (r *rowByRow) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	var invoices []*model.Invoice
	if err := r.db.SelectContext(ctx, &invoices, r.db.Rebind("select id, customer, total from invoices where id <= ?"), last); err != nil {
		return nil, err
	}
	selectItems := r.db.Rebind("select id, invoice_id, sku, quantity from items where invoice_id = ?")
	selectNotes := r.db.Rebind("select id, item_id, body from notes where item_id = ?")
	for _, invoice := range invoices {
		if err := r.db.SelectContext(ctx, &invoice.Items, selectItems, invoice.ID); err != nil {
			return nil, err
		}
		for _, item := range invoice.Items {
			if err := r.db.SelectContext(ctx, &item.Notes, selectNotes, item.ID); err != nil {
				return nil, err
			}
		}
	}
	return loaded(invoices, nil)
}
