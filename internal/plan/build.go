package plan

import (
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/topo"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Policy is what a store's rules and knowledge add to a plan.
type Policy interface {
	// Catalog returns what the store knows of its tables, or nil.
	Catalog() *catalog.Catalog
	// Scope returns the conditions on every stored row of a table. e is nil for a link table.
	Scope(table mapping.Name, e *mapping.Entity) ([]Cond, error)
	// Scoped reports whether any table may have a scope.
	Scoped() bool
	// Guard returns what makes a stored row of a table the user's, or nil if all are.
	Guard(table mapping.Name, e *mapping.Entity) (*Guard, error)
	// Refs returns the foreign keys of a table that may name only the user's rows, and LinkEnds those of a link, the holder's first.
	Refs(table mapping.Name, e *mapping.Entity) ([]*Ref, error)
	LinkEnds(r *mapping.Relation) ([]*Ref, error)
	// Swept returns the conditions on the rows that go with a holder of r, or are freed from it.
	Swept(r *mapping.Relation) ([]Cond, error)
	// Live returns the condition that leaves out a table's soft-deleted rows, if it has them.
	Live(table mapping.Name, e *mapping.Entity) []Cond
	// CheckDelete refuses a user who may not delete rows of e.
	CheckDelete(e *mapping.Entity) error
	// Revival returns what brings back a soft-deleted row of a link table, or nil.
	Revival(table mapping.Name) ([]tracker.Cell, error)
	// Cells returns the values that rules give each row of e that op writes.
	Cells(e *mapping.Entity, op tracker.Op) ([]tracker.Cell, error)
	// LinkCells returns the values that rules give each new row of a link table.
	LinkCells(table mapping.Name) ([]tracker.Cell, error)
	// SoftCascade returns what an owner's SoftRemove or Restore writes to rows
	// of e, and to which. set is nil if they take no part.
	SoftCascade(e *mapping.Entity, op tracker.Op) (set []tracker.Cell, where []Cond, err error)
	// WroteBefore reports whether the transaction holds an earlier commit of the session,
	// which may have given a version the only new value that the transaction has for it.
	WroteBefore() bool
	// Strict reports whether the store has uow.Strict.
	Strict() bool
	// Reports reports whether hooks are told of each change.
	Reports() bool
	// Cascade returns the column that notes that a row of e was soft-deleted with its owner, or nil.
	Cascade(e *mapping.Entity) *mapping.Column
	// Custom reports whether the user supplies the function for op on e.
	Custom(e *mapping.Entity, op tracker.Op) bool
}

// Ordering is what the order of writes depends on in an engine.
type Ordering struct {
	// LocksRows is set unless a writer locks the whole database.
	LocksRows bool
	// WritesInKeyOrder is set if one statement locks the rows that it is given in the order of their keys.
	WritesInKeyOrder bool
	// ChecksEachRow is set if a row that refers to itself cannot be deleted.
	ChecksEachRow bool
	// NullsCollide is set if a unique constraint admits one NULL at most.
	NullsCollide bool
}

// A builder makes one plan. The nodes of its graph are the changes, by their
// position, followed by the sweeps.
type builder struct {
	*schema
	policy  Policy
	engine  Ordering
	plan    *Plan
	changes []tracker.Change

	kinds   []*kind
	kindOf  []*kind // of each change
	sweeps  []sweep
	sweepAt []int32 // where each change's sweeps start
	reaches map[reachKey]*Reach
	taken   map[*mapping.Relation]map[mapping.Key]int // see taker
	makers  []int32                                   // of each pending value, the change that supplies it
	reading []int                                     // the changes for which the database supplies more than a key
	edges   []topo.Edge[*reason]

	movesWait bool                 // some update waits for an insert
	early     map[int][]earlyWrite // by change
	deferred  map[int][]*mapping.Column
	fetches   []fetch
	locked    []bool
	swept     []*table // from which sweeps delete
	spare     []mapping.Value
}

// A kind is the changes to one table through one type, or one link relation.
type kind struct {
	table    *table
	name     mapping.Name
	entity   *mapping.Entity // nil for links
	relation *mapping.Relation
	changes  []int
	count    int
	shadows  []*mapping.Column
	made     []*mapping.Column // the key that the database makes, if it does
	scope    []Cond
	live     []Cond
	deletes  bool              // the user has been found fit to
	revival  []tracker.Cell    // for a marked link that is made again
	imposed  []tracker.Cell    // on new links
	blocking []*mapping.Column // see loosenHolder
}

// Build orders the changes and groups them into steps.
func (p *Planner) Build(cs *tracker.Changeset, engine Ordering, policy Policy) (*Plan, error) {
	b := &builder{
		schema: p.schema(cs.Entities(), policy.Catalog()),
		policy: policy, engine: engine, changes: cs.Changes,
		plan: &Plan{Values: make([]mapping.Value, cs.Pending)},
	}
	b.plan.Reset()
	b.findMakers()
	if err := b.sortIntoKinds(); err != nil {
		return nil, err
	}
	if err := b.addSweeps(); err != nil {
		return nil, err
	}
	if err := b.addWrites(cs); err != nil {
		return nil, err
	}
	return b.plan, b.addFinds(cs)
}

func (b *builder) addWrites(cs *tracker.Changeset) error {
	raises, err := b.raiseSteps(cs.Raises)
	if err != nil {
		return err
	}
	if len(b.changes) == 1 && b.changes[0].Op == tracker.Update && cs.Pending == 0 && b.sweeps == nil { // nothing to order or read
		b.locked = []bool{false}
		b.plan.Steps = append(raises, b.grouped([]int{0}, (*grouper).addChange)...)
		return nil
	}
	waves, err := b.order()
	if err != nil {
		return err
	}
	if err := b.addSteps(waves); err != nil {
		return err
	}
	b.plan.Steps = slices.Insert(b.plan.Steps, 0, raises...)
	b.plan.MarkNeeded()
	return nil
}

// order sorts the nodes into waves, and arranges the writes that break their cycles.
func (b *builder) order() ([][]int, error) {
	b.addPendingEdges(false)
	for _, fk := range b.fks {
		b.addForeignKeyEdges(fk)
	}
	for _, t := range b.tables {
		for _, u := range t.uniques {
			b.addUniqueEdges(t, u)
		}
	}
	// Mostly the classes alone put every row after those that it waits for.
	class := b.classes()
	if !slices.ContainsFunc(b.edges, func(e topo.Edge[*reason]) bool { return class[e.From] >= class[e.To] }) {
		b.edges = nil
	} else {
		b.addPendingEdges(true)
	}
	waves, broken, cycle := topo.Sort(class, b.edges)
	if cycle != nil { // as a last resort, hope that the constraints which are only likely do not exist
		for i, e := range b.edges {
			b.edges[i].Soft = e.Label.remedy != noRemedy
		}
		waves, broken, cycle = topo.Sort(class, b.edges)
	}
	if cycle != nil {
		return nil, b.cycleError(cycle)
	}
	b.breakEdges(broken)
	return waves, nil
}

func (b *builder) sortIntoKinds() error {
	b.kindOf = make([]*kind, len(b.changes))
	var k *kind
	for i := range b.changes {
		c := &b.changes[i]
		is := func(k *kind) bool { return k.relation == c.Relation && (c.Relation != nil || k.entity == c.Entity) }
		if k == nil || !is(k) {
			at := slices.IndexFunc(b.kinds, is)
			if at < 0 {
				if err := b.addKind(c); err != nil {
					return err
				}
				at = len(b.kinds) - 1
			}
			k = b.kinds[at]
		}
		if b.policy.Strict() && k.storesZeroInIdentity(c) {
			return errs.Misusef(`%s: the key is 0, and %s makes its own; tag the field uow:"pk,auto", or set the key`, c.Entity.Key[0].Field, k.name)
		}
		if c.Op == tracker.Delete && !k.deletes {
			if err := b.policy.CheckDelete(k.entity); err != nil {
				return err
			}
			k.deletes = true
		}
		b.kindOf[i] = k
		k.count++
	}
	for _, k := range b.kinds {
		k.changes = make([]int, 0, k.count)
	}
	for i, k := range b.kindOf {
		if !b.changes[i].Implied {
			k.changes = append(k.changes, i)
		}
	}
	return nil
}

func (b *builder) addKind(c *tracker.Change) (err error) {
	k := b.newKind(c.Entity)
	if c.Relation != nil {
		k = &kind{table: b.table(c.Relation.Link), name: c.Relation.Link, relation: c.Relation}
	}
	b.kinds = append(b.kinds, k)
	if b.policy.Strict() && k.table.known.Is().Untransacted {
		return catalog.NoTransactions(k.table.known)
	}
	k.live = b.policy.Live(k.name, k.entity)
	k.scope, err = b.policy.Scope(k.name, k.entity)
	return err
}

// storesZeroInIdentity reports whether c inserts a row with the key 0 where the database would have made one.
func (k *kind) storesZeroInIdentity(c *tracker.Change) bool {
	if c.Op != tracker.Insert || c.Entity.Made != nil || len(c.Key()) != 1 || c.Key()[0] != (mapping.Value{Kind: mapping.Int}) {
		return false
	}
	key := k.table.known.Column(c.Entity.Key[0].Name)
	return key != nil && key.Ascending
}

// rewritten reports whether a step needs the plainest statements. A sweep's reaches have seen to theirs.
func (s *Step) rewritten() bool {
	q := s.Known.Is()
	return q.RewritesInserts && (s.Op == Insert || s.Op == Ensure) || q.RewritesUpdates && (s.Op == Update || s.Op == Park) || q.RewritesDeletes && s.Op == Delete
}

func (b *builder) newKind(entity *mapping.Entity) *kind {
	k := &kind{table: b.byEntity[entity], name: entity.Table, entity: entity, shadows: b.shadows[entity]}
	if i := slices.Index(entity.Key, entity.Made); i >= 0 {
		k.made = entity.Key[i : i+1]
	}
	return k
}

// columns returns k's descriptions of the named columns, inventing one for a
// column that it does not map.
func (k *kind) columns(names []string) []*mapping.Column {
	all := make([]*mapping.Column, len(names))
	for i, name := range names {
		if k.entity != nil {
			all[i] = k.entity.Column(name)
		}
		at := slices.IndexFunc(k.shadows, func(c *mapping.Column) bool { return strings.EqualFold(c.Name, name) })
		switch {
		case all[i] != nil:
		case at >= 0:
			all[i] = k.shadows[at]
		default:
			all[i] = &mapping.Column{Name: name, Index: -1, Flags: mapping.Shadow}
		}
	}
	return all
}

// The phases of a commit, among rows that do not wait on each other. Updates
// come first, so that an owner's version is the first lock taken. Deletes come
// before inserts, which frees unique values that no tag declares.
const (
	updatePhase = iota
	unlinkPhase
	deletePhase
	insertPhase
	lateDeletePhase // while a move is waiting, a sweep could take the row with it
	linkPhase
)

func (b *builder) classes() []int {
	tables := len(b.tables)
	class := func(phase, rank int) int { return 2 * (phase*tables + rank) }
	deletes := deletePhase
	if b.movesWait {
		deletes = lateDeletePhase
	}
	all := make([]int, 0, len(b.changes)+len(b.sweeps))
	for i := range b.changes {
		switch t := b.kindOf[i].table; b.changes[i].Op {
		case tracker.Insert:
			all = append(all, class(insertPhase, t.rank))
		case tracker.Delete:
			all = append(all, class(deletes, tables-1-t.rank))
		case tracker.Link:
			all = append(all, class(linkPhase, t.rank))
		case tracker.Unlink:
			all = append(all, class(unlinkPhase, t.rank))
		default:
			all = append(all, class(updatePhase, t.lock))
		}
	}
	for _, s := range b.sweeps {
		if b.changes[s.change].Op == tracker.Update {
			all = append(all, all[s.change]+1)
		} else {
			all = append(all, class(deletes, tables-1-s.reach.deepest)+1)
		}
	}
	return all
}

// MarkNeeded finds the steps whose output a later step refers to.
func (p *Plan) MarkNeeded() {
	if len(p.Values) == 0 {
		return
	}
	used := make([]bool, len(p.Values))
	for _, s := range slices.Backward(p.Steps) {
		inputs := len(s.Match) + len(s.Set)
		for _, row := range s.Rows {
			s.Needed = s.Needed || len(s.Out) > 0 && used[row.Values[inputs].Num]
			for i := range inputs {
				if v := &row.Values[i]; v.Kind == mapping.Pending {
					used[v.Num] = true
				}
			}
		}
	}
}

func isUpdate(op tracker.Op) bool {
	return op == tracker.Update || op == tracker.SoftRemove || op == tracker.Restore
}
