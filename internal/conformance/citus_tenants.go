package conformance

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func tenantsGraphIsSaved(_ *testing.T, e *env) {
	var all []*shipment
	for i := range 3 {
		x := newShipment(7, fmt.Sprint("S-", i), []string{"c", "a", "b"}[:i+1]...)
		x.Country, x.Flags = &homeland{Code: "NZ"}, []*sticker{{Tenant: 7, Name: "fragile"}, {Tenant: 7, Name: "cold"}}
		trips := e.roundTrips(func() { e.save(x, x.Flags) })
		if all = append(all, x); i == 2 && e.oneRequest() {
			equal(e, "round trips", trips, 1)
		}
	}
	equal(e, "the default", all[0].Status, "open")
	e.wantShipments(all...)
}

// tenantsGraphIsEdited goes on for long enough that the server turns to generic plans.
func tenantsGraphIsEdited(_ *testing.T, e *env) {
	x, flags := newShipment(3, "S", "a", "b", "c"), []*sticker{{Tenant: 3, Name: "even"}, {Tenant: 3, Name: "odd"}}
	s := e.save(x, flags)
	for i := range 8 {
		name := fmt.Sprint("round ", i)
		x.Number, x.Flags = name, flags[i%2:i%2+1]
		x.Crates = append(x.Crates[1:], newShipment(3, "", name).Crates...)
		x.Crates[0].Name, x.Crates[1].Name = name+" first", name+" second"
		x.Crates[0].Seals = x.Crates[0].Seals[1:]
		e.commit(s)
		equal(e, "the version", x.Version, int64(i+2))
		e.wantShipments(x)
	}
}

func valuesOfEachKindAreUpdated(_ *testing.T, e *env) {
	all := eightTenants()
	s := e.save(all)
	for _, some := range [][]*shipment{all[:1], all} {
		var want []string
		for _, x := range some {
			c := x.Crates[0]
			c.Packed, c.Weight = pinnedTime.AddDate(len(some), 0, 0), float64(len(some))+0.5
			c.Barcode, c.Notes = []byte{0, 255, byte(len(some))}, map[string]int{"n": len(some)}
			want = append(want, row(c.ID, c.Packed, c.Weight, c.Barcode, len(some)))
		}
		e.commit(s)
		e.want("select id, packed, weight::float8, barcode, notes ->> 'n' from crates where weight > 0", want...)
	}
}

// linksAreMadeToNewAndStoredRows has links that may be stored already, since their owners' were never loaded.
func linksAreMadeToNewAndStoredRows(_ *testing.T, e *env) {
	all := []*shipment{newShipment(1, "a"), newShipment(2, "b")}
	for _, x := range all {
		x.Flags = []*sticker{{Tenant: x.Tenant, Name: "linked"}}
		e.save(x, x.Flags)
	}
	s := e.store.Session()
	for _, x := range all {
		linked, fresh := x.Flags[0], &sticker{Tenant: x.Tenant, Name: "new"}
		x.Flags = nil
		e.must(errors.Join(s.Attach(x), s.Add(fresh)))
		x.Flags = []*sticker{linked, fresh}
	}
	e.commit(s)
	e.wantShipments(all...)
}

func crateMovesWithinItsTenant(_ *testing.T, e *env) {
	from, to := newShipment(2, "from", "a", "b", "c"), newShipment(2, "to")
	s := e.save(from, to)
	fresh, key := newShipment(2, "new"), from.Crates[0].ID
	from.Crates, to.Crates, fresh.Crates = nil, from.Crates[:2:2], from.Crates[2:]
	e.must(s.Add(fresh))
	e.commit(s)
	equal(e, "the moved crate's key", to.Crates[0].ID, key)
	e.wantShipments(from, to, fresh)

	// Citus cannot change a row's tenant.
	abroad := newShipment(5, "abroad")
	e.must(s.Add(abroad))
	e.commit(s)
	before := e.dump(shipmentTables...)
	abroad.Crates, to.Crates = to.Crates, nil
	equal(e, "the outcome of a move to another tenant", outcomeOf(s.Commit(e.ctx)), isAbsent)
	e.sameRows("the database", e.dump(shipmentTables...), before)
}

func removalReachesUnloadedRowsOnEveryShard(_ *testing.T, e *env) {
	all := eightTenants()
	for _, x := range all {
		x.Flags = []*sticker{{Tenant: x.Tenant, Name: "fragile"}}
		e.save(x, x.Flags)
	}
	bare := func(some []*shipment) (keys []*shipment) {
		for _, x := range some {
			keys = append(keys, &shipment{Tenant: x.Tenant, ID: x.ID, Version: x.Version})
		}
		return keys
	}
	e.must(e.store.Delete(e.ctx, bare(all[:1])))
	e.wantShipments(all[1:]...)
	e.must(e.store.Delete(e.ctx, bare(all[1:5])))
	e.wantShipments(all[5:]...)
	e.must(e.store.Delete(e.ctx, all[5:7]))
	e.wantShipments(all[7])
	e.wantCount("flags", 8)
}

func staleRowOnOneShardUndoesAllShards(_ *testing.T, e *env) {
	all := eightTenants()
	s := e.save(all)
	e.exec("update shipments set version = 5 where tenant_id = 7")
	before := e.dump(shipmentTables...)
	for _, x := range all {
		x.Crates[0].Name = "edited"
	}
	conflict := e.commitFails(s, uow.ErrConflict)
	equal(e, "the conflict", row(conflict.Table, fmt.Sprint(conflict.Keys)), row("shipments", fmt.Sprintf("[[7 %d]]", all[4].ID)))
	e.sameRows("the database", e.dump(shipmentTables...), before)
	e.wantError(e.store.Delete(e.ctx, &shipment{Tenant: 7, ID: all[4].ID, Version: 1}), uow.ErrConflict)
	e.sameRows("the database", e.dump(shipmentTables...), before)
}

func violationOnOneShardUndoesAllShards(_ *testing.T, e *env) {
	taken := newShipment(6, row("of", 6))
	e.save(taken)
	all := eightTenants()
	s := e.add(all)
	equal(e, "the table", e.commitFails(s, uow.ErrUnique).Table, "shipments")
	all[6].Number, all[2].CountryCode = "free", new("XX")
	e.commitFails(s, uow.ErrForeignKey)
	e.wantShipments(taken)
	all[2].CountryCode = nil
	e.commit(s)
	e.wantShipments(append(all, taken)...)
}

func tenantsGraphsAreLoadedAndMerged(_ *testing.T, e *env) {
	all := eightTenants()
	all[0].Country, all[0].Flags = &homeland{Code: "NZ"}, []*sticker{{Tenant: all[0].Tenant, Name: "cold"}}
	e.save(all, all[0].Flags)

	one, err := uow.Get[shipment](e.ctx, e.store.Session(), uow.Key{all[0].Tenant, all[0].ID}, uow.With("Country"))
	e.must(err)
	equal(e, "the graph", e.state(one), e.state(all[0]))
	_, err = uow.Get[shipment](e.ctx, e.store.Session(), uow.Key{all[1].Tenant, all[0].ID})
	e.wantError(err, uow.ErrNotFound)

	s := e.store.Session()
	loaded, err := uow.Select[shipment](e.ctx, s, "select * from shipments order by id")
	e.must(err)
	e.must(s.Load(e.ctx, loaded))
	e.wantShipments(loaded...)
	e.wantClean(s)

	for _, x := range loaded {
		x.Crates = append(x.Crates[1:], &crate{Name: "merged"})
	}
	s = e.store.Session()
	e.must(s.Merge(e.ctx, loaded))
	e.commit(s)
	e.wantShipments(loaded...)
	e.wantCount("crates where name = 'merged'", 8)
}

// commitsSpanTenants has enough rows that the shards return their keys out of order.
func commitsSpanTenants(_ *testing.T, e *env) {
	var all []*shipment
	for i := range 60 {
		number := fmt.Sprint("S-", i)
		all = append(all, newShipment(int64(i*7%23), number, number+" a", number+" b"))
	}
	s := e.save(all)
	e.wantShipments(all...)
	for i, x := range all[:20] {
		x.Number, x.Crates[0].Name = fmt.Sprint("T-", i), "edited"
		x.Crates = append(x.Crates[:1], &crate{Name: x.Number})
	}
	e.must(s.Remove(all[55:]))
	e.commit(s)
	e.wantShipments(all[:55]...)
}

func uniqueValuesAreSwappedOnAShard(_ *testing.T, e *env) {
	all := []*shipment{newShipment(1, "a"), newShipment(1, "b"), newShipment(2, "a"), newShipment(2, "b")}
	s := e.save(all)
	for i, x := range all {
		x.Number = []string{"b", "a"}[i%2]
	}
	e.commit(s)
	e.wantShipments(all...)
}

func distributedTokensResolveLostReplies(t *testing.T, e *env) {
	e = e.withTokens()
	var all []*shipment
	faults := 0
	for piece, sprung := 0, true; sprung && !t.Failed(); piece++ {
		name := fmt.Sprint("cut ", piece)
		var pair []*shipment
		request := func() error {
			return e.store.Do(e.ctx, func(s *uow.Session) error {
				pair = []*shipment{newShipment(1, name, "a"), newShipment(2, name, "b"), newShipment(3, name)}
				return s.Add(pair)
			}, uow.Token(name))
		}
		e.must(e.db.PingContext(e.ctx))
		remove := e.trap(piece, cuts[0].tap)
		err := request()
		if sprung = remove(); sprung {
			faults++
		}
		e.must(err)
		first := e.state(pair)
		e.must(request())
		equal(e, "the repeat", e.state(pair), first)
		all = append(all, pair...)
	}
	e.wantShipments(all...)
	t.Log(faults, "faults")
}

func scopeConfinesEachTenant(_ *testing.T, e *env) {
	type user struct{ tenant int64 }
	e = e.configure(rules.Scope("tenant_id", func(u user) int64 { return u.tenant }, append([]string{"flags"}, shipmentTables...)...))
	mine, theirs := newShipment(0, "S", "a", "b"), newShipment(0, "S", "c")
	e.must(e.store.Create(e.ctx, mine, uow.As(user{1})))
	e.must(e.store.Create(e.ctx, theirs, uow.As(user{2})))
	equal(e, "the tenants", row(mine.Tenant, theirs.Tenant), "1|2")

	_, err := uow.Get[shipment](e.ctx, e.store.Session(uow.As(user{1})), uow.Key{2, theirs.ID})
	e.wantError(err, uow.ErrNotFound)
	e.wantError(e.store.Delete(e.ctx, &shipment{Tenant: 2, ID: theirs.ID, Version: 1}, uow.As(user{1})), uow.ErrConflict)
	e.wantShipments(mine, theirs)

	e.must(e.store.Do(e.ctx, func(s *uow.Session) (err error) {
		if mine, err = uow.Get[shipment](e.ctx, s, uow.Key{1, mine.ID}); err == nil {
			mine.Crates = append(slices.Delete(mine.Crates, 0, 1), &crate{Name: "d"})
		}
		return err
	}, uow.As(user{1})))
	e.wantShipments(mine, theirs)
	e.must(e.store.Delete(e.ctx, &shipment{Tenant: 1, ID: mine.ID, Version: 2}, uow.As(user{1})))
	e.wantShipments(theirs)
}

func distributedCommitJoinsATransaction(_ *testing.T, e *env) {
	var all []*shipment
	e.must(e.store.Do(e.ctx, func(s *uow.Session) error {
		all = eightTenants()
		if err := errors.Join(s.Add(all), s.Commit(e.ctx)); err != nil {
			return err
		}
		twin := newShipment(all[0].Tenant, all[0].Number, "undone")
		e.must(s.Add(twin))
		e.commitFails(s, uow.ErrUnique)
		for _, x := range all {
			x.Crates[0].Name = "edited"
		}
		return s.Detach(twin)
	}, uow.Isolation(sql.LevelReadCommitted)))
	e.wantShipments(all...)
}
