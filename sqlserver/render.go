package sqlserver

import (
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A batch checks its own work and throws this error. The message is one of the
// marks and then the number of the part.
const (
	checkFailed   = 51000
	markMissing   = "uow: rows not found in statement "
	markMiscount  = "uow: wrong number of keys from statement "
	markUnordered = "uow: identity does not ascend in statement "
)

// A request is one batch. Each row that it returns starts with the number of a
// part and a position in it. Part 0 is the new keys, by slot.
type request struct {
	*sqltext.Builder
	parts   []*part
	slots   map[uint64]slot // of each pending value that the request supplies
	nextKey int
	prelude int // lines before the body

	made, found bool // the table variables in use, apart from @keys
}

type slot struct {
	number int
	holder holder
}

// A holder is a column of @keys. Keys are kept in the one that suits their kind.
type holder struct{ name, sqlType string }

var holders = [...]holder{{"number", "bigint"}, {"string", "nvarchar(4000)"}, {"bytes", "varbinary(8000)"}, {"moment", "datetimeoffset"}}

func holderOf(s *plan.Step) holder {
	switch kind := s.Out[0].Kind; {
	case s.Ascending || kind == mapping.Int:
		return holders[0]
	case kind == mapping.Bytes:
		return holders[2]
	case kind == mapping.Time:
		return holders[3]
	default:
		return holders[1]
	}
}

// render writes a request. If atomic, it has its own transaction.
func (e *engine) render(p *plan.Plan, parts []*part, atomic bool) (*request, plan.Statement, error) {
	r := &request{Builder: sqltext.New(e), parts: parts, slots: map[uint64]slot{}, nextKey: 1}
	r.Plan, r.Indent = p, "  "
	body := r.Capture(func() {
		r.Write("BEGIN TRY")
		if atomic {
			r.Line("BEGIN TRANSACTION;")
		}
		line, counted := 0, 0
		for i, pt := range parts {
			r.Write("\n")
			line, counted = line+r.Lines(counted), r.Len()
			pt.line = line + 1
			r.part(i+1, pt)
		}
		r.Write("\n")
		if len(r.slots) > 0 {
			r.Line("SELECT 0, slot, number, string, bytes, moment FROM @keys;")
		}
		if atomic {
			r.Line("COMMIT TRANSACTION;")
		}
	})
	r.Indent = ""
	r.declare(atomic)
	r.prelude = r.Lines(0) + 2
	r.Line(body).Line("END TRY").Line("BEGIN CATCH")
	if atomic {
		r.Line("  IF XACT_STATE() <> 0 ROLLBACK TRANSACTION;")
	}
	r.Line("  THROW;").Line("END CATCH;")
	if len(r.Args) == 0 {
		r.Args = []any{int64(0)} // makes it a call of sp_executesql, which the SET options do not outlive
	}
	text, err := r.Statement()
	return r, text, err
}

func (r *request) declare(atomic bool) {
	r.Line("SET NOCOUNT ON;")
	if atomic {
		r.Line("SET XACT_ABORT ON;")
	} else {
		r.Line("SET XACT_ABORT OFF;") // or any error would doom the enclosing transaction
	}
	if len(r.slots) > 0 {
		r.Line("DECLARE @keys TABLE (slot int PRIMARY KEY")
		for _, h := range holders {
			r.Write(", ", h.name, " ", h.sqlType, " NULL")
		}
		r.Write(");")
	}
	if r.made {
		r.Line("DECLARE @made TABLE (part int, k bigint);")
	}
	if r.found {
		r.Line("DECLARE @found TABLE (part int, n int);")
	}
}

func (r *request) part(number int, pt *part) {
	s, v := pt.step, r.source(pt)
	w := writer{r, s, pt, v, strconv.Itoa(number), r.Capture(func() { r.Table(s.Table) })}
	switch s.Op {
	case plan.Insert, plan.Ensure:
		w.insert()
	case plan.Update, plan.Park:
		w.update()
	case plan.Delete:
		w.Line("DELETE FROM ", w.table)
		w.finishWrite()
	case plan.Sweep:
		w.sweep()
	default:
		w.read()
	}
}

// A writer writes one part.
type writer struct {
	*request
	step   *plan.Step
	part   *part
	from   *source
	number string
	table  string
}

func (w writer) throw(mark string) {
	w.Write("THROW ").Int(checkFailed).Write(", '", mark, w.number, "', 1;")
}

// match writes the test that a row of alias is one of the part's.
func (w writer) match(alias string) {
	w.Each(len(w.step.Match), " AND ", func(i int) {
		w.Column(alias, w.step.Match[i].Name).Write(" = ", w.from.values[i])
	}).And(alias, w.step.Where)
}

// reserve gives each row a slot for its one pending value.
func (w writer) reserve() holder {
	h := holderOf(w.step)
	w.part.slot = w.nextKey
	for i, row := range w.part.rows {
		w.slots[row.Values[len(row.Values)-1].Num] = slot{w.nextKey + i, h}
	}
	w.nextKey += w.part.size
	return h
}

func (w writer) insert() {
	s, v := w.step, w.from
	if w.Line("INSERT INTO ", w.table); len(s.Set) > 0 {
		w.Write(" (").Columns("", s.Set).Write(")")
	}
	switch {
	case len(s.Out) == 0:
	case v.table == "":
		h := w.reserve()
		w.Line("OUTPUT ").Int(w.part.slot).Write(", CAST(inserted.").Name(s.Out[0].Name)
		w.Write(" AS ", h.sqlType, ") INTO @keys (slot, ", h.name, ")")
	default:
		w.reserve()
		w.made = true
		w.Line("OUTPUT ", w.number, ", inserted.").Name(s.Out[0].Name).Write(" INTO @made (part, k)")
	}
	values := strings.Join(v.values[len(s.Match):], ", ")
	switch {
	case len(s.Set) == 0:
		w.Line("DEFAULT VALUES")
	case v.table == "" && s.Op == plan.Insert:
		w.Line("VALUES (", values, ")")
	default:
		w.Line("SELECT ", values)
		v.clause("FROM ")
		if w.Line("WHERE ", v.filter()); s.Op == plan.Ensure {
			w.Write(" AND NOT EXISTS (SELECT 1 FROM ", w.table, " AS t WHERE ")
			w.match("t")
			w.Write(")")
		}
		if v.table != "" {
			w.Line("ORDER BY v.n") // identities are handed out in this order
		}
	}
	if w.Write(";"); len(s.Out) > 0 {
		w.checkKeys()
	}
}

func (w writer) checkKeys() {
	if w.from.table == "" {
		w.Line("IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = ").Int(w.part.slot).Write(" AND ", holderOf(w.step).name, " IS NOT NULL) ")
		w.throw(markMiscount)
		return
	}
	w.Line("IF (SELECT COUNT(k) FROM @made WHERE part = ", w.number, ") <> ", w.from.count, " ")
	w.throw(markMiscount)
	w.Line("IF ISNULL(IDENT_INCR(").Value(plan.Column{}, mapping.Value{Kind: mapping.String, Text: w.table}).Write("), 0) <= 0 ")
	w.throw(markUnordered)
	w.Line("INSERT INTO @keys (slot, number)")
	w.Line("SELECT ").Int(w.part.slot-1).Write(" + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = ", w.number, ";")
}

func (w writer) update() {
	s := w.step
	w.Line("UPDATE ", w.table).Line("SET ").Each(len(s.Set), ", ", func(i int) {
		if w.Name(s.Set[i].Name).Write(" = "); s.Op == plan.Park {
			w.Write("(SELECT MAX(t.").Name(s.Set[i].Name).Write(") FROM ", w.table, " AS t) + ")
		}
		w.Write(w.from.values[len(s.Match)+i])
	})
	if s.Keep != "" {
		w.Name(s.Keep).Write(" = ").Column(w.table, s.Keep)
	}
	w.finishWrite()
}

// finishWrite ends an update or a delete, and checks that it found each row.
func (w writer) finishWrite() {
	many := w.from.table != ""
	if w.step.Counted && many {
		w.Line("OUTPUT ", w.number, ", v.n INTO @found (part, n)")
	}
	w.from.clause("FROM ")
	if w.Line("WHERE "); many {
		w.Write(w.from.filter(), " AND ")
		w.match(w.table)
	} else {
		w.match("")
	}
	switch w.Write(";"); {
	case !w.step.Counted:
	case many:
		w.checkFound()
	default:
		w.Line("IF @@ROWCOUNT <> 1 ")
		w.throw(markMissing)
	}
}

// checkFound sends the positions of the rows that were found, if any was not.
func (w writer) checkFound() {
	w.found = true
	w.Line("IF (SELECT COUNT(*) FROM @found WHERE part = ", w.number, ") <> ", w.from.count).Line("BEGIN")
	w.Line("  SELECT part, n FROM @found WHERE part = ", w.number, ";").Line("  ")
	w.throw(markMissing)
	w.Line("END;")
}

// read writes a Lock or a Read.
func (w writer) read() {
	s, v := w.step, w.from
	join := "JOIN "
	switch {
	case s.Op == plan.Lock:
		join = "INNER LOOP JOIN " // visits the rows in the list's order
		w.Line("INSERT INTO @found (part, n)").Line("SELECT ", w.number, ", ", v.position)
	case s.Needed:
		h := w.reserve()
		w.Line("INSERT INTO @keys (slot, ", h.name, ")").Line("SELECT ").Int(w.part.slot-1).Write(" + ", v.position)
		w.Write(", CAST(t.").Name(s.Out[0].Name).Write(" AS ", h.sqlType, ")")
	default:
		w.Line("SELECT ", w.number, ", ", v.position, ", ").Columns("t", s.Out)
	}
	test := " ON "
	if v.clause("FROM "); v.table == "" {
		join, test = "FROM ", " WHERE "
	}
	if w.Line(join, w.table, " AS t"); s.Op == plan.Lock {
		w.Write(" ", traits.LockClause)
	}
	w.Write(test)
	if w.match("t"); v.table != "" {
		w.Line("WHERE ", v.filter())
	}
	if w.Write(";"); s.Op == plan.Lock {
		w.checkFound()
		return
	}
	w.Line("IF @@ROWCOUNT <> ", v.count, " ")
	w.throw(markMissing)
}

func (w writer) sweep() {
	actions, _ := w.step.Reach.Actions() // a plan that has none is Stepwise
	for _, a := range actions {
		w.Action(a, func() {
			if a.Set == nil {
				w.Line("DELETE t")
			} else {
				w.Line("UPDATE t SET ").Assign(a.Set, "t", a.Raise)
			}
			w.Line("FROM ").Table(a.Path[len(a.Path)-1].Table).Write(" AS t")
		}, func() {
			if w.from.table == "" {
				w.match("t")
				return
			}
			w.Write("EXISTS (SELECT 1 FROM ", w.from.table, " WHERE ") // spare rows repeat a real one
			w.match("t")
			w.Write(")")
		}).Write(";")
	}
}
