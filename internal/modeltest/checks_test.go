package modeltest

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// visible returns the rows whose structs the session answers for, with holders first.
func (w *world) visible() []*row {
	rows := make([]*row, 0, len(w.rows))
	for _, r := range w.rows {
		if r.state != detached {
			rows = append(rows, r)
		}
	}
	slices.SortFunc(rows, func(a, b *row) int {
		return int(int64(a.depth()-b.depth())<<16 + a.label - b.label)
	})
	return rows
}

func (k *kind) depth() int {
	if k.parent == nil {
		return 0
	}
	return k.parent.depth() + 1
}

// checkPlaces checks that each collection holds the rows that it should, once each and in their own structs.
func (w *world) checkPlaces() {
	rows := w.visible()
	for _, h := range rows {
		if h.holder != nil && w.inReach(h.holder) && !w.at(h).IsValid() {
			if !h.mayJoinOrGo {
				fail("%s is missing from %s.%s", h, h.holder, h.placeName())
			}
			h.holder = nil
		}
		for i := 0; i < len(h.children) && w.inReach(h); i++ {
			w.checkCollection(h, h.children[i])
		}
	}
	for _, r := range rows {
		if h := w.rows[r.base.parent]; h == nil || w.inReach(h) {
			r.mayJoinOrGo = false
		} else if r.mayJoinOrGo && r.byValue { // it may be an element there now
			r.own = reflect.Value{}
		}
	}
}

func (w *world) checkCollection(h *row, k *kind) {
	relation := w.place(h, k)
	for i := range size(relation) {
		s := element(relation, i)
		r := w.rows[w.labelOf(k, s)]
		if r != nil && r.mayJoinOrGo && r.holder == nil && r.want.parent == h.label {
			r.holder = h
		}
		switch {
		case r == nil || r.holder != h:
			fail("%s.%s should not hold row %d", h, k.placeName(), w.labelOf(k, s))
		case r.hollow:
		case indexOf(relation, r.label) != i:
			fail("%s.%s holds %s twice", h, k.placeName(), r)
		case k.byValue:
			r.own = reflect.Value{}
		case !r.own.IsValid():
			r.own = s
		case !same(r.own, s):
			fail("%s.%s holds a second struct for %s", h, k.placeName(), r)
		}
	}
}

// checkValues checks that no call has undone an edit, or brought in a rival's.
func (w *world) checkValues() {
	for _, r := range w.visible() {
		if !w.inReach(r) {
			continue
		}
		s := w.at(r)
		if got := *common(s); got != (Common{r.label, r.want.val}) {
			fail("the struct of %s has %+v, and should have Val %d", r, got, r.want.val)
		}
		if r.version != 0 && r.state != unsaved && s.Field(r.version).Int() != r.base.version {
			fail("the struct of %s has version %d, not %d", r, s.Field(r.version).Int(), r.base.version)
		}
	}
}

// checkKeys checks the columns that a commit is to put on the structs.
func (w *world) checkKeys() {
	for _, r := range w.visible() {
		if !w.inReach(r) || w.displaced(r) {
			continue
		}
		s := w.at(r)
		expect := func(field int, want int64) {
			if field != 0 && keyIn(s.Field(field)) != want {
				fail("after a commit, %s.%s is %d, not %d", r, r.fieldName(field), keyIn(s.Field(field)), want)
			}
		}
		expect(r.id, r.base.key)
		expect(r.foreignKey, w.view(r.base.parent).key)
		if r.kind == orders {
			expect(customerID, w.view(r.base.customer).key)
		}
		if r.deleted != 0 && s.Field(r.deleted).Bool() != r.base.deleted {
			fail("after a commit, %s.Deleted is wrong", r)
		}
	}
}

var customerID, customerField = orders.field("CustomerID"), orders.field("Customer")

// belongsTo returns a row's one belongsto field, or 0, and the row that it should point at.
func (r *row) belongsTo() (field int, k *kind, target int64) {
	if r.kind == orders {
		return customerField, customers, r.base.customer
	}
	return r.back, r.parent, r.base.parent
}

// A survey is what the relations held before a commit.
type survey struct {
	pointing map[*row]bool
	links    map[*row][]int64
	filled   map[*row]uint32 // a bit for each collection that was loaded, and was not set to nil since
}

func (w *world) survey() survey {
	before := survey{map[*row]bool{}, map[*row][]int64{}, map[*row]uint32{}}
	for _, r := range w.rows {
		if w.unsure || !w.inReach(r) {
			continue
		}
		if field, _, _ := r.belongsTo(); field != 0 && !w.at(r).Field(field).IsNil() {
			before.pointing[r] = true
		}
		if r.links != 0 {
			before.links[r] = w.linksIn(r)
		}
		for _, k := range r.children {
			if r.hasLoaded(k.place) && !w.place(r, k).IsNil() {
				before.filled[r] |= 1 << k.place
			}
		}
	}
	return before
}

func (w *world) checkRelations(before survey) {
	for _, r := range w.visible() {
		if !w.inReach(r) || w.displaced(r) {
			continue
		}
		w.checkPointer(r, before.pointing[r])
		if held, surveyed := before.links[r]; surveyed {
			w.checkLinks(r, held)
		}
	}
}

// checkPointer lets a belongsto field that was nil stay so, since it was never loaded.
func (w *world) checkPointer(r *row, wasSet bool) {
	field, k, label := r.belongsTo()
	if field == 0 {
		return
	}
	s, target := w.at(r).Field(field).Elem(), w.rows[label]
	known := target != nil && target.state != detached && w.inReach(target)
	switch {
	case !s.IsValid() && wasSet && known:
		fail("after a commit, %s.%s is nil, though the session has %s", r, r.fieldName(field), target)
	case !s.IsValid():
	case w.labelOf(k, s) != label:
		fail("after a commit, %s.%s points at row %d, not %d", r, r.fieldName(field), w.labelOf(k, s), label)
	case known && !same(s, w.at(target)) && common(s).Label != 0:
		fail("after a commit, %s.%s points at an old copy of %s", r, r.fieldName(field), target)
	}
}

func (w *world) checkLinks(r *row, held []int64) {
	want := slices.DeleteFunc(held, func(label int64) bool {
		target := w.rows[label]
		return target == nil || w.linkEdits[linkOf(r, target)] != nil && !w.linkEdits[linkOf(r, target)].add
	})
	got := w.linksIn(r)
	for l, edit := range w.linkEdits {
		other := l.order + l.tag - r.label
		if !w.strict || !edit.add || !w.db.links[l] || l.order != r.label && l.tag != r.label || slices.Contains(want, other) {
			continue
		}
		if r.hasLoaded(r.links) || slices.Contains(got, other) {
			want = append(want, other)
		}
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		fail("after a commit, the links of %s are wrong\ngot  %v\nwant %v", r, got, want)
	}
}

// A graph prints a row with what it holds.
type graph struct {
	world *world
	top   *row
}

func (g graph) String() string {
	var fields []string
	s := g.world.at(g.top)
	if g.top.back != 0 && !s.Field(g.top.back).IsNil() {
		fields = append(fields, "points back")
	}
	for _, k := range g.top.children {
		if relation := s.Field(k.place); !relation.IsNil() {
			var held []graph
			for _, label := range g.world.labelsIn(k, relation) {
				held = append(held, graph{g.world, g.world.rows[label]})
			}
			fields = append(fields, fmt.Sprint(k.placeName(), ": ", held))
		}
	}
	return g.top.String() + "{" + strings.Join(fields, ", ") + "}"
}
