package conformance

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("constraints",
		duplicateValueIsErrUnique,
		duplicateKeyIsErrUnique,
		uniqueIndexIsErrUnique,
		missingTargetIsErrForeignKey,
		rowStillReferredToIsErrForeignKey,
		brokenCheckNamesItsConstraint,
	)
}

// secret is a column value that no error may repeat.
const secret = "s3cr3t"

// wantViolation commits, and checks the error's sentinel, table and constraint.
// An empty constraint is not checked.
func (e *env) wantViolation(s *uow.Session, target error, name, constraint string) {
	e.t.Helper()
	err := e.commitFails(s, target)
	equal(e, "Error.Table", err.Table, name)
	if constraint != "" {
		equal(e, "Error.Constraint", err.Constraint, constraint)
	}
	e.wantDiscreetDriverError(err)
	for _, other := range []error{uow.ErrUnique, uow.ErrForeignKey, uow.ErrConflict, uow.ErrInvalid, uow.ErrOutcomeUnknown} {
		if !errors.Is(target, other) && errors.Is(err, other) {
			e.t.Errorf("the error is also %v", other)
		}
	}
}

func (e *env) wantDiscreetDriverError(err error) {
	e.t.Helper()
	if !e.IsDriverError(err) {
		e.t.Errorf("the driver's error is not inside %v", err)
	}
	if text := fmt.Sprintf("%v %+v", err, err); strings.Contains(text, secret) {
		e.t.Errorf("the error shows a column's value: %s", text)
	}
}

// nameOf returns a unique or foreign key constraint's name, where the engine
// reports it. SQLite does not.
func (e *env) nameOf(constraint string) string {
	if e.Kind == SQLite {
		return ""
	}
	return constraint
}

func duplicateValueIsErrUnique(_ *testing.T, e *env) {
	e.createShop()
	e.save(newOrder(secret))
	o := newOrder(secret, "a")
	s := e.add(o, &customer{Name: "first in line"})
	e.wantViolation(s, uow.ErrUnique, "orders", e.nameOf("uq_order_number"))

	o.Number = "free"
	e.commit(s)
	o.Number = secret
	e.wantViolation(s, uow.ErrUnique, "orders", e.nameOf("uq_order_number"))

	o.Number = "free"
	e.exec("insert into order_lines (order_id, sku, quantity) values (?, ?, 1)", o.ID, secret)
	o.Lines = append(o.Lines, newLine(secret))
	e.wantViolation(s, uow.ErrUnique, "order_lines", e.nameOf("uq_line_sku"))
}

func duplicateKeyIsErrUnique(_ *testing.T, e *env) {
	e.createSettings()
	e.save(&setting{1, "first"})
	e.wantViolation(e.add(&setting{2, "fine"}, &setting{1, secret}), uow.ErrUnique, "settings", "")
	e.want("select id, val from settings", "1|first")
}

func uniqueIndexIsErrUnique(_ *testing.T, e *env) {
	e.createSettings()
	e.exec("create unique index ix_val on settings (val)")
	e.wantViolation(e.add(&setting{1, secret}, &setting{2, secret}), uow.ErrUnique, "settings", e.nameOf("ix_val"))
	e.wantEmpty("settings")
}

func missingTargetIsErrForeignKey(_ *testing.T, e *env) {
	e.createShop()
	o := &order{Number: secret, CustomerID: new(int64(404))}
	s := e.add(o)
	e.wantViolation(s, uow.ErrForeignKey, "orders", e.nameOf("fk_orders_customer_id"))

	o.CustomerID, o.Tags = nil, []*tag{{ID: 404}}
	e.wantViolation(s, uow.ErrForeignKey, "order_tags", e.nameOf("fk_order_tags_tag_id"))
	e.wantEmpty("orders")
}

func rowStillReferredToIsErrForeignKey(t *testing.T, e *env) {
	o, _ := e.savedOrder()
	s := e.attach(o.Customer)
	e.must(s.Remove(o.Customer))
	err := e.commitFails(s, uow.ErrForeignKey)
	e.wantDiscreetDriverError(err)
	if err.Table != "customers" && err.Table != "orders" {
		t.Errorf("Error.Table = %q, which is neither end of the foreign key", err.Table)
	}
	equal(e, "Error.Constraint", e.nameOf(err.Constraint), e.nameOf("fk_orders_customer_id"))
	e.wantCount("customers", 1)
}

func brokenCheckNamesItsConstraint(t *testing.T, e *env) {
	e.createShop()
	err := e.add(&order{Number: "A-1", Lines: []*line{{SKU: secret}}}).Commit(e.ctx)
	e.wantDiscreetDriverError(err)
	// SQL Server gives a CHECK and a foreign key the same error number.
	if errors.Is(err, uow.ErrForeignKey) || errors.Is(err, uow.ErrUnique) {
		t.Errorf("a CHECK was taken for another constraint: %v", err)
	}
	details, ok := errors.AsType[*uow.Error](err)
	if !ok {
		t.Fatalf("no *uow.Error in %v", err)
	}
	equal(e, "the table and constraint", row(details.Table, details.Constraint), "order_lines|ck_quantity")
}
