package conformance

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("merge",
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

func protectedColumnsKeepTheirValues(_ *testing.T, e *env) {
	e.create(table("accounts", "id {auto}", "name {text}", "founder {text}", "standing {int} default 3", "score {int} default 4", "secret {text}"))
	const query = "select name, founder, standing, score, secret from accounts"
	a := decoded[guardedAccount](e, `{"Name": "old", "Founder": "first", "Rank": 9, "Score": 9}`)
	a.Secret = "set by the server"
	e.commit(e.merged(a))
	e.want(query, "old|first|3|4|set by the server")

	sent := decoded[guardedAccount](e, `{"ID": %d, "Name": "new", "Founder": "second", "Rank": 9, "Score": 9, "Secret": "x"}`, a.ID)
	e.commitExactly(e.merged(sent), "update accounts name")
	e.want(query, "new|first|3|4|set by the server")
	equal(e, "the struct", sent, &guardedAccount{a.ID, "new", "first", 3, 4, "set by the server"})
}

func clientCannotSetTheSoftDeleteMarker(_ *testing.T, e *env) {
	saved, _ := e.savedPost()
	p := echoed(e, saved)
	p.DeletedAt, p.Comments[0].Deleted, p.Comments[1] = new(time.Now()), true, &comment{Body: "c", Deleted: true}
	e.commitExactly(e.merged(p), "update posts version", "update comments is_deleted", "insert comments")
	e.want("select body, is_deleted from comments", "a|0", "b|1", "c|0")
	e.want("select deleted_at from posts", "NULL")

	// Nor can it bring a row back.
	again := echoed(e, saved)
	again.Version = p.Version
	e.mergeRefused(again, uow.ErrInvalid)
}

func readOnlyRelationsAreNotTaken(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	e.createLineTotals()
	o := &viewedOrder{ID: saved.ID, Number: "edited", Lines: []*line{newLine("c")}, Total: &lineTotal{Lines: 9}}
	e.commitExactly(e.merged(o), "update orders number")
	equal(e, "the struct", o, &viewedOrder{saved.ID, "edited", saved.Lines, &lineTotal{saved.ID, 2}})
}

func anotherOwnersChildIsRefused(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	other, _ := e.saveFullOrder("A-2")
	for _, edit := range []func(*order){
		func(o *order) { o.Lines = append(o.Lines, &line{ID: other.Lines[0].ID, SKU: "c", Quantity: 1}) },
		func(o *order) { o.Lines[0].Notes[0].ID = other.Lines[0].Notes[0].ID },
		func(o *order) { o.Coupon.ID = other.Coupon.ID },
		func(o *order) { o.Coupon.ID = 999 },
		func(o *order) { *o = order{Lines: []*line{{ID: other.Lines[0].ID}}} },
	} {
		o := echoed(e, saved)
		edit(o)
		e.mergeRefused(o, uow.ErrInvalid, "not part of the merged graphs")
	}
}

// Whoever points at an owned row owns it, and could then edit or delete it.
func anotherOwnersReferenceIsRefused(_ *testing.T, e *env) {
	housed, homeless := e.savedResidents()
	for _, r := range []*resident{
		{ID: homeless.ID, Version: 1, Address: &address{ID: housed.Address.ID}},
		{ID: homeless.ID, Version: 1, AddressID: housed.AddressID},
		{AddressID: housed.AddressID},
	} {
		e.mergeRefused(r, uow.ErrInvalid)
	}
	e.wantClean(e.merged(&resident{ID: housed.ID, Version: 1}))
	e.wantClean(e.merged(&resident{ID: housed.ID, Version: 1, AddressID: housed.AddressID}))
	moved := &resident{ID: housed.ID, Version: 1, AddressID: new(*housed.AddressID), Address: &address{Street: "Oak"}}
	e.commit(e.merged(moved))
	e.want("select r.id, a.street from addresses a left join residents r on r.address_id = a.id", row(housed.ID, "Oak"))
}

func repeatedRowsMustAgree(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	o := echoed(e, saved)
	o.Lines[0].Notes = append(o.Lines[0].Notes, &note{Body: "new"})
	fresh := &line{ID: -1, SKU: "c", Quantity: 1}
	o.Lines, o.Tags = append(o.Lines, echoed(e, o.Lines[0]), fresh, echoed(e, fresh), o.Lines[1]), append(o.Tags, echoed(e, o.Tags[0]))
	roots := []*order{o, echoed(e, o)}
	e.commitExactly(e.merged(roots), "update orders version", "insert notes", "insert order_lines")
	equal(e, "lines", skusOf(o), []string{"a", "b", "c"})
	equal(e, "the roots are one object", roots[1] == o, true)
	o.Tags = o.Tags[:1]
	e.wantOrders(o)

	differing := echoed(e, o)
	differing.Lines = append(differing.Lines, echoed(e, o.Lines[0]))
	differing.Lines[3].Notes[0].Body = "otherwise"
	e.mergeRefused(differing, uow.ErrInvalid, "sent twice")
	twoOwners := echoed(e, o)
	twoOwners.Lines[1].Notes = append(twoOwners.Lines[1].Notes, echoed(e, o.Lines[0].Notes[0]))
	e.mergeRefused(twoOwners, uow.ErrInvalid, "sent twice")
}

func rootInsideAnotherRootIsRefused(_ *testing.T, e *env) {
	e.createNodes("")
	saved := newTree("a", 2)
	e.save(saved)
	parent, child := &node{ID: saved.ID, Name: "a"}, echoed(e, saved.Children[0])
	e.mergeRefused([]*node{parent, child}, uow.ErrInvalid, "owns it")
	e.mergeRefused([]*node{child, parent}, uow.ErrInvalid, "owns it")

	// A flat list of a tree's own structs is that tree.
	parent = echoed(e, saved)
	parent.Children[0].Name = "edited"
	e.commitExactly(e.merged([]*node{parent.Children[0], parent}), "update nodes name")
	e.wantTrees(parent)
}

func storedKeysOfZeroAndBelow(_ *testing.T, e *env) {
	e.create(table("albums", "id {auto}", "name {text} not null"), table("photos", "id {auto}", "album_id {int} not null", "name {text} not null"))
	negative, zero := &album{}, &album{}
	e.save(negative, zero)
	insert := "insert into photos (id, album_id, name) values (-1, " + row(negative.ID) + ", 'stored'), (0, " + row(zero.ID) + ", 'zero')"
	if e.Kind == SQLServer {
		insert = "set identity_insert photos on; " + insert + "; set identity_insert photos off"
	}
	e.exec(insert)
	if e.Kind == MySQL { // which takes an inserted 0 for a request for a key
		e.exec("update photos set id = 0 where name = 'zero'")
	}

	e.commitExactly(e.merged(&album{ID: negative.ID, Photos: []*photo{{ID: -1, Name: "edited"}, {ID: -2, Name: "new"}, {Name: "new"}}}),
		"update photos name", "insert photos", "insert photos")
	e.mergeRefused(&album{ID: zero.ID, Photos: []*photo{{Name: "new or stored?"}}}, uow.ErrInvalid, "zero key")
	// Under another owner, -1 is a temporary key again.
	e.commitExactly(e.merged(&album{Photos: []*photo{{ID: -1, Name: "new"}}}), "insert albums", "insert photos")
	e.want("select id, name from photos where id <= 0", "-1|edited", "0|zero")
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

func temporaryKeysReachForeignKeyFields(_ *testing.T, e *env) {
	e.create(
		table("itineraries", "id {int} primary key"),
		table("stops", "id {auto}", "itinerary_id {int} not null", "name {text} not null", "after_id {int} references stops (id)"),
	)
	e.exec("insert into itineraries values (1)")
	e.exec("insert into stops (itinerary_id, name) values (1, 'c')")
	e.commit(e.merged(decoded[itinerary](e, `{"ID": 1, "Stops": [{"ID": 1, "Name": "c", "AfterID": -2},
		{"ID": -2, "Name": "b", "AfterID": -1}, {"ID": -1, "Name": "a"}]}`)))
	e.want("select s.name, a.name from stops s left join stops a on a.id = s.after_id", "a|NULL", "b|a", "c|b")
}

func valueSlicesAreMerged(_ *testing.T, e *env) {
	saved, _ := e.savedBasket()
	b := echoed(e, saved)
	first, second, third := b.Items[0], b.Items[1], b.Items[2]
	second.Name, second.BasketID, second.Parts = "edited", 0, nil
	third.Parts = append(first.Parts, basketPart{Name: "c1"})
	b.Items = []basketItem{third, second, second, {Name: "d", Parts: []basketPart{{Name: "d1"}}}}
	s := e.merged(b)
	e.commitExactly(s, "delete items", "update items name", "insert items", "update parts item_id", "insert parts", "insert parts")
	e.want(basketContents, "one|c|a1", "one|c|c1", "one|edited|b1", "one|d|d1")
	b.Items[1].Parts[0].Name, b.Items[2].Parts[0].Name = "x", "y"
	e.commitExactly(s, "update parts name", "update parts name")
}

func compositeKeysAreMerged(_ *testing.T, e *env) {
	e.createBooks()
	saved := &book{Cover: &cover{Image: "old"}, Chapters: []*chapter{{Number: 1, Pages: []page{{Number: 1}, {Number: 2}}}, {Number: 2}}}
	e.save(saved)
	const parts = `"Cover": {"Image": "new"}, "Chapters": [{"Number": 1, "Title": "edited", "Pages": [{"Number": 2}, {"Number": 3}]},
		{"Number": 3, "Pages": [{"Number": 2}]}]`
	books := *decoded[[]*book](e, `[{"ID": %d, `+parts+`}, {`+parts+`}, {`+parts+`}]`, saved.ID)
	e.commitExactly(e.merged(books[0]), "update covers picture", "update chapters title", "delete chapters", "insert chapters",
		"delete pages", "insert pages", "insert pages")
	e.commit(e.merged(books[1:]))
	for _, b := range books {
		e.want("select chapter, number from pages where book_id = "+row(b.ID), "1|2", "1|3", "3|2")
		equal(e, "the structs' keys", b.Chapters[0].Pages[0], page{b.ID, 1, 2})
	}
}

func applicationKeysAreMerged(_ *testing.T, e *env) {
	e.createDevices()
	e.underEachGUIDSetting(func(e *env) {
		mine, theirs := &device{ID: uuid.New(), Sensors: []*sensor{{ID: uuid.New()}, {ID: uuid.New()}}}, &device{ID: uuid.New(), Sensors: []*sensor{{ID: uuid.New()}}}
		e.save(mine, theirs)
		e.commitExactly(e.merged(&device{ID: mine.ID, Sensors: []*sensor{{ID: mine.Sensors[0].ID}, {ID: uuid.New()}}}), "delete sensors", "insert sensors")
		e.mergeRefused(&device{ID: mine.ID, Sensors: []*sensor{{ID: theirs.Sensors[0].ID}}}, uow.ErrInvalid, "not part of the merged graphs")
		e.mergeRefused(&device{ID: uuid.New()}, uow.ErrNotFound)

		// UUIDs in strings are the same in either case.
		for _, spell := range []func(string) string{strings.ToLower, strings.ToUpper} {
			id, child := spell(theirs.ID.String()), spell(theirs.Sensors[0].ID.String())
			if e.Kind == SQLite && id != theirs.ID.String() {
				continue // there they are text, and the root is not found
			}
			d := &textDevice{ID: id, Sensors: []*textSensor{{ID: child, DeviceID: id}, {ID: uuid.NewString(), DeviceID: id}}}
			s := e.merged(d)
			e.commitExactly(s, "insert sensors")
			d.Sensors = d.Sensors[:1]
			e.commitExactly(s, "delete sensors")
		}
	})
}

// Taking the row for new would delete the stored one, and all that it owns.
func keysSpeltOtherwiseAreNotTakenForNew(t *testing.T, e *env) {
	e.create(table("devices", "id {text} primary key", "name {text}"), table("sensors", "id {text} primary key", "device_id {text}"))
	e.save(&textDevice{ID: "d", Sensors: []*textSensor{{ID: "s"}}})
	sent := &textDevice{ID: "d", Sensors: []*textSensor{{ID: "S"}}}
	if len(e.rows("select id from sensors where id = 'S'")) == 0 {
		t.Log("this collation tells the keys apart")
		e.commitExactly(e.merged(sent), "delete sensors", "insert sensors")
		return
	}
	e.mergeRefused(sent, uow.ErrInvalid, "spelt")
	e.mergeRefused(&textDevice{ID: "D"}, uow.ErrInvalid, "spelt")
}

func sharedChildrenAreMerged(_ *testing.T, e *env) {
	saved, free := e.savedSquad(), &player{Name: "free"}
	e.save(free)
	e.wantClean(e.merged(&squad{ID: saved.ID, Name: "red"}))
	sent := &squad{ID: saved.ID, Name: "red", Players: []*player{{ID: saved.Players[1].ID}, {ID: free.ID, Name: "never written"}}}
	e.commitExactly(e.merged(sent), "update players squad_id", "update players squad_id")
	e.want("select name, squad_id from players", "one|NULL", row("two", saved.ID), row("free", saved.ID))
}

func wideNode(rows int) *valueNode { return &valueNode{Children: make([]valueNode, rows-1)} }

func limitsAreCheckedBeforeAnyIO(_ *testing.T, e *env) {
	wide, deep, ring := wideNode(100_001), newChain(1001), newChain(2)
	wide.ID, deep.ID, ring.Children[0].Children = 1, 1, []*node{ring}
	equal(e, "round trips", e.roundTrips(func() {
		s := e.store.Session()
		e.wantError(s.Merge(e.ctx, wide), uow.ErrLimit, "100000 rows", "MergeLimit")
		e.wantError(s.Merge(e.ctx, deep), uow.ErrLimit, "1000 levels", "MergeLimit")
		e.wantError(s.Merge(e.ctx, wideNode(4), uow.MergeLimit(3, 10)), uow.ErrLimit, "3 rows")
		e.wantError(s.Merge(e.ctx, make([]node, 4), uow.MergeLimit(3, 10)), uow.ErrLimit, "3 rows")
		e.wantError(s.Merge(e.ctx, newChain(3), uow.MergeLimit(10, 2)), uow.ErrLimit, "2 levels")
		e.wantError(s.Merge(e.ctx, newChain(3), uow.MergeLimit(0, 2)), uow.ErrInvalid, "MergeLimit")
	}), 0)
	e.createNodes("")
	e.must(e.store.Session().Merge(e.ctx, ring)) // it ends, though the pointers do not
}

func graphsAtTheLimitsAreMerged(_ *testing.T, e *env) {
	rows, levels := e.size(10_000, 300), e.size(1_000, 30)
	e.createNodes("")
	wide, deep := wideNode(rows), newChain(levels)
	e.commit(e.merged(wide, uow.MergeLimit(rows, 2)))
	e.commit(e.merged(deep))
	e.wantCount("nodes", rows+levels)

	wide, deep = echoed(e, wide), echoed(e, deep)
	leaf := deep
	for len(leaf.Children) > 0 {
		leaf = leaf.Children[0]
	}
	leaf.Name, wide.Children[rows/2].Name = "edited", "edited"
	e.commitExactly(e.merged(wide), "update nodes name")
	e.commitExactly(e.merged(deep), "update nodes name")
}
