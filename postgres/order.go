package postgres

import (
	"slices"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Locking rows ahead of their update adds a third to its cost. The update takes
// its own locks in the right order if the server goes through our list and looks
// each row up, and it can be left no cheaper way. A join by = ANY(ARRAY[…]) can
// be neither hashed nor merged, and the list is made to look a thousand rows
// long, so that comparing it with each row of the table looks dear.
//
// That holds only for a table of more than a few dozen rows, as one must be that
// has orderedRows to update. And without an index the join would take quadratic time.
const orderedRows = 200

// keyIsIndexed is true if a column is a table's primary key, which partitions share and inheriting tables do not.
const keyIsIndexed = `SELECT EXISTS (
  SELECT FROM pg_catalog.pg_index AS i
  JOIN pg_catalog.pg_class AS c ON c.oid = i.indrelid AND (c.relkind = 'p' OR NOT c.relhassubclass)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid AND a.attnum = i.indkey[0]
  WHERE c.oid = to_regclass($1) AND a.attname = $2 AND i.indisprimary AND i.indisvalid AND i.indnkeyatts = 1
)`

// locksByWriting reports whether write, written in that way, makes lock needless.
// The first time it is asked of a table it says no, and adds a statement that finds out.
func (r *renderer) locksByWriting(lock, write *plan.Step) bool {
	if lock.Op != plan.Lock || len(lock.Rows) < orderedRows || r.cautious || write.Op != plan.Update && write.Op != plan.Delete {
		return false
	}
	if !write.Counted || write.Versioned != lock.Versioned || len(write.KeyColumns()) != 1 || write.SetsKey() || r.oneByOne(write) ||
		!slices.EqualFunc(lock.Rows, write.Rows, func(a, b plan.Row) bool { return a.Change == b.Change }) {
		return false
	}
	key := columnID{write.Table, write.Match[0].Name}
	if indexed, known := r.indexed.Load(key); known {
		return indexed.(bool)
	}
	r.statements = append(r.statements, statement{
		Statement: plan.Statement{SQL: keyIsIndexed, Args: []any{r.Capture(func() { r.Table(key.table) }), key.name}},
		step:      lock,
		learn:     func(answer mapping.Value) { r.indexed.Store(key, answer.Num == 1) },
	})
	return false
}
