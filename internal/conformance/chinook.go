package conformance

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"slices"
	"testing"

	"github.com/shopspring/decimal"
)

func init() { register("chinook", chinookIsSavedAndEdited) }

// chinook is the whole data set. In each list, the row with source key k is at index k-1.
type chinook struct {
	Genre         []*chinookGenre
	MediaType     []*chinookMediaType
	Artist        []*chinookArtist
	Album         []*chinookAlbum
	Track         []*chinookTrack
	Employee      []*chinookEmployee
	Customer      []*chinookCustomer
	Invoice       []*chinookInvoice
	InvoiceLine   []*chinookLine
	Playlist      []*chinookPlaylist
	PlaylistTrack []struct{ PlaylistID, TrackID int }
}

// readChinook decodes ChinookData.json, from github.com/lerocha/chinook-database.
// UOW_CHINOOK gives its path; by default it is looked for beside the checkout.
func readChinook(t *testing.T, e *env) *chinook {
	// A test runs in its dialect's folder.
	path := cmp.Or(os.Getenv("UOW_CHINOOK"), "../../shared/data/chinook/ChinookData.json")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("skipped: %s is absent; set UOW_CHINOOK to the path of ChinookData.json", path)
	}
	e.must(err)
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	text = bytes.ReplaceAll(text, []byte(`T00:00:00"`), []byte(`T00:00:00Z"`))
	c := new(chinook)
	e.must(json.Unmarshal(text, c))
	return c
}

// link turns the source's foreign keys into pointers.
func (c *chinook) link() {
	for _, x := range c.Album {
		owner := c.Artist[x.SourceArtist-1]
		owner.Albums = append(owner.Albums, x)
	}
	for _, x := range c.Track {
		owner := c.Album[x.SourceAlbum-1]
		owner.Tracks = append(owner.Tracks, x)
		x.Genre, x.MediaType = c.Genre[x.SourceGenre-1], c.MediaType[x.SourceMedia-1]
	}
	for _, x := range c.Employee {
		if x.SourceManager != 0 {
			x.Manager = c.Employee[x.SourceManager-1]
		}
	}
	for _, x := range c.Customer {
		x.SupportRep = c.Employee[x.SourceRep-1]
	}
	for _, x := range c.Invoice {
		owner := c.Customer[x.SourceCustomer-1]
		owner.Invoices = append(owner.Invoices, x)
	}
	for _, x := range c.InvoiceLine {
		owner := c.Invoice[x.SourceInvoice-1]
		owner.Lines = append(owner.Lines, x)
		x.Track = c.Track[x.SourceTrack-1]
	}
	for _, x := range c.PlaylistTrack {
		owner := c.Playlist[x.PlaylistID-1]
		owner.Tracks = append(owner.Tracks, c.Track[x.TrackID-1])
	}
}

func cents(amount decimal.Decimal) int64 { return amount.Shift(2).IntPart() }

// wantChinook compares every stored row, joined to the rows that it refers to,
// with the graph. It returns the number of rows.
func (e *env) wantChinook(c *chinook) (total int) {
	e.t.Helper()
	inCents := func(column string) string {
		return "cast(round(cast(" + column + " as decimal(28, 6)) * 100, 0) as " + spelling{"integer", "integer", "integer", "signed"}[e.Kind] + ")"
	}
	var (
		genres    = "select id, name from genre"
		media     = "select id, name from media_type"
		artists   = "select id, name from artist"
		albums    = "select b.id, b.title, a.id, a.name from album b join artist a on a.id = b.artist_id"
		employees = "select id, " + contactColumns + ", title, birth_date, hire_date, (select m.email from employee m where m.id = x.reports_to) from employee x"
		customers = "select id, " + contactColumns + ", company, (select r.email from employee r where r.id = x.support_rep_id) from customer x"
		playlists = "select id, name from playlist"
		tracks    = "select t.id, t.name, composer, milliseconds, bytes, " + inCents("unit_price") + ", b.id, b.title, g.name, m.name from track t " +
			"join album b on b.id = t.album_id join genre g on g.id = t.genre_id join media_type m on m.id = t.media_type_id"
		invoices = "select i.id, invoice_date, i.address, i.city, i.state, i.country, i.postal_code, " + inCents("total") + ", c.email " +
			"from invoice i join customer c on c.id = i.customer_id"
		lines = "select l.id, " + inCents("l.unit_price") + ", quantity, i.id, i.invoice_date, t.id, t.name from invoice_line l " +
			"join invoice i on i.id = l.invoice_id join track t on t.id = l.track_id"
		links = "select p.id, p.name, t.id, t.name from playlist_track x join playlist p on p.id = x.playlist_id join track t on t.id = x.track_id"
	)
	want := map[string][]string{}
	expect := func(query string, values ...any) { want[query] = append(want[query], row(values...)) }

	for _, x := range c.Genre {
		expect(genres, x.ID, x.Name)
	}
	for _, x := range c.MediaType {
		expect(media, x.ID, x.Name)
	}
	for _, a := range c.Artist {
		expect(artists, a.ID, a.Name)
		for _, b := range a.Albums {
			expect(albums, b.ID, b.Title, a.ID, a.Name)
			for _, t := range b.Tracks {
				expect(tracks, t.ID, t.Name, t.Composer, t.Milliseconds, t.Bytes, cents(t.UnitPrice), b.ID, b.Title, t.Genre.Name, t.MediaType.Name)
			}
		}
	}
	for _, x := range c.Employee {
		var manager *string
		if x.Manager != nil {
			manager = &x.Manager.Email
		}
		expect(employees, x.ID, x.row(), x.Title, x.BirthDate, x.HireDate, manager)
	}
	for _, x := range c.Customer {
		expect(customers, x.ID, x.row(), x.Company, x.SupportRep.Email)
		for _, i := range x.Invoices {
			expect(invoices, i.ID, i.InvoiceDate, i.BillingAddress, i.BillingCity, i.BillingState, i.BillingCountry, i.BillingPostalCode, cents(i.Total), x.Email)
			for _, l := range i.Lines {
				expect(lines, l.ID, cents(l.UnitPrice), l.Quantity, i.ID, i.InvoiceDate, l.Track.ID, l.Track.Name)
			}
		}
	}
	for _, p := range c.Playlist {
		expect(playlists, p.ID, p.Name)
		for _, t := range p.Tracks {
			expect(links, p.ID, p.Name, t.ID, t.Name)
		}
	}
	for query, rows := range want {
		e.want(query, rows...)
		total += len(rows)
	}
	return total
}

func chinookIsSavedAndEdited(t *testing.T, e *env) {
	if e.sparing() && (testing.Short() || e.stepwise) {
		t.Skip("skipped for its size; set UOW_FULL_SIZE=1 to run it")
	}
	c := readChinook(t, e)
	c.link()
	e.createChinook()
	// Those that refer to others come first, and managers last.
	slices.Reverse(c.Employee)
	s := e.save(c.Playlist, c.Customer, c.Employee, c.Artist, c.MediaType, c.Genre)
	equal(e, "rows", e.wantChinook(c), 15_607)
	e.wantClean(s)

	e.watch("genre", "media_type", "artist", "album", "track", "employee", "customer", "invoice", "invoice_line", "playlist",
		"playlist_track.track_id")
	artist, from, to := c.Artist[0], c.Album[0], c.Album[100]
	moved, buyer := from.Tracks[0], c.Customer[0]
	removed, edited := buyer.Invoices[0], buyer.Invoices[1].Lines[0]
	track := &chinookTrack{Name: "New Track", UnitPrice: decimal.New(129, -2), Genre: c.Genre[3], MediaType: c.MediaType[1]}
	album := &chinookAlbum{Title: "New Album", Tracks: []*chinookTrack{track}}
	playlist := c.Playlist[0]
	unlinked := playlist.Tracks[0]

	artist.Name += " (remastered)"
	artist.Albums = append(artist.Albums, album)
	from.Title = "Renamed"
	from.Tracks, to.Tracks = from.Tracks[1:], append(to.Tracks, moved)
	buyer.SupportRep = c.Employee[0]
	buyer.Invoices = buyer.Invoices[1:]
	edited.Quantity = 2
	playlist.Tracks = append(playlist.Tracks[1:], track)

	changes := []string{"update artist name", "insert album", "insert track", "update album title", "update track album_id",
		"update customer support_rep_id", "delete invoice", "update invoice_line quantity", "delete playlist_track", "insert playlist_track"}
	writes := []string{row("update artist", artist.ID), row("update album", from.ID), row("update track", moved.ID),
		row("update customer", buyer.ID), row("delete invoice", removed.ID), row("update invoice_line", edited.ID),
		row("delete playlist_track", unlinked.ID)}
	for _, l := range removed.Lines {
		changes, writes = append(changes, "delete invoice_line"), append(writes, row("delete invoice_line", l.ID))
	}
	e.commitExactly(s, changes...)
	e.wantWrites(append(writes, row("insert album", album.ID), row("insert track", track.ID), row("insert playlist_track", track.ID))...)
	equal(e, "rows after the edits", e.wantChinook(c), 15_607+2-1-len(removed.Lines))
}
