package stepwise

import (
	"math"
	"slices"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func (r *runner) update(s *plan.Step) error {
	size := 1
	if r.Traits.UpdatesByCase && len(s.Set) > 0 && !s.SetsKey() {
		size = min(r.matchLimit(s), r.limit(len(s.Match)+len(s.Set)*(len(s.Match)+2), len(s.Where)))
	}
	return r.write(s, size, func(rows []plan.Row) {
		r.Write("UPDATE ").Table(s.Table).Line("SET ").Each(len(s.Set), ", ", func(i int) {
			r.Name(s.Set[i].Name).Write(" = ")
			r.choose(s, i, rows)
		})
		if s.Keep != "" {
			r.Name(s.Keep).Write(" = ").Name(s.Keep)
		}
	})
}

// choose appends the expression that gives each of the rows its value of the i-th column of Set.
func (r *runner) choose(s *plan.Step, i int, rows []plan.Row) {
	at, key := len(s.Match)+i, s.KeyColumns()
	if !slices.ContainsFunc(rows, func(row plan.Row) bool { return row.Values[at] != rows[0].Values[at] }) {
		r.Value(&s.Set[i], rows[0].Values[at])
		return
	}
	// The server tries each WHEN in turn, so a long list is cut in halves.
	if half := len(rows) / 2; half > 8 && len(key) == 1 && slices.IsSortedFunc(rows, byInteger) {
		r.Write("CASE WHEN ").Name(key[0].Name).Write(" < ").Value(&key[0], rows[half].Values[0]).Write(" THEN ")
		r.choose(s, i, rows[:half])
		r.Write(" ELSE ")
		r.choose(s, i, rows[half:])
		r.Write(" END")
		return
	}
	if r.Write("CASE"); len(key) == 1 {
		r.Write(" ").Name(key[0].Name)
	}
	for _, row := range rows {
		if r.Write(" WHEN "); len(key) == 1 {
			r.Value(&key[0], row.Values[0])
		} else {
			r.Equal("", key, row.Values)
		}
		r.Write(" THEN ").Value(&s.Set[i], row.Values[at])
	}
	r.Write(" END")
}

// byInteger orders rows by a key that is an integer, and finds any others out of order.
func byInteger(a, b plan.Row) int {
	if a.Values[0].Kind != mapping.Int || b.Values[0].Kind != mapping.Int {
		return -1
	}
	return plan.Compare(a.Values[0], b.Values[0])
}

func (r *runner) delete(s *plan.Step) error {
	size := r.matchLimit(s)
	if r.Traits.Embedded && (s.Counted || len(s.Match) > 1) {
		size = 1
	}
	return r.write(s, size, func([]plan.Row) { r.Write("DELETE FROM ").Table(s.Table) })
}

// write sends an update or delete for each run of rows, and checks that it found them.
func (r *runner) write(s *plan.Step, size int, head func([]plan.Row)) error {
	// Afterwards, a row that we deleted or gave a new version looks like one that
	// a rival did. So to name the rows in conflict, several are checked beforehand.
	if size > 1 && len(s.Rows) > 1 && s.Counted && !s.Locked && (s.Op == plan.Delete || s.Versioned) {
		if err := r.lock(s, s.Rows); err != nil {
			return err
		}
	}
	var unfound []plan.Row
	err := r.chunks(s.Rows, size, func(rows []plan.Row) error {
		head(rows)
		r.where(s, s.Match, rows)
		if !s.Counted {
			_, err := r.exec()
			return err
		}
		n, err := r.count(len(rows))
		if n < len(rows) {
			unfound = append(unfound, rows...)
		} else if n > len(rows) && err == nil {
			return s.NotAKey()
		}
		return err
	})
	if err != nil || unfound == nil {
		return err
	}
	if s.Op == plan.Delete || !r.Traits.CountsChanges || s.Versioned && raisesVersion(s) {
		return s.Conflict(unfound...)
	}
	return r.lock(s, unfound)
}

func raisesVersion(s *plan.Step) bool {
	return slices.ContainsFunc(s.Set, func(c plan.Column) bool { return c.Name == s.Match[len(s.Match)-1].Name })
}

// park sets a column of each row above the column's stored maximum.
func (r *runner) park(s *plan.Step) error {
	var most int64
	r.Write("SELECT MAX(").Name(s.Set[0].Name).Write(") FROM ").Table(s.Table)
	err := r.query(func(row []mapping.Value) {
		if most = int64(row[0].Num); row[0].Kind != mapping.Int {
			f, _ := strconv.ParseFloat(row[0].String(), 64) // NULL counts as zero
			most = int64(math.Ceil(f))
		}
	})
	if err != nil {
		return err
	}
	parked := *s
	parked.Op, parked.Rows = plan.Update, make([]plan.Row, len(s.Rows))
	for i, row := range s.Rows {
		row.Values = slices.Clone(row.Values)
		row.Values[len(s.Match)].Num += uint64(most)
		parked.Rows[i] = row
	}
	return r.update(&parked)
}
