package model

// Edit is a change to stored rows. The library is given Loaded and must find
// out what Apply did. The other contenders are told, at no cost.
type Edit struct {
	// Loaded is the slice of structs that a program would have at hand.
	Loaded any
	// Apply makes the change in memory.
	Apply func()

	Totals     []*Invoice // whose Total changes
	Quantities []*Item    // whose Quantity changes
	Bodies     []*Note    // whose Body changes
	Added      []*Item    // with their notes; InvoiceID is set
	Removed    []int64    // keys of items that go with their notes
}

// OneRow reports whether the edit updates one row and does nothing else. That
// takes one statement, which needs no transaction around it.
func (e *Edit) OneRow() bool {
	return len(e.Totals)+len(e.Quantities)+len(e.Bodies) == 1 && len(e.Added)+len(e.Removed) == 0
}

// MixedEdit updates an invoice and the notes of its first item, removes its
// last item, and adds an item with five notes.
func MixedEdit(invoice *Invoice) *Edit {
	last := len(invoice.Items) - 1
	added := NewItem("SKU-added", 5)
	added.InvoiceID = invoice.ID
	e := &Edit{
		Loaded: []*Invoice{invoice},
		Totals: []*Invoice{invoice}, Bodies: invoice.Items[0].Notes,
		Added: []*Item{added}, Removed: []int64{invoice.Items[last].ID},
	}
	e.Apply = func() {
		invoice.Total++
		for _, note := range e.Bodies {
			note.Body = note.Body[1:]
		}
		invoice.Items[last] = added
	}
	return e
}

// QuantityEdit gives each item a different new quantity.
func QuantityEdit(items []*Item) *Edit {
	return &Edit{Loaded: items, Quantities: items, Apply: func() {
		for i, item := range items {
			item.Quantity += int64(1 + i)
		}
	}}
}
