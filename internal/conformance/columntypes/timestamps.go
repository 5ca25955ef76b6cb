package columntypes

import (
	"database/sql"
	"time"

	"github.com/golang-sql/civil"
)

// at parses a time in RFC 3339.
func at(text string) time.Time {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		panic(err)
	}
	return t
}

// utc returns the sample of a time in UTC, which is written as in SQL.
func utc(text string) sample[time.Time] { return is(at(text[:10]+"T"+text[11:]+"Z"), quote(text)) }

// becomes returns the sample of a time in UTC that the column stores as another.
func becomes(written, stored string) sample[time.Time] {
	s := utc(stored)
	s.value = utc(written).value
	return s
}

// sameInstant compares times in RFC 3339, whose zone is the driver's choice.
func sameInstant(a, b string) bool {
	t, err := time.Parse(time.RFC3339Nano, a)
	return err == nil && t.Equal(at(b))
}

// instants are the columns that have a zone.
func instants() []group {
	evening := at("2024-02-29T23:59:58.123456-03:30")
	return []group{
		keys(in(postgres("timestamptz"), tsql("datetimeoffset(6)")),
			holds(
				is(evening, "'2024-02-29 23:59:58.123456-03:30'").alsoSpelt(evening.In(east), evening.Add(400)),
				is(at("1969-12-31T23:59:59.999999Z"), "'1969-12-31 23:59:59.999999+00:00'"),
				is(evening.Add(time.Microsecond), "'2024-02-29 23:59:58.123457-03:30'")),
			holds(
				is("2024-02-29T23:59:58.123456-03:30", "'2024-02-29 23:59:58.123456-03:30'").alsoSpelt("2024-03-01T03:29:58.123456Z"),
				is("1969-12-31T23:59:59Z", "'1969-12-31 23:59:59+00:00'")).comparedBy(sameInstant),
			holds(is(sql.NullTime{Time: leapDay, Valid: true}, "'2024-02-29 00:00:00+00:00'"), is(sql.NullTime{}, null)).notAsKey()),
		keys(in(postgres("timestamptz")), pgTimestamptzs()),
	}
}

// wallClocks are the columns that have no zone, and keep microseconds.
func wallClocks() []group {
	const noon = "2024-02-29 12:00:00.123456"
	noonInTheEast := at("2024-02-29T12:00:00.123456+09:00")
	finer := becomes("1999-12-31 23:59:59.9999994", "1999-12-31 23:59:59.999999")
	texts := holds(
		text(noon).loadsAs("2024-02-29T12:00:00.123456Z"),
		is("1999-12-31T23:59:59Z", "'1999-12-31 23:59:59'").alsoSpelt("1999-12-31 23:59:59"),
		is("2024-02-29T12:00:00.123457Z", "'2024-02-29 12:00:00.123457'"))
	civils := holds(
		is(civil.DateTimeOf(utc(noon).value), quote(noon)),
		is(civil.DateTimeOf(leapDay), "'2024-02-29 00:00:00'"),
		is(civil.DateTimeOf(finer.loaded), finer.literal))
	return []group{
		keys(in(postgres("timestamp"), tsql("datetime2(6)")),
			holds(is(noonInTheEast, quote(noon)).loadsAs(utc(noon).value), finer, utc("2024-02-29 04:00:00.123456")),
			texts, civils),
		keys(in(postgres("timestamp")), pgTimestamps()),
		// The driver converts a time to the DSN's loc, which is UTC.
		keys(in(mysql("datetime(6)"), mysql("timestamp(6)")),
			holds(is(noonInTheEast, "'2024-02-29 03:00:00.123456'").alsoSpelt(noonInTheEast.In(west)), finer, utc(noon)),
			texts, civils),
	}
}

// coarseTimestamps are the columns that drop digits. MariaDB cuts them, and the others round.
func coarseTimestamps() []group {
	finer := func(s sample[time.Time], by time.Duration) sample[time.Time] { return s.alsoSpelt(s.value.Add(by)) }
	withZone := func(s sample[time.Time]) sample[time.Time] {
		return is(s.value, s.literal[:len(s.literal)-1]+"+00:00'").loadsAs(s.loaded).alsoSpelt(s.spellings...)
	}
	second := finer(utc("2024-02-29 12:00:00"), 400*time.Millisecond)
	milli := finer(utc("2024-02-29 12:00:00.123"), 400*time.Microsecond)
	nextSecond := becomes("2023-12-31 23:59:59.6", "2024-01-01 00:00:00")
	nextMilli := becomes("2023-12-31 23:59:59.9996", "2024-01-01 00:00:00")
	other := utc("2024-02-29 12:00:01")
	return []group{
		keys(in(postgres("timestamp(0)"), tsql("datetime2(0)")), holds(second, nextSecond, other)),
		keys(in(postgres("timestamp(3)"), tsql("datetime2(3)")), holds(milli, nextMilli, other)),
		keys(in(postgres("timestamptz(0)"), tsql("datetimeoffset(0)")), holds(withZone(second), withZone(nextSecond), withZone(other))),
		keys(in(mysql("datetime"), mysql("timestamp")), holds(second, becomes("2023-12-31 23:59:59.4", "2023-12-31 23:59:59"), other)),
		keys(in(mariadb("datetime")), holds(second, becomes("2023-12-31 23:59:59.6", "2023-12-31 23:59:59"), other)),
		keys(in(mariadb("datetime(3)")), holds(milli, becomes("2023-12-31 23:59:59.9996", "2023-12-31 23:59:59.999"), other)),
		// These count in three-hundredths of a second, and in minutes. No sample ends in 7, of which
		// Babelfish stores one value for a literal and another for a parameter.
		keys(in(tsql("datetime")), holds(milli, becomes("2023-12-31 23:59:59.999", "2024-01-01 00:00:00"), utc("2024-02-29 12:00:00.993"))),
		keys(in(tsql("smalldatetime")), holds(
			finer(utc("2024-02-29 12:00:00"), 20*time.Second), becomes("2023-12-31 23:59:40", "2024-01-01 00:00:00"), utc("2024-02-29 12:01:00"))),
	}
}

// sqliteTimestamps are written as the driver spells them, and found as other programs do.
func sqliteTimestamps() []group {
	spelt := func(instant, literal string) sample[time.Time] {
		t := at(instant)
		_, offset := t.Zone()
		others := []time.Time{t.In(time.FixedZone("X", offset))}
		if offset == 0 { // a row in any other zone than UTC and the local one is found only by a value in its own
			others = append(others, t.In(east))
		}
		return is(t, literal).storedAs(t.Format("'2006-01-02 15:04:05.999999999-07:00'")).alsoSpelt(others...)
	}
	return []group{
		keys(in(sqlite("datetime"), sqlite("timestamp")),
			holds(
				spelt("2024-02-29T12:00:00.123456789Z", "'2024-02-29 12:00:00.123456789+00:00'"),
				spelt("2024-02-29T23:59:58-03:30", "'2024-02-29 23:59:58-03:30'"),
				spelt("2024-02-29T12:00:00.123456788Z", "'2024-02-29 12:00:00.123456788+00:00'")),
			holds(
				spelt("2024-02-29T12:00:00Z", "'2024-02-29 12:00:00'"),
				spelt("2024-02-29T12:00:01Z", "'2024-02-29T12:00:01Z'"),
				spelt("2024-02-29T12:00:02.5Z", "'2024-02-29 12:00:02.500'"),
				spelt("2024-02-29T12:00:03Z", "'2024-02-29T12:00:03.000Z'"),
				spelt("2024-02-29T21:00:04+09:00", "'2024-02-29T21:00:04+09:00'"),
				spelt("2024-02-29T12:01:00Z", "'2024-02-29 12:01'")),
			holds(
				text("2024-02-29 12:00:00").loadsAs("2024-02-29T12:00:00Z"),
				text("2024-02-29T12:00:01Z"),
				text("2024-02-29T12:00:02.5+09:00"))),
	}
}
