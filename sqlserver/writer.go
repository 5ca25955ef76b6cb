package sqlserver

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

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
	columns, values := s.Set, strings.Join(v.values[len(s.Match):], ", ")
	if w.Line("INSERT INTO ", w.table); len(s.Set) == 0 {
		if len(s.Out) == 0 || hasIdentity(s) {
			w.insertDefaults()
			return
		}
		columns, values = s.Out, "DEFAULT"
	}
	switch w.Write(" (").Columns("", columns).Write(")"); {
	case len(s.Out) == 0:
	case v.table == "":
		h := w.reserve()
		w.Line("OUTPUT ").Int(w.part.slot).Write(", inserted.").Name(s.Out[0].Name).Write(" INTO @keys (slot, ", h.name, ")")
	default:
		w.reserve()
		w.use("@made", "part int, k bigint")
		w.Line("OUTPUT ", w.number, ", inserted.").Name(s.Out[0].Name).Write(" INTO @made (part, k)")
	}
	if v.table == "" && s.Op == plan.Insert {
		w.Line("VALUES (", values, ")")
	} else {
		w.Line("SELECT ", values)
		v.clause("FROM ")
		if w.Line("WHERE "); v.table != "" {
			w.Write(v.filter())
		}
		if v.table != "" && s.Op == plan.Ensure {
			w.Write(" AND ")
		}
		if s.Op == plan.Ensure {
			w.Write("NOT EXISTS (SELECT 1 FROM ", w.table, " AS t WHERE ")
			w.match("t")
			w.Write(")")
		}
		if v.table != "" {
			w.Line("ORDER BY ", v.position) // identities are handed out in this order
		}
	}
	if w.Write(";"); len(s.Out) > 0 {
		w.checkKeys()
	}
}

// insertDefaults ends the insert of a row that has no column to write.
func (w writer) insertDefaults() {
	if w.Write(" DEFAULT VALUES;"); len(w.step.Out) > 0 {
		w.reserve()
		w.Line("INSERT INTO @keys (slot, number) VALUES (").Int(w.part.slot).Write(", SCOPE_IDENTITY());")
		if w.step.Ascends() { // or it is known to be an identity
			w.checkIdentity()
		}
	}
}

func (w writer) checkIdentity() {
	w.Line("IF ISNULL(IDENT_INCR(").Bare(mapping.Value{Kind: mapping.String, Text: w.table}).Write("), 0) <= 0 ")
	w.throw(markUnordered)
}

func (w writer) checkKeys() {
	if w.from.table == "" {
		test := holderOf(w.step).name + " IS NOT NULL"
		if hasIdentity(w.step) {
			test = isReal("number")
		}
		w.Line("IF NOT EXISTS (SELECT 1 FROM @keys WHERE slot = ").Int(w.part.slot).Write(" AND ", test, ") ")
		w.throw(markMiscount)
		return
	}
	w.Line("IF (SELECT COUNT(DISTINCT k) FROM @made WHERE part = ", w.number, ") <> ", w.from.count, " ")
	w.throw(markMiscount)
	w.checkIdentity()
	w.Line("INSERT INTO @keys (slot, number)")
	w.Line("SELECT ").Int(w.part.slot-1).Write(" + ROW_NUMBER() OVER (ORDER BY k), k FROM @made WHERE part = ", w.number, ";")
}

func (w writer) update() {
	s := w.step
	w.Line("UPDATE ", w.table).Line("SET ").Each(len(s.Set), ", ", func(i int) {
		if w.Name(s.Set[i].Name).Write(" = "); s.Op == plan.Park {
			w.Write("(SELECT ISNULL(MAX(t.").Name(s.Set[i].Name).Write("), 0) FROM ", w.table, " AS t) + ")
		}
		w.Write(w.from.values[len(s.Match)+i])
	})
	w.Keep(s, w.table)
	w.finishWrite()
}

// finishWrite ends an update or a delete, and checks that it found each row.
func (w writer) finishWrite() {
	many := w.from.table != ""
	var found string
	if w.step.Counted && many {
		found = w.outputKeys()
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
		w.checkFound(found)
	default:
		w.Line("IF @@ROWCOUNT <> 1 ")
		w.throw(markMissing)
	}
}

// outputKeys has a write note the keys of its rows, and returns the table variable that gets them.
func (w writer) outputKeys() string {
	side, name, columns := "deleted", "@found", "part int, n int"
	if w.step.Op != plan.Delete && !w.step.SetsKey() {
		side = "inserted"
	}
	key := w.step.KeyColumns()
	for i, c := range key {
		h := holderFor(cmp.Or(w.part.columns[i].kind, c.Kind))
		name, columns = name+"_"+h.name[:1], columns+", k"+strconv.Itoa(i+1)+" "+h.sqlType
	}
	w.use(name, columns)
	w.Line("OUTPUT ", w.number, ", 0, ").Columns(side, key).Write(" INTO ", name, " (part, n")
	w.Each(len(key), "", func(i int) { w.Write(", k").Int(i + 1) }).Write(")")
	return name
}

// checkFound sends what was found, if the last statement missed a row.
func (w writer) checkFound(found string) {
	w.Line("IF @@ROWCOUNT <> ", w.from.count).Line("BEGIN")
	w.Line("  SELECT * FROM ", found, " WHERE part = ", w.number, ";").Line("  ")
	w.throw(markMissing)
	w.Line("END;")
}

// fromMatches goes on with a SELECT, of the part's stored rows as t.
func (w writer) fromMatches(join string) {
	v, test := w.from, " ON "
	if v.clause("FROM "); v.table == "" {
		join, test = "FROM ", " WHERE "
	}
	if w.Line(join, w.table, " AS t"); w.step.Op == plan.Lock {
		w.Write(" ", traits.Syntax.LockHint)
	}
	w.Write(test)
	if w.match("t"); v.table != "" {
		w.Line("WHERE ", v.filter())
	}
}

// ifAnyMatch makes the next statement depend on whether a row of the part is stored.
func (w writer) ifAnyMatch() {
	w.Line("IF EXISTS (SELECT 1")
	w.fromMatches("JOIN ")
	w.Write(") ")
}

// read writes a Lock, a Find or a Read.
func (w writer) read() {
	s, v := w.step, w.from
	join := "JOIN "
	switch {
	case s.Op != plan.Read:
		join = "INNER LOOP JOIN " // visits the rows in the list's order
		w.use("@locked", "part int, n int")
		w.Line("INSERT INTO @locked (part, n)").Line("SELECT ", w.number, ", ", v.position)
	case s.Needed:
		h := w.reserve()
		w.Line("INSERT INTO @keys (slot, ", h.name, ")").Line("SELECT ").Int(w.part.slot-1).Write(" + ", v.position)
		w.Write(", CAST(t.").Name(s.Out[0].Name).Write(" AS ", h.sqlType, ")")
	default:
		w.Line("SELECT ", w.number, ", ", v.position, ", ").Columns("t", s.Out)
	}
	w.fromMatches(join)
	if w.Write(";"); s.Op != plan.Read {
		w.checkFound("@locked")
		return
	}
	w.Line("IF @@ROWCOUNT <> ", v.count, " ")
	w.throw(markMissing)
}

func (w writer) sweep() {
	actions, _ := w.step.Reach.Actions() // a plan that has none is Stepwise
	for _, a := range actions {
		w.Action(a, func() {
			switch {
			case a.Lock:
				w.use("@held", "n int")
				w.Line("INSERT INTO @held (n) SELECT COUNT(*)")
			case a.Deletes():
				w.Line("DELETE t")
			default:
				w.Line("UPDATE t SET ").Assign(a.Set, "t", a.Raise)
			}
			if w.Line("FROM ").Table(a.Path[len(a.Path)-1].Table).Write(" AS t"); a.Lock {
				w.Write(" ", traits.Syntax.LockHint)
			}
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
