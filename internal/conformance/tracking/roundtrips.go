package tracking

import (
	"fmt"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

// warmTrips saves a new name for a row twice, each time from a new session, and
// checks the round trips of the second commit. The row is one of rome's.
func warmTrips(want int, row string, raised func(*world) bool, load func(w *world) (name *string)) func(*world) {
	return func(w *world) {
		var got int
		for version := 2; version <= 3; version++ {
			w.restart()
			name := fmt.Sprint("take", version)
			*load(w) = name
			harness.Equal(w.Env, "round trips of Changes and Explain", w.RoundTrips(func() { w.Changes(w.s); w.Explain(w.s) }), 0)
			got = w.RoundTrips(func() { w.Commit(w.s) })
			changes := changing(row + " name=" + name)
			if raised(w) {
				changes = append(changes, fmt.Sprint("rome version=", version))
			}
			w.stored(changes...)
		}
		if w.InOneRequest() {
			harness.Equal(w.Env, "round trips of Commit", got, want)
		}
	}
}

func always(*world) bool        { return true }
func underStrict(w *world) bool { return w.strict }

var roundTrips = cases{
	"one trip for a child saved alone":      warmTrips(1, "leg1", underStrict, func(w *world) *string { return &get[leg](w, "leg1").Name }),
	"one trip for a grandchild saved alone": warmTrips(1, "stop1", underStrict, func(w *world) *string { return &get[stop](w, "stop1").Name }),
	"one trip for a grandchild of a child loaded alone": warmTrips(1, "stop1", underStrict, func(w *world) *string {
		return &get[leg](w, "leg1").Stops[0].Name
	}),
	"one trip for a grandchild of a loaded owner": warmTrips(1, "stop1", always, func(w *world) *string {
		return &get[trip](w, "rome").Legs[0].Stops[0].Name
	}),
	"one trip for a child loaded after its owner": warmTrips(1, "leg1", always, func(w *world) *string {
		bare[trip](w, "rome")
		return &get[leg](w, "leg1").Name
	}),
	"one trip for a child loaded with its back-pointer": warmTrips(1, "leg1", always, func(w *world) *string {
		return &get[leg](w, "leg1", "Trip").Name
	}),
	"one trip for a child loaded again with its owner": warmTrips(1, "leg1", always, func(w *world) *string {
		l := get[leg](w, "leg1")
		get[trip](w, "rome")
		return &l.Name
	}),
	"two trips for a child loaded before its owner": warmTrips(2, "leg1", always, func(w *world) *string {
		l := bare[leg](w, "leg1") // each table that is read again costs a trip
		bare[trip](w, "rome")
		return &l.Name
	}),
	"two trips for a grandchild whose parent is not loaded": warmTrips(2, "stop1", always, func(w *world) *string {
		bare[trip](w, "rome")
		return &get[stop](w, "stop1").Name
	}),
	"two trips for a child with no key field": warmTrips(2, "permit1", always, func(w *world) *string {
		bare[trip](w, "rome")
		return &get[permit](w, "permit1").Name
	}),
}
