package merging

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/go-unitofwork/unitofwork/internal/conformance/fixtures"
	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("merge",
		protectedColumnsKeepTheirValues,
		clientCannotSetTheSoftDeleteMarker,
		readOnlyRelationsAreNotTaken,
		anotherOwnersChildIsRefused,
		anotherOwnersReferenceIsRefused,
		repeatedRowsMustAgree,
		rootInsideAnotherRootIsRefused,
		storedKeysOfZeroAndBelow,
		temporaryKeysReachForeignKeyFields,
		valueSlicesAreMerged,
		compositeKeysAreMerged,
		applicationKeysAreMerged,
		keysSpeltOtherwiseAreNotTakenForNew,
		sharedChildrenAreMerged,
		limitsAreCheckedBeforeAnyIO,
		graphsAtTheLimitsAreMerged,
	)
}

type guardedAccount struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	Name    string `db:"name"`
	Founder string `db:"founder" uow:"insertonly"`
	Rank    int    `db:"standing" uow:"readonly"`
	Score   int    `db:"score" uow:"generated"`
	Secret  string `db:"secret" json:"-"`
}

func (guardedAccount) TableName() string { return "accounts" }

func protectedColumnsKeepTheirValues(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("accounts", "id {auto}", "name {text}", "founder {text}", "standing {int} default 3", "score {int} default 4", "secret {text}"))
	const query = "select name, founder, standing, score, secret from accounts"
	a := decoded[guardedAccount](e, `{"Name": "old", "Founder": "first", "Rank": 9, "Score": 9}`)
	a.Secret = "set by the server"
	e.Commit(e.Merged(a))
	e.Want(query, "old|first|3|4|set by the server")

	sent := decoded[guardedAccount](e, `{"ID": %d, "Name": "new", "Founder": "second", "Rank": 9, "Score": 9, "Secret": "x"}`, a.ID)
	e.CommitExactly(e.Merged(sent), "update accounts name")
	e.Want(query, "new|first|3|4|set by the server")
	harness.Equal(e, "the struct", sent, &guardedAccount{a.ID, "new", "first", 3, 4, "set by the server"})
}

func clientCannotSetTheSoftDeleteMarker(_ *testing.T, e *harness.Env) {
	saved, _ := fixtures.SavedPost(e)
	p := echoed(e, saved)
	p.DeletedAt, p.Comments[0].Deleted, p.Comments[1] = new(time.Now()), true, &fixtures.Comment{Body: "c", Deleted: true}
	e.CommitExactly(e.Merged(p), "update posts version", "update comments is_deleted", "insert comments")
	e.Want("select body, is_deleted from comments", "a|0", "b|1", "c|0")
	e.Want("select deleted_at from posts", "NULL")

	// Nor can it bring a row back.
	again := echoed(e, saved)
	again.Version = p.Version
	mergeRefused(e, again, uow.ErrInvalid)
}

func readOnlyRelationsAreNotTaken(_ *testing.T, e *harness.Env) {
	saved, _ := fixtures.SavedOrder(e)
	fixtures.CreateLineTotals(e)
	o := &fixtures.ViewedOrder{ID: saved.ID, Number: "edited", Lines: []*fixtures.Line{fixtures.NewLine("c")}, Total: &fixtures.LineTotal{Lines: 9}}
	e.CommitExactly(e.Merged(o), "update orders number")
	harness.Equal(e, "the struct", o, &fixtures.ViewedOrder{ID: saved.ID, Number: "edited", Lines: saved.Lines, Total: &fixtures.LineTotal{OrderID: saved.ID, Lines: 2}})
}

func anotherOwnersChildIsRefused(_ *testing.T, e *harness.Env) {
	saved, _ := fixtures.SavedOrder(e)
	other, _ := fixtures.SaveFullOrder(e, "A-2")
	for _, edit := range []func(*fixtures.Order){
		func(o *fixtures.Order) {
			o.Lines = append(o.Lines, &fixtures.Line{ID: other.Lines[0].ID, SKU: "c", Quantity: 1})
		},
		func(o *fixtures.Order) { o.Lines[0].Notes[0].ID = other.Lines[0].Notes[0].ID },
		func(o *fixtures.Order) { o.Coupon.ID = other.Coupon.ID },
		func(o *fixtures.Order) { o.Coupon.ID = 999 },
		func(o *fixtures.Order) { *o = fixtures.Order{Lines: []*fixtures.Line{{ID: other.Lines[0].ID}}} },
	} {
		o := echoed(e, saved)
		edit(o)
		mergeRefused(e, o, uow.ErrInvalid, "not part of the merged graphs")
	}
}

// Whoever points at an owned row owns it, and could then edit or delete it.
func anotherOwnersReferenceIsRefused(_ *testing.T, e *harness.Env) {
	housed, homeless := fixtures.SavedResidents(e)
	for _, r := range []*fixtures.Resident{
		{ID: homeless.ID, Version: 1, Address: &fixtures.Address{ID: housed.Address.ID}},
		{ID: homeless.ID, Version: 1, AddressID: housed.AddressID},
		{AddressID: housed.AddressID},
	} {
		mergeRefused(e, r, uow.ErrInvalid)
	}
	e.WantClean(e.Merged(&fixtures.Resident{ID: housed.ID, Version: 1}))
	e.WantClean(e.Merged(&fixtures.Resident{ID: housed.ID, Version: 1, AddressID: housed.AddressID}))
	moved := &fixtures.Resident{ID: housed.ID, Version: 1, AddressID: new(*housed.AddressID), Address: &fixtures.Address{Street: "Oak"}}
	e.Commit(e.Merged(moved))
	e.Want("select r.id, a.street from addresses a left join residents r on r.address_id = a.id", harness.Row(housed.ID, "Oak"))
}

func repeatedRowsMustAgree(_ *testing.T, e *harness.Env) {
	saved, _ := fixtures.SavedOrder(e)
	o := echoed(e, saved)
	o.Lines[0].Notes = append(o.Lines[0].Notes, &fixtures.Note{Body: "new"})
	fresh := &fixtures.Line{ID: -1, SKU: "c", Quantity: 1}
	o.Lines, o.Tags = append(o.Lines, echoed(e, o.Lines[0]), fresh, echoed(e, fresh), o.Lines[1]), append(o.Tags, echoed(e, o.Tags[0]))
	roots := []*fixtures.Order{o, echoed(e, o)}
	e.CommitExactly(e.Merged(roots), "update orders version", "insert notes", "insert order_lines")
	harness.Equal(e, "lines", fixtures.SKUsOf(o), []string{"a", "b", "c"})
	harness.Equal(e, "the roots are one object", roots[1] == o, true)
	o.Tags = o.Tags[:1]
	fixtures.WantOrders(e, o)

	differing := echoed(e, o)
	differing.Lines = append(differing.Lines, echoed(e, o.Lines[0]))
	differing.Lines[3].Notes[0].Body = "otherwise"
	mergeRefused(e, differing, uow.ErrInvalid, "sent twice")
	twoOwners := echoed(e, o)
	twoOwners.Lines[1].Notes = append(twoOwners.Lines[1].Notes, echoed(e, o.Lines[0].Notes[0]))
	mergeRefused(e, twoOwners, uow.ErrInvalid, "sent twice")
}

func rootInsideAnotherRootIsRefused(_ *testing.T, e *harness.Env) {
	fixtures.CreateNodes(e, "")
	saved := fixtures.NewTree("a", 2)
	e.Save(saved)
	parent, child := &fixtures.Node{ID: saved.ID, Name: "a"}, echoed(e, saved.Children[0])
	mergeRefused(e, []*fixtures.Node{parent, child}, uow.ErrInvalid, "owns it")
	mergeRefused(e, []*fixtures.Node{child, parent}, uow.ErrInvalid, "owns it")

	// A flat list of a tree's own structs is that tree.
	parent = echoed(e, saved)
	parent.Children[0].Name = "edited"
	e.CommitExactly(e.Merged([]*fixtures.Node{parent.Children[0], parent}), "update nodes name")
	fixtures.WantTrees(e, parent)
}

func storedKeysOfZeroAndBelow(_ *testing.T, e *harness.Env) {
	e.Create(harness.Table("albums", "id {auto}", "name {text} not null"), harness.Table("photos", "id {auto}", "album_id {int} not null", "name {text} not null"))
	negative, zero := &fixtures.Album{}, &fixtures.Album{}
	e.Save(negative, zero)
	insert := "insert into photos (id, album_id, name) values (-1, " + harness.Row(negative.ID) + ", 'stored'), (0, " + harness.Row(zero.ID) + ", 'zero')"
	if e.Kind == harness.SQLServer {
		insert = "set identity_insert photos on; " + insert + "; set identity_insert photos off"
	}
	e.Exec(insert)
	if e.Kind == harness.MySQL { // which takes an inserted 0 for a request for a key
		e.Exec("update photos set id = 0 where name = 'zero'")
	}

	e.CommitExactly(e.Merged(&fixtures.Album{ID: negative.ID, Photos: []*fixtures.Photo{{ID: -1, Name: "edited"}, {ID: -2, Name: "new"}, {Name: "new"}}}),
		"update photos name", "insert photos", "insert photos")
	mergeRefused(e, &fixtures.Album{ID: zero.ID, Photos: []*fixtures.Photo{{Name: "new or stored?"}}}, uow.ErrInvalid, "zero key")
	// Under another owner, -1 is a temporary key again.
	e.CommitExactly(e.Merged(&fixtures.Album{Photos: []*fixtures.Photo{{ID: -1, Name: "new"}}}), "insert albums", "insert photos")
	e.Want("select id, name from photos where id <= 0", "-1|edited", "0|zero")
}

type itinerary struct {
	ID    int64            `db:"id" uow:"pk,auto"`
	Stops []*itineraryStop `uow:"hasmany,fk=itinerary_id,notnull"`
}

type itineraryStop struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	Name    string `db:"name"`
	AfterID *int64 `db:"after_id" uow:"references=stops"`
}

func (itinerary) TableName() string     { return "itineraries" }
func (itineraryStop) TableName() string { return "stops" }

func temporaryKeysReachForeignKeyFields(_ *testing.T, e *harness.Env) {
	e.Create(
		harness.Table("itineraries", "id {int} primary key"),
		harness.Table("stops", "id {auto}", "itinerary_id {int} not null", "name {text} not null", "after_id {int} references stops (id)"),
	)
	e.Exec("insert into itineraries values (1)")
	e.Exec("insert into stops (itinerary_id, name) values (1, 'c')")
	e.Commit(e.Merged(decoded[itinerary](e, `{"ID": 1, "Stops": [{"ID": 1, "Name": "c", "AfterID": -2},
		{"ID": -2, "Name": "b", "AfterID": -1}, {"ID": -1, "Name": "a"}]}`)))
	e.Want("select s.name, a.name from stops s left join stops a on a.id = s.after_id", "a|NULL", "b|a", "c|b")
}

func valueSlicesAreMerged(_ *testing.T, e *harness.Env) {
	saved, _ := fixtures.SavedBasket(e)
	b := echoed(e, saved)
	first, second, third := b.Items[0], b.Items[1], b.Items[2]
	second.Name, second.BasketID, second.Parts = "edited", 0, nil
	third.Parts = append(first.Parts, fixtures.BasketPart{Name: "c1"})
	b.Items = []fixtures.BasketItem{third, second, second, {Name: "d", Parts: []fixtures.BasketPart{{Name: "d1"}}}}
	s := e.Merged(b)
	e.CommitExactly(s, "delete items", "update items name", "insert items", "update parts item_id", "insert parts", "insert parts")
	e.Want(fixtures.BasketContents, "one|c|a1", "one|c|c1", "one|edited|b1", "one|d|d1")
	b.Items[1].Parts[0].Name, b.Items[2].Parts[0].Name = "x", "y"
	e.CommitExactly(s, "update parts name", "update parts name")
}

func compositeKeysAreMerged(_ *testing.T, e *harness.Env) {
	fixtures.CreateBooks(e)
	saved := &fixtures.Book{Cover: &fixtures.Cover{Image: "old"}, Chapters: []*fixtures.Chapter{{Number: 1, Pages: []fixtures.Page{{Number: 1}, {Number: 2}}}, {Number: 2}}}
	e.Save(saved)
	const parts = `"Cover": {"Image": "new"}, "Chapters": [{"Number": 1, "Title": "edited", "Pages": [{"Number": 2}, {"Number": 3}]},
		{"Number": 3, "Pages": [{"Number": 2}]}]`
	books := *decoded[[]*fixtures.Book](e, `[{"ID": %d, `+parts+`}, {`+parts+`}, {`+parts+`}]`, saved.ID)
	e.CommitExactly(e.Merged(books[0]), "update covers picture", "update chapters title", "delete chapters", "insert chapters",
		"delete pages", "insert pages", "insert pages")
	e.Commit(e.Merged(books[1:]))
	for _, b := range books {
		e.Want("select chapter, number from pages where book_id = "+harness.Row(b.ID), "1|2", "1|3", "3|2")
		harness.Equal(e, "the structs' keys", b.Chapters[0].Pages[0], fixtures.Page{BookID: b.ID, Chapter: 1, Number: 2})
	}
}

func applicationKeysAreMerged(_ *testing.T, e *harness.Env) {
	fixtures.CreateDevices(e)
	fixtures.UnderEachGUIDSetting(e, func(e *harness.Env) {
		mine, theirs := &fixtures.Device{ID: uuid.New(), Sensors: []*fixtures.Sensor{{ID: uuid.New()}, {ID: uuid.New()}}}, &fixtures.Device{ID: uuid.New(), Sensors: []*fixtures.Sensor{{ID: uuid.New()}}}
		e.Save(mine, theirs)
		e.CommitExactly(e.Merged(&fixtures.Device{ID: mine.ID, Sensors: []*fixtures.Sensor{{ID: mine.Sensors[0].ID}, {ID: uuid.New()}}}), "delete sensors", "insert sensors")
		mergeRefused(e, &fixtures.Device{ID: mine.ID, Sensors: []*fixtures.Sensor{{ID: theirs.Sensors[0].ID}}}, uow.ErrInvalid, "not part of the merged graphs")
		mergeRefused(e, &fixtures.Device{ID: uuid.New()}, uow.ErrNotFound)

		// UUIDs in strings are the same in either case.
		for _, spell := range []func(string) string{strings.ToLower, strings.ToUpper} {
			id, child := spell(theirs.ID.String()), spell(theirs.Sensors[0].ID.String())
			if e.Kind == harness.SQLite && id != theirs.ID.String() {
				continue // there they are text, and the root is not found
			}
			d := &fixtures.TextDevice{ID: id, Sensors: []*fixtures.TextSensor{{ID: child, DeviceID: id}, {ID: uuid.NewString(), DeviceID: id}}}
			s := e.Merged(d)
			e.CommitExactly(s, "insert sensors")
			d.Sensors = d.Sensors[:1]
			e.CommitExactly(s, "delete sensors")
		}
	})
}

// Taking the row for new would delete the stored one, and all that it owns.
func keysSpeltOtherwiseAreNotTakenForNew(t *testing.T, e *harness.Env) {
	e.Create(harness.Table("devices", "id {text} primary key", "name {text}"), harness.Table("sensors", "id {text} primary key", "device_id {text}"))
	e.Save(&fixtures.TextDevice{ID: "d", Sensors: []*fixtures.TextSensor{{ID: "s"}}})
	sent := &fixtures.TextDevice{ID: "d", Sensors: []*fixtures.TextSensor{{ID: "S"}}}
	if len(e.Rows("select id from sensors where id = 'S'")) == 0 {
		t.Log("this collation tells the keys apart")
		e.CommitExactly(e.Merged(sent), "delete sensors", "insert sensors")
		return
	}
	e.WantClean(e.Merged(sent))
	e.CommitExactly(e.Merged(&fixtures.TextDevice{ID: "D", Name: "renamed"}), "update devices name")
	e.Want("select id, name from devices", "d|renamed")
	e.Want("select id, device_id from sensors", "s|d")
}

func sharedChildrenAreMerged(_ *testing.T, e *harness.Env) {
	saved, free := fixtures.SavedSquad(e), &fixtures.Player{Name: "free"}
	e.Save(free)
	e.WantClean(e.Merged(&fixtures.Squad{ID: saved.ID, Name: "red"}))
	sent := &fixtures.Squad{ID: saved.ID, Name: "red", Players: []*fixtures.Player{{ID: saved.Players[1].ID}, {ID: free.ID, Name: "never written"}}}
	e.CommitExactly(e.Merged(sent), "update players squad_id", "update players squad_id")
	e.Want("select name, squad_id from players", "one|NULL", harness.Row("two", saved.ID), harness.Row("free", saved.ID))
}

func wideNode(rows int) *fixtures.ValueNode {
	return &fixtures.ValueNode{Children: make([]fixtures.ValueNode, rows-1)}
}

func limitsAreCheckedBeforeAnyIO(_ *testing.T, e *harness.Env) {
	wide, deep, ring := wideNode(100_001), fixtures.NewChain(1001), fixtures.NewChain(2)
	wide.ID, deep.ID, ring.Children[0].Children = 1, 1, []*fixtures.Node{ring}
	harness.Equal(e, "round trips", e.RoundTrips(func() {
		s := e.Store.Session()
		e.WantError(s.Merge(e.Ctx, wide), uow.ErrLimit, "100000 rows", "MergeLimit")
		e.WantError(s.Merge(e.Ctx, deep), uow.ErrLimit, "1000 levels", "MergeLimit")
		e.WantError(s.Merge(e.Ctx, wideNode(4), uow.MergeLimit(3, 10)), uow.ErrLimit, "3 rows")
		e.WantError(s.Merge(e.Ctx, make([]fixtures.Node, 4), uow.MergeLimit(3, 10)), uow.ErrLimit, "3 rows")
		e.WantError(s.Merge(e.Ctx, fixtures.NewChain(3), uow.MergeLimit(10, 2)), uow.ErrLimit, "2 levels")
		e.WantError(s.Merge(e.Ctx, fixtures.NewChain(3), uow.MergeLimit(0, 2)), uow.ErrInvalid, "MergeLimit")
	}), 0)
	fixtures.CreateNodes(e, "")
	e.Must(e.Store.Session().Merge(e.Ctx, ring)) // it ends, though the pointers do not
}

func graphsAtTheLimitsAreMerged(_ *testing.T, e *harness.Env) {
	rows, levels := e.Size(10_000, 300), e.Size(1_000, 30)
	fixtures.CreateNodes(e, "")
	wide, deep := wideNode(rows), fixtures.NewChain(levels)
	e.Commit(e.Merged(wide, uow.MergeLimit(rows, 2)))
	e.Commit(e.Merged(deep))
	e.WantCount("nodes", rows+levels)

	wide, deep = echoed(e, wide), echoed(e, deep)
	leaf := deep
	for len(leaf.Children) > 0 {
		leaf = leaf.Children[0]
	}
	leaf.Name, wide.Children[rows/2].Name = "edited", "edited"
	e.CommitExactly(e.Merged(wide), "update nodes name")
	e.CommitExactly(e.Merged(deep), "update nodes name")
}
