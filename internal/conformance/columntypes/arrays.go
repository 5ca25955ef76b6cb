package columntypes

import (
	"math"
	"net/netip"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
)

// level makes a slice that looks like []byte.
type level uint8

func arrays() []group {
	array := func(sqlType string, pairs ...pair) group { return values(in(postgres(sqlType)), pairs...) }
	return []group{
		array("bigint[]",
			holds(is([]int64{math.MaxInt64, -1}, "'{9223372036854775807,-1}'"), is([]int64{}, "'{}'"), is([]int64(nil), null)),
			holds(is([][]int64{{1, 2}, {3, 4}}, "'{{1,2},{3,4}}'"), is([][]int64{{5}}, "'{{5}}'"))),
		array("smallint[]",
			holds(is([]level{1, 49, 255}, "'{1,49,255}'"), is([]level{}, "'{}'"), is([]level{0}, "'{0}'")).called("a slice of a named uint8"),
			holds(is([]int16{-32768, 1}, "'{-32768,1}'"), is([]int16{}, "'{}'"))),
		array("text[]",
			holds(is([]string{"a,b", `"\`, "NULL", "", " {é} "}, `array['a,b', '"\', 'NULL', '', ' {é} ']`), is([]string{}, "'{}'")),
			holds(is([]*string{nil, new("NULL")}, "array[null, 'NULL']"), is([]*string{nil}, "'{NULL}'")),
			pgTextArrays()),
		array("box[]", holds(is([]string{"(1,1),(0,0)", "(3,3),(2,2)"}, "'{(1,1),(0,0);(3,3),(2,2)}'"), is([]string{"(5,5),(4,4)"}, "'{(5,5),(4,4)}'"))),
		array("boolean[]", holds(is([]bool{true, false}, "'{t,f}'"), is([]bool{}, "'{}'"))),
		array("double precision[]", holds(is([]float64{0.30000000000000004, -1e300}, "'{0.30000000000000004,-1e300}'"), is([]float64{math.Inf(1)}, "'{Infinity}'"))),
		array("numeric[]", holds(
			is([]decimal.Decimal{decimal.RequireFromString("99999999999999999999.5")}, "'{99999999999999999999.5}'"), is([]decimal.Decimal{}, "'{}'"))),
		array("bytea[]", holds(is([][]byte{[]byte("cafe"), {0, '\\'}, {}}, `array['cafe', '\x005c', '']::bytea[]`), is([][]byte{nil}, "'{NULL}'"))),
		array("uuid[]", holds(is([]uuid.UUID{uuidA, uuidB}, quote("{"+uuidA.String()+","+uuidB.String()+"}")), is([]uuid.UUID{}, "'{}'"))),
		array("timestamptz[]", holds(
			is([]time.Time{at("2024-02-29T23:59:58.123456-03:30"), leapDay}, `'{"2024-03-01 03:29:58.123456+00","2024-02-29 00:00:00+00"}'`),
			is([]time.Time{}, "'{}'"))),
		array("interval[]", holds(is([]time.Duration{90 * time.Minute, -time.Microsecond}, "'{01:30:00,-00:00:00.000001}'"), is([]time.Duration{}, "'{}'"))),
		array("inet[]", holds(is([]netip.Addr{netip.MustParseAddr("10.0.0.1"), netip.IPv6Loopback()}, "'{10.0.0.1,::1}'"), is([]netip.Addr{}, "'{}'"))),
		values(in(postgres("feeling[]").called("an array of an enum").after("create type feeling as enum ('sad', 'so, so')")),
			holds(is([]mood{"so, so", "sad"}, `'{"so, so",sad}'`), is([]mood{}, "'{}'")).called("a slice of a named string")),
	}
}
