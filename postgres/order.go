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
// That holds only for a table of more than a few dozen rows, as one must be that has orderedRows to update.
const orderedRows = 200

// locksByWriting reports whether write, written in that way, makes lock needless.
// Without an index the join would take quadratic time, so it is for integer keys that the database makes.
func (r *renderer) locksByWriting(lock, write *plan.Step) bool {
	if lock.Op != plan.Lock || len(lock.Rows) < orderedRows || r.cautious || write.Op != plan.Update && write.Op != plan.Delete {
		return false
	}
	return write.Counted && write.Versioned == lock.Versioned && !r.oneByOne(write) && isSerial(lock.Rows[0].Change.Entity) &&
		slices.EqualFunc(lock.Rows, write.Rows, func(a, b plan.Row) bool { return a.Change == b.Change })
}

func isSerial(e *mapping.Entity) bool { return len(e.Key) == 1 && e.Key[0].Is(mapping.Auto) }
