package citus

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

type bareShipment struct {
	ID     int64        `uow:"pk,auto"`
	Crates []*bareCrate `uow:"hasmany,fk=shipment_id"`
}

type bareCrate struct {
	ID   int64 `uow:"pk,auto"`
	Name string
}

func (bareShipment) TableName() string { return "shipments" }
func (bareCrate) TableName() string    { return "crates" }

func ownersAreGuardedThoughNoFieldHasTheTenant(_ *testing.T, e *harness.Env) {
	own, other := newShipment(1, "own"), newShipment(2, "other")
	e.Save(own, other)
	scope := rules.Scope("tenant_id", func(tenant int64) int64 { return tenant })
	for _, opts := range [][]uow.Option{{scope}, {scope, uow.Strict()}} {
		store := e.Configure(opts...).Store
		pack := func(id int64) error {
			return store.Update(e.Ctx, &bareShipment{ID: id}, &bareShipment{id, []*bareCrate{{Name: "new"}}}, uow.As(int64(1)))
		}
		e.WantError(pack(other.ID), uow.ErrConflict)
		e.Must(pack(own.ID))
	}
	e.Want("select shipment_id, count(*) from crates group by 1", harness.Row(own.ID, 2))
}
