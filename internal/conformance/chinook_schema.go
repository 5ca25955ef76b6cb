package conformance

import (
	"time"

	"github.com/shopspring/decimal"
)

// Chinook is Luis Rocha's sample database of a music store. These types decode
// its JSON edition: foreign keys land in Source fields, which are never stored,
// so that every key in the graph stays blank.

type chinookGenre struct {
	ID   int64  `db:"id" uow:"pk,auto" json:"-"`
	Name string `db:"name"`
}

type chinookMediaType struct {
	ID   int64  `db:"id" uow:"pk,auto" json:"-"`
	Name string `db:"name"`
}

type chinookArtist struct {
	ID     int64           `db:"id" uow:"pk,auto" json:"-"`
	Name   string          `db:"name"`
	Albums []*chinookAlbum `uow:"hasmany,fk=artist_id,notnull"`
}

type chinookAlbum struct {
	ID           int64           `db:"id" uow:"pk,auto" json:"-"`
	SourceArtist int             `db:"-" json:"ArtistId"`
	Title        string          `db:"title"`
	Tracks       []*chinookTrack `uow:"hasmany,fk=album_id,notnull"`
}

type chinookTrack struct {
	ID           int64             `db:"id" uow:"pk,auto" json:"-"`
	SourceAlbum  int               `db:"-" json:"AlbumId"`
	SourceGenre  int               `db:"-" json:"GenreId"`
	SourceMedia  int               `db:"-" json:"MediaTypeId"`
	Name         string            `db:"name"`
	Composer     string            `db:"composer"`
	Milliseconds int               `db:"milliseconds"`
	Bytes        int               `db:"bytes"`
	UnitPrice    decimal.Decimal   `db:"unit_price"`
	Genre        *chinookGenre     `uow:"belongsto,fk=genre_id"`
	MediaType    *chinookMediaType `uow:"belongsto,fk=media_type_id,notnull"`
}

// Contact is what Chinook's employees and customers have in common.
type Contact struct {
	FirstName  string `db:"first_name"`
	LastName   string `db:"last_name"`
	Address    string `db:"address"`
	City       string `db:"city"`
	State      string `db:"state"`
	Country    string `db:"country"`
	PostalCode string `db:"postal_code"`
	Phone      string `db:"phone"`
	Fax        string `db:"fax"`
	Email      string `db:"email"`
}

const contactColumns = "first_name, last_name, address, city, state, country, postal_code, phone, fax, email"

func (c Contact) row() string {
	return row(c.FirstName, c.LastName, c.Address, c.City, c.State, c.Country, c.PostalCode, c.Phone, c.Fax, c.Email)
}

type chinookEmployee struct {
	ID            int64 `db:"id" uow:"pk,auto" json:"-"`
	SourceManager int   `db:"-" json:"ReportsTo"`
	Contact
	Title     string           `db:"title"`
	BirthDate time.Time        `db:"birth_date"`
	HireDate  time.Time        `db:"hire_date"`
	Manager   *chinookEmployee `uow:"belongsto,fk=reports_to"`
}

type chinookCustomer struct {
	ID        int64 `db:"id" uow:"pk,auto" json:"-"`
	SourceRep int   `db:"-" json:"SupportRepId"`
	Contact
	Company    string            `db:"company"`
	SupportRep *chinookEmployee  `uow:"belongsto,fk=support_rep_id"`
	Invoices   []*chinookInvoice `uow:"hasmany,fk=customer_id,notnull"`
}

type chinookInvoice struct {
	ID                int64           `db:"id" uow:"pk,auto" json:"-"`
	SourceCustomer    int             `db:"-" json:"CustomerId"`
	InvoiceDate       time.Time       `db:"invoice_date"`
	BillingAddress    string          `db:"address"`
	BillingCity       string          `db:"city"`
	BillingState      string          `db:"state"`
	BillingCountry    string          `db:"country"`
	BillingPostalCode string          `db:"postal_code"`
	Total             decimal.Decimal `db:"total"`
	Lines             []*chinookLine  `uow:"hasmany,fk=invoice_id,notnull"`
}

type chinookLine struct {
	ID            int64           `db:"id" uow:"pk,auto" json:"-"`
	SourceInvoice int             `db:"-" json:"InvoiceId"`
	SourceTrack   int             `db:"-" json:"TrackId"`
	UnitPrice     decimal.Decimal `db:"unit_price"`
	Quantity      int             `db:"quantity"`
	Track         *chinookTrack   `uow:"belongsto,fk=track_id,notnull"`
}

type chinookPlaylist struct {
	ID     int64           `db:"id" uow:"pk,auto" json:"-"`
	Name   string          `db:"name"`
	Tracks []*chinookTrack `uow:"manytomany,link=playlist_track,fk=playlist_id,ref=track_id"`
}

func (chinookGenre) TableName() string     { return "genre" }
func (chinookMediaType) TableName() string { return "media_type" }
func (chinookArtist) TableName() string    { return "artist" }
func (chinookAlbum) TableName() string     { return "album" }
func (chinookTrack) TableName() string     { return "track" }
func (chinookEmployee) TableName() string  { return "employee" }
func (chinookCustomer) TableName() string  { return "customer" }
func (chinookInvoice) TableName() string   { return "invoice" }
func (chinookLine) TableName() string      { return "invoice_line" }
func (chinookPlaylist) TableName() string  { return "playlist" }

func (e *env) createChinook() {
	e.t.Helper()
	const (
		place   = "address {text}, city {text}, state {text}, country {text}, postal_code {text}"
		contact = "first_name {text}, last_name {text}, " + place + ", phone {text}, fax {text}, email {text}"
	)
	e.create(
		table("genre", "id {auto}", "name {text}"),
		table("media_type", "id {auto}", "name {text}"),
		table("artist", "id {auto}", "name {text}"),
		table("album", "id {auto}", "title {text}", "artist_id {int} not null references artist (id)"),
		table("track", "id {auto}", "name {text}", "composer {longtext}", "milliseconds {int}", "bytes {int}", "unit_price {decimal}",
			"album_id {int} not null references album (id)", "genre_id {int} references genre (id)",
			"media_type_id {int} not null references media_type (id)"),
		table("employee", "id {auto}", contact, "title {text}", "birth_date {time}", "hire_date {time}", "reports_to {int} references employee (id)"),
		table("customer", "id {auto}", contact, "company {text}", "support_rep_id {int} references employee (id)"),
		table("invoice", "id {auto}", "invoice_date {time}", place, "total {decimal}", "customer_id {int} not null references customer (id)"),
		table("invoice_line", "id {auto}", "unit_price {decimal}", "quantity {int}",
			"invoice_id {int} not null references invoice (id)", "track_id {int} not null references track (id)"),
		table("playlist", "id {auto}", "name {text}"),
		table("playlist_track", "playlist_id {int} not null references playlist (id)", "track_id {int} not null references track (id)",
			"primary key (playlist_id, track_id)"),
	)
}
