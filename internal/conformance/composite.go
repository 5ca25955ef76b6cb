package conformance

import "testing"

func init() {
	register("composite",
		compositeKeysAreNotConfused,
		compositeKeyIncludesANewParentsKey,
		sharedPrimaryKey,
		clearingACompositeKeyKeepsASharedColumn,
	)
}

type shelf struct {
	Aisle string  `db:"aisle" uow:"pk"`
	Bay   string  `db:"bay" uow:"pk"`
	Name  string  `db:"name"`
	Boxes []*box  `uow:"hasmany,fk=aisle+bay"`
	Zones []*zone `uow:"manytomany,link=shelf_zones,fk=aisle+bay,ref=zone_id"`
}

type box struct {
	ID    int64  `db:"id" uow:"pk,auto"`
	Aisle string `db:"aisle"`
	Bay   string `db:"bay"`
}

func (shelf) TableName() string { return "shelves" }
func (box) TableName() string   { return "boxes" }

func compositeKeysAreNotConfused(_ *testing.T, e *env) {
	const aisle, bay, toShelf = "aisle {text} not null", "bay {text} not null", "foreign key (aisle, bay) references shelves (aisle, bay)"
	e.create(
		table("zones", "id {int} primary key"),
		table("shelves", aisle, bay, "name {text} not null", "primary key (aisle, bay)"),
		table("boxes", "id {auto}", aisle, bay, toShelf),
		table("shelf_zones", aisle, bay, "zone_id {int} not null references zones (id)", toShelf),
	)
	z := &zone{ID: 1}
	var shelves []*shelf
	// The last two take a half from each of the first two.
	for _, key := range [][2]string{{"a", "b,c"}, {"a,b", "c"}, {"a", "c"}, {"a,b", "b,c"}} {
		shelves = append(shelves, &shelf{Aisle: key[0], Bay: key[1], Name: "old", Boxes: []*box{{}}, Zones: []*zone{z}})
	}
	s := e.save(shelves, z)
	shelves[0].Name, shelves[1].Name = "first", "second"
	e.commitExactly(s, "update shelves name", "update shelves name")
	e.want("select aisle, bay, name from shelves", "a|b,c|first", "a,b|c|second", "a|c|old", "a,b|b,c|old")

	doomed := fetch[shelf](e, "select * from shelves where name <> 'old'")
	s = e.attach(doomed)
	e.must(s.Remove(doomed))
	e.commit(s)
	for _, name := range []string{"shelves", "boxes", "shelf_zones"} {
		e.want("select aisle, bay from "+name, "a|c", "a,b|b,c")
	}
}

type book struct {
	ID       int64      `db:"id" uow:"pk,auto"`
	Title    string     `db:"title"`
	Chapters []*chapter `uow:"hasmany,fk=book_id"`
	Cover    *cover     `uow:"hasone,fk=book_id"`
}

type chapter struct {
	BookID int64  `db:"book_id" uow:"pk"`
	Number int    `db:"number" uow:"pk"`
	Title  string `db:"title"`
	Pages  []page `uow:"hasmany,fk=book_id+chapter"`
}

type page struct {
	BookID  int64 `db:"book_id" uow:"pk"`
	Chapter int   `db:"chapter" uow:"pk"`
	Number  int   `db:"number" uow:"pk"`
}

type cover struct {
	BookID int64  `db:"book_id" uow:"pk"`
	Image  string `db:"picture"`
}

func (book) TableName() string    { return "books" }
func (chapter) TableName() string { return "chapters" }
func (page) TableName() string    { return "pages" }
func (cover) TableName() string   { return "covers" }

func (e *env) createBooks() {
	e.t.Helper()
	e.create(
		table("books", "id {auto}", "title {text} not null"),
		table("covers", "book_id {int} primary key references books (id)", "picture {text} not null"),
		table("chapters", "book_id {int} not null references books (id)", "number {int} not null", "title {text} not null",
			"primary key (book_id, number)"),
		table("pages", "book_id {int} not null", "chapter {int} not null", "number {int} not null",
			"primary key (book_id, chapter, number)", "foreign key (book_id, chapter) references chapters (book_id, number)"),
	)
}

func compositeKeyIncludesANewParentsKey(_ *testing.T, e *env) {
	e.createBooks()
	// Until the books have keys, the chapters and pages of both look alike.
	a := &book{Title: "A", Chapters: []*chapter{{Number: 1, Title: "a1", Pages: []page{{Number: 1}, {Number: 2}}}}}
	b := &book{Title: "B", Chapters: []*chapter{{Number: 1, Title: "b1", Pages: []page{{Number: 1}}}}}
	s := e.save(a, b)
	e.want("select book_id, chapter, number from pages", row(a.ID, 1, 1), row(a.ID, 1, 2), row(b.ID, 1, 1))
	equal(e, "the page", b.Chapters[0].Pages[0], page{b.ID, 1, 1})

	a.Chapters[0].Title = "edited"
	a.Chapters[0].Pages = append(a.Chapters[0].Pages[1:], page{Number: 3})
	e.commitExactly(s, "update chapters title", "delete pages", "insert pages")
	e.want("select book_id, title from chapters", row(a.ID, "edited"), row(b.ID, "b1"))
	e.want("select book_id, chapter, number from pages", row(a.ID, 1, 2), row(a.ID, 1, 3), row(b.ID, 1, 1))

	bare := &book{ID: a.ID, Title: "A"}
	s = e.attach(bare)
	e.must(s.Remove(bare))
	e.commit(s)
	e.want("select book_id from pages", row(b.ID))
}

func sharedPrimaryKey(_ *testing.T, e *env) {
	e.createBooks()
	a, b := &book{Title: "A", Cover: &cover{Image: "a"}}, &book{Title: "B", Cover: &cover{Image: "b"}}
	s := e.save(a, b)
	e.want("select book_id, picture from covers", row(a.ID, "a"), row(b.ID, "b"))

	a.Cover = &cover{Image: "replaced"}
	e.commit(s)
	e.want("select book_id, picture from covers", row(a.ID, "replaced"), row(b.ID, "b"))
	equal(e, "BookID", a.Cover.BookID, a.ID)
}

// bookmark's book_id serves both of its foreign keys.
type bookmark struct {
	ID      int64    `db:"id" uow:"pk,auto"`
	BookID  *int64   `db:"book_id"`
	Number  *int     `db:"chapter"`
	Book    *book    `uow:"belongsto,fk=book_id"`
	Chapter *chapter `db:"-" uow:"belongsto,fk=book_id+chapter"`
}

func (bookmark) TableName() string { return "bookmarks" }

func clearingACompositeKeyKeepsASharedColumn(_ *testing.T, e *env) {
	e.createBooks()
	e.create(table("bookmarks", "id {auto}", "book_id {int} references books (id)", "chapter {int}",
		"foreign key (book_id, chapter) references chapters (book_id, number)"))
	b := &book{Title: "A", Chapters: []*chapter{{Number: 4}}}
	mark := &bookmark{Book: b, Chapter: b.Chapters[0]}
	s := e.save(mark, b)
	e.want("select book_id, chapter from bookmarks", row(b.ID, 4))

	mark.Chapter = nil
	e.commitExactly(s, "update bookmarks chapter")
	e.want("select book_id, chapter from bookmarks", row(b.ID, nil))
	equal(e, "BookID", mark.BookID, &b.ID)
}
