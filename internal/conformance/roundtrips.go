package conformance

import (
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("roundtrips",
		graphIsInsertedInOneRoundTrip,
		mixedEditTakesOneRoundTrip,
		removalTakesOneRoundTrip,
		trackingTakesNoRoundTrips,
	)
}

// wideOrder has lines, each with notes.
func wideOrder(number string, lines, notes int) *order {
	o := &order{Number: number}
	for i := range lines {
		l := &line{SKU: fmt.Sprint("sku ", i), Quantity: 1}
		for j := range notes {
			l.Notes = append(l.Notes, &note{Body: fmt.Sprint(i, ".", j)})
		}
		o.Lines = append(o.Lines, l)
	}
	return o
}

// checkOneRoundTrip commits a small session from prepare to warm a connection,
// then checks that larger ones take one round trip each on the socket.
func checkOneRoundTrip(t *testing.T, e *env, prepare func(number string, lines, notes int) *uow.Session) {
	if !e.oneRequest() {
		t.Skip("this path sends a statement at a time")
	}
	e.createShop()
	e.db.SetMaxOpenConns(1)
	e.commit(prepare("warm", 3, 1))
	for _, size := range [][2]int{{10, 10}, {4, 2}} {
		s := prepare(fmt.Sprint(size), size[0], size[1])
		equal(e, fmt.Sprint("round trips at size ", size), e.roundTrips(func() { e.commit(s) }), 1)
	}
}

func graphIsInsertedInOneRoundTrip(t *testing.T, e *env) {
	var orders []*order
	checkOneRoundTrip(t, e, func(number string, lines, notes int) *uow.Session {
		orders = append(orders, wideOrder(number, lines, notes))
		return e.add(orders[len(orders)-1])
	})
	e.wantOrders(orders...)
}

func mixedEditTakesOneRoundTrip(t *testing.T, e *env) {
	var orders []*order
	checkOneRoundTrip(t, e, func(number string, lines, notes int) *uow.Session {
		o, next := wideOrder(number, lines, notes), &tag{Name: "next"}
		o.Tags, o.Coupon = []*tag{{Name: "first"}}, &coupon{Code: "old"}
		s := e.save(o, o.Tags, next)
		orders = append(orders, o)

		o.Number += " edited"
		o.Tags, o.Coupon = []*tag{next}, &coupon{Code: "new"}
		for _, l := range o.Lines[2:] {
			l.Quantity++
		}
		o.Lines = append(o.Lines[1:], newLine("added"))
		return s
	})
	e.wantOrders(orders...)
}

func removalTakesOneRoundTrip(t *testing.T, e *env) {
	checkOneRoundTrip(t, e, func(number string, lines, notes int) *uow.Session {
		o := wideOrder(number, lines, notes)
		s := e.save(o)
		e.must(s.Remove(o))
		return s
	})
	e.wantEmpty(orderTables...)
}

func trackingTakesNoRoundTrips(_ *testing.T, e *env) {
	o, _ := e.savedOrder()
	trips := e.roundTrips(func() {
		e := e.configure()
		e.commit(e.store.Session())
		e.commit(e.attach(o))
		e.add(newOrder("never committed"))
	})
	equal(e, "round trips", trips, 0)
	equal(e, "a commit's round trips are seen", e.roundTrips(func() { e.save(&tag{}) }) > 0, true)
}
