package stepwise

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/topo"
)

// A level is the rows of one reach under some holders.
type level struct {
	reach *plan.Reach
	seeds [][]mapping.Value
}

type rowID struct {
	table mapping.Name
	key   mapping.Key
}

// sweep reads its way down through what the rows hold, and then writes its way back up.
func (r *runner) sweep(s *plan.Step) error {
	top := level{reach: s.Reach}
	for _, row := range s.Rows {
		top.seeds = append(top.seeds, row.Values)
	}
	levels := []level{top}
	var order []topo.Edge[struct{}]
	seen := map[rowID]bool{}
	for i := 0; i < len(levels); i++ {
		below, err := r.descend(levels[i], seen)
		if err != nil {
			return err
		}
		for _, l := range below {
			edge := topo.Edge[struct{}]{From: len(levels), To: i}
			if l.reach.Backward {
				edge.From, edge.To = edge.To, edge.From
			}
			levels, order = append(levels, l), append(order, edge)
		}
	}
	class := make([]int, len(levels))
	for i, l := range levels {
		class[i] = -l.reach.Rank
		if l.reach.Loosen != nil {
			if err := r.apply(l, l.reach.Loosen, ""); err != nil {
				return err
			}
		}
	}
	waves, _, _ := topo.Sort(class, order) // a tree has no cycle
	for _, i := range slices.Concat(waves...) {
		if err := r.apply(levels[i], levels[i].reach.Set, levels[i].reach.Raise); err != nil {
			return err
		}
	}
	return nil
}

// descend reads the rows of a level, and returns the levels below it.
func (r *runner) descend(l level, seen map[rowID]bool) ([]level, error) {
	if len(l.reach.Below) == 0 {
		return nil, nil
	}
	columns := l.reach.Key
	below := make([]level, len(l.reach.Below))
	for i, reach := range l.reach.Below {
		columns, below[i].reach = sqltext.Union(columns, reach.Near), reach
	}
	collect := func(row []mapping.Value) {
		id := rowID{l.reach.Table, mapping.KeyOf(row[:len(l.reach.Key)]...)}
		if seen[id] {
			return
		}
		seen[id] = true
		for i := range below {
			var seed []mapping.Value
			for _, c := range below[i].reach.Near {
				v := row[slices.IndexFunc(columns, func(o plan.Column) bool { return o.Name == c.Name })]
				if v.Kind == mapping.Bytes && c.Kind != mapping.Bytes {
					v.Kind = mapping.String // MySQL returns text as bytes
				}
				seed = append(seed, v)
			}
			below[i].seeds = append(below[i].seeds, seed)
		}
	}
	err := r.eachRun(l, func(where func()) error {
		r.Write("SELECT ").Columns("", columns)
		r.from(l.reach.Table, true)
		where()
		r.finish(true)
		return r.query(collect)
	})
	if r.link == nil { // show the first statements for each reach
		for i := range below {
			if id := (rowID{below[i].reach.Table, mapping.Key{Text: below[i].reach.Far[0].Field}}); !seen[id] {
				seen[id] = true
				below[i].seeds = [][]mapping.Value{slices.Repeat([]mapping.Value{r.Plan.NewValue()}, len(below[i].reach.Far))}
			}
		}
	}
	return slices.DeleteFunc(below, func(l level) bool { return l.seeds == nil }), err
}

// apply writes set to the rows of a level, or deletes them if it is empty.
func (r *runner) apply(l level, set []plan.Cond, raise string) error {
	return r.eachRun(l, func(where func()) error {
		if set == nil {
			r.Write("DELETE FROM ").Table(l.reach.Table)
		} else {
			r.Write("UPDATE ").Table(l.reach.Table).Line("SET ").Assign(set, "", raise)
		}
		where()
		_, err := r.exec()
		return err
	})
}

func (r *runner) eachRun(l level, fn func(where func()) error) error {
	others := len(l.reach.Where) + len(l.reach.Set)
	for seeds := range slices.Chunk(l.seeds, sqltext.ListLimit(r.Traits, len(l.reach.Far), others)) {
		err := fn(func() {
			r.Line("WHERE ").In("", l.reach.Far, len(seeds), func(i int) []mapping.Value { return seeds[i] }).And("", l.reach.Where)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
