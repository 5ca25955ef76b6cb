package contender

import (
	"errors"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// levelQueries each read one level of the aggregates, from the roots' condition alone.
var levelQueries = [...]string{
	"select id, customer, total from invoices where id <= $1",
	"select id, invoice_id, sku, quantity from items where invoice_id <= $1",
	"select n.id, n.item_id, n.body from items i join notes n on n.item_id = i.id where i.invoice_id <= $1",
}

// cursor is what pgx's rows and database/sql's have in common.
type cursor interface {
	Next() bool
	Scan(dest ...any) error
	Err() error
}

// loadLevels builds aggregates from the result of each of levelQueries.
func loadLevels(query func(level int) (cursor, error)) ([]*model.Invoice, error) {
	invoices, err1 := scanLevel(query, 0, func(c cursor, i *model.Invoice) error { return c.Scan(&i.ID, &i.Customer, &i.Total) })
	items, err2 := scanLevel(query, 1, func(c cursor, i *model.Item) error { return c.Scan(&i.ID, &i.InvoiceID, &i.SKU, &i.Quantity) })
	notes, err3 := scanLevel(query, 2, func(c cursor, n *model.Note) error { return c.Scan(&n.ID, &n.ItemID, &n.Body) })
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	if !model.Assemble(invoices, items, notes) {
		return nil, errors.New("a row was read without its owner")
	}
	return invoices, nil
}

// scanLevel reads a result to its end, which closes it.
func scanLevel[T any](query func(int) (cursor, error), level int, scan func(cursor, *T) error) ([]*T, error) {
	c, err := query(level)
	if err != nil {
		return nil, err
	}
	var all []*T
	for c.Next() {
		row := new(T)
		if all = append(all, row); err == nil {
			err = scan(c, row)
		}
	}
	return all, errors.Join(err, c.Err())
}
