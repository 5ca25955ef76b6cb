package sqltype_test

import (
	"errors"
	"math"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func fieldOf(t *testing.T, goType reflect.Type) sqltype.Field {
	t.Helper()
	c, err := mapping.ColumnOf(goType)
	if err != nil {
		t.Fatal(err)
	}
	return sqltype.FieldOf(c)
}

func text(s string) mapping.Value { return mapping.Value{Kind: mapping.String, Text: s} }

func column(name string, family sqltype.Family) *sqltype.Type {
	_, sizes := sqltype.Split(name)
	return sqltype.New(name, family, sizes, 6)
}

func TestIntervalsAreReadInEveryStyle(t *testing.T) {
	read := column("interval", sqltype.Interval).Reader(fieldOf(t, reflect.TypeFor[time.Duration]()))
	for want, spellings := range map[time.Duration][]string{
		0: {"00:00:00", "0", "@ 0", "PT0S"},
		26*time.Hour + 3*time.Minute + 500*time.Millisecond: {"1 day 02:03:00.5", "1 2:03:00.5", "@ 1 day 2 hours 3 mins 0.5 secs", "P1DT2H3M0.5S"},
		-26 * time.Hour: {"-1 days -02:00:00", "-1 2:00:00", "@ 1 day 2 hours ago", "P-1DT-2H", "-26:00:00"},
		-22 * time.Hour: {"-1 days +02:00:00", "+0-0 -1 +2:00:00", "@ 1 day -2 hours ago", "P-1DT2H"},
	} {
		for _, spelt := range spellings {
			if got, err := read(text(spelt)); err != nil || time.Duration(got.Num) != want {
				t.Errorf("%q is read as %v, %v; want %v", spelt, time.Duration(got.Num), err, want)
			}
		}
	}
	for _, spelt := range []string{"1 mon", "1-0", "@ 2 years", "P1M", "200000 days", ""} {
		if got, err := read(text(spelt)); !errors.Is(err, sqltype.ErrMisfit) {
			t.Errorf("%q is read as %v, %v; want a refusal", spelt, time.Duration(got.Num), err)
		}
	}
}

func TestDurationsComeBack(t *testing.T) {
	interval, field := column("interval", sqltype.Interval), fieldOf(t, reflect.TypeFor[time.Duration]())
	micros := rapid.Int64Range(math.MinInt64/1000+1, math.MaxInt64/1000)
	for seed := range 200 {
		v := mapping.Value{Kind: mapping.Int, Num: uint64(1000 * micros.Example(seed))}
		sent, errSend := interval.Send(field, sqltype.Write, v)
		if got, err := interval.Reader(field)(sent); errSend != nil || err != nil || got != v {
			t.Errorf("%v is sent as %v and read as %v: %v", v, sent, got, errors.Join(errSend, err))
		}
	}
}

func TestMoneyIsReadInAnyLocale(t *testing.T) {
	read := column("money", sqltype.Money).Reader(fieldOf(t, reflect.TypeFor[float64]()))
	for spelt, want := range map[string]string{
		"$1,234.50": "1234.50", "-$0.01": "-0.01", "($7.00)": "-7.00", "1.234.567,89 €": "1234567.89", "1 234,50 kr.": "1234.50",
		"¥12": "12", "¥1,234,567": "1234567", "KD 1,234.567": "1234.567",
	} {
		if got, err := read(text(spelt)); err != nil || got.Text != want {
			t.Errorf("%q is read as %q, %v; want %q", spelt, got.Text, err, want)
		}
	}
	if got, err := read(text("¥1,234")); !errors.Is(err, sqltype.ErrMisfit) {
		t.Errorf("an amount that may be a thousand times less is read as %v, %v", got, err)
	}
}

func TestIdentity(t *testing.T) {
	collated := func(pads bool, folds sqltype.Folding) *sqltype.Type {
		return &sqltype.Type{Name: "text", Family: sqltype.Text, Collation: sqltype.Collation{Pads: pads, Folds: folds}}
	}
	for _, c := range []struct {
		column       *sqltype.Type
		key          string
		same, differ []string
	}{
		{collated(true, sqltype.Exact), "ab", []string{"ab  "}, []string{" ab", "AB", "ab\t"}},
		{collated(false, sqltype.ASCIICase), "aé", []string{"Aé"}, []string{"aÉ", "aé "}},
		{collated(false, sqltype.Case), "éωж", []string{"ÉΩЖ"}, []string{"eωж"}},
		{collated(false, sqltype.Accents), "eno", []string{"ÉÑö"}, []string{"enø", "en\xff"}},
		{column("numeric(9,2)", sqltype.Decimal), "1.5", []string{"1.50", "+1.504", "15e-1", "1.495"}, []string{"1.505", "15", "1e999999999"}},
		{column("timestamp(0)", sqltype.Timestamp), "2031-07-09 05:00:00", []string{"2031-07-09T04:59:59.5Z"}, []string{"2031-07-09 05:00:00.5"}},
		{column("interval", sqltype.Interval), "1 day", []string{"24 hours", "24:00:00"}, []string{"1 ms", "1 mon"}},
		{column("int4range", sqltype.Range), "[1,6)", []string{"(0,5]"}, []string{"[1,6]", "[1,)"}},
		{column("inet", sqltype.Address), "::1", []string{"0:0:0:0:0:0:0:1/128"}, []string{"::1/64"}},
	} {
		identity := c.column.Identity(fieldOf(t, reflect.TypeFor[string]()))
		for want, others := range map[bool][]string{true: c.same, false: c.differ} {
			for _, other := range others {
				if got := identity(text(c.key)).Equal(identity(text(other))); got != want {
					t.Errorf("%s %+v: %q and %q name one row: %t, want %t", c.column.Name, c.column.Collation, c.key, other, got, want)
				}
			}
		}
	}
}
