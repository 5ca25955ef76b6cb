package policy

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A table without a scope's column inherits the scope: a row there is the user's if the rows that it is tied to are.
// Its owners always count. Where every row must name one that surely has the scope, no other tie need be followed.

// A route is how one table comes by one scope. It has no hops if the table has the column.
type route struct {
	hops []hop
	// loose are the ties which lead round in a ring, so that no hop follows them to their end.
	loose []tie
	total bool // every row has the scope
}

// A hop follows a knot. A parent that has no route is nil.
type hop struct {
	knot
	parents []*route
}

// routed is a table's routes, one for each scope that it inherits.
type routed struct {
	routes []*route
	err    error
}

// Ties multiply where tables without the column are joined along several ways that may each be NULL.
const mostHops = 250

// isScoped reports whether a table has the column of any scope. e may be nil.
func (a *atlas) isScoped(name mapping.Name, e *mapping.Entity) bool {
	return slices.ContainsFunc(a.rules.scopeColumns(), func(scope string) bool { return a.has(scope, name, e) })
}

// isSettled reports whether a table has the column of any scope, or each of its rows has an owner there or below one.
func (a *atlas) isSettled(name mapping.Name, e *mapping.Entity, path []mapping.Name) bool {
	return a.isScoped(name, e) || !slices.Contains(path, name) && slices.ContainsFunc(a.knotsOf(name), func(k knot) bool {
		return k.owning() && !a.nullable(k) && !slices.ContainsFunc(k, func(t tie) bool { return !a.isSettled(t.parent, t.entity, append(path, name)) })
	})
}

func (a *atlas) has(scope string, name mapping.Name, e *mapping.Entity) bool {
	return slices.ContainsFunc(a.rules.Columns, func(r Rule) bool {
		return r.Role == Scope && strings.EqualFold(r.Column, scope) && a.rules.find(&r, name, e, a.learned.Find(name)) != nil
	})
}

func (rs *Rules) scopeColumns() (columns []string) {
	for _, r := range rs.Columns {
		if r.Role == Scope && !plan.HasName(columns, r.Column) {
			columns = append(columns, r.Column)
		}
	}
	return columns
}

// routesOf returns a table's routes. e may be nil.
func (a *atlas) routesOf(name mapping.Name, e *mapping.Entity) ([]*route, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	found, done := a.routes[name]
	if done {
		return found.routes, found.err
	}
	for _, scope := range a.rules.scopeColumns() {
		s := a.survey(scope, name, e)
		if r := s.route(name, nil); s.hops > mostHops {
			found.err = errs.Misusef("%s leads to a scope along too many ways to check; give it the column %q, or name it in rules.Shared", name, scope)
		} else if r != nil && !s.own[name] {
			found.routes = append(found.routes, r)
		}
	}
	if a.learned.Find(name) != nil || e != nil { // a name that a client made up is not kept
		a.routes[name] = found
	}
	return found.routes, found.err
}

// A survey is of the tables above one, for one scope.
type survey struct {
	*atlas
	above map[mapping.Name][]knot // of each, the knots that count
	// These tables have the column; lead to one that has; and do so for every row.
	own, leads, total map[mapping.Name]bool
	hops              int
}

func (a *atlas) survey(scope string, start mapping.Name, e *mapping.Entity) *survey {
	s := &survey{atlas: a, above: map[mapping.Name][]knot{start: nil}, own: map[mapping.Name]bool{}, leads: map[mapping.Name]bool{}, total: map[mapping.Name]bool{}}
	queue := []tie{{parent: start, entity: e}}
	for i := 0; i < len(queue); i++ {
		name, e := queue[i].parent, queue[i].entity
		if a.has(scope, name, e) {
			s.own[name], s.leads[name], s.total[name] = true, true, true
			continue
		}
		scoped := a.isSettled(name, e, nil) // then only its owners can add to whose it is
		if !a.isScoped(name, e) && slices.ContainsFunc(a.rules.Shared, name.Matches) {
			continue
		}
		s.above[name] = slices.DeleteFunc(slices.Clone(a.knotsOf(name)), func(k knot) bool { return scoped && !k.owning() })
		for _, t := range slices.Concat(s.above[name]...) {
			if _, seen := s.above[t.parent]; !seen {
				s.above[t.parent], queue = nil, append(queue, t)
			}
		}
	}
	for grew := true; grew; {
		grew = false
		for _, t := range slices.Backward(queue) {
			leads, total := slices.ContainsFunc(s.above[t.parent], s.mayLead), slices.ContainsFunc(s.above[t.parent], s.mustLead)
			if leads && !s.leads[t.parent] || total && !s.total[t.parent] {
				s.leads[t.parent], s.total[t.parent], grew = true, total, true
			}
		}
	}
	return s
}

// mayLead reports whether a knot can hide a row. Among polymorphic owners, one that is anyone's may be the row's.
func (s *survey) mayLead(k knot) bool {
	leads := func(t tie) bool { return s.leads[t.parent] }
	return k[0].backward && slices.ContainsFunc(k, leads) || !slices.ContainsFunc(k, func(t tie) bool { return !leads(t) })
}

func (s *survey) mustLead(k knot) bool {
	return !s.nullable(k) && !slices.ContainsFunc(k, func(t tie) bool { return !s.total[t.parent] })
}

// route returns nil if a table has none that keeps off the path.
func (s *survey) route(name mapping.Name, path []mapping.Name) *route {
	if s.own[name] {
		return &route{total: true}
	}
	if !s.leads[name] || s.hops > mostHops {
		return nil
	}
	r, path := &route{}, append(slices.Clip(path), name)
	knots := slices.DeleteFunc(slices.Clone(s.above[name]), func(k knot) bool { return !s.mayLead(k) })
	slices.SortStableFunc(knots, func(x, y knot) int { return s.rank(x) - s.rank(y) })
	for _, k := range knots {
		if !r.total || k.owning() {
			s.follow(r, k, path)
		}
	}
	if r.total {
		r.loose = nil
	}
	if r.hops == nil && r.loose == nil {
		return nil
	}
	return r
}

// rank puts owners first, and then the shortest sure ways.
func (s *survey) rank(k knot) int {
	return slices.Index([]bool{k.owning(), s.mustLead(k) && s.own[k[0].parent], s.mustLead(k), true}, true)
}

// follow adds a knot to a route.
func (s *survey) follow(r *route, k knot, path []mapping.Name) {
	h, total := hop{knot: k}, !s.nullable(k)
	for _, t := range k {
		var parent *route
		ring := slices.ContainsFunc(path, func(on mapping.Name) bool { return s.sameTable(on, t.parent) })
		if !ring {
			parent = s.route(t.parent, path)
		}
		if (t.owning || s.strict && !t.holding && len(k) == 1) && !t.backward && (ring || parent != nil && parent.loose != nil) {
			r.loose = append(r.loose, t)
		}
		h.parents, total = append(h.parents, parent), total && parent != nil && parent.total
	}
	s.hops++
	some := slices.ContainsFunc(h.parents, func(p *route) bool { return p != nil })
	if some && (k[0].backward || !slices.Contains(h.parents, nil)) {
		r.hops, r.total = append(r.hops, h), r.total || total
	}
}
