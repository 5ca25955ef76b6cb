package plan

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/topo"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// An earlyWrite gets one column of a row out of the way before anything else is written.
type earlyWrite struct {
	column *mapping.Column
	value  mapping.Value
	above  bool // value is to be added to the column's stored maximum
}

// viaParking returns the reason for a unique constraint whose value c frees,
// with the best way to free it sooner.
func (b *builder) viaParking(k *kind, c *tracker.Change, columns []*mapping.Column, likely, hasNull bool) *reason {
	why := &reason{columns: Names(columns), unique: true}
	if likely {
		why.remedy = disregard
	}
	best := 0
	for _, column := range columns {
		old, known := c.Old(column)
		if !known || b.isCustom(k) || column.Is(mapping.PrimaryKey|mapping.Generated|mapping.ReadOnly) {
			continue
		}
		wasNull := isNull(old)
		old = sample(c, column)
		refers, referred := b.inForeignKey(k.table, column.Name)
		score, how, spares := 0, parkFirst, !refers && hasSpares(k.table.describe(column).Form, old)
		switch {
		case referred:
		case k.table.nullable(column) && !b.engine.NullsCollide:
			score, how = 8, nullFirst
		case spares && isNumber(column, old):
			score = 6
		case spares && old.Kind != mapping.Bool && old.Kind != mapping.Array && !isNull(old):
			score = 4
		case k.table.nullable(column) && !wasNull:
			score, how = 2, nullFirst
		}
		if _, written := c.Cell(column); written && score > 0 {
			score += 7 // rather a column that changes anyway
		}
		if score > best {
			best, why.remedy, why.column = score, how, column
		}
	}
	if hasNull && why.remedy == noRemedy {
		why.remedy = disregard // the index may well leave NULLs out
	}
	return why
}

// hasSpares reports whether a column would take a value that is made up in the likeness of v.
func hasSpares(form *sqltype.Type, v mapping.Value) bool {
	if form.Is(sqltype.Date, sqltype.Clock, sqltype.Timestamp) {
		return v.Kind == mapping.Time || form.Untyped
	}
	return !form.Is(sqltype.Enum, sqltype.Bits, sqltype.Interval, sqltype.Address, sqltype.MAC, sqltype.Range, sqltype.JSON)
}

// sample returns a value that a row has or is to have in a column, and NULL only if both are.
func sample(c *tracker.Change, column *mapping.Column) mapping.Value {
	v, _ := c.Old(column)
	if next, _ := c.New(column); isNull(v) && !isPending(next) {
		return next
	}
	return v
}

func (b *builder) inForeignKey(t *table, column string) (refers, referred bool) {
	for _, fk := range b.fks {
		refers = refers || fk.child == t && HasName(fk.columns, column)
		referred = referred || fk.parent == t && HasName(fk.to, column)
	}
	return refers, referred
}

func isNumber(c *mapping.Column, v mapping.Value) bool {
	_, ok := number(v)
	return ok && (v.Kind != mapping.String || c.Is(mapping.Opaque) && c.Type.Kind() != reflect.String)
}

func number(v mapping.Value) (float64, bool) {
	if v.Kind != mapping.Int && v.Kind != mapping.Float && v.Kind != mapping.String {
		return 0, false
	}
	f, err := strconv.ParseFloat(v.String(), 64)
	return f, err == nil && !math.IsNaN(f) && !math.IsInf(f, 0)
}

// breakEdges arranges the extra writes that make the broken edges needless.
func (b *builder) breakEdges(broken []topo.Edge[*reason]) {
	if broken == nil {
		return
	}
	parked := map[*mapping.Column]int64{}
	b.deferred = map[int][]*mapping.Column{}
	for _, e := range broken {
		switch c := e.Label.column; e.Label.remedy {
		case setLater:
			if !slices.ContainsFunc(b.deferred[e.To], func(o *mapping.Column) bool { return o.Name == c.Name }) {
				b.deferred[e.To] = append(b.deferred[e.To], c)
			}
		case nullFirst:
			b.writeEarly(e.From, earlyWrite{column: c})
		case parkFirst:
			old := sample(&b.changes[e.From], c)
			if _, begun := parked[c]; !begun && isNumber(c, old) {
				parked[c] = b.headroom(b.kindOf[e.From].table, c.Name)
			}
			parked[c]++
			w := earlyWrite{c, mapping.Value{Kind: mapping.Int, Num: uint64(parked[c])}, true}
			if !isNumber(c, old) {
				w = earlyWrite{column: c, value: spare(&b.changes[e.From], c, parked[c])}
			}
			b.writeEarly(e.From, w)
		}
	}
}

func (b *builder) writeEarly(change int, w earlyWrite) {
	if b.early == nil {
		b.early = map[int][]earlyWrite{}
	}
	if !slices.ContainsFunc(b.early[change], func(o earlyWrite) bool { return o.column.Name == w.column.Name }) {
		b.early[change] = append(b.early[change], w)
	}
}

// headroom returns how far the commit's new values of a column may rise above
// its stored maximum, which is no less than any old value.
func (b *builder) headroom(t *table, column string) int64 {
	var oldest, newest *int64
	b.each(t, []string{column}, func(_ *kind, columns []*mapping.Column) func(int, *tracker.Change) {
		return func(_ int, c *tracker.Change) {
			if v, known := c.Old(columns[0]); known {
				oldest = greater(oldest, v, math.Floor)
			}
			if v, known := c.New(columns[0]); known {
				newest = greater(newest, v, math.Ceil)
			}
		}
	})
	if newest == nil {
		return 0
	}
	if oldest == nil {
		return max(0, *newest)
	}
	return max(0, *newest-*oldest)
}

// greater returns the greater of most, which may be nil, and v as a whole number.
func greater(most *int64, v mapping.Value, round func(float64) float64) *int64 {
	f, ok := number(v)
	n := int64(round(f))
	if v.Kind == mapping.Int {
		n = int64(v.Num)
	}
	if !ok || most != nil && *most >= n {
		return most
	}
	return &n
}

// spareLetters are those that stored text is least likely to be made of, then
// others, all distinct under a case-blind collation.
const spareLetters = "~^|`!#$%&*+<=>?@0123456789abcdefghijklmnopqrstuvwxyz"

// spare returns the n-th stand-in for a value that is not a number. It is no
// longer than the values that the row has held, so it fits the column. If a
// stored row has it after all, the commit fails with ErrUnique.
func spare(c *tracker.Change, column *mapping.Column, n int64) mapping.Value {
	v := sample(c, column)
	next, _ := c.New(column)
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %v %d", column.Name, c.Key(), n))
	switch {
	case v.Kind == mapping.Time:
		v, _ = mapping.ValueOf(time.Date(2037, 12, 31, 0, 0, 0, 0, time.UTC).AddDate(0, 0, -int(n)).Add(time.Duration(n) * time.Second))
	case v.Kind == mapping.UUID || v.Kind == mapping.String && len(v.Text) == 36 && strings.Count(v.Text, "-") == 4:
		id := mapping.UUIDValue([16]byte(sum[:]))
		if v.Kind == mapping.UUID {
			return id
		}
		v.Text = id.String()
	case v.Kind == mapping.Uint:
		v.Num = math.MaxUint64 - uint64(n)
	default:
		const counter = 4 // letters, which tell apart seven million rows of one commit
		text := make([]byte, min(max(utf8.RuneCountInString(v.Text), utf8.RuneCountInString(next.Text), 1), len(sum)))
		n--
		for i := range text {
			text[i] = spareLetters[int(sum[i])%len(spareLetters)]
			if i < counter {
				text[i], n = spareLetters[n%int64(len(spareLetters))], n/int64(len(spareLetters))
			}
		}
		v.Text = string(text)
	}
	return v
}

func (b *builder) cycleError(cycle []topo.Edge[*reason]) error {
	const shown = 12
	var path strings.Builder
	var keys []errs.Key
	var entities []any
	cycle = slices.DeleteFunc(cycle, func(e topo.Edge[*reason]) bool { return e.From >= len(b.changes) })
	row := func(i int) string { return b.kindOf[i].name.String() + " " + KeyText(b.changes[i].Key()) }
	for i, e := range cycle {
		c := &b.changes[e.From]
		if keys = append(keys, Key(c.Key())); c.Object != nil {
			entities = append(entities, c.Entity.Pointer(c.Object))
		}
		if i < shown {
			label := cmp.Or(strings.Join(e.Label.columns, "+"), "owner")
			if e.Label.unique {
				label = "unique " + label
			}
			fmt.Fprintf(&path, "%s -[%s]-> ", row(e.From), label)
		} else if i == shown {
			fmt.Fprintf(&path, "%d more -> ", len(cycle)-shown)
		}
	}
	err := errs.New(errs.ErrCycle, "each of these rows must be written before the next: %s%s; "+
		"make one of those columns nullable or its constraint deferred, or first commit one of the rows with another value there", path.String(), row(cycle[0].From))
	err.Table, err.Keys, err.Entities = b.kindOf[cycle[0].From].name.String(), keys, entities
	return err
}
