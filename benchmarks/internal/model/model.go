// Package model is the three-level aggregate that every contender saves and
// loads, and the edits that are made to it.
package model

import "strconv"

// Invoice is the root of an aggregate. GORM finds its relations by their names.
type Invoice struct {
	ID       int64   `db:"id" uow:"pk,auto" bun:",pk,autoincrement"`
	Customer string  `db:"customer"`
	Total    int64   `db:"total"`
	Items    []*Item `uow:"hasmany,fk=invoice_id" bun:"rel:has-many,join:id=invoice_id"`
}

// Item belongs to an Invoice.
type Item struct {
	ID        int64   `db:"id" uow:"pk,auto" bun:",pk,autoincrement"`
	InvoiceID int64   `db:"invoice_id"`
	SKU       string  `db:"sku"`
	Quantity  int64   `db:"quantity"`
	Notes     []*Note `uow:"hasmany,fk=item_id" bun:"rel:has-many,join:id=item_id"`
}

// Note belongs to an Item.
type Note struct {
	ID     int64  `db:"id" uow:"pk,auto" bun:",pk,autoincrement"`
	ItemID int64  `db:"item_id"`
	Body   string `db:"body"`
}

// TableName names the table.
func (Invoice) TableName() string { return "invoices" }

// TableName names the table.
func (Item) TableName() string { return "items" }

// TableName names the table.
func (Note) TableName() string { return "notes" }

// NewInvoices returns unsaved aggregates with so many items each, and so many
// notes an item. No two rows are alike, so a key on the wrong struct shows.
func NewInvoices(invoices, items, notes int) []*Invoice {
	all := make([]*Invoice, invoices)
	for i := range all {
		name := strconv.Itoa(i)
		all[i] = &Invoice{Customer: "Customer " + name, Total: int64(1000 + i)}
		for j := range items {
			all[i].Items = append(all[i].Items, NewItem("SKU-"+name+"-"+strconv.Itoa(j), notes))
		}
	}
	return all
}

// NewItem returns an unsaved item with so many notes.
func NewItem(sku string, notes int) *Item {
	item := &Item{SKU: sku, Quantity: int64(1 + notes)}
	for i := range notes {
		item.Notes = append(item.Notes, &Note{Body: "Note " + strconv.Itoa(i) + " on " + sku})
	}
	return item
}

// Items gives each item its invoice's key, and returns them all.
func Items(invoices []*Invoice) []*Item {
	var all []*Item
	for _, invoice := range invoices {
		for _, item := range invoice.Items {
			item.InvoiceID = invoice.ID
		}
		all = append(all, invoice.Items...)
	}
	return all
}

// Notes gives each note its item's key, and returns them all.
func Notes(items []*Item) []*Note {
	var all []*Note
	for _, item := range items {
		for _, note := range item.Notes {
			note.ItemID = item.ID
		}
		all = append(all, item.Notes...)
	}
	return all
}

// Assemble puts each child under the owner that its foreign key names, and
// reports whether every child had one.
func Assemble(invoices []*Invoice, items []*Item, notes []*Note) bool {
	invoiceOf := make(map[int64]*Invoice, len(invoices))
	for _, invoice := range invoices {
		invoiceOf[invoice.ID] = invoice
	}
	itemOf := make(map[int64]*Item, len(items))
	for _, item := range items {
		owner := invoiceOf[item.InvoiceID]
		if owner == nil {
			return false
		}
		owner.Items, itemOf[item.ID] = append(owner.Items, item), item
	}
	for _, note := range notes {
		owner := itemOf[note.ItemID]
		if owner == nil {
			return false
		}
		owner.Notes = append(owner.Notes, note)
	}
	return true
}

// Count returns the number of rows in the aggregates.
func Count(invoices []*Invoice) int {
	n := len(invoices)
	for _, invoice := range invoices {
		for _, item := range invoice.Items {
			n += 1 + len(item.Notes)
		}
	}
	return n
}
