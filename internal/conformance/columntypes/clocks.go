package columntypes

import (
	"strings"
	"time"

	"github.com/golang-sql/civil"
)

// sameClock passes over the date, which drivers make up for a time of day.
func sameClock(a, b time.Time) bool { return civil.TimeOf(a) == civil.TimeOf(b) }

func bareClock(text string) string {
	return strings.TrimSuffix(strings.TrimPrefix(text, "0000-01-01T"), "Z")
}

func clock(hour, minute, second, micros int) time.Time {
	return time.Date(2024, 2, 29, hour, minute, second, micros*1000, time.UTC)
}

func timesOfDay() []group {
	const afternoon = 13*time.Hour + 14*time.Minute + 15*time.Second
	clocks := holds(
		is(civil.Time{Hour: 13, Minute: 14, Second: 15, Nanosecond: 123456000}, "'13:14:15.123456'"),
		is(civil.Time{}, "'00:00:00'"),
		is(civil.Time{Hour: 23, Minute: 59, Second: 59, Nanosecond: 999999000}, "'23:59:59.999999'"))
	texts := holds(text("13:14:15.123456"), text("00:00:00.000001"), text("23:59:59.999999"))
	return []group{
		keys(in(postgres("time"), mysql("time(6)"), tsql("time(6)")),
			holds(
				is(clock(13, 14, 15, 123456), "'13:14:15.123456'").alsoSpelt(clock(13, 14, 15, 123456).AddDate(1, 0, 0)),
				is(clock(0, 0, 0, 0), "'00:00:00'"),
				is(clock(23, 59, 59, 999999), "'23:59:59.999999'")).comparedBy(sameClock),
			holds(
				is(afternoon+123456*time.Microsecond, "'13:14:15.123456'"),
				is(time.Duration(0), "'00:00:00'"),
				is(24*time.Hour-time.Microsecond, "'23:59:59.999999'")),
			clocks),
		keys(in(mysql("time(6)")), texts),
		// lib/pq gives a time on the first day of the year 0.
		keys(in(postgres("time")), texts.comparedBy(func(a, b string) bool { return bareClock(a) == bareClock(b) })),
		// The driver gives a time on the first day of the year 1.
		keys(in(tsql("time(6)")), holds(
			text("13:14:15.123456").loadsAs("0001-01-01T13:14:15.123456Z"),
			is("0001-01-01T00:00:00.000001Z", "'00:00:00.000001'"),
			text("23:59:59").loadsAs("0001-01-01T23:59:59Z"))),
		keys(in(postgres("time")), pgTimes()),
		keys(in(postgres("time(0)"), mysql("time"), tsql("time(0)")),
			holds(
				is(afternoon, "'13:14:15'").alsoSpelt(afternoon+400*time.Millisecond),
				is(time.Second+time.Millisecond, "'00:00:01'").loadsAs(time.Second),
				is(afternoon+time.Second, "'13:14:16'"))),
		keys(in(sqlite("time")), texts, holds(
			is(civil.Time{Hour: 13, Minute: 14, Second: 15}, "'13:14:15'"),
			is(civil.Time{}, "'00:00:00'"),
			is(civil.Time{Hour: 23, Minute: 59, Second: 59}, "'23:59:59'"))),
	}
}

func durations() []group {
	return []group{
		keys(in(postgres("interval")),
			holds(
				is(90*time.Minute+time.Microsecond, "'01:30:00.000001'"),
				is(-1500*time.Millisecond, "'-00:00:01.5'"),
				is(36*time.Hour, "'1 day 12:00:00'").storedAs("'36:00:00'").referredToAs("'36:00:00'")),
			holds(text("1 day").alsoSpelt("24 hours"), text("1 year 2 mons"), text("90 minutes").loadsAs("01:30:00")),
			pgIntervals()),
		keys(in(mysql("time(6)")), holds(
			is(838*time.Hour, "'838:00:00'"),
			is(-1500*time.Millisecond, "'-00:00:01.5'"),
			is(36*time.Hour+time.Microsecond, "'36:00:00.000001'"))),
		keys(in(sqlite("bigint"), postgres("bigint"), mysql("bigint"), tsql("bigint")),
			holds(is(90*time.Minute+1, "5400000000001"), is(-time.Nanosecond, "-1"), is(90*time.Minute, "5400000000000"))),
	}
}
