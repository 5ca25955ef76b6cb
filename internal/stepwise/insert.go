package stepwise

import (
	"cmp"
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func (r *runner) insert(s *plan.Step, rows []plan.Row) error {
	size := r.limit(len(s.Set), 0)
	var keyed plan.KeyedInsert
	if len(s.Out) > 0 {
		var err error
		if keyed, err = r.engine.KeyedInsert(r.ctx, r.link, s); err != nil {
			return err
		}
		size = min(size, keyed.Rows)
	}
	if len(s.Set) == 0 || len(s.Out) > 0 && !s.Ascending {
		size = 1
	}
	var keys []mapping.Value
	return r.chunks(rows, size, func(rows []plan.Row) (err error) {
		r.writeInsert(s, rows, keyed)
		if len(s.Out) == 0 {
			_, err = r.exec()
			return err
		}
		if keys, err = r.madeKeys(keys[:0], len(rows), keyed.Increment); err != nil || r.link == nil {
			return err
		}
		// No engine promises this order, but one that returns keys out of order
		// may have made them so, and then sorting them would mismatch the rows.
		if !slices.IsSortedFunc(keys, plan.Compare) {
			return s.NotAscending()
		}
		return r.Plan.SupplyKeys(s, rows, keys)
	})
}

func (r *runner) writeInsert(s *plan.Step, rows []plan.Row, keyed plan.KeyedInsert) {
	r.Write(keyed.Before, "INSERT INTO ").Table(s.Table)
	if len(s.Set) == 0 {
		r.Write(keyed.Middle, " ", cmp.Or(keyed.DefaultRow, r.Traits.DefaultRow), keyed.After)
		return
	}
	r.Write(" (").Columns("", s.Set).Write(")", keyed.Middle).Line("VALUES ").Each(len(rows), ",\n       ", func(i int) {
		r.Write("(").Values(s.Set, rows[i].Values[len(s.Match):]).Write(")")
	}).Write(keyed.After)
}

// madeKeys sends the insert just written and appends its n keys.
func (r *runner) madeKeys(keys []mapping.Value, n int, increment int64) ([]mapping.Value, error) {
	if increment == 0 {
		keys, err := r.lastColumn(keys)
		for i, key := range keys {
			keys[i] = plan.AsInteger(key, n > 1)
		}
		return keys, err
	}
	result, err := r.exec()
	if result == nil || err != nil {
		return nil, err
	}
	first, err := result.LastInsertId()
	for i := range int64(n) {
		key := mapping.Value{Kind: mapping.Int, Num: uint64(first + i*increment)}
		if first == 0 {
			key = mapping.Value{}
		}
		keys = append(keys, key)
	}
	return keys, err
}

// ensure inserts those of the rows that are not stored yet.
func (r *runner) ensure(s *plan.Step) error {
	var absent []plan.Row
	for rows := range slices.Chunk(s.Rows, r.matchLimit(s)) {
		n, err := r.present(s, s.Match, rows, false)
		if err != nil {
			return err
		}
		if n == 0 || r.link == nil {
			absent = append(absent, rows...)
			continue
		}
		missing, err := r.missing(s, s.Match, rows, false)
		if err != nil {
			return err
		}
		absent = append(absent, missing...)
	}
	return r.insert(s, absent)
}
