package conformance

import (
	"database/sql"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("removal",
		softRemovalMarksThatRowAlone,
		softRemovalIsRestored,
		failedSoftRemovalLeavesTheMarker,
		orphanIsRemovedSoftly,
		purgeDeletesForGood,
		everyKindOfMarker,
		detachedEntitiesAreForgotten,
		detachedChildIsNoOrphan,
		removedEntityIsNoLongerTracked,
	)
}

type post struct {
	ID        int64      `db:"id" uow:"pk,auto"`
	Title     string     `db:"title"`
	Version   int64      `db:"version" uow:"version"`
	DeletedAt *time.Time `db:"deleted_at" uow:"softdelete"`
	Comments  []*comment `uow:"hasmany,fk=post_id"`
}

type comment struct {
	ID      int64  `db:"id" uow:"pk,auto"`
	PostID  int64  `db:"post_id"`
	Body    string `db:"body"`
	Deleted bool   `db:"is_deleted" uow:"softdelete"`
}

func (post) TableName() string    { return "posts" }
func (comment) TableName() string { return "comments" }

func (e *env) savedPost() (*post, *uow.Session) {
	e.t.Helper()
	e.create(
		table("posts", "id {auto}", "title {text} not null", "version {int} not null", "deleted_at {time}"),
		table("comments", "id {auto}", "post_id {int} not null references posts (id)", "body {text} not null", "is_deleted {bool} not null"),
	)
	p := &post{Title: "p", Comments: []*comment{{Body: "a"}, {Body: "b"}}}
	return p, e.save(p)
}

func softRemovalMarksThatRowAlone(t *testing.T, e *env) {
	p, s := e.savedPost()
	e.watch("posts", "comments")
	e.must(s.Remove(p))
	e.commitExactly(s, "update posts deleted_at,version")
	e.wantWrites(row("update posts", p.ID))
	if p.DeletedAt == nil || p.DeletedAt.IsZero() {
		t.Fatalf("DeletedAt = %v", p.DeletedAt)
	}
	e.want("select title, version, deleted_at from posts", row("p", 2, p.DeletedAt))
	e.wantClean(s)
}

func softRemovalIsRestored(_ *testing.T, e *env) {
	p, s := e.savedPost()
	e.must(s.Remove(p))
	e.must(s.Restore(p))
	e.wantClean(s)

	e.must(s.Remove(p))
	e.commit(s)
	stored := fetchOne[post](e, "select * from posts")
	s = e.attach(stored)
	e.must(s.Restore(stored))
	e.commitExactly(s, "update posts deleted_at,version")
	equal(e, "DeletedAt", stored.DeletedAt, nil)
	e.want("select version, deleted_at from posts", "3|NULL")
}

func failedSoftRemovalLeavesTheMarker(_ *testing.T, e *env) {
	p, s := e.savedPost()
	e.exec("update posts set version = 2")
	e.must(s.Remove(p))
	before := e.state(p)
	e.wantError(s.Commit(e.ctx), uow.ErrConflict)
	equal(e, "the structs", e.state(p), before)
	e.want("select deleted_at from posts", "NULL")
}

func orphanIsRemovedSoftly(_ *testing.T, e *env) {
	p, s := e.savedPost()
	p.Comments = p.Comments[1:]
	e.commitExactly(s, "update comments is_deleted", "update posts version")
	e.want("select post_id, body, is_deleted from comments", row(p.ID, "a", true), row(p.ID, "b", false))
}

func purgeDeletesForGood(_ *testing.T, e *env) {
	p, s := e.savedPost()
	p.Comments = append(p.Comments, &comment{Body: "c"})
	e.must(s.Remove(p.Comments[0]))
	e.must(s.Purge(p.Comments[1]))
	e.commit(s)
	e.want("select body, is_deleted from comments", "a|1", "c|0")

	e.must(s.Purge(p))
	e.commit(s)
	e.wantEmpty("posts", "comments")
}

type activeRow struct {
	ID     int64 `db:"id" uow:"pk"`
	Active bool  `db:"active" uow:"softdelete=false"`
}

type endedRow struct {
	ID    int64        `db:"id" uow:"pk"`
	Ended sql.NullTime `db:"ended" uow:"softdelete"`
}

func (activeRow) TableName() string { return "active_rows" }
func (endedRow) TableName() string  { return "ended_rows" }

func everyKindOfMarker(_ *testing.T, e *env) {
	e.create(table("active_rows", "id {int} primary key", "active {bool} not null"), table("ended_rows", "id {int} primary key", "ended {time}"))
	const query = "select active, (select count(ended) from ended_rows) from active_rows"
	a, b := &activeRow{ID: 1, Active: true}, &endedRow{ID: 1}
	s := e.save(a, b)
	e.must(s.Remove(a, b))
	e.commit(s)
	e.want(query, "0|1")
	equal(e, "the markers when removed", row(a.Active, b.Ended.Valid), "0|1")

	e.must(s.Restore(a, b))
	e.commit(s)
	e.want(query, "1|0")
	equal(e, "the markers when restored", row(a.Active, b.Ended.Valid), "1|0")
}

func detachedEntitiesAreForgotten(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	added := newOrder("A-2", "x")
	e.must(s.Add(added))
	o.Number, o.Lines[0].Quantity, o.Lines[1].Notes = "edited", 5, nil
	e.must(s.Detach(o, added))
	e.wantClean(s)

	// Its key is free for another object.
	again := e.fetchOrder(o.ID)
	e.must(s.Attach(again))
	again.Lines[0].Quantity = 7
	e.commit(s)
	e.want("select sku, quantity from order_lines", "a|7", "b|1")
}

func detachedChildIsNoOrphan(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	e.must(s.Detach(o.Lines[1]))
	o.Lines = o.Lines[:1]
	e.wantClean(s)
	e.wantCount("order_lines", 2)
}

func removedEntityIsNoLongerTracked(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Number = "edited, then removed"
	e.must(s.Remove(o, o))
	e.commit(s)
	e.wantEmpty(orderTables...)

	o.Number, o.Lines[0].Quantity = "edited again", 3
	e.wantClean(s)
}
