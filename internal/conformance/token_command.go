package conformance

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() { register("tokens", commandUnderATokenIsRefused) }

func commandUnderATokenIsRefused(_ *testing.T, e *env) {
	e = e.shopWithTokens()
	stored, fresh := &tag{Name: "stored"}, &tag{Name: "fresh"}
	e.save(stored)
	failure := func(_ any, err error) error { return err }
	insert := func(s *uow.Session) error { return failure(query.From[tag](s).Insert(fresh).Exec(e.ctx)) }
	for _, command := range []func(*uow.Session) error{
		insert,
		func(s *uow.Session) error {
			return failure(query.From[tag](s).Key(stored.ID).UpdateRows(map[string]any{"name": "x"}).Exec(e.ctx))
		},
		func(s *uow.Session) error { return failure(query.From[tag](s).Key(stored.ID).DeleteRows().Exec(e.ctx)) },
		func(s *uow.Session) error { return failure(query.Bulk(query.From[tag](s), []*tag{fresh}).Exec(e.ctx)) },
		func(s *uow.Session) error { return failure(query.Raw(s, "delete from tags").Exec(e.ctx)) },
	} {
		e.wantError(e.store.Do(e.ctx, command, uow.Token("key")), uow.ErrInvalid, "Token")
		e.wantError(command(e.store.Session(uow.Token("key"))), uow.ErrInvalid, "Token")
	}
	equal(e, "the refused struct", fresh, &tag{Name: "fresh"})
	e.want("select name from tags", "stored")

	// The token is still unused, and its session may read.
	e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
		found, err := query.From[tag](s).Key(stored.ID).Tracked().One(e.ctx)
		if err == nil {
			found.Name = "edited"
		}
		return err
	}, uow.Token("key")))

	e.must(e.store.Do(e.ctx, insert)) // under the library's own token
	e.want("select id, name from tags", row(stored.ID, "edited"), row(fresh.ID, "fresh"))
}
