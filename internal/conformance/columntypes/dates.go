package columntypes

import (
	"time"

	"github.com/golang-sql/civil"
)

var (
	east = time.FixedZone("", 9*3600)
	west = time.FixedZone("", -(3*3600 + 1800))

	leapDay = midnight(2024, 2, 29, time.UTC)
)

func midnight(year int, month time.Month, day int, zone *time.Location) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, zone)
}

func civilDates() held[civil.Date] {
	return holds(
		is(civil.Date{Year: 2024, Month: 2, Day: 29}, "'2024-02-29'"),
		is(civil.Date{Year: 1000, Month: 1, Day: 1}, "'1000-01-01'"),
		is(civil.Date{Year: 9999, Month: 12, Day: 31}, "'9999-12-31'"))
}

func dates() []group {
	return []group{
		keys(in(postgres("date"), mysql("date"), tsql("date")),
			holds(
				is(leapDay, "'2024-02-29'").alsoSpelt(midnight(2024, 2, 29, east), leapDay.Add(13*time.Hour)),
				is(midnight(2024, 3, 1, east), "'2024-03-01'").loadsAs(midnight(2024, 3, 1, time.UTC)),
				is(midnight(1969, 12, 31, west), "'1969-12-31'").loadsAs(midnight(1969, 12, 31, time.UTC))),
			holds(
				text("2024-02-29").loadsAs("2024-02-29T00:00:00Z"),
				is("2024-03-01T00:00:00Z", "'2024-03-01'").alsoSpelt("2024-03-01"),
				is("9999-12-31T00:00:00Z", "'9999-12-31'")),
			civilDates()),
		keys(in(postgres("date")), pgDates()),
	}
}

// sqliteDates are written in the form that the table's rows have, and found in either.
func sqliteDates() []group {
	const bare, drivers = "'2006-01-02'", "'2006-01-02 15:04:05-07:00'"
	days := func(plainSQL, library string) held[time.Time] {
		var samples []sample[time.Time]
		for _, day := range []time.Time{leapDay, midnight(1969, 12, 31, time.UTC), midnight(2024, 3, 1, time.UTC)} {
			samples = append(samples, is(day, day.Format(plainSQL)).storedAs(day.Format(library)))
		}
		return holds(samples...)
	}
	return []group{
		keys(in(sqlite("date")),
			days(drivers, drivers),
			days(bare, drivers),
			days(bare, bare).besideRow("'2000-01-01'"),
			days(drivers, drivers).besideRow("'2000-01-01 00:00:00+00:00'").underStrict(),
			holds(is(midnight(2024, 3, 1, east), "'2024-03-01 00:00:00+09:00'"), is(midnight(2024, 3, 1, west), "'2024-03-01 00:00:00-03:30'")),
			holds(
				text("2024-02-29").loadsAs("2024-02-29T00:00:00Z"),
				text("1969-12-31").loadsAs("1969-12-31T00:00:00Z"),
				text("2024-03-01").loadsAs("2024-03-01T00:00:00Z")),
			civilDates()),
	}
}
