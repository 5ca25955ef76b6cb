package mapping_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/go-unitofwork/unitofwork/mapping"
)

type status string

var (
	moment = time.Date(2024, time.February, 29, 23, 59, 58, 123456000, time.FixedZone("", 5*3600+1800))
	id     = uuid.MustParse("00112233-4455-6677-8899-aabbccddeeff")
)

func text(s string) mapping.Value { return mapping.Value{Kind: mapping.String, Text: s} }

func valueOf(t *testing.T, x any) mapping.Value {
	t.Helper()
	v, err := mapping.ValueOf(x)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// read returns what a variable of like's type holds after a driver has returned src for it.
func read(t *testing.T, like, src any) (any, error) {
	t.Helper()
	c, err := mapping.ColumnOf(reflect.TypeOf(like))
	if err != nil {
		t.Fatal(err)
	}
	field := reflect.New(c.Type)
	err = c.Set(field.UnsafePointer(), valueOf(t, src))
	return field.Elem().Interface(), err
}

// roundTrip checks that x reaches a driver in a form that it takes, and comes back the same.
func roundTrip(t *testing.T, x any) driver.Value {
	t.Helper()
	sent := valueOf(t, x).Driver()
	if !driver.IsValue(sent) {
		t.Fatalf("%#v is sent as a %T, which drivers do not take", x, sent)
	}
	got, err := read(t, x, sent)
	if err != nil {
		t.Fatalf("%#v, sent as %#v: %v", x, sent, err)
	}
	if diff := cmp.Diff(x, got); diff != "" {
		t.Fatalf("sent as %#v (-before +after):\n%s", sent, diff)
	}
	return sent
}

func TestValuesRoundTrip(t *testing.T) {
	for _, c := range []struct{ value, sent any }{
		{true, true},
		{int8(-128), int64(-128)},
		{int64(math.MinInt64), int64(math.MinInt64)},
		{uint32(math.MaxUint32), int64(math.MaxUint32)},
		{uint64(math.MaxUint64), "18446744073709551615"},
		{float32(1.1), 1.1},
		{math.Inf(-1), math.Inf(-1)},
		{"", ""},
		{status("open"), "open"},
		{time.Second, int64(time.Second)},
		{moment, moment},
		{time.Time{}, time.Time{}},
		{[]byte{0, 255}, []byte{0, 255}},
		{[]byte{}, []byte{}},
		{[]byte(nil), nil},
		{[3]byte{1, 2, 3}, []byte{1, 2, 3}},
		{json.RawMessage(`{"a":1}`), `{"a":1}`},
		{id, id.String()},
		{new(id), id.String()},
		{uuid.NullUUID{}, nil},
		{decimal.RequireFromString("-12345678901234567890.0001"), "-12345678901234567890.0001"},
		{new(0), int64(0)},
		{(*int)(nil), nil},
		{sql.NullString{Valid: true}, ""},
		{sql.NullString{}, nil},
		{sql.NullTime{Time: moment, Valid: true}, moment},
		{sql.Null[status]{V: "open", Valid: true}, "open"},

		{[]int{1, -2}, "{1,-2}"},
		{[]int{}, "{}"},
		{[]int(nil), nil},
		{[]bool{true, false}, "{1,0}"},
		{[]*int{nil, new(3)}, "{NULL,3}"},
		{[][]int16{{1, 2}, {3, 4}}, "{{1,2},{3,4}}"},
		{[]string{"", "NULL", `a"b\c`, "{,}"}, `{"","NULL","a\"b\\c","{,}"}`},
		{[][]byte{{0xde, 0xad}, nil, {}}, `{"\\xdead",NULL,"\\x"}`},
		{[]uuid.UUID{id}, "{" + id.String() + "}"},
		{[]time.Time{moment}, `{"2024-02-29 23:59:58.123456+05:30"}`},
	} {
		t.Run(fmt.Sprintf("%T", c.value), func(t *testing.T) {
			if diff := cmp.Diff(c.sent, any(roundTrip(t, c.value))); diff != "" {
				t.Errorf("what is sent (-want +got):\n%s", diff)
			}
		})
	}
}

func roundTrips[T any](g *rapid.Generator[T]) func(*testing.T) {
	return func(t *testing.T) {
		for seed := range 300 {
			roundTrip(t, g.Example(seed))
		}
	}
}

func TestAnyValueRoundTrips(t *testing.T) {
	awkward := rapid.OneOf(rapid.StringOf(rapid.RuneFrom([]rune(`"\{},' NUL[]=`))), rapid.String())
	instants := rapid.Custom(func(t *rapid.T) time.Time {
		zone := time.FixedZone("", 75*rapid.IntRange(-672, 672).Draw(t, "offset")) // old zones have seconds
		return time.UnixMicro(rapid.Int64Range(-6e16, 2e17).Draw(t, "microseconds")).In(zone)
	})
	t.Run("uint64", roundTrips(rapid.Uint64()))
	t.Run("float32", roundTrips(rapid.Float32()))
	t.Run("time", roundTrips(instants))
	t.Run("floats", roundTrips(rapid.SliceOf(rapid.Float64())))
	t.Run("times", roundTrips(rapid.SliceOf(instants)))
	t.Run("nullable texts", roundTrips(rapid.SliceOf(rapid.Ptr(awkward, true))))
	t.Run("nested texts", roundTrips(rapid.SliceOf(rapid.SliceOf(awkward))))
	t.Run("byte strings", roundTrips(rapid.SliceOf(rapid.SliceOf(rapid.Byte()))))
}

func TestEachFormThatDriversReturnIsRead(t *testing.T) {
	for _, c := range []struct{ src, want any }{
		{[]byte("42"), int16(42)},
		{"42.000", 42},
		{42.0, uint8(42)},
		{int64(3), 3.0},
		{[]byte("1.5"), float32(1.5)},
		{int64(1), true},
		{[]byte{1}, true},
		{"f", false},
		{int64(7), "7"},
		{"2024-02-29T23:59:58.123456+05:30", moment},
		{[]byte("2024-02-29 18:29:58.123456"), moment},
		{"2024-02-29", time.Date(2024, time.February, 29, 0, 0, 0, 0, time.UTC)},
		{id[:], id},
		{strings.ToUpper(id.String()), id},
		{[]byte("{a,b}"), []status{"a", "b"}},
		{"{t,f}", []bool{true, false}},
		{"[0:1]={5,6}", []int{5, 6}},
	} {
		if got, err := read(t, c.want, c.src); err != nil || !cmp.Equal(got, c.want) {
			t.Errorf("%#v was read as %#v, %v; want %#v", c.src, got, err, c.want)
		}
	}
}

// touchy quotes what it refuses, as many a Scan method does.
type touchy struct{}

func (*touchy) Scan(src any) error { return fmt.Errorf("cannot scan %v", src) }

func TestValueThatDoesNotFitIsRefusedAndNotQuoted(t *testing.T) {
	for _, c := range []struct {
		like, src any
		why       string
	}{
		{int8(0), int64(4128), "out of range"},
		{uint(0), int64(-4128), "out of range"},
		{int64(0), "9223372036854775808", "out of range"},
		{float32(0), 1e300, "out of range"},
		{0, 41.5, "of another type"},
		{0, "secret", "of another type"},
		{false, int64(4128), "of another type"},
		{time.Time{}, "secret", "of another type"},
		{uuid.UUID{}, "secret", "of another type"},
		{[4]byte{}, "secret", "of another type"},
		{"", nil, "it is NULL; use a pointer"},
		{[]int{}, "{1,NULL}", "it is NULL"},
		{[]int{}, "{{1},{2}}", "not a PostgreSQL array of that shape"},
		{[][]int{}, "{1,2}", "not a PostgreSQL array of that shape"},
		{[]string{}, `{"secret}`, "not a PostgreSQL array"},
		{[]string{}, "secret", "not a PostgreSQL array"},
		{touchy{}, "secret", "it does not decode"},
	} {
		t.Run(fmt.Sprintf("%T from %v", c.like, c.src), func(t *testing.T) {
			got, err := read(t, c.like, c.src)
			wantInvalid(t, err, c.why)
			if strings.Contains(err.Error(), fmt.Sprint(c.src)) {
				t.Errorf("the message quotes the value: %v", err)
			}
			if !reflect.ValueOf(got).IsZero() {
				t.Errorf("the field was changed to %v", got)
			}
		})
	}
}

type (
	failing   struct{}
	exploding struct{}
	selfish   struct{}
)

func (failing) Value() (driver.Value, error)   { return nil, errors.New("no key") }
func (exploding) Value() (driver.Value, error) { panic("no key") }
func (s selfish) Value() (driver.Value, error) { return s, nil }

func TestFaultyValueMethodIsAnError(t *testing.T) {
	for x, want := range map[any]string{
		failing{}:   "cannot encode the value: no key",
		exploding{}: "the Value method of mapping_test.exploding panicked",
		selfish{}:   "returns its own type",
		touchy{}:    "has no Value method",
		1i:          "no column can hold a complex128",
	} {
		_, err := mapping.ValueOf(x)
		wantInvalid(t, err, want)
	}
}

func TestJSONColumn(t *testing.T) {
	e, err := retagged("Extra", `db:"extra" uow:"json"`)
	if err != nil {
		t.Fatal(err)
	}
	c, order := e.Column("extra"), &Order{Extra: map[int]int{2: 3, 1: 4}}
	object := unsafe.Pointer(order)
	if v, err := c.Get(object); err != nil || v != text(`{"1":4,"2":3}`) {
		t.Errorf("got %v, %v", v, err)
	}
	if err := c.Set(object, text(`{"9":9}`)); err != nil || !cmp.Equal(order.Extra, map[int]int{9: 9}) {
		t.Errorf("the old entries should go; got %v, %v", order.Extra, err)
	}
	order.Extra = nil
	if v, err := c.Get(object); err != nil || v.Kind != mapping.Null {
		t.Errorf("a nil map gave %v, %v; want NULL", v, err)
	}
}

func TestKeysAreEqualOnlyForTheSameRow(t *testing.T) {
	rows := [][][]any{ // each holds ways to name one row
		{{int8(1)}, {uint64(1)}, {true}},
		{{0}},
		{{nil}},
		{{""}, {[]byte{}}},
		{{"1"}, {[]byte("1")}},
		{{id}, {id.String()}},
		{{moment}, {moment.UTC()}},
		{{moment.Add(1)}},
		{{"ab", "c"}},
		{{"a", "bc"}},
		{{1, id}, {int16(1), id.String()}},
		{{1, nil}},
		{{nil, 1}},
	}
	seen := map[mapping.Key]int{}
	for i, ways := range rows {
		for j, way := range ways {
			var values []mapping.Value
			for _, x := range way {
				values = append(values, valueOf(t, x))
			}
			key := mapping.KeyOf(values...)
			if row, ok := seen[key]; ok != (j > 0) || ok && row != i {
				t.Errorf("%v: seen before is %v, as row %d", way, ok, row)
			}
			seen[key] = i
		}
	}
}
