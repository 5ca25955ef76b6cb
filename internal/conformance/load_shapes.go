package conformance

import (
	"fmt"
	"testing"

	"github.com/google/uuid"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("load",
		valueSlicesAreLoaded,
		valueSliceGrowsOverLoadedRows,
		compositeKeysAreLoaded,
		uuidKeysAreLoaded,
		backPointersAreLoaded,
		ownedReferenceIsLoaded,
		sharedChildrenAreLoadedOnRequest,
		relationToAUniqueColumnIsLoaded,
		treeIsLoadedByOneQuery,
		deepTreeIsLoaded,
		storedRingIsLoaded,
		typesThatOwnEachOtherAreLoaded,
	)
}

func valueSlicesAreLoaded(_ *testing.T, e *env) {
	saved, _ := e.savedBasket()
	saved.Items[2].Parts = []basketPart{}
	s := e.store.Session()
	b := mustGet[basket](e, s, saved.ID)
	equal(e, "basket", b, saved)
	equal(e, "an element is the row's one struct", mustGet[basketItem](e, s, b.Items[1].ID) == &b.Items[1], true)
	e.wantClean(s)

	b.Items[1].Parts[0].Name = "edited"
	b.Items[2].Parts, b.Items[0].Parts = b.Items[0].Parts, nil
	b.Items = append(b.Items[1:], basketItem{Name: "d"})
	mustGet[basket](e, s, saved.ID)
	equal(e, "a moved element is found", mustGet[basketItem](e, s, b.Items[0].ID) == &b.Items[0], true)
	e.commitExactly(s, "update parts name", "update parts item_id", "delete items", "insert items")
	e.want(basketContents, "one|b|edited", "one|c|a1", "one|d|NULL")
}

// A []T must copy a row that the user already holds, whose edits must not be lost.
func valueSliceGrowsOverLoadedRows(_ *testing.T, e *env) {
	saved, _ := e.savedBasket()
	s := e.store.Session()
	item := mustGet[basketItem](e, s, saved.Items[0].ID)
	item.Name = "edited"
	b := mustGet[basket](e, s, saved.ID)
	equal(e, "name", b.Items[0].Name, "edited")
	e.commitExactly(s, "update items name")

	item.Name = "edited in the old struct"
	e.commitRefused(s, uow.ErrInvalid, "Get it again")
}

func compositeKeysAreLoaded(_ *testing.T, e *env) {
	e.createBooks()
	var saved []*book
	for _, title := range []string{"one", "two"} {
		saved = append(saved, &book{Title: title, Cover: &cover{Image: title}, Chapters: []*chapter{
			{Number: 1, Title: title, Pages: []page{{Number: 1}, {Number: 2}}},
			{Number: 2, Title: title, Pages: []page{{Number: 1}}},
		}})
	}
	e.save(saved)
	s := e.store.Session()
	second := mustGet[chapter](e, s, uow.Key{saved[1].ID, 1})
	equal(e, "chapter", second, saved[1].Chapters[0])
	books := mustSelect[book](e, s, "select * from books order by title", uow.WithOwned())
	equal(e, "books", books, saved)
	equal(e, "one struct for a row", books[1].Chapters[0] == second, true)
	second.Pages = second.Pages[1:]
	e.commitExactly(s, "delete pages")
	_, err := uow.Get[chapter](e.ctx, s, saved[0].ID)
	e.wantError(err, uow.ErrInvalid, "uow.Key")
}

// textDevice keeps its UUIDs in strings, which an engine may spell in another case.
type textDevice struct {
	ID      string        `db:"id" uow:"pk"`
	Name    string        `db:"name"`
	Sensors []*textSensor `uow:"hasmany,fk=device_id"`
}

type textSensor struct {
	ID       string `db:"id" uow:"pk"`
	DeviceID string `db:"device_id"`
}

func (textDevice) TableName() string { return "devices" }
func (textSensor) TableName() string { return "sensors" }

func uuidKeysAreLoaded(_ *testing.T, e *env) {
	e.createDevices()
	e.underEachGUIDSetting(func(e *env) {
		const text = "00112233-4455-6677-8899-aabbccddeeff"
		saved := []*device{
			{ID: uuid.MustParse(text), Name: "a", Sensors: []*sensor{{ID: uuid.New()}}},
			{ID: uuid.New(), Name: "b", Sensors: []*sensor{{ID: uuid.New()}}},
		}
		e.save(saved)
		// Each way is the first that its store tries.
		equal(e, "by Select", mustSelect[device](e, e.configure().store.Session(), "select * from devices order by name", uow.WithOwned()), saved)
		equal(e, "as text", len(mustGet[textDevice](e, e.configure().store.Session(), text).Sensors), 1)
		s := e.configure().store.Session()
		d := mustGet[device](e, s, saved[0].ID)
		equal(e, "by Get", d, saved[0])
		equal(e, "by the key's text", mustGet[device](e, s, text) == d, true)
		d.Name = "edited"
		e.commitExactly(s, "update devices name")
		e.want(deviceContents, row(text, "edited", d.Sensors[0].ID), row(saved[1].ID, "b", saved[1].Sensors[0].ID))
	})
}

func backPointersAreLoaded(_ *testing.T, e *env) {
	full, empty, _ := e.savedAlbums()
	s := e.store.Session()
	a := mustGet[album](e, s, full.ID, uow.With("Photos.Album"))
	equal(e, "the back-pointer", a.Photos[0].Album == a, true)
	e.wantClean(s)

	// From below, the album is a mere reference and the photo is tracked.
	s = e.store.Session()
	p := mustGet[photo](e, s, full.Photos[0].ID, uow.With("Album.Photos"))
	equal(e, "the photo in its album", len(p.Album.Photos) == 1 && p.Album.Photos[0] == p, true)
	p.Name, p.Album.Name = "edited", "never written"
	e.commitExactly(s, "update photos name")
	p.Album = mustGet[album](e, s, empty.ID)
	e.commitExactly(s, "update photos album_id")
	e.want("select album_id, name from photos", row(empty.ID, "edited"))
}

func (e *env) savedResidents() (housed, homeless *resident) {
	e.t.Helper()
	e.create(
		table("addresses", "id {auto}", "street {text} not null"),
		table("residents", "id {auto}", "version {int} not null", "address_id {int} references addresses (id)"),
	)
	housed, homeless = &resident{Address: &address{Street: "Elm"}}, &resident{}
	e.save(housed, homeless)
	return housed, homeless
}

func ownedReferenceIsLoaded(_ *testing.T, e *env) {
	housed, homeless := e.savedResidents()
	s := e.store.Session()
	r := mustGet[resident](e, s, housed.ID)
	equal(e, "residents", []*resident{r, mustGet[resident](e, s, homeless.ID)}, []*resident{housed, homeless})
	r.Address.Street = "Oak"
	e.commitExactly(s, "update addresses street", "update residents version")
	r.Address = nil
	mustGet[resident](e, s, housed.ID)
	e.commitExactly(s, "delete addresses", "update residents address_id,version")
}

func (e *env) savedSquad() *squad {
	e.t.Helper()
	e.create(
		table("squads", "id {auto}", "name {text} not null"),
		table("players", "id {auto}", "squad_id {int} references squads (id)", "name {text} not null"),
	)
	red := &squad{Name: "red", Players: []*player{{Name: "one"}, {Name: "two"}}}
	e.save(red, red.Players)
	return red
}

func sharedChildrenAreLoadedOnRequest(_ *testing.T, e *env) {
	saved := e.savedSquad()
	s := e.store.Session()
	equal(e, "players, which it does not own", mustGet[squad](e, s, saved.ID).Players, nil)
	red := mustGet[squad](e, s, saved.ID, uow.With("Players"))
	equal(e, "squad", red, saved)
	red.Players[1].Name = "never written"
	red.Players = red.Players[1:]
	e.commitExactly(s, "update players squad_id")
	e.want("select name, squad_id from players", "one|NULL", row("two", red.ID))
}

func relationToAUniqueColumnIsLoaded(_ *testing.T, e *env) {
	e.create(
		table(country{}.TableName(), "id {auto}", "code {text} not null unique"),
		table(city{}.TableName(), "id {auto}", "country_code {text} not null", "name {text} not null"),
		table(airline{}.TableName(), "id {auto}", "country_code {text} not null"),
	)
	saved := &airline{Country: &country{Code: "NO", Cities: []*city{{Name: "Oslo"}}}}
	e.save(saved, saved.Country, &country{Code: "SE", Cities: []*city{{Name: "Lund"}}})
	s := e.store.Session()
	equal(e, "airline", mustGet[airline](e, s, saved.ID, uow.With("Country.Cities")), saved)
	e.wantClean(s)
}

// valueNode is a tree held in []T, with no field for its foreign key.
type valueNode struct {
	ID       int64       `db:"id" uow:"pk,auto"`
	Name     string      `db:"name"`
	Children []valueNode `uow:"hasmany,fk=parent_id"`
}

func (valueNode) TableName() string { return "nodes" }

func treeIsLoadedByOneQuery(_ *testing.T, e *env) {
	e.createNodes("")
	a, b := newTree("a", 5), newTree("b", 3)
	e.save(a, b)
	e, queries := e.countingQueries()
	s := e.store.Session()
	all := mustSelect[node](e, s, "select * from nodes order by name desc", uow.WithOwned())
	roots := []*node{mustGet[node](e, s, a.ID), mustGet[node](e, s, b.ID)}
	e.wantTrees(roots...)
	equal(e, "rows", len(all), 38)
	*queries = 0
	e.wantTrees(mustGet[node](e, e.store.Session(), a.ID), b)
	equal(e, "queries", *queries, 2)
	equal(e, "one level, if that is asked for", mustSelect[node](e, e.store.Session(), "select * from nodes where name = 'b'",
		uow.With("Children"))[0].Children[0].Children, nil)

	// Roots that hold each other in a []T end up as the elements.
	s = e.store.Session()
	values := mustSelect[valueNode](e, s, "select * from nodes where name like 'b%' order by name", uow.WithOwned())
	equal(e, "an element", values[2] == &values[0].Children[0].Children[0], true)
	values[2].Name, values[0].Children = "edited", values[0].Children[:1]
	e.commitExactly(s, "update nodes name", "delete nodes", "delete nodes", "delete nodes")
}

func deepTreeIsLoaded(t *testing.T, e *env) {
	e.onOnePath(t)
	const depth = 1200 // past MariaDB's 1,000 iterations and SQL Server's 100
	e.createNodes("")
	e.insertRows("nodes (name)", depth, func(i int) string { return fmt.Sprintf("'%d'", i) })
	e.exec("update nodes set parent_id = id - 1 where id > 1")

	s, levels := e.store.Session(), 0
	for at := mustGet[valueNode](e, s, 1); ; at = &at.Children[0] {
		if levels++; len(at.Children) == 0 {
			at.Name = "leaf"
			break
		}
	}
	equal(e, "levels", levels, depth)
	e.commitExactly(s, "update nodes name")
	e.want("select id from nodes where name = 'leaf'", row(depth))
}

func storedRingIsLoaded(_ *testing.T, e *env) {
	e.createNodes("")
	saved := newChain(3)
	e.save(saved)
	e.exec("update nodes set parent_id = ? where id = ?", saved.Children[0].Children[0].ID, saved.ID)
	s := e.store.Session()
	first := mustGet[node](e, s, saved.ID)
	equal(e, "the ring closes", first.Children[0].Children[0].Children[0] == first, true)
	first.Name = "edited"
	e.commitExactly(s, "update nodes name")
}

func typesThatOwnEachOtherAreLoaded(_ *testing.T, e *env) {
	e.create(
		table("folders", "id {auto}", "name {text} not null", "parent_id {int} references folders (id)", "archive_id {int} references files (id)"),
		table("files", "id {auto}", "name {text} not null", "folder_id {int} not null references folders (id)"),
	)
	var grow func(name string, depth int) []*folder
	grow = func(name string, depth int) []*folder {
		if depth == 0 {
			return []*folder{}
		}
		return []*folder{{Name: name, Folders: grow(name+"/", depth-1), Files: []*file{{Name: name, Folders: grow(name+"!", depth-1)}}}}
	}
	saved := grow("root", 4)[0]
	e.save(saved, grow("other", 2))
	s := e.store.Session()
	root := mustGet[folder](e, s, saved.ID)
	equal(e, "folders", root, saved)
	root.Files[0].Folders[0].Folders[0].Files[0].Folders[0].Name = "edited"
	e.commitExactly(s, "update folders name")
}
