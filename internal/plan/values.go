package plan

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Unknown stands, where users see values, for one that the database has yet to make.
type Unknown struct{}

func (Unknown) String() string { return "(new)" }

// Public returns v as users see it.
func Public(v mapping.Value) any {
	switch v.Kind {
	case mapping.Pending:
		return Unknown{}
	case mapping.Uint:
		return v.Num
	default:
		return v.Driver()
	}
}

// Key returns a key as users see it.
func Key(values []mapping.Value) errs.Key {
	key := make(errs.Key, len(values))
	for i, v := range values {
		key[i] = Public(v)
	}
	return key
}

// KeyText returns a key for a message.
func KeyText(values []mapping.Value) string {
	if slices.ContainsFunc(values, isPending) {
		return "(new)"
	}
	return errs.Show(Key(values))
}

// AppendCells appends the values that a change yields.
func AppendCells(cells []tracker.Cell, from iter.Seq2[*mapping.Column, mapping.Value]) []tracker.Cell {
	for c, v := range from {
		cells = append(cells, tracker.Cell{Column: c, Value: v})
	}
	return cells
}

func isPending(v mapping.Value) bool { return v.Kind == mapping.Pending }
func isNull(v mapping.Value) bool    { return v.Kind == mapping.Null }

// Compare orders values the same way in every process.
func Compare(a, b mapping.Value) int {
	switch {
	case a.Kind != b.Kind:
		return cmp.Compare(a.Kind, b.Kind)
	case a.Kind == mapping.Int:
		return cmp.Compare(int64(a.Num), int64(b.Num))
	case a.Kind == mapping.Time:
		x, _ := a.Clock()
		y, _ := b.Clock()
		return cmp.Or(cmp.Compare(int64(a.Num), int64(b.Num)), x-y)
	default:
		return cmp.Or(cmp.Compare(a.Num, b.Num), strings.Compare(a.Text, b.Text))
	}
}

// CheckFinite refuses NaN and the infinities, for engines that cannot store them.
func CheckFinite(engine string, c *Column, v mapping.Value) error {
	if f := math.Float64frombits(v.Num); v.Kind == mapping.Float && (math.IsNaN(f) || math.IsInf(f, 0)) {
		return Unstorable(engine, c, "NaN or infinity")
	}
	return nil
}

// Unstorable returns the error for a value that an engine cannot hold.
func Unstorable(engine string, c *Column, what string) error {
	return errs.Refusal(c.Name, errs.Unfit, nil, "%s: %s cannot store %s; change the value", cmp.Or(c.Field, c.Name, "a parameter"), engine, what)
}

// CheckNotArray refuses a slice, for engines that have no arrays.
func CheckNotArray(engine string, c *Column, v mapping.Value) error {
	if v.Kind != mapping.Array {
		return nil
	}
	pair := ""
	if c.GoType != nil && c.Type != "" {
		pair = fmt.Sprintf(", so a %s cannot be stored in one of type %s", c.GoType, c.Type)
	}
	return errs.Unsupportedf(`%s: %s has no array columns%s; tag the field uow:"json"`, cmp.Or(c.Field, c.Name, "a parameter"), engine, pair)
}

// LooseKey returns the key under which a case-blind collation would file values.
func LooseKey(values []mapping.Value) mapping.Key {
	values = slices.Clone(values)
	for i := range values {
		if values[i].Kind == mapping.String {
			values[i].Text = strings.ToLower(strings.TrimRight(values[i].Text, " "))
		}
	}
	return mapping.KeyOf(values...)
}

// A valueIndex finds nodes by the values of some columns: those that have the
// very values, or else those that a case-blind collation would call equal.
type valueIndex struct{ exact, loose map[mapping.Key][]int }

func (x *valueIndex) add(values []mapping.Value, node int) {
	if x.exact == nil {
		x.exact, x.loose = map[mapping.Key][]int{}, map[mapping.Key][]int{}
	}
	key := mapping.KeyOf(values...)
	x.exact[key] = append(x.exact[key], node)
	if slices.ContainsFunc(values, func(v mapping.Value) bool { return v.Kind == mapping.String }) {
		key = LooseKey(values)
		x.loose[key] = append(x.loose[key], node)
	}
}

func (x *valueIndex) find(values []mapping.Value) []int {
	if nodes := x.exact[mapping.KeyOf(values...)]; nodes != nil || len(x.loose) == 0 {
		return nodes
	}
	return x.loose[LooseKey(values)]
}

// AsInteger returns an integer that a driver gave as text, so that it sorts as
// a number. It returns any other value, and every value unless wanted, as it is.
func AsInteger(v mapping.Value, wanted bool) mapping.Value {
	if wanted && (v.Kind == mapping.String || v.Kind == mapping.Bytes) {
		if n, err := strconv.ParseInt(v.Text, 10, 64); err == nil {
			return mapping.Value{Kind: mapping.Int, Num: uint64(n)}
		} else if n, err := strconv.ParseUint(v.Text, 10, 64); err == nil {
			return mapping.Value{Kind: mapping.Uint, Num: n}
		}
	}
	return v
}

// Verb returns what a change does to its row: insert, update or delete.
func Verb(op tracker.Op) string {
	switch op {
	case tracker.Insert, tracker.Link:
		return "insert"
	case tracker.Delete, tracker.Unlink:
		return "delete"
	default:
		return "update"
	}
}

// TableOf returns the table that a change is written to.
func TableOf(c *tracker.Change) mapping.Name {
	if c.Relation != nil {
		return c.Relation.Link
	}
	return c.Entity.Table
}
