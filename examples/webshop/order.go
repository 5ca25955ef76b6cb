package main

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"
)

// Order is the aggregate: its version guards its lines and its address too.
type Order struct {
	ID        int64     `json:"id" db:"id" uow:"pk,auto"`
	Version   int64     `json:"version" db:"version" uow:"version"`
	Number    string    `json:"number" db:"number" uow:"unique"`
	Customer  string    `json:"customer" db:"customer"`
	CreatedBy string    `json:"created_by" db:"created_by" uow:"insertonly"`
	CreatedAt time.Time `json:"created_at" db:"created_at" uow:"insertonly"`
	Lines     []*Line   `json:"lines" uow:"hasmany,fk=order_id,notnull"`
	Address   *Address  `json:"address" uow:"hasone,fk=order_id,notnull,unique"`
}

// Line needs no field for its foreign key: its place in an order sets that.
type Line struct {
	ID         int64   `json:"id" db:"id" uow:"pk,auto"`
	SKU        string  `json:"sku" db:"sku"`
	Quantity   int64   `json:"quantity" db:"quantity"`
	PriceCents int64   `json:"price_cents" db:"price_cents"`
	Notes      []*Note `json:"notes" uow:"hasmany,fk=line_id,notnull"`
}

// Note is a remark on a line.
type Note struct {
	ID   int64  `json:"id" db:"id" uow:"pk,auto"`
	Text string `json:"text" db:"body"`
}

// Address is where an order goes.
type Address struct {
	ID     int64  `json:"id" db:"id" uow:"pk,auto"`
	Street string `json:"street" db:"street"`
	City   string `json:"city" db:"city"`
}

// TableName names the table of orders.
func (Order) TableName() string { return "orders" }

// TableName names the table of lines.
func (Line) TableName() string { return "order_lines" }

// TableName names the table of notes.
func (Note) TableName() string { return "line_notes" }

// TableName names the table of addresses.
func (Address) TableName() string { return "order_addresses" }

// Validate is called by Commit when the order, or anything in it, changes.
func (o *Order) Validate() error {
	return errors.Join(checkText("number", o.Number), checkText("customer", o.Customer))
}

// Validate is called by Commit for a line that changes.
func (l *Line) Validate() error {
	return errors.Join(checkText("sku", l.SKU), checkPositive("quantity", l.Quantity), checkPositive("price_cents", l.PriceCents))
}

// Validate is called by Commit for a note that changes. It may have several lines.
func (n *Note) Validate() error { return checkProse("text", n.Text) }

// Validate is called by Commit for an address that changes.
func (a *Address) Validate() error {
	return errors.Join(checkText("street", a.Street), checkText("city", a.City))
}

// maxText is the size of each text column. SQL Server counts it in UTF-16 units.
const maxText = 200

func checkProse(field, text string) error {
	switch {
	case strings.TrimSpace(text) == "":
		return fmt.Errorf("%s is required", field)
	case len(utf16.Encode([]rune(text))) > maxText:
		return fmt.Errorf("%s is longer than %d characters", field, maxText)
	case strings.ContainsRune(text, unicode.ReplacementChar):
		return fmt.Errorf("%s has a character that was garbled in encoding", field)
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return fmt.Errorf("%s has a control character", field)
	}
	return nil
}

// checkText is for names and codes, whose outer spaces some engines would ignore in comparing, and some not.
func checkText(field, text string) error {
	err := checkProse(field, text)
	if err == nil && (strings.TrimSpace(text) != text || strings.ContainsFunc(text, unicode.IsControl)) {
		return fmt.Errorf("%s must be one line, with no tab, and no space at either end", field)
	}
	return err
}

func checkPositive(field string, n int64) error {
	if n < 1 {
		return fmt.Errorf("%s is required, and must be at least 1", field)
	}
	return nil
}
