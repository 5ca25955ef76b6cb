package direct

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

var numericType = regexp.MustCompile(`\b((tiny|small|medium|big)?int|decimal|float|double|year)\b`)

// comparand returns v as it is to be compared with column c, so that the engine
// does not convert the column to suit the value. With an error it returns v itself.
func (o *op) comparand(c *mapping.Column, v mapping.Value) (mapping.Value, error) {
	described := o.describe(c)
	sqlType, kind := described.BaseType(), mapping.Null
	if sqlType == "" && !described.Opaque { // only the field tells
		kind = c.Kind
	}
	if described.Form.Is(sqltype.Enum) { // its codec knows labels from positions
		return v, nil
	}
	fits := true
	switch v.Kind {
	case mapping.Int, mapping.Uint, mapping.Float, mapping.Bool:
		switch {
		case !described.IsText() && sqlType != "enum" && sqlType != "set" && kind != mapping.String:
			fits = !o.dialect.Coerces || kind != mapping.Bytes && !strings.HasSuffix(sqlType, "binary") && !strings.HasSuffix(sqlType, "blob")
		case v.Kind == mapping.Int || v.Kind == mapping.Uint:
			return mapping.Value{Kind: mapping.String, Text: v.String()}, nil
		case v.Kind == c.Kind && !o.dialect.Coerces: // the engine spells it as it did when it was stored
		case v.Kind == mapping.Float:
			return mapping.Value{Kind: mapping.String, Text: strconv.FormatFloat(math.Float64frombits(v.Num), 'f', -1, 64)}, nil
		case v.Kind == c.Kind:
			return mapping.Value{Kind: mapping.String, Text: v.String()}, nil
		default:
			fits = false
		}
	case mapping.String, mapping.Bytes, mapping.UUID:
		fits = !o.dialect.Coerces || kind != mapping.Int && kind != mapping.Float && (sqlType == "" || !numericType.MatchString(sqlType)) ||
			sqltype.IsNumeral(v.Text)
	default:
	}
	if !fits {
		return v, errs.Refusal(c.Name, errs.Malformed, nil, "%s: the value cannot be compared with column %q; give one of the column's type", c.Field, c.Name)
	}
	return v, nil
}

// comparands replaces each value with its comparand.
func (o *op) comparands(columns []*mapping.Column, values []mapping.Value) (err error) {
	for i := 0; i < len(values) && err == nil; i++ {
		values[i], err = o.comparand(columns[i], values[i])
	}
	return err
}

// A bound is the value of one sort key at the place that a page starts behind.
type bound struct {
	isNull bool
	write  func(*sqltext.Builder)
}

// bounds returns a place's values in the form in which they are stored, since a
// row that does not equal its own place is read twice, or its ties never.
func (o *op) bounds(columns []*mapping.Column, place []mapping.Value) (all []bound, err error) {
	if err := o.comparands(columns, place); err != nil {
		return nil, err
	}
	for i, v := range place {
		c := columns[i]
		write := func(b *sqltext.Builder) { b.Value(new(o.describe(c).For(sqltype.Filter)), v) }
		switch position, isLabel := o.describe(c).Form.Position(v); {
		case isLabel: // which sorts by position, and would be compared as text
			write = func(b *sqltext.Builder) { b.Bare(position) }
		case v.Kind == mapping.Float && o.dialect.SingleFloat != "":
			v, err = o.storedFloat(c, v)
		case v.Kind == mapping.Time && o.dialect.StoredTime != nil:
			write, err = o.storedTime(columns[:len(place)], place, i)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, bound{v.Kind == mapping.Null, write})
	}
	return all, nil
}

func (o *op) storedFloat(c *mapping.Column, v mapping.Value) (mapping.Value, error) {
	if o.describe(c).Type == "" {
		if err := o.learn(false); err != nil {
			return v, err
		}
	}
	if strings.Contains(new(o.describe(c)).BaseType(), o.dialect.SingleFloat) {
		v.Num = math.Float64bits(float64(float32(math.Float64frombits(v.Num))))
	}
	return v, nil
}

// storedTime returns an expression for the i-th value of a place as the engine has it spelt.
func (o *op) storedTime(columns []*mapping.Column, place []mapping.Value, i int) (func(*sqltext.Builder), error) {
	if o.Source.Kind == FromRaw && sqltext.HighestNumber(o.syntax, o.Source.Text) > 0 {
		return nil, errs.Misusef("SQL with numbered parameters cannot be paged by a time on %s; write each as ? or :name", o.syntax.Name)
	}
	key, err := o.key()
	t := dialect.Time{From: o.writeFrom, Column: o.describe(columns[i]), Value: place[i]}
	t.Column.Kind = mapping.Time // whatever is known of the column
	for _, c := range key {
		if at := indexOf(columns, c.Name); at >= 0 && place[at].Kind != mapping.Time {
			t.Own = append(t.Own, plan.Cond{Column: o.describe(c), Value: place[at]})
		}
	}
	if len(t.Own) < len(key) {
		t.Own = nil
	}
	return func(b *sqltext.Builder) { o.dialect.StoredTime(b, t) }, err
}
