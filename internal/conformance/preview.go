package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("preview",
		changesShowOldAndNewValues,
		changesShowKeysNotYetMade,
		previewsDoNoIOAndChangeNothing,
		sameChangesGiveTheSameSQL,
		likeRowsShareAStatement,
	)
}

// changeOf returns the one change of a kind to a table.
func (e *env) changeOf(s *uow.Session, op uow.Op, name string) uow.Change {
	e.t.Helper()
	changes, err := s.Changes()
	e.must(err)
	changes = slices.DeleteFunc(changes, func(c uow.Change) bool { return c.Op != op || c.Table != name })
	if len(changes) != 1 {
		e.t.Fatalf("got %d changes that %s %s, want 1", len(changes), opNames[op], name)
	}
	return changes[0]
}

// newValues returns a change's new value for each column.
func newValues(change uow.Change) map[string]any {
	values := map[string]any{}
	for _, column := range change.Columns {
		values[column.Name] = column.New
	}
	return values
}

func changesShowOldAndNewValues(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	edited, dropped := o.Lines[0], o.Lines[1]
	edited.Quantity = 3
	o.Lines, o.Customer, o.Tags = o.Lines[:1], nil, nil

	change := e.changeOf(s, uow.OpUpdate, "order_lines")
	equal(e, "the line's key", change.Key, uow.Key{edited.ID})
	equal(e, "the line's columns", change.Columns, []uow.ColumnChange{{Name: "quantity", Old: int64(1), New: int64(3)}})
	equal(e, "the entity is the line", change.Entity == any(edited), true)

	change = e.changeOf(s, uow.OpUpdate, "orders")
	slices.SortFunc(change.Columns, func(a, b uow.ColumnChange) int { return strings.Compare(a.Name, b.Name) })
	equal(e, "the order's columns", change.Columns,
		[]uow.ColumnChange{{Name: "customer_id", Old: *o.CustomerID}, {Name: "version", Old: int64(1), New: int64(2)}})

	change = e.changeOf(s, uow.OpDelete, "order_lines")
	equal(e, "the deleted key", change.Key, uow.Key{dropped.ID})
	equal(e, "the entity is the dropped line", change.Entity == any(dropped), true)
	equal(e, "a link's entity", e.changeOf(s, uow.OpDelete, "order_tags").Entity, nil)
}

func changesShowKeysNotYetMade(_ *testing.T, e *env) {
	s := e.add(newOrder("A-1", "a"))
	change := e.changeOf(s, uow.OpInsert, "order_lines")
	equal(e, "the key", change.Key, uow.Key{uow.Pending{}})
	values := newValues(change)
	equal(e, "the values", []any{values["order_id"], values["sku"], values["quantity"]}, []any{uow.Pending{}, "a", int64(1)})
	equal(e, "the first version", newValues(e.changeOf(s, uow.OpInsert, "orders"))["version"], any(int64(1)))
}

func previewsDoNoIOAndChangeNothing(t *testing.T, e *env) {
	o, s := e.savedOrder()
	o.Lines = append(o.Lines[1:], newLine("needle"))
	before := e.state(o)
	var statements []uow.Statement
	equal(e, "round trips", e.roundTrips(func() { e.changes(s); statements = e.explain(s) }), 0)
	equal(e, "the structs", e.state(o), before)

	var text, args string
	for _, statement := range statements {
		text += strings.ToLower(statement.SQL)
		args += fmt.Sprint(statement.Args...)
	}
	for _, word := range []string{"insert", "update", "delete", "order_lines"} {
		if !strings.Contains(text, word) {
			t.Errorf("the SQL lacks %s:\n%s", word, text)
		}
	}
	if strings.Contains(text, "needle") || !strings.Contains(args, "needle") {
		t.Errorf("a value is not a parameter:\n%s\n%s", text, args)
	}
	e.commit(s)
	e.wantOrders(o)
}

func sameChangesGiveTheSameSQL(_ *testing.T, e *env) {
	explain := func(reversed bool) string {
		var orders []*order
		for id := range int64(12) {
			orders = append(orders, &order{ID: id + 1, Number: fmt.Sprint(id), Version: 1, Tags: []*tag{{ID: 1}, {ID: 2}},
				Lines: []*line{{ID: id + 1, OrderID: id + 1, SKU: "a", Quantity: 1}}})
		}
		if reversed {
			slices.Reverse(orders)
		}
		s := e.attach(orders)
		for _, o := range orders {
			switch o.ID % 4 {
			case 0:
				e.must(s.Remove(o))
			case 1:
				o.Number, o.Tags = o.Number+"!", []*tag{{ID: 3}, {ID: 4}}
			case 2:
				o.Lines[0].Quantity = 2
			case 3:
				o.Lines = nil
			}
		}
		e.must(s.Add(newOrder("new", "a", "b")))
		return fmt.Sprint(e.explain(s))
	}
	want := explain(false)
	for i := range 6 {
		equal(e, "the statements", explain(i%2 == 0), want)
	}
}

// likeRowsShareAStatement counts distinct texts, since an engine may run one
// prepared statement many times, and a shorter one for the rows left over.
func likeRowsShareAStatement(t *testing.T, e *env) {
	count := func(rows int) int {
		stored := make([]*setting, 2*rows)
		for i := range stored {
			stored[i] = &setting{ID: int64(i)}
		}
		s := e.attach(stored)
		for i := range rows {
			stored[i].Value = fmt.Sprint("edited ", i)
			e.must(s.Remove(stored[rows+i]))
			e.must(s.Add(&setting{ID: int64(-1 - i)}))
		}
		distinct := map[string]int{}
		for _, statement := range e.explain(s) {
			text := strings.ToLower(statement.SQL)
			distinct[text] = strings.Count(text, "insert ") + strings.Count(text, "update ") + strings.Count(text, "delete ")
		}
		total := 0
		for _, n := range distinct {
			total += n
		}
		return total
	}
	if few, many := count(5), count(50); many > 2*few {
		t.Errorf("5 rows of each kind take %d statements, and 50 take %d", few, many)
	}
}
