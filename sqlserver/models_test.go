package sqlserver_test

import (
	"fmt"
	"time"

	"github.com/google/uuid"
)

type Order struct {
	ID      int64   `db:"id" uow:"pk,auto"`
	Number  string  `db:"number" uow:"type=varchar(30)"`
	Version int64   `db:"version" uow:"version"`
	Lines   []*Line `uow:"hasmany,fk=order_id"`
	Tags    []*Tag  `uow:"manytomany,link=sales.order_tags,fk=order_id,ref=tag_id"`
}

type Line struct {
	ID       int64   `db:"id" uow:"pk,auto"`
	OrderID  int64   `db:"order_id"`
	SKU      string  `db:"sku"`
	Quantity int     `db:"quantity"`
	Notes    []*Note `uow:"hasmany,fk=line_id"`
}

type Note struct {
	ID     int64   `db:"id" uow:"pk,auto"`
	LineID int64   `db:"line_id"`
	Body   *string `db:"body"`
}

type Tag struct {
	ID   int32  `db:"id" uow:"pk,auto"`
	Name string `db:"name"`
}

// Folder is a tree.
type Folder struct {
	ID       int64     `db:"id" uow:"pk,auto"`
	ParentID *int64    `db:"parent_id"`
	Name     string    `db:"name"`
	Folders  []*Folder `uow:"hasmany,fk=parent_id"`
}

// Department and Employee refer to each other.
type Department struct {
	ID     int64     `db:"id" uow:"pk,auto"`
	Name   string    `db:"name"`
	HeadID *int64    `db:"head_id"`
	Head   *Employee `uow:"belongsto,fk=head_id"`
}

type Employee struct {
	ID           int64       `db:"id" uow:"pk,auto"`
	DepartmentID int64       `db:"department_id"`
	Department   *Department `uow:"belongsto,fk=department_id"`
}

// Seat has a composite key and unique values.
type Seat struct {
	Hall     string  `db:"hall" uow:"pk,type=char(3)"`
	Code     int     `db:"code" uow:"pk"`
	Position int     `db:"position" uow:"unique"`
	Holder   *string `db:"holder" uow:"unique"`
}

// Document has each kind of value that the database makes.
type Document struct {
	ID       uuid.UUID `db:"id" uow:"pk,generated"`
	Title    string    `db:"title"`
	Slug     string    `db:"slug" uow:"generated"`
	Created  time.Time `db:"created" uow:"default,type=datetime"`
	Revision []byte    `db:"revision" uow:"version,generated"`
	Pages    []*Page   `uow:"hasmany,fk=document_id"`
}

type Page struct {
	DocumentID uuid.UUID `db:"document_id" uow:"pk"`
	Number     int       `db:"number" uow:"pk"`
	Image      []byte    `db:"image"`
}

// Ticket is nothing but a key, in a table with an awkward name.
type Ticket struct {
	ID int64 `db:"the ]id" uow:"pk,auto"`
}

func (Order) TableName() string      { return "sales.orders" }
func (Line) TableName() string       { return "sales.lines" }
func (Note) TableName() string       { return "sales.notes" }
func (Tag) TableName() string        { return "tags" }
func (Folder) TableName() string     { return "folders" }
func (Department) TableName() string { return "departments" }
func (Employee) TableName() string   { return "employees" }
func (Seat) TableName() string       { return "seats" }
func (Document) TableName() string   { return "documents" }
func (Page) TableName() string       { return "pages" }
func (Ticket) TableName() string     { return "[user].[it's a ]]ticket]" }

func newOrder(lines, notes int) *Order {
	order := &Order{Number: "A-1"}
	for i := range lines {
		line := &Line{SKU: fmt.Sprint("sku ", i), Quantity: 1}
		for j := range notes {
			line.Notes = append(line.Notes, &Note{Body: new(fmt.Sprint("note ", i, ".", j))})
		}
		order.Lines = append(order.Lines, line)
	}
	return order
}

// storedOrder returns order 1, with lines from 11 and notes from 101.
func storedOrder(lines, notes int) *Order {
	order := newOrder(lines, notes)
	order.ID, order.Version = 1, 5
	for i, line := range order.Lines {
		line.ID, line.OrderID = int64(11+i), order.ID
		for j, note := range line.Notes {
			note.ID, note.LineID = int64(101+i*notes+j), line.ID
		}
	}
	return order
}

func newTags(n int) []*Tag {
	tags := make([]*Tag, n)
	for i := range tags {
		tags[i] = &Tag{Name: fmt.Sprint("tag ", i)}
	}
	return tags
}

// storedTags returns tags with the keys 1 to n.
func storedTags(n int) []*Tag {
	tags := newTags(n)
	for i, tag := range tags {
		tag.ID = int32(i + 1)
	}
	return tags
}
