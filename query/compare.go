package query

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

var (
	numericType = regexp.MustCompile(`\b((tiny|small|medium|big)?int|decimal|float|double|year)\b`)
	numeral     = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
)

// comparand returns v as it is to be compared with column c, so that the engine
// does not convert the column to suit the value. With an error it returns v itself.
func (o *op) comparand(c *mapping.Column, v mapping.Value) (mapping.Value, error) {
	described := o.describe(c)
	sqlType, kind := described.BaseType(), mapping.Null
	if sqlType == "" && !described.Opaque { // only the field tells
		kind = c.Kind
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
			numeral.MatchString(v.Text)
	default:
	}
	if !fits {
		return v, errs.Invalidf("%s: the value cannot be compared with column %q; give one of the column's type", c.Field, c.Name)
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
		write := func(b *sqltext.Builder) { b.Value(new(o.describe(c)), v) }
		switch {
		case v.Kind == mapping.Float && o.dialect.SingleFloat != "":
			v, err = o.storedFloat(c, v)
		case v.Kind == mapping.Time && o.dialect.TextTimes:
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
	if o.known == nil {
		if err := o.learn(false); err != nil {
			return v, err
		}
	}
	if strings.Contains(new(o.describe(c)).BaseType(), o.dialect.SingleFloat) {
		v.Num = math.Float64bits(float64(float32(math.Float64frombits(v.Num))))
	}
	return v, nil
}

// storedTime returns an expression for the i-th value of a place as it is spelled
// in the place's own row, or else in another row, or else by the driver.
func (o *op) storedTime(columns []*mapping.Column, place []mapping.Value, i int) (func(*sqltext.Builder), error) {
	if o.source.kind == fromRaw && sqltext.HighestNumber(o.traits, o.source.text) > 0 {
		return nil, errs.Invalidf("SQL with numbered parameters cannot be paged by a time on %s; write each as ? or :name", o.traits.Name)
	}
	key, err := o.key()
	var own []mapping.Value
	for _, c := range key {
		if at := indexOf(columns, c.Name); at >= 0 && place[at].Kind != mapping.Time {
			own = append(own, place[at])
		}
	}
	c, v := o.describe(columns[i]), place[i]
	t, _ := v.Driver().(time.Time) // as its kind says
	return func(b *sqltext.Builder) {
		lookUp := func() *sqltext.Builder {
			o.writeFrom(b.Write("(SELECT MIN(").Name(c.Name).Write(")"))
			return b.Write(" WHERE ")
		}
		if b.Write("COALESCE("); len(key) > 0 && len(own) == len(key) {
			lookUp().Equal("", o.describeAll(key), own).Write(" AND julianday(").Name(c.Name).Write(") = julianday(").Value(&c, v).Write(")), ")
		}
		lookUp().Name(c.Name).Write(" IN (").Value(&c, v)
		for _, text := range timeSpellings(t) {
			b.Write(", ").Param(text)
		}
		b.Write(")), ").Value(&c, v).Write(")")
	}, err
}

// timeSpellings returns the usual ways, but for the driver's, in which t is written as text.
func timeSpellings(t time.Time) []string {
	all := []string{t.Format(time.RFC3339Nano)}
	for _, layout := range [...]string{
		time.DateOnly, time.DateTime, "2006-01-02 15:04:05.000", "2006-01-02 15:04:05.000000", "2006-01-02T15:04:05", "2006-01-02T15:04:05.000Z",
	} {
		text := t.UTC().Format(layout)
		if back, err := time.Parse(layout, text); err == nil && back.Equal(t) {
			all = append(all, text)
		}
	}
	return all
}
