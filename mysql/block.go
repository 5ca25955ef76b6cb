package mysql

import (
	"slices"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// MariaDB takes many statements in one request, as a BEGIN NOT ATOMIC block.
// Ours are written for the usual outcome: each row is found, and an insert's
// keys count up evenly. On anything else the block undoes its work and says
// that it is unsure, and the stepwise path finds out what is the matter.

// A block keeps its state in user variables, since a local one would hide a column of the same name:
//
//	@uow_at     the step under way, and NULL once the last is done
//	@uow_found  the rows that a SELECT counted
//	@uow_last   the last key of the insert under way
//	@uow_1 …    the new keys that later steps refer to

const (
	unsure    = "SQLSTATE '45U01'"
	joined    = "SQLSTATE '45U02'"
	increment = "@@auto_increment_increment"
)

// The server is slower at a variable than at a number. Past these sizes, that
// costs more than a few round trips.
const (
	blockRows = 2000
	stepRows  = 1000
	readRows  = 200 // each is compared with all the others
)

// fitsBlock reports whether a block can carry out p.
func fitsBlock(p *plan.Plan) bool {
	rows, length, params := 0, 0, 0
	for _, s := range p.Steps {
		if rows += len(s.Rows); rows > blockRows || !stepFitsBlock(s) {
			return false
		}
		for _, row := range s.Rows {
			length += sqltext.Length(row)
		}
		params += mostParams(s)
	}
	return length <= sqltext.MaxLength && params <= traits.Syntax.MaxParams
}

// mostParams returns no fewer than the parameters that a block has for a step.
func mostParams(s *plan.Step) (n int) {
	if s.Op != plan.Sweep {
		return len(s.Rows) * (2*len(s.Match) + len(s.Set)*(len(s.Match)+2) + plan.Params(s.Where))
	}
	actions, _ := s.Reach.Actions()
	for _, a := range actions {
		n += len(s.Rows)*len(s.Match) + len(a.Set)
		for _, hop := range a.Path {
			n += plan.Params(hop.Where)
		}
	}
	return n
}

func stepFitsBlock(s *plan.Step) bool {
	switch {
	case len(s.Rows) > stepRows || s.Op == plan.Park || s.Needed && !s.Auto:
		return false
	case s.Op == plan.Read:
		return len(s.Rows) <= readRows
	case s.Op == plan.Sweep:
		actions, ok := s.Reach.Actions()
		return ok && !slices.ContainsFunc(actions, func(a plan.Action) bool { return sqltext.IsDeep(a.Path) })
	}
	return true
}

// A block writes the statements of one plan.
type block struct {
	*sqltext.Builder
	keys      []keyPlace // of each pending value that a later statement needs
	variables int
	results   []result // in the order that they are to arrive
}

// A keyPlace is so many increments before the key in a variable, whose number is never 0.
type keyPlace struct{ variable, before int }

// A result is the rows of a step for which one result set has values.
type result struct {
	step *plan.Step
	rows []plan.Row
}

// newBlock returns the statement for p, which fitsBlock, and what it sends back.
func (e *engine) newBlock(p *plan.Plan, inTx, mayBeJoined bool) (conn.Statement, []result, error) {
	b := &block{Builder: sqltext.New(e), keys: make([]keyPlace, len(p.Values))}
	b.Plan, b.Refer = p, func(v mapping.Value) { b.Write("@uow_").Int(b.keys[v.Num].variable) }
	b.Grow(2048, 0)
	b.open(inTx, mayBeJoined)
	for i, s := range p.Steps {
		b.Line("SET @uow_at = ").Int(i)
		b.nameKeys(s)
		b.Write(";")
		b.step(s)
	}
	if b.Line("SET @uow_at = NULL;"); !inTx {
		b.Line("COMMIT", plainly, ";") // last, so that no error can follow it
	}
	statement, err := b.Line("END").Statement()
	return statement, b.results, err
}

// open writes the handlers. An unsure block ends with a row of NULL and 0. A
// failed one cannot, because a result set after a failed INSERT … RETURNING garbles the reply.
func (b *block) open(inTx, mayBeJoined bool) {
	const report = "SELECT NULL, 0; SET @uow_at = NULL; END;"
	b.Write("BEGIN NOT ATOMIC").Line("DECLARE EXIT HANDLER FOR ", unsure)
	if inTx { // after an error, the session goes back to a savepoint of its own
		b.Write(" BEGIN ROLLBACK TO SAVEPOINT uow_block; ", report).Line("SAVEPOINT uow_block;")
		return
	}
	b.Write(" BEGIN ROLLBACK", plainly, "; ", report)
	b.Line("DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK", plainly, "; RESIGNAL; END;")
	if mayBeJoined { // START TRANSACTION would commit the caller's
		b.Line("DECLARE EXIT HANDLER FOR ", joined, " SELECT NULL, 0;").Line("IF @@in_transaction THEN SIGNAL ", joined, "; END IF;")
	}
	b.Line("START TRANSACTION;")
}

// nameKeys goes on with a SET, to give each new key that s refers to a variable of its own.
func (b *block) nameKeys(s *plan.Step) {
	for _, row := range s.Rows {
		for _, v := range row.Values[:len(s.Match)+len(s.Set)] {
			if v.Kind != mapping.Pending || b.keys[v.Num].before == 0 {
				continue
			}
			place := b.keys[v.Num]
			b.variables++
			b.Write(", @uow_").Int(b.variables).Write(" = CAST(@uow_").Int(place.variable).Write(" AS UNSIGNED) - ").Int(place.before).Write(" * ", increment)
			b.keys[v.Num] = keyPlace{variable: b.variables}
		}
	}
}

func (b *block) step(s *plan.Step) {
	switch s.Op {
	case plan.Lock:
		b.expectRows(s, len(s.Rows), "\n"+traits.Syntax.LockClause)
	case plan.Find:
		b.expectRows(s, len(s.Rows), "")
	case plan.Moved:
		b.expectRows(s, 0, "")
	case plan.Ensure:
		b.expectRows(s, 0, "")
		b.insert(s)
	case plan.Insert:
		b.insert(s)
	case plan.Update:
		size := len(s.Rows)
		if !s.UpdatesTogether() {
			size = 1
		}
		for rows := range slices.Chunk(s.Rows, size) {
			update(b.Line(), s, rows).Write(";")
			b.expectCount(s, rows)
		}
	case plan.Delete:
		b.Line().Delete(s, s.Rows).Write(";")
		b.expectCount(s, s.Rows)
	case plan.Read:
		b.read(s)
	default:
		actions, _ := s.Reach.Actions()
		for _, a := range actions {
			b.sweep(s, a)
		}
	}
}

// sweep writes one action. Below the first level it joins its way down, which the server
// refuses if a trigger writes to one of the joined tables, or if two collations clash.
func (b *block) sweep(s *plan.Step, a plan.Action) {
	seed := func(i int) []mapping.Value { return s.Rows[i].Values }
	if len(a.Path) == 1 && !a.Lock {
		b.Line().Apply(s.Reach, a.Set, a.Raise, len(s.Rows), seed).Write(";")
		return
	}
	alias := func(hop int) string { return "t" + strconv.Itoa(hop+1) }
	last := alias(len(a.Path) - 1)
	switch b.Line("BEGIN DECLARE EXIT HANDLER FOR 1093, 1267, 1442 SIGNAL ", unsure, ";"); {
	case a.Lock:
		b.Line("SELECT COUNT(*) INTO @uow_found FROM ")
	case a.Deletes():
		b.Line("DELETE ", last, " FROM ")
	default:
		b.Line("UPDATE ")
	}
	b.Table(s.Table).Write(" AS ", alias(0))
	for i, hop := range a.Path[1:] {
		b.Line("STRAIGHT_JOIN ").Table(hop.Table).Write(" AS ", alias(i+1), " ON ").On(alias(i+1), hop.Far, alias(i), hop.Near).And(alias(i+1), hop.Where)
	}
	if !a.Lock && !a.Deletes() {
		b.Line("SET ")
	}
	b.Each(len(a.Set), ", ", func(i int) { b.Write(last, ".").Assign(a.Set[i:i+1], "", "") })
	if a.Raise != "" {
		if a.Set != nil {
			b.Write(", ")
		}
		b.Write(last, ".").Assign(nil, last, a.Raise)
	}
	b.Line("WHERE ").In(alias(0), s.Match, len(s.Rows), seed).And(alias(0), s.Reach.Where)
	if a.Lock {
		b.Line(traits.Syntax.LockClause)
	}
	b.Write("; END;")
}

// expect makes the block unsure unless an expression has a value.
func (b *block) expect(expression string, n int) {
	b.Line("IF ", expression, " <> ").Int(n).Write(" THEN SIGNAL ", unsure, "; END IF;")
}

func (b *block) expectCount(s *plan.Step, rows []plan.Row) {
	if s.Counted {
		b.expect("ROW_COUNT()", len(rows))
	}
}

// expectRows counts the stored rows that match. Without its LIMIT the subquery would lose its order.
func (b *block) expectRows(s *plan.Step, n int, lock string) {
	b.Line("SELECT COUNT(*) INTO @uow_found FROM (SELECT 1 FROM ").Table(s.Table).Match(s, s.Rows)
	if len(s.Rows) > 1 && lock != "" {
		b.Line("ORDER BY ").Columns("", s.KeyColumns()).Write(" LIMIT ").Int(n + 1)
	}
	b.Write(lock, ") AS found;")
	b.expect("@uow_found", n)
}

// insert follows the keys as they are returned. @uow_last is the last, and NULL
// from the first that is not an increment above the one before.
func (b *block) insert(s *plan.Step) {
	size := len(s.Rows)
	if s.InsertsOneByOne() {
		size = 1
	}
	for rows := range slices.Chunk(s.Rows, size) {
		if s.Auto {
			b.Line("SET @uow_last = CAST(0 AS UNSIGNED);")
		}
		if b.Line().Insert(s, rows, sqltext.Clauses{}); len(s.Out) == 0 {
			b.Write(";")
			continue
		}
		key := s.Out[0].Name
		b.results = append(b.results, result{s, rows})
		if b.Line("RETURNING "); !s.Auto {
			b.Name(key).Write(";")
			continue
		}
		b.Write("@uow_last := IF(").Name(key).Write(" > 0 AND (@uow_last = 0 OR ").Name(key).Write(" = @uow_last + ", increment, "), ").Name(key).Write(", NULL);")
		b.expect("IFNULL(@uow_last > 0, 0)", 1)
		if s.Needed {
			b.variables++
			b.Line("SET @uow_").Int(b.variables).Write(" = @uow_last;")
			for i, row := range rows {
				b.keys[row.Values[len(s.Set)].Num] = keyPlace{b.variables, len(rows) - 1 - i}
			}
		}
	}
}

// read selects each row's position and then Out, so that the server's own comparison tells the rows apart.
func (b *block) read(s *plan.Step) {
	b.Line("SELECT CASE")
	for i, row := range s.Rows {
		b.Write(" WHEN ").Equal("", s.Match, row.Values).Write(" THEN ").Int(i)
	}
	b.Write(" END, ").Selected("", s.Out).Line("FROM ").Table(s.Table).Match(s, s.Rows).Write(";")
	b.expect("FOUND_ROWS()", len(s.Rows))
	b.results = append(b.results, result{s, s.Rows})
}
