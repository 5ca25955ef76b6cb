package conformance

import (
	"database/sql"
	"errors"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("tokens", tokenTableKeepsItsFormat, storedTokensAreHonoured, pruningDeletesOnlyOlderTokens)
}

// Tokens outlive the program that wrote them. If these values have to change,
// then a request that is repeated across an upgrade is stored twice or refused.
const (
	// The SHA-256 of "0:pinned", and that of its own hexadecimal text.
	pinnedToken     = "f132a75b37c4672528fa3912519a3f0406aee4312cf69ae92bfffc5b5d6404c6"
	pinnedSuccessor = "e480fccb61d490567186ce13a0cc2b964da544e3a1d2c1b332f156ea01172cbc"
	pinnedDigest    = "7227efe99433e7822583d12b20e06ac7a830b3097c2c02e33b55ee5ca3105438"
)

var pinnedTime = time.Date(2030, 1, 2, 3, 4, 5, 678901000, time.UTC)

func pinnedClock() uow.Option {
	return rules.Clock(func() time.Time { return pinnedTime.In(time.FixedZone("", -5*3600)) })
}

func tokenTableKeepsItsFormat(_ *testing.T, e *env) {
	e = e.shopWithTokens(pinnedClock())
	o := newOrder("A-1", "a")
	e.must(e.request("pinned", o))
	e.want("select token, seq, made_text, made_bytes, created_at from commit_tokens where seq = 0 and made_number > 0",
		row(pinnedToken, 0, pinnedDigest, nil, pinnedTime))
	e.want("select * from commit_tokens where seq > 0",
		row(pinnedToken, 1, o.ID, nil, nil, pinnedTime),
		row(pinnedToken, 2, o.Lines[0].ID, nil, nil, pinnedTime),
		row(pinnedToken, 3, o.Lines[0].Notes[0].ID, nil, nil, pinnedTime))

	// The library's own token is random, and has no digest.
	e.exec("delete from commit_tokens")
	t := &tag{Name: "gift"}
	e.save(t)
	e.want("select seq, made_number, made_text from commit_tokens", row(0, 0, ""), row(1, t.ID, nil))
}

// storedTokensAreHonoured writes by hand the rows of a request whose first attempt was shut out.
func storedTokensAreHonoured(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	const insert = "insert into commit_tokens (token, seq, made_number, made_text, created_at) values (?, ?, ?, ?, ?)"
	e.exec(insert, pinnedToken, 0, 0, "void", pinnedTime)
	e.exec(insert, pinnedSuccessor, 0, 1, pinnedDigest, pinnedTime)
	for seq := 1; seq <= 3; seq++ {
		e.exec(insert, pinnedSuccessor, seq, 100*seq, sql.NullString{}, pinnedTime)
	}
	for _, opts := range [][]uow.SessionOption{nil, {uow.Isolation(sql.LevelReadCommitted), uow.Attempts(1)}} {
		o := newOrder("A-1", "a")
		e.must(e.store.Create(e.ctx, o, append(opts, uow.Token("pinned"))...))
		equal(e, "the keys", row(o.ID, o.Lines[0].ID, o.Lines[0].Notes[0].ID), "100|200|300")
	}
	e.wantEmpty("orders")

	// With no more than the void row, the request has yet to be stored.
	e.exec("delete from commit_tokens where token = ?", pinnedSuccessor)
	o := newOrder("A-1", "a")
	e.must(e.store.Create(e.ctx, o, uow.Token("pinned"), uow.Isolation(sql.LevelReadCommitted), uow.Attempts(1)))
	e.wantOrders(o)
	e.wantCount("commit_tokens where token = '"+pinnedSuccessor+"'", 4)
}

func pruningDeletesOnlyOlderTokens(_ *testing.T, e *env) {
	now := pinnedTime
	e = e.shopWithTokens(rules.Clock(func() time.Time { return now }))
	requestBoth := func(step time.Duration) error {
		old := e.request("old", &tag{Name: "old"})
		now = now.Add(step)
		return errors.Join(old, e.request("new", &tag{Name: "new"}))
	}
	e.must(requestBoth(time.Millisecond))
	e.must(e.store.PruneTokens(e.ctx, pinnedTime))
	e.wantCount(tokenTable, 4)
	e.must(e.store.PruneTokens(e.ctx, now.In(time.FixedZone("", 9*3600))))
	e.wantCount(tokenTable, 2)

	e.must(requestBoth(0))
	e.want("select name from tags", "old", "old", "new")
}
