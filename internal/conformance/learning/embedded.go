package learning

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	harness.Register("learning", nilEmbeddedPointerIsNull, commandsStoreANilEmbeddedPointerAsNull, nilEmbeddedPointerIsZerosWhereNullIsBarred,
		strictRefusesTwoFieldsForOneColumn)
}

// Berth is exported so that a load can make one.
type Berth struct {
	Quay  string `db:"quay"`
	Depth int    `db:"depth"`
}

type vessel struct {
	ID int64 `db:"id" uow:"pk"`
	*Berth
}

func (vessel) TableName() string { return "vessels" }

func createVessels(e *harness.Env, depth string) {
	e.Create(harness.Table("vessels", "id {int} primary key", "quay {text} null", "depth {int} "+depth))
}

const allVessels = "select id, quay, depth from vessels"

func nilEmbeddedPointerIsNull(_ *testing.T, e *harness.Env) {
	createVessels(e, "null")
	e.Save(&vessel{1, nil}, &vessel{2, &Berth{}}, &vessel{3, &Berth{"east", 9}})
	e.Want(allVessels, "1|NULL|NULL", "2||0", "3|east|9")

	s := e.Store.Session()
	all := harness.MustSelect[vessel](e, s, "select * from vessels order by id")
	harness.Equal(e, "loaded", all, []*vessel{{1, nil}, {2, &Berth{}}, {3, &Berth{"east", 9}}})
	e.WantClean(s)
	all[0].Berth, all[1].Berth, all[2].Berth = &Berth{}, nil, nil
	e.Commit(s)
	e.Want(allVessels, "1||0", "2|NULL|NULL", "3|NULL|NULL")

	e.WantClean(e.Merged(&vessel{2, nil}))
	e.Commit(e.Merged([]*vessel{{1, nil}, {2, &Berth{Depth: 4}}}))
	e.Want(allVessels, "1|NULL|NULL", "2||4", "3|NULL|NULL")
}

func commandsStoreANilEmbeddedPointerAsNull(_ *testing.T, e *harness.Env) {
	createVessels(e, "null")
	e.Exec("insert into vessels values (2, 'east', 9), (3, 'east', 9)")
	q := query.From[vessel](e.Store.Session())
	for _, command := range []query.Command[vessel]{q.Insert(&vessel{ID: 1}), q.Update(&vessel{ID: 2}), q.Upsert(&vessel{ID: 3})} {
		_, err := command.Exec(e.Ctx)
		e.Must(err)
	}
	_, err := query.Bulk(q, []vessel{{ID: 4}, {5, &Berth{}}}).Exec(e.Ctx)
	e.Must(err)
	e.Want(allVessels, "1|NULL|NULL", "2|NULL|NULL", "3|NULL|NULL", "4|NULL|NULL", "5||0")
}

func nilEmbeddedPointerIsZerosWhereNullIsBarred(_ *testing.T, e *harness.Env) {
	createVessels(e, "not null")
	v := &vessel{ID: 1}
	s := e.Save(v)
	e.Want(allVessels, "1||0")
	v.Berth = &Berth{}
	e.WantClean(s)
	e.WantClean(e.Merged(&vessel{ID: 1}))
}

type ferry struct {
	ID   int64  `db:"id" uow:"pk"`
	Home string `db:"quay"`
	Berth
}

func (ferry) TableName() string { return "vessels" }

func strictRefusesTwoFieldsForOneColumn(_ *testing.T, e *harness.Env) {
	createVessels(e, "null")
	e.Save(&ferry{1, "outer", Berth{"inner", 1}})
	e.WantError(e.Configure(uow.Strict()).Store.Session().Add(&ferry{ID: 2}), uow.ErrInvalid, "Home", "Berth.Quay", "Skip")
	e.Configure(uow.Strict(), uow.Map[ferry](uow.Skip("Berth.Quay"))).Save(&ferry{2, "outer", Berth{"inner", 2}})
	e.Want(allVessels, "1|outer|1", "2|outer|2")
}
