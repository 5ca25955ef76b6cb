package guards

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

// A call returns all that it has been given back. Its session is committed afterwards.
type call = func(s *uow.Session) (any, error)

func (in *intruder) calls() map[string]call {
	all := in.sessionCalls()
	addQueries(in, all, "depots", func() *depot { return &depot{ID: in.key(), Name: in.name(), CarrierID: new(in.key())} }, "carrier_id")
	addQueries(in, all, "carriers", func() *carrier { return &carrier{in.key(), in.name()} }, "name")
	if in.strict {
		addQueries(in, all, "racks", func() *rack { return &rack{ID: in.key(), Name: in.name(), DepotID: in.key()} }, "depot_id")
		addQueries(in, all, "bins", func() *bin { return &bin{in.key(), in.name(), in.key()} }, "rack_id")
		addQueries(in, all, "sites", func() *site { return &site{in.key(), in.name()} }, "name")
		addQueries(in, all, "folders", in.folder, "name")
		all["the shared end of a link"] = func(s *uow.Session) (any, error) {
			l, err := uow.Get[usedLabel](in.Ctx, s, 1)
			if err == nil {
				l.Depots = []*depot{{ID: in.key()}}
			}
			return nil, err
		}
	}
	return all
}

func (in *intruder) sessionCalls() map[string]call {
	everything := []uow.LoadOption{uow.WithOwned(), uow.With("Carrier"), uow.WithDeleted()}
	// pretend has the session take a depot for stored as the intruder says, and then edits it.
	pretend := func(track func(*uow.Session, *depot) error) call {
		return func(s *uow.Session) (any, error) {
			d := in.depot(in.key())
			in.edit(d)
			err := track(s, d)
			in.edit(d)
			return d, err
		}
	}
	once := map[string]call{
		"Attach": pretend(func(s *uow.Session, d *depot) error { return s.Attach(d) }),
		"Load":   pretend(func(s *uow.Session, d *depot) error { return s.Load(in.Ctx, d, everything...) }),
		"Merge": func(s *uow.Session) (any, error) {
			d := in.depot(in.key())
			return d, s.Merge(in.Ctx, d)
		},
		"Update": pretend(func(s *uow.Session, d *depot) error {
			before, err := uow.Clone(d)
			in.Must(err)
			return s.Update(before, d)
		}),
		"Get and edit": func(s *uow.Session) (any, error) {
			d, err := uow.Get[depot](in.Ctx, s, in.key(), everything...)
			if err == nil {
				in.edit(d)
			}
			return d, err
		},
		"Get and decode": func(s *uow.Session) (any, error) {
			d, err := uow.Get[depot](in.Ctx, s, in.key())
			if err == nil {
				err = json.Unmarshal([]byte(in.State(d)), d)
			}
			return d, err
		},
		"Add a graph": func(s *uow.Session) (any, error) {
			d := in.depot(in.fresh())
			return d, s.Add(d)
		},
		"Restore": func(s *uow.Session) (any, error) { return nil, s.Restore(&depot{ID: in.key()}) },
		"Purge": func(s *uow.Session) (any, error) {
			return nil, s.Purge(in.depot([]int64{21, 22, in.fresh()}[in.IntN(3)]))
		},
	}
	all := maps.Clone(once)
	for name, fn := range once { // graphs have the most ways to go wrong
		all[name+" (2)"], all[name+" (3)"], all[name+" (4)"] = fn, fn, fn
	}
	return all
}

// addQueries adds the calls that start at one table. column is one that an update by name sets.
func addQueries[T any](in *intruder, all map[string]call, table string, row func() *T, column string) {
	ctx, from := in.Ctx, func(s *uow.Session) query.Query[T] { return query.From[T](s).Untracked() }
	keys := func() []int64 { return []int64{in.key(), in.key()} }
	for name, fn := range map[string]call{
		"Get":     func(s *uow.Session) (any, error) { return uow.Get[T](ctx, s, in.key()) },
		"Add":     func(s *uow.Session) (any, error) { return nil, s.Add(row()) },
		"Remove":  func(s *uow.Session) (any, error) { return nil, s.Remove(row()) },
		"All":     func(s *uow.Session) (any, error) { return from(s).WithDeleted().OrderBy("name").All(ctx) },
		"Cached":  func(s *uow.Session) (any, error) { return from(s).Cached(time.Hour).All(ctx) },
		"by name": func(s *uow.Session) (any, error) { return query.Table(s, table).Keys(keys()).Values(ctx) },
		"Where":   func(s *uow.Session) (any, error) { return from(s).Where("id = ? or 1 = 1", in.key()).Values(ctx) },
		"Insert":  func(s *uow.Session) (any, error) { return from(s).Insert(row()).One(ctx) },
		"Update":  func(s *uow.Session) (any, error) { return from(s).Update(row()).Old().One(ctx) },
		"Upsert":  func(s *uow.Session) (any, error) { return from(s).Upsert(row()).One(ctx) },
		"Delete":  func(s *uow.Session) (any, error) { return from(s).Delete(row()).One(ctx) },
		"Bulk":    func(s *uow.Session) (any, error) { return query.Bulk(from(s), []*T{row()}).Exec(ctx) },
		"UpdateRows": func(s *uow.Session) (any, error) {
			return query.Table(s, table).Keys(keys()).UpdateRows(map[string]any{column: in.key()}).All(ctx)
		},
		"DeleteRows": func(s *uow.Session) (any, error) { return from(s).Keys(keys()).DeleteRows().Exec(ctx) },
	} {
		all[table+": "+name] = fn
	}
}
