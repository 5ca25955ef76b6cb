package plan

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// A shape is what rows must share to share a step.
type shape struct {
	kind      *kind
	op        Op
	set, out  []tracker.Cell // only their columns count
	versioned bool
	counted   bool
	locked    bool
	custom    bool
}

func sameColumn(a, b tracker.Cell) bool {
	return a.Column == b.Column || a.Column.Name == b.Column.Name
}

func (s *shape) equal(o *shape) bool {
	return s.kind == o.kind && s.op == o.op && s.versioned == o.versioned && s.counted == o.counted &&
		s.locked == o.locked && s.custom == o.custom &&
		slices.EqualFunc(s.set, o.set, sameColumn) && slices.EqualFunc(s.out, o.out, sameColumn)
}

func (s *shape) signature() string {
	var names strings.Builder
	for _, cell := range s.set {
		names.WriteString(cell.Column.Name)
	}
	return names.String()
}

// A grouper gathers rows that may be written in any order into steps.
type grouper struct {
	*builder
	steps  []*Step
	last   *group
	groups map[string][]*group
	left   int // rows still to come
}

type group struct {
	shape shape
	step  *Step
}

func (g *grouper) add(change int, s shape) {
	s.kind = g.kindOf[change]
	c := &g.changes[change]
	if g.last == nil || !g.last.shape.equal(&s) {
		g.last = g.group(c, s)
	}
	step := g.last.step
	values := g.values(len(step.Match)+len(step.Set)+len(step.Out), max(1, g.left))
	g.left--
	if s.op != Insert {
		values = append(values, c.Key...)
	}
	if s.versioned {
		values = append(values, c.Version)
	}
	for _, cell := range s.set {
		values = append(values, cell.Value)
	}
	for _, cell := range s.out {
		values = append(values, cell.Value)
	}
	step.Rows = append(step.Rows, Row{values, c})
}

func (g *grouper) group(c *tracker.Change, s shape) *group {
	if g.last != nil && g.groups == nil {
		g.groups = map[string][]*group{g.last.shape.signature(): {g.last}}
	}
	made := &group{shape: s}
	if g.groups != nil {
		signature := s.signature()
		for _, other := range g.groups[signature] {
			if other.shape.equal(&s) {
				return other
			}
		}
		g.groups[signature] = append(g.groups[signature], made)
	}
	made.step = newStep(c, s)
	if g.steps == nil { // it is likely to get them all
		made.step.Rows = make([]Row, 0, max(1, g.left))
	}
	g.steps = append(g.steps, made.step)
	return made
}

func newStep(c *tracker.Change, s shape) *Step {
	known := s.kind.table.known
	describe := func(cells []tracker.Cell) []Column {
		all := make([]Column, len(cells))
		for i, cell := range cells {
			all[i] = Describe(cell.Column, known)
		}
		return all
	}
	step := &Step{
		Op: s.op, Table: s.kind.name, Set: describe(s.set), Out: describe(s.out),
		Counted: s.counted, Locked: s.locked, Versioned: s.versioned, Custom: s.custom,
	}
	switch {
	case s.op == Insert:
		step.Ascending = len(s.out) > 0 && s.out[0].Column.Is(mapping.Auto)
		return step
	case c.Relation != nil:
		step.Match = describe(c.Cells)
	default:
		step.Match = DescribeAll(c.Entity.Key, known)
	}
	if step.Where = s.kind.scope; s.versioned {
		step.Match = append(step.Match, Describe(c.Entity.Version, known))
	}
	if s.op == Update && len(s.set) == 0 && !s.custom {
		// Any update raises a version that the database keeps.
		step.Op = Lock
		for _, column := range c.Entity.Columns {
			if !column.Is(mapping.Auto|mapping.Generated|mapping.ReadOnly) && (step.Keep == "" || !column.Is(mapping.PrimaryKey)) {
				step.Op, step.Keep = Update, column.Name
			}
		}
	}
	return step
}

// values returns an empty slice with room for n, expecting about so many rows to ask for one.
func (b *builder) values(n, rows int) []mapping.Value {
	if len(b.spare) < n {
		b.spare = make([]mapping.Value, n*min(rows, 256))
	}
	part := b.spare[:0:n]
	b.spare = b.spare[n:]
	return part
}

// byKey orders two changes by table and key.
func (b *builder) byKey(i, j int) int {
	return cmp.Or(b.kindOf[i].table.lock-b.kindOf[j].table.lock, slices.CompareFunc(b.changes[i].Key, b.changes[j].Key, Compare))
}

// grouped returns the steps for the rows that fn adds, each step's in the order of their keys.
func (b *builder) grouped(changes []int, fn func(g *grouper, change int)) []*Step {
	if len(changes) == 0 {
		return nil
	}
	if !slices.IsSortedFunc(changes, b.byKey) {
		slices.SortFunc(changes, func(i, j int) int { return cmp.Or(b.byKey(i, j), i-j) })
	}
	g := grouper{builder: b, left: len(changes)}
	for _, i := range changes {
		fn(&g, i)
	}
	return g.steps
}

func (b *builder) addSteps(waves [][]int) error {
	locks, lockedFirst := b.lockSteps(waves)
	fetchesOf := map[int][]tracker.Cell{}
	for _, f := range b.fetches {
		fetchesOf[f.change] = append(fetchesOf[f.change], f.cell)
	}
	fetchSteps := func(changes []int, inserted bool) []*Step {
		if len(fetchesOf) == 0 {
			return nil
		}
		return b.grouped(changes, func(g *grouper, i int) {
			for _, cell := range fetchesOf[i] {
				if (b.changes[i].Op == tracker.Insert) == inserted && (!inserted || !b.writtenByUser(i)) {
					g.add(i, shape{op: Read, out: []tracker.Cell{cell}, counted: true})
				}
			}
		})
	}
	var steps []*Step
	for _, wave := range waves[:lockedFirst] {
		steps = append(steps, b.grouped(wave, (*grouper).addChange)...)
	}
	steps = slices.Concat(steps, locks, fetchSteps(sortedKeys(fetchesOf), false), b.earlySteps())

	for _, k := range b.kinds {
		if k.entity == nil {
			var err error
			if k.imposed, err = b.policy.LinkCells(k.name); err != nil && slices.ContainsFunc(k.changes, func(i int) bool {
				return b.changes[i].Op == tracker.Link
			}) {
				return err
			}
		}
	}
	for _, wave := range waves[lockedFirst:] {
		if wave[0] >= len(b.changes) {
			steps = append(steps, b.sweepSteps(wave)...)
			continue
		}
		steps = append(steps, b.grouped(wave, (*grouper).addChange)...)
		steps = append(steps, fetchSteps(wave, true)...)
	}
	b.plan.Steps = slices.Concat(steps, b.deferredSteps(), b.readSteps())
	return nil
}

func (b *builder) writtenByUser(i int) bool {
	c := &b.changes[i]
	if isUpdate(c.Op) {
		return b.policy.Custom(c.Entity, tracker.Update)
	}
	return c.Relation == nil && b.policy.Custom(c.Entity, c.Op)
}

func (g *grouper) addChange(i int) {
	c := &g.changes[i]
	s := shape{set: g.cellsOf(i), custom: g.writtenByUser(i), locked: g.locked[i]}
	g.plan.Stepwise = g.plan.Stepwise || s.custom
	switch c.Op {
	case tracker.Insert:
		s.op = Insert
		for j, read := range c.Reads {
			if read.Column == c.Entity.Made {
				s.out = c.Reads[j : j+1]
			}
		}
	case tracker.Link:
		if s.op = Ensure; c.Certain {
			s.op = Insert
		}
		for _, cell := range g.kindOf[i].imposed {
			if _, has := c.Cell(cell.Column); !has {
				s.set = append(slices.Clip(s.set), cell)
			}
		}
	case tracker.Unlink:
		if s.op, s.set = Delete, nil; c.Implied {
			return
		}
	case tracker.Delete:
		// Once locked, a row may go with its owner before its own turn comes.
		s.op, s.counted = Delete, !g.exposedToSweep(c)
	default:
		s.op, s.counted = Update, true
	}
	// An early write has raised a version that the database keeps.
	s.versioned = s.counted && c.Checked && (g.early[i] == nil || !c.Entity.Version.Is(mapping.Generated))
	g.add(i, s)
}

// cellsOf returns what a change's own step writes: NULL for what is deferred,
// and again the value of a column that was written early.
func (b *builder) cellsOf(i int) []tracker.Cell {
	c := &b.changes[i]
	if c.Op == tracker.Delete || len(b.early)+len(b.deferred) == 0 {
		return c.Cells
	}
	cells := slices.Clone(c.Cells)
	put := func(cell tracker.Cell) {
		at := slices.IndexFunc(cells, func(o tracker.Cell) bool { return strings.EqualFold(o.Column.Name, cell.Column.Name) })
		if at < 0 {
			cells = append(cells, cell)
		} else {
			cells[at].Value = cell.Value
		}
	}
	for _, w := range b.early[i] {
		v, _ := c.New(w.column)
		put(tracker.Cell{Column: w.column, Value: v})
	}
	for _, column := range b.deferred[i] {
		put(tracker.Cell{Column: column})
	}
	return cells
}

func (b *builder) earlySteps() []*Step {
	return b.grouped(sortedKeys(b.early), func(g *grouper, i int) {
		for _, w := range b.early[i] {
			s := shape{op: Update, set: []tracker.Cell{{Column: w.column, Value: w.value}}, locked: true}
			if w.above {
				s.op = Park
			}
			g.add(i, s)
		}
	})
}

// deferredSteps completes the foreign keys that were first written as NULL.
func (b *builder) deferredSteps() []*Step {
	return b.afterwards(sortedKeys(b.deferred), func(g *grouper, i int) {
		s := shape{op: Update, counted: true, locked: true}
		for _, column := range b.deferred[i] {
			v, _ := b.changes[i].New(column)
			s.set = append(s.set, tracker.Cell{Column: column, Value: v})
		}
		g.add(i, s)
	})
}

// readSteps reads back what the database made, once triggers have had their say.
func (b *builder) readSteps() []*Step {
	var changes []int
	isKey := func(c *tracker.Change) func(tracker.Cell) bool {
		return func(read tracker.Cell) bool { return read.Column == c.Entity.Made }
	}
	for i := range b.changes {
		if c := &b.changes[i]; (len(c.Reads) > 1 || len(c.Reads) == 1 && !isKey(c)(c.Reads[0])) && !b.writtenByUser(i) {
			changes = append(changes, i)
		}
	}
	return b.afterwards(changes, func(g *grouper, i int) {
		c := &b.changes[i]
		g.add(i, shape{op: Read, out: slices.DeleteFunc(slices.Clone(c.Reads), isKey(c)), counted: true})
	})
}

// afterwards is like grouped for rows that have been written, and may have a new key.
func (b *builder) afterwards(changes []int, fn func(*grouper, int)) []*Step {
	steps := b.grouped(changes, fn)
	for _, s := range steps {
		for _, row := range s.Rows {
			for j, column := range row.Change.Entity.Key {
				if v, written := row.Change.Cell(column); written {
					row.Values[j] = v
				}
			}
		}
	}
	return steps
}

func (b *builder) sweepSteps(wave []int) []*Step {
	var steps []*Step
	of := func(node int) *sweep { return &b.sweeps[node-len(b.changes)] }
	slices.SortStableFunc(wave, func(i, j int) int { return b.byKey(of(i).change, of(j).change) })
	for _, node := range wave {
		s := of(node)
		at := slices.IndexFunc(steps, func(step *Step) bool { return step.Reach == s.reach })
		if at < 0 {
			at, steps = len(steps), append(steps, &Step{Op: Sweep, Table: s.reach.Table, Match: s.reach.Far, Reach: s.reach})
		}
		steps[at].Rows = append(steps[at].Rows, Row{s.seed, &b.changes[s.change]})
	}
	return steps
}

func sortedKeys[V any](byChange map[int]V) []int {
	if len(byChange) == 0 {
		return nil
	}
	return slices.Sorted(maps.Keys(byChange))
}
