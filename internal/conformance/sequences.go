package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

// Calls in unusual orders, each of which could lose a write without a word.
func init() {
	register("sequences", loadAfterDetachBringsAFreshStruct, detachForgetsChildrenThatWereTakenOut,
		moveToTheOwnerWithKeyZero, subtreeIsLiftedOutOfARemovedRoot, rowWithTwoOwnersIsRefusedOnLoad,
		restoredRowCanBeAttached, addTakesBackTheRemovalOfANewRow, removedKeyIsTakenByANewElement,
		relationEditOfASupersededStructIsRefused, getFindsAnElementThatMoved, promotedReferenceOwnsItsChildren,
		distantDescendantIsRemovedWithItsAncestor, removingANewChildSendsNothing, mergeOfAHeldChildIsRefused)
}

type qShelf struct {
	ID    int64   `db:"id" uow:"pk"`
	Gone  bool    `db:"gone" uow:"softdelete"`
	Boxes []*qBox `uow:"hasmany,fk=shelf_id"`
	Signs []qSign `uow:"hasmany,fk=shelf_id"`
	Next  *qShelf `uow:"belongsto,fk=next_id"`
}

type qBox struct {
	ID      int64 `db:"id" uow:"pk,auto"`
	ShelfID int64 `db:"shelf_id"`
	Weight  int   `db:"weight"`
}

type qSign struct {
	Code string `db:"code" uow:"pk"`
	Text string `db:"label"`
}

// A qBuyer owns boxes too.
type qBuyer struct {
	ID    int64   `db:"id" uow:"pk"`
	Boxes []*qBox `uow:"hasmany,fk=buyer_id"`
}

func (qShelf) TableName() string { return "shelves" }
func (qBox) TableName() string   { return "boxes" }
func (qSign) TableName() string  { return "signs" }
func (qBuyer) TableName() string { return "buyers" }

// shelfOne stores shelves 0 to 2, and loads shelf 1 with its boxes of weight 1 and 2 and its sign.
func (e *env) shelfOne() (*qShelf, *uow.Session) {
	e.t.Helper()
	e.create(
		table("buyers", "id {int} primary key"),
		table("shelves", "id {int} primary key", "gone {bool} not null", "next_id {int} references shelves (id)"),
		table("boxes", "id {auto}", "shelf_id {int} not null references shelves (id)", "weight {int}", "buyer_id {int} references buyers (id)"),
		table("signs", "code {text} not null primary key", "label {text}", "shelf_id {int} not null references shelves (id)"),
	)
	one := &qShelf{ID: 1, Boxes: []*qBox{{Weight: 1}, {Weight: 2}}, Signs: []qSign{{"a", "old"}}}
	e.save(&qShelf{ID: 0}, one, &qShelf{ID: 2, Next: one})
	s := e.store.Session()
	return getShelf(e, s, 1), s
}

func getShelf(e *env, s *uow.Session, id int, opts ...uow.LoadOption) *qShelf {
	e.t.Helper()
	shelf, err := uow.Get[qShelf](e.ctx, s, id, opts...)
	e.must(err)
	return shelf
}

func loadAfterDetachBringsAFreshStruct(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	shelf.Boxes[0].Weight = 5
	e.must(s.Detach(shelf.Boxes[0]))
	e.exec("update boxes set weight = 99 where weight = 1")
	e.must(s.Load(e.ctx, shelf))
	e.wantClean(s)
	equal(e, "the weights", []int{shelf.Boxes[0].Weight, shelf.Boxes[1].Weight}, []int{2, 99})
}

func detachForgetsChildrenThatWereTakenOut(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	shelf.Boxes[0].Weight = 5
	e.must(s.Remove(shelf.Boxes[1]))
	shelf.Boxes = nil
	e.must(s.Detach(shelf))
	e.wantClean(s)
	equal(e, "boxes loaded again", len(getShelf(e, s, 1).Boxes), 2)
}

func moveToTheOwnerWithKeyZero(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	shelf.Boxes[0].ShelfID, shelf.Boxes[1].ShelfID = 0, 0
	shelf.Boxes = shelf.Boxes[:1]
	e.commit(s)
	e.want("select shelf_id, weight from boxes", "0|1", "0|2")
}

func subtreeIsLiftedOutOfARemovedRoot(_ *testing.T, e *env) {
	e.createModelSchema()
	lifted := &mFolder{Label: "lifted", Folders: []*mFolder{{Label: "inner"}}}
	root := &mFolder{Label: "root", Folders: []*mFolder{lifted, {Label: "other"}}}
	s := e.save(root)
	lifted.ParentID = nil
	e.must(s.Remove(root))
	e.commit(s)
	e.want("select label, parent_id from m_folders", row("lifted", nil), row("inner", lifted.ID))
}

func rowWithTwoOwnersIsRefusedOnLoad(_ *testing.T, e *env) {
	_, s := e.shelfOne()
	e.exec("insert into buyers (id) values (7)")
	e.exec("update boxes set buyer_id = 7")
	_, err := uow.Get[qBuyer](e.ctx, s, 7)
	e.wantError(err, uow.ErrInvalid, "qBuyer.Boxes", "qShelf.Boxes", "readonly")
}

func restoredRowCanBeAttached(_ *testing.T, e *env) {
	e.shelfOne()
	e.exec("update shelves set gone = {true} where id = 2")
	shelf, s := &qShelf{ID: 2, Gone: true}, e.store.Session()
	e.must(s.Restore(shelf))
	e.must(s.Attach(shelf))
	shelf.Boxes = append(shelf.Boxes, &qBox{Weight: 3})
	e.commitExactly(s, "update shelves gone", "insert boxes")
	shelf.Boxes[0].Weight = 4
	e.commitExactly(s, "update boxes weight")
}

func addTakesBackTheRemovalOfANewRow(_ *testing.T, e *env) {
	_, s := e.shelfOne()
	buyer := &qBuyer{ID: 7}
	e.must(s.Remove(buyer))
	e.must(s.Add(buyer))
	e.commit(s)
	e.want("select id from buyers", "7")
}

func removedKeyIsTakenByANewElement(_ *testing.T, e *env) {
	e.shelfOne()
	shelf := &qShelf{ID: 1}
	s := e.attach(shelf)
	e.must(s.Remove(&qSign{Code: "a"}))
	shelf.Signs = append(shelf.Signs, qSign{"a", "new"})
	e.commit(s)
	e.want("select code, label from signs", "a|new")
}

func relationEditOfASupersededStructIsRefused(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	e.must(s.Merge(e.ctx, &qShelf{ID: 1}))
	shelf.Boxes = append(shelf.Boxes, &qBox{Weight: 3})
	e.commitRefused(s, uow.ErrInvalid, "qShelf")
}

func getFindsAnElementThatMoved(_ *testing.T, e *env) {
	from, s := e.shelfOne()
	to := getShelf(e, s, 2)
	from.Signs, to.Signs = nil, append(to.Signs, from.Signs[0])
	sign, err := uow.Get[qSign](e.ctx, s, "a")
	e.must(err)
	sign.Text = "edited"
	e.commit(s)
	e.want("select code, label, shelf_id from signs", "a|edited|2")
}

func promotedReferenceOwnsItsChildren(_ *testing.T, e *env) {
	e.shelfOne()
	s := e.store.Session()
	shelf := getShelf(e, s, 2, uow.With("Next.Boxes")).Next
	_, err := uow.Select[qShelf](e.ctx, s, "select * from shelves where id = 1")
	e.must(err)
	shelf.Boxes = shelf.Boxes[:1]
	e.commit(s)
	e.want("select weight from boxes", "1")
}

func distantDescendantIsRemovedWithItsAncestor(_ *testing.T, e *env) {
	e.createModelSchema()
	chain := []*mFolder{{Label: "f"}}
	for range 6 {
		last := chain[len(chain)-1]
		last.Folders = []*mFolder{{Label: "f"}}
		chain = append(chain, last.Folders[0])
	}
	e.save(chain[0])
	s := e.store.Session()
	e.must(s.Remove(&mFolder{ID: chain[0].ID}, &mFolder{ID: chain[2].ID}))
	e.commit(s)
	e.wantEmpty("m_folders")
}

func removingANewChildSendsNothing(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	shelf.Boxes = append(shelf.Boxes, &qBox{ID: -1})
	e.must(s.Remove(shelf.Boxes[2]))
	e.wantClean(s)
	equal(e, "the boxes left", len(shelf.Boxes), 2)
}

func mergeOfAHeldChildIsRefused(_ *testing.T, e *env) {
	shelf, s := e.shelfOne()
	e.wantError(s.Merge(e.ctx, &qBox{ID: shelf.Boxes[0].ID, ShelfID: 1, Weight: 9}), uow.ErrInvalid, "qShelf.Boxes", "its owner")
	e.wantClean(s)
}
