package columntypes

import (
	"math"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype" //nolint:depguard // These are value types under test, and only tests import this package.
	"github.com/shopspring/decimal"
)

// This file has the pairs for pgx's types, as sqlc writes them.

type pgXID = pgtype.Uint32

// sameNumeric takes 1.5 and 1.50 for one number, and 1e2 and 100 too.
var sameNumeric = cmp.Comparer(func(a, b pgtype.Numeric) bool {
	if a.Int == nil || b.Int == nil {
		return a == b
	}
	return a.Valid == b.Valid && decimal.NewFromBigInt(a.Int, a.Exp).Equal(decimal.NewFromBigInt(b.Int, b.Exp))
})

func pgInt8s() pair {
	return holds(
		is(pgtype.Int8{Int64: math.MaxInt64, Valid: true}, "9223372036854775807"), is(pgtype.Int8{}, null), is(pgtype.Int8{Valid: true}, "0"))
}

func pgNumeric(digits string) pgtype.Numeric {
	d := decimal.RequireFromString(digits)
	return pgtype.Numeric{Int: d.Coefficient(), Exp: d.Exponent(), Valid: true}
}

func pgNumerics(numbers ...string) pair {
	p := parsed(pgNumeric, numbers...)
	p.samples = append(p.samples, is(pgtype.Numeric{}, null))
	return p
}

func pgFloat8s() pair {
	return holds(
		is(pgtype.Float8{Float64: 0.30000000000000004, Valid: true}, "0.30000000000000004"),
		is(pgtype.Float8{}, null),
		is(pgtype.Float8{Float64: 0.3, Valid: true}, "0.3"))
}

func pgBools() pair {
	return holds(is(pgtype.Bool{Bool: true, Valid: true}, "true"), is(pgtype.Bool{}, null), is(pgtype.Bool{Valid: true}, "false"))
}

func pgBits() pair {
	of := func(b byte) pgtype.Bits { return pgtype.Bits{Bytes: []byte{b}, Len: 8, Valid: true} }
	return holds(is(of(49), "b'00110001'"), is(pgtype.Bits{}, null), is(of(128), "b'10000000'"))
}

func pgTexts() pair {
	return holds(is(pgtype.Text{String: "NULL", Valid: true}, "'NULL'"), is(pgtype.Text{}, null), is(pgtype.Text{Valid: true}, "''"))
}

func pgTextArrays() pair {
	return holds(is([]pgtype.Text{{String: "a,b", Valid: true}, {}}, `'{"a,b",NULL}'`), is([]pgtype.Text{}, "'{}'"))
}

func pgUUID(u uuid.UUID) sample[pgtype.UUID] {
	return is(pgtype.UUID{Bytes: u, Valid: true}, quote(u.String()))
}

func pgDates() pair {
	return holds(
		is(pgtype.Date{Time: leapDay, Valid: true}, "'2024-02-29'"),
		is(pgtype.Date{}, null),
		is(pgtype.Date{InfinityModifier: pgtype.Infinity, Valid: true}, "'infinity'"))
}

func pgTimes() pair {
	of := func(d time.Duration) pgtype.Time { return pgtype.Time{Microseconds: d.Microseconds(), Valid: true} }
	return holds(is(of(13*time.Hour+time.Microsecond), "'13:00:00.000001'"), is(pgtype.Time{}, null), is(of(24*time.Hour), "'24:00:00'"))
}

func pgTimestamps() pair {
	return holds(
		is(pgtype.Timestamp{Time: at("2024-02-29T12:00:00.123456Z"), Valid: true}, "'2024-02-29 12:00:00.123456'"),
		is(pgtype.Timestamp{}, null),
		is(pgtype.Timestamp{InfinityModifier: pgtype.NegativeInfinity, Valid: true}, "'-infinity'"))
}

func pgInstant(t time.Time) pgtype.Timestamptz { return pgtype.Timestamptz{Time: t, Valid: true} }

func pgTimestamptzs() pair {
	evening := at("2024-02-29T23:59:58.123456-03:30")
	return holds(
		is(pgInstant(evening), "'2024-03-01 03:29:58.123456+00'").alsoSpelt(pgInstant(evening.In(east))),
		is(pgtype.Timestamptz{}, null),
		is(pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true}, "'infinity'"))
}

func pgIntervals() pair {
	return holds(
		is(pgtype.Interval{Months: 14, Days: -3, Microseconds: 1, Valid: true}, "'1 year 2 mons -3 days 00:00:00.000001'"),
		is(pgtype.Interval{}, null),
		is(pgtype.Interval{Microseconds: -1500000, Valid: true}, "'-00:00:01.5'"),
		is(pgtype.Interval{Days: 1, Valid: true}, "'1 day'").alsoSpelt(pgtype.Interval{Microseconds: 24 * 3600e6, Valid: true}))
}

// between returns the range from lower up to, but without, upper.
func between[T any](lower, upper T) pgtype.Range[T] {
	return pgtype.Range[T]{Lower: lower, Upper: upper, LowerType: pgtype.Inclusive, UpperType: pgtype.Exclusive, Valid: true}
}

func onwards[T any](lower T) pgtype.Range[T] {
	return pgtype.Range[T]{Lower: lower, LowerType: pgtype.Inclusive, UpperType: pgtype.Unbounded, Valid: true}
}

func pgInt4(n int32) pgtype.Int4 { return pgtype.Int4{Int32: n, Valid: true} }

func pgInt4Ranges() pair {
	closed := between(pgInt4(1), pgInt4(5))
	closed.UpperType = pgtype.Inclusive
	return holds(
		is(between(pgInt4(1), pgInt4(6)), "'[1,6)'").alsoSpelt(closed),
		is(pgtype.Range[pgtype.Int4]{}, null),
		is(pgtype.Range[pgtype.Int4]{LowerType: pgtype.Empty, UpperType: pgtype.Empty, Valid: true}, "'empty'"),
		is(onwards(pgInt4(-1)), "'[-1,)'"))
}

func pgNumericRanges() pair {
	return holds(
		is(between(pgNumeric("1.5"), pgNumeric("99999999999999999999")), "'[1.5,99999999999999999999)'"),
		is(onwards(pgNumeric("-0.01")), "'[-0.01,)'"))
}

func pgDateRanges() pair {
	day := func(t time.Time) pgtype.Date { return pgtype.Date{Time: t, Valid: true} }
	return holds(
		is(between(day(leapDay), day(leapDay.AddDate(0, 0, 2))), "'[2024-02-29,2024-03-02)'"),
		is(onwards(day(leapDay)), "'[2024-02-29,)'"))
}

func pgTimestamptzRanges() pair {
	end := at("2024-02-29T23:59:58.123456-03:30")
	return holds(
		is(between(pgInstant(leapDay), pgInstant(end)), "'[2024-02-29 00:00:00+00,2024-03-01 03:29:58.123456+00)'"),
		is(onwards(pgInstant(leapDay)), "'[2024-02-29 00:00:00+00,)'"))
}

func pgMultiranges() pair {
	type multirange = pgtype.Multirange[pgtype.Range[pgtype.Int4]]
	return holds(
		is(multirange{between(pgInt4(1), pgInt4(3)), onwards(pgInt4(5))}, "'{[1,3),[5,)}'"),
		is(multirange{}, "'{}'"),
		is(multirange(nil), null))
}
