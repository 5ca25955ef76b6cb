package model

import (
	"cmp"
	"fmt"
	"slices"
)

// Compare returns an error unless both hold the same rows under the same
// owners, in any order.
func Compare(got, want []*Invoice) error {
	g, w := flatten(got), flatten(want)
	for i := range min(len(g), len(w)) {
		if g[i] != w[i] {
			return fmt.Errorf("found %+v, want %+v", g[i], w[i])
		}
	}
	if len(g) != len(w) {
		return fmt.Errorf("found %d rows, want %d", len(g), len(w))
	}
	return nil
}

// row is a row of any of the three tables.
type row struct {
	Level                 int
	ID, Owner, ForeignKey int64
	Text                  string
	Number                int64
}

func flatten(invoices []*Invoice) []row {
	rows := make([]row, 0, Count(invoices))
	for _, invoice := range invoices {
		rows = append(rows, row{Level: 1, ID: invoice.ID, Text: invoice.Customer, Number: invoice.Total})
		for _, item := range invoice.Items {
			rows = append(rows, row{2, item.ID, invoice.ID, item.InvoiceID, item.SKU, item.Quantity})
			for _, note := range item.Notes {
				rows = append(rows, row{3, note.ID, item.ID, note.ItemID, note.Body, 0})
			}
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(a.Level, b.Level), cmp.Compare(a.ID, b.ID)) })
	return rows
}
