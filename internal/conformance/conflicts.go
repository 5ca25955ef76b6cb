package conformance

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("conflicts",
		versionRisesOnceACommit,
		staleRowsAreNamed,
		staleDeleteIsAConflict,
		vanishedRowIsAConflict,
		ownersVersionGuardsAllItOwns,
		auditTriggerCausesNoConfusion,
		valueAlreadyStoredIsNoConflict,
		oppositeEditOrdersDoNotDeadlock,
		rivalsNeverLoseAnUpdate,
	)
}

func versionRisesOnceACommit(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	equal(e, "the first version", o.Version, 1)
	e.watch("orders")
	o.Number = "A-2"
	o.Lines[0].Quantity++
	o.Lines[1].Notes = nil
	o.Coupon.Code = "X"
	o.Tags = nil
	e.commit(s)
	equal(e, "the second version", o.Version, 2)
	e.wantWrites(row("update orders", o.ID))
	e.wantOrders(o)
}

// wantNamed checks that an error names exactly these rows of a table. Each has
// a key of one column.
func wantNamed[T any](e *env, err *uow.Error, name string, rows map[int64]*T) {
	e.t.Helper()
	equal(e, "Error.Table", err.Table, name)
	if len(err.Keys) != len(rows) || len(err.Entities) != len(rows) {
		e.t.Fatalf("the error has keys %v and %d entities, want %d of each", err.Keys, len(err.Entities), len(rows))
	}
	for i, key := range err.Keys {
		if id, ok := key[0].(int64); !ok || len(key) != 1 || any(rows[id]) != err.Entities[i] {
			e.t.Errorf("the error names key %#v with entity %+v", key, err.Entities[i])
		}
	}
}

func staleRowsAreNamed(_ *testing.T, e *env) {
	e.createShop()
	orders := []*order{newOrder("A"), newOrder("B"), newOrder("C"), newOrder("D")}
	s := e.save(orders)
	e.exec("update orders set version = 2 where number in ('B', 'D')")
	for _, o := range orders {
		o.Number += "!"
	}
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "orders", map[int64]*order{orders[1].ID: orders[1], orders[3].ID: orders[3]})
	e.want("select number, version from orders", "A|1", "B|2", "C|1", "D|2")
	equal(e, "the version of a row that was not stale", orders[0].Version, 1)
}

func staleDeleteIsAConflict(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	e.exec("update orders set version = 2")
	e.must(s.Remove(o))
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "orders", map[int64]*order{o.ID: o})
	e.exec("update orders set version = 1")
	e.wantOrders(o)
}

func vanishedRowIsAConflict(_ *testing.T, e *env) {
	e.createSettings()
	kept, gone := &setting{1, "kept"}, &setting{2, "gone"}
	s := e.save(kept, gone)
	e.exec("delete from settings where id = 2")

	kept.Value, gone.Value = "edited", "edited"
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "settings", map[int64]*setting{2: gone})
	e.must(s.Remove(kept, gone))
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "settings", map[int64]*setting{2: gone})
	e.want("select id, val from settings", "1|kept")
}

func ownersVersionGuardsAllItOwns(t *testing.T, e *env) {
	e.createShop()
	for name, edit := range map[string]func(*order){
		"another line": func(o *order) { o.Lines[1].Quantity = 9 },
		"a new line":   func(o *order) { o.Lines = append(o.Lines, newLine("c")) },
		"a lost line":  func(o *order) { o.Lines = o.Lines[:1] },
		"a grandchild": func(o *order) { o.Lines[1].Notes[0].Body = "late" },
		"the coupon":   func(o *order) { o.Coupon.Code = "late" },
		"a link":       func(o *order) { o.Tags = nil },
	} {
		t.Run(name, func(t *testing.T) {
			e := e.on(t)
			loser, second := e.saveFullOrder(name)
			winner := e.fetchOrder(loser.ID)
			first := e.attach(winner)
			winner.Lines[0].Quantity = 2
			e.commit(first)

			before := e.dump(orderTables...)
			edit(loser)
			for range 2 { // retrying without reloading is no better
				wantNamed(e, e.commitFails(second, uow.ErrConflict), "orders", map[int64]*order{loser.ID: loser})
				equal(e, "the loser's version", loser.Version, 1)
			}
			e.sameRows("the database", e.dump(orderTables...), before)
		})
	}
}

func auditTriggerCausesNoConfusion(_ *testing.T, e *env) {
	e.createShop()
	e.watch("tags")
	// The log's keys run ahead of the tags', so one taken for the other shows.
	e.exec("insert into write_log (entry, row_key) values ('', 0), ('', 0), ('', 0), ('', 0)")
	e.exec("delete from write_log")

	a, b, c := &tag{Name: "a"}, &tag{Name: "b"}, &tag{Name: "c"}
	s := e.save(a)
	e.must(s.Add(b, c))
	a.Name = "A"
	e.commit(s)
	e.want("select id, name from tags", row(a.ID, "A"), row(b.ID, "b"), row(c.ID, "c"))
	e.wantWrites(row("insert tags", a.ID), row("insert tags", b.ID), row("insert tags", c.ID), row("update tags", a.ID))

	// One row and its log entry must not pass for two rows.
	e.exec("delete from tags where name = 'c'")
	b.Name, c.Name = "B", "C"
	wantNamed(e, e.commitFails(s, uow.ErrConflict), "tags", map[int64]*tag{c.ID: c})
}

func valueAlreadyStoredIsNoConflict(_ *testing.T, e *env) {
	e.createSettings()
	a, b := &setting{1, "old"}, &setting{2, "old"}
	s := e.save(a, b)
	e.exec("update settings set val = 'new'")
	a.Value = "new"
	e.commitExactly(s, "update settings val")

	e.exec("update settings set val = 'newer' where id = 2")
	a.Value, b.Value = "newer", "newer"
	e.commit(s)
	e.want("select val from settings", "newer", "newer")
}

// together runs the functions at once, and fails if any does.
func (e *env) together(fns ...func() error) {
	e.t.Helper()
	errs := make([]error, len(fns))
	var running sync.WaitGroup
	for i, fn := range fns {
		running.Go(func() { errs[i] = fn() })
	}
	running.Wait()
	e.must(errors.Join(errs...))
}

func oppositeEditOrdersDoNotDeadlock(_ *testing.T, e *env) {
	e.createToggles()
	e.createSettings()
	stored := []*toggle{{}, {}}
	e.save(stored, &setting{ID: 1}, &setting{ID: 2})
	rounds := e.size(60, 20)

	// The two sessions also change different columns of each row, which tempts
	// a planner to order the rows by their statements' shapes.
	editor := func(first, second int) func() error {
		return func() error {
			a, b := *stored[first], *stored[second]
			x, y := &setting{ID: int64(first + 1)}, &setting{ID: int64(second + 1)}
			entities := [][]any{{&a, &b, x, y}, {x, y, &a, &b}}[first]
			s := e.store.Session()
			err := s.Attach(entities...)
			for i := 1; i <= rounds && err == nil; i++ {
				a.Count, b.Text = i, fmt.Sprint(i)
				x.Value, y.Value = b.Text, b.Text
				err = s.Commit(e.ctx)
			}
			return err
		}
	}
	e.together(editor(0, 1), editor(1, 0))
	e.want("select hits, label from toggles", row(rounds, rounds), row(rounds, rounds))
}

func rivalsNeverLoseAnUpdate(_ *testing.T, e *env) {
	e.createShop()
	stored := newOrder("A-1", "a")
	e.save(stored)
	const each = 10
	increment := func() error {
		for done := 0; done < each; {
			o, l := &order{ID: stored.ID}, &line{ID: stored.Lines[0].ID, OrderID: stored.ID}
			o.Lines = []*line{l}
			// The version is read first, so a newer quantity only causes a conflict.
			s := e.store.Session()
			err := errors.Join(e.db.Get(&o.Version, "select version from orders"),
				e.db.Get(&l.Quantity, "select quantity from order_lines"), s.Attach(o))
			if err != nil {
				return err
			}
			l.Quantity++
			if err := s.Commit(e.ctx); err == nil {
				done++
			} else if !errors.Is(err, uow.ErrConflict) {
				return err
			}
		}
		return nil
	}
	e.together(increment, increment)
	e.want("select o.version, l.quantity from orders o join order_lines l on l.order_id = o.id", row(2*each+1, 2*each+1))
}
