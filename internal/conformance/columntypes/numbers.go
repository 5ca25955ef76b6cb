package columntypes

import (
	"database/sql"
	"math"

	"github.com/shopspring/decimal"
)

// Neighbouring samples differ only in digits that a float64 would drop.

func largeInt64s() held[int64] {
	return holds(
		is[int64](math.MaxInt64, "9223372036854775807"),
		is[int64](math.MinInt64+1, "-9223372036854775807"),
		is[int64](math.MaxInt64-1, "9223372036854775806"))
}

func largeUint64s() held[uint64] {
	return holds(
		is[uint64](math.MaxUint64, "18446744073709551615"),
		is[uint64](0, "0"),
		is[uint64](math.MaxUint64-1, "18446744073709551614"))
}

func number(digits string) sample[decimal.Decimal] {
	return is(decimal.RequireFromString(digits), digits)
}

func numberText(digits string) sample[string] { return is(digits, digits) }

func integers() []group {
	digits := holds(numberText("9007199254740993"), numberText("-7").alsoSpelt("-07"), numberText("9007199254740992"))
	nullable := holds(
		is(sql.NullInt64{Int64: math.MaxInt64, Valid: true}, "9223372036854775807"),
		is(sql.NullInt64{}, null),
		is(sql.NullInt64{Valid: true}, "0"))
	return []group{
		keys(in(sqlite("bigint"), postgres("bigint"), mysql("bigint"), tsql("bigint")), largeInt64s(), digits, nullable),
		keys(in(postgres("bigint")), pgInt8s()),
		keys(in(sqlite("smallint"), postgres("smallint"), mysql("smallint"), tsql("smallint")),
			holds(is[int16](math.MinInt16, "-32768"), is[int16](0, "0"), is[int16](math.MaxInt16, "32767"))),
		keys(in(mysql("tinyint unsigned"), tsql("tinyint")), holds(is[uint8](255, "255"), is[uint8](0, "0"), is[uint8](49, "49"))),
		keys(in(mysql("bigint unsigned")), largeUint64s()),
	}
}

func decimals() []group {
	const a, b, c = "99999999999999999999", "-1234567890123456789", "99999999999999999998"
	fine := decimal.RequireFromString
	return []group{
		keys(in(postgres("numeric(19,0)"), mysql("decimal(19,0)"), tsql("decimal(19,0)")), largeInt64s()),
		keys(in(postgres("numeric(20,0)"), mysql("decimal(20,0)"), tsql("decimal(20,0)")),
			largeUint64s(),
			holds(number(a), number(b), number(c)),
			holds(numberText(a), numberText(b), numberText(c))),
		keys(in(postgres("numeric(20,2)"), mysql("decimal(20,2)"), tsql("decimal(20,2)")),
			holds(number("123456789012345678.91"), number("1.5").alsoSpelt(fine("1.50")), number("123456789012345678.92")),
			holds(numberText("1.5").loadsAs("1.50").alsoSpelt("1.500"), numberText("-0.01"), numberText("2").loadsAs("2.00")),
			holds(is(0.1, "0.10"), is(-1234567.89, "-1234567.89"), is(1.239, "1.24").loadsAs(1.24)),
			holds(is[int64](123456789012345678, "123456789012345678"), is[int64](0, "0"), is[int64](123456789012345679, "123456789012345679"))),
		keys(in(postgres("numeric")),
			holds(number("1.5").referredToAs("1.500"), number("0.000000000000000000000000000001"), number(a+a)),
			holds(numberText("1.5").alsoSpelt("1.50").referredToAs("1.500"), numberText("2.50"), text("NaN")),
			pgNumerics("1.5", a, "-0.001")),
		keys(in(sqlite("text")), holds(
			is(fine(a), quote(a)), is(fine("1.5"), "'1.5'").alsoSpelt(fine("1.50")), is(fine(c), quote(c)))),
		keys(in(sqlite("decimal(10,2)")),
			holds(number("12345678.91"), number("1.5").alsoSpelt(fine("1.50")), number("-2")),
			holds(is(0.1, "0.1"), is(-1234567.89, "-1234567.89"), is(2.0, "2"))),
	}
}

func money() []group {
	return []group{
		keys(in(postgres("money"), tsql("money")), holds(number("92233720368547.75"), number("-1234.5"), number("92233720368547.76"))),
		keys(in(postgres("money")), pgNumerics("1234.56", "-0.01", "0")),
	}
}

func floats() []group {
	singles := holds(is[float32](1.234567, "1.234567"), is[float32](16777215, "16777215"), is[float32](1.234568, "1.234568"))
	sameSingle := func(a, b float64) bool { return float32(a) == float32(b) }
	return []group{
		keys(in(postgres("real"), mysql("float").printedBy("cast(%s + 0e0 as char)"), tsql("real")),
			singles,
			holds(is(0.1, "0.1"), is(1234567.0, "1234567"), is(1234568.0, "1234568")).comparedBy(sameSingle)),
		keys(in(sqlite("real"), postgres("double precision"), mysql("double"), tsql("float")),
			singles,
			holds(is(0.30000000000000004, "0.30000000000000004e0"), is(-1.5e300, "-1.5e300"), is(0.3, "0.3e0"))),
		keys(in(postgres("double precision")),
			holds(is(math.NaN(), "'NaN'"), is(math.Inf(-1), "'-Infinity'"), is(5e-324, "'5e-324'")).notAsKey(),
			pgFloat8s()),
	}
}
