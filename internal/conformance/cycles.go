package conformance

import (
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("cycles",
		ringsOfNewRowsAreSavedAndRemoved,
		cycleOfGivenKeysIsSavedAndRemoved,
		ownerPointsAtItsOwnChild,
		cycleWithoutANullableKeyIsRefused,
		storedCycleWithoutANullableKeyIsRefused,
		failedCycleLeavesNothing,
	)
}

type person struct {
	ID        int64   `db:"id" uow:"pk,auto"`
	Name      string  `db:"name"`
	Version   int64   `db:"version" uow:"version"`
	PartnerID *int64  `db:"partner_id"`
	Partner   *person `uow:"belongsto,fk=partner_id"`
}

func (person) TableName() string { return "people" }

func (e *env) createPeople(key string) {
	e.t.Helper()
	e.create(table("people", key, "name {text} not null check (name <> 'bad')", "version {int} not null",
		"partner_id {int} references people (id)"))
}

// newRing has each person refer to the next, and the last to the first.
func newRing(size int) []*person {
	ring := make([]*person, size)
	for i := range ring {
		ring[i] = &person{Name: fmt.Sprint(i, " of ", size)}
	}
	for i, p := range ring {
		p.Partner = ring[(i+1)%size]
	}
	return ring
}

func (e *env) wantRings(people []*person) {
	e.t.Helper()
	var want []string
	for _, p := range people {
		equal(e, "the struct of "+p.Name, row(p.Version, p.PartnerID), row(1, p.Partner.ID))
		want = append(want, row(p.ID, p.Name, 1, p.Partner.ID))
	}
	e.want("select id, name, version, partner_id from people", want...)
}

func ringsOfNewRowsAreSavedAndRemoved(_ *testing.T, e *env) {
	e.createPeople("id {auto}")
	for _, people := range [][]*person{newRing(1), newRing(2), append(newRing(5), append(newRing(1), newRing(2)...)...)} {
		s := e.save(people)
		e.wantRings(people)
		e.must(s.Remove(people))
		e.commit(s)
		e.wantEmpty("people")
	}
}

type numberedPerson struct {
	ID        int64  `db:"id" uow:"pk"`
	Name      string `db:"name"`
	Version   int64  `db:"version" uow:"version"`
	PartnerID *int64 `db:"partner_id" uow:"references=people"`
}

func (numberedPerson) TableName() string { return "people" }

func cycleOfGivenKeysIsSavedAndRemoved(_ *testing.T, e *env) {
	e.createPeople("id {int} primary key")
	people := []*numberedPerson{{ID: 1, PartnerID: new(int64(2))}, {ID: 2, PartnerID: new(int64(1))}, {ID: 3, PartnerID: new(int64(3))}}
	s := e.save(people)
	e.want("select id, version, partner_id from people", "1|1|2", "2|1|1", "3|1|3")
	e.must(s.Remove(people))
	e.commit(s)
	e.wantEmpty("people")
}

// A firm owns its workers, one of whom is its boss.
type firm struct {
	ID      int64     `db:"id" uow:"pk,auto"`
	Version int64     `db:"version" uow:"version"`
	BossID  *int64    `db:"boss_id"`
	Boss    *worker   `uow:"belongsto,fk=boss_id"`
	Workers []*worker `uow:"hasmany,fk=firm_id"`
}

type worker struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	FirmID int64  `db:"firm_id"`
	Name   string `db:"name"`
}

func (firm) TableName() string   { return "firms" }
func (worker) TableName() string { return "workers" }

func ownerPointsAtItsOwnChild(_ *testing.T, e *env) {
	e.create(
		table("firms", "id {auto}", "version {int} not null", "boss_id {int} references workers (id)"),
		table("workers", "id {auto}", "firm_id {int} not null references firms (id)", "name {text} not null"),
	)
	const query = "select f.version, w.name from firms f join workers w on w.id = f.boss_id and w.firm_id = f.id"
	newFirm := func(boss string) *firm {
		w := &worker{Name: boss}
		return &firm{Boss: w, Workers: []*worker{{Name: "clerk"}, w}}
	}
	a, b := newFirm("Ann"), newFirm("Bob")
	s := e.save(a, b)
	e.want(query, "1|Ann", "1|Bob")

	a.Boss = &worker{Name: "Cy"}
	a.Workers[1] = a.Boss
	e.commitExactly(s, "insert workers", "delete workers", "update firms boss_id,version")
	e.want(query, "2|Cy", "1|Bob")

	// The workers of one are loaded, and those of the other are not.
	doomed := []*firm{a, fetchOne[firm](e, "select * from firms where id = ?", b.ID)}
	s = e.attach(doomed)
	e.must(s.Remove(doomed))
	e.commit(s)
	e.wantEmpty("firms", "workers")
}

type hen struct {
	ID    int64 `db:"id" uow:"pk,auto"`
	EggID int64 `db:"egg_id"`
	Egg   *egg  `uow:"belongsto,fk=egg_id"`
}

type egg struct {
	ID  int64 `db:"id" uow:"pk,auto"`
	Hen *hen  `uow:"belongsto,fk=hen_id,notnull"`
}

func (hen) TableName() string { return "hens" }
func (egg) TableName() string { return "eggs" }

func cycleWithoutANullableKeyIsRefused(_ *testing.T, e *env) {
	h := &hen{Egg: &egg{}}
	h.Egg.Hen = h
	s := e.add(h, h.Egg)
	e.commitRefused(s, uow.ErrCycle, "hens", "egg_id", "eggs", "hen_id")
	_, err := s.Explain()
	e.wantError(err, uow.ErrCycle)
}

func storedCycleWithoutANullableKeyIsRefused(_ *testing.T, e *env) {
	h := &hen{ID: 41, EggID: 52, Egg: &egg{ID: 52}}
	h.Egg.Hen = h
	s := e.attach(h, h.Egg)
	e.must(s.Remove(h, h.Egg))
	e.commitRefused(s, uow.ErrCycle, "hens", "41", "egg_id", "eggs", "52", "hen_id")
}

func failedCycleLeavesNothing(t *testing.T, e *env) {
	e.createPeople("id {auto}")
	ring := newRing(3)
	ring[1].Name = "bad"
	s := e.add(ring)
	if err := s.Commit(e.ctx); !e.IsDriverError(err) {
		t.Fatalf("got error %v, want the driver's", err)
	}
	e.wantEmpty("people")
	for _, p := range ring {
		equal(e, "the struct of "+p.Name, row(p.ID, p.Version, p.PartnerID), "0|0|NULL")
	}
	ring[1].Name = "mended"
	e.commit(s)
	e.wantRings(ring)
}
