package sqltype

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/mapping"
)

var intervals = codec{
	send: func(t *Type, f Field, v mapping.Value) (mapping.Value, error) {
		if f.Holds == Nanoseconds && v.Kind == mapping.Int {
			return text(formatDuration(time.Duration(v.Num).Truncate(t.Grain))), nil
		}
		return v, nil
	},
	keep: keepDuration,
	name: func(_ *Type, v mapping.Value) mapping.Value {
		if !intervalWords.MatchString(v.Text) {
			return v
		}
		if d, err := parseDuration(v.Text); err == nil {
			return text(formatDuration(d))
		}
		return v
	},
	read: func(_ *Type, f Field) Reader {
		if f.Holds == Nanoseconds {
			return readDuration
		}
		return nil
	},
}

var (
	clockText = regexp.MustCompile(`^-?\d+:\d\d(:\d\d(\.\d+)?)?$`)
	// intervalWords matches the spellings that mean the same under every IntervalStyle.
	intervalWords = regexp.MustCompile(`^(\d+ (day|hour|min|minute|sec|second)s? ?)+(\d+:\d\d:\d\d(\.\d+)?)?$`)
)

func keepDuration(t *Type, v mapping.Value) mapping.Value {
	if !isText(v) || !clockText.MatchString(v.Text) {
		return v
	}
	d, err := parseDuration(v.Text)
	switch {
	case err != nil:
		return v
	case t.Cuts:
		return text(formatDuration(d.Truncate(t.Tick)))
	}
	return text(formatDuration(d.Round(t.Tick)))
}

// formatDuration writes hours, minutes and seconds, which every engine reads under every setting.
func formatDuration(d time.Duration) string {
	sign, size := "", uint64(d)
	if d < 0 {
		sign, size = "-", -size
	}
	seconds := size / uint64(time.Second)
	spelt := fmt.Sprintf("%s%02d:%02d:%02d.%09d", sign, seconds/3600, seconds/60%60, seconds%60, size%uint64(time.Second))
	return strings.TrimSuffix(strings.TrimRight(spelt, "0"), ".")
}

func readDuration(v mapping.Value) (mapping.Value, error) {
	if v.Kind == mapping.Time { // a time of day, on a day of the driver's choosing
		at, _ := TimeOf(v)
		return integer(int64(sinceMidnight(at))), nil
	}
	if !isText(v) {
		return v, nil
	}
	d, err := parseDuration(v.Text)
	return integer(int64(d)), err
}

// intervalPart is a clock, years and months with a hyphen between, or a number with any unit; or the T of ISO 8601.
var intervalPart = regexp.MustCompile(`([-+]?)(?:(\d+):(\d+)(?::([\d.]+))?|(\d+-\d+)|([\d.]+) ?(year|mon|day|hour|min|sec|[YMWDHS])?)|T`)

var units = map[string]time.Duration{
	"": 24 * time.Hour, "day": 24 * time.Hour, "D": 24 * time.Hour, "W": 7 * 24 * time.Hour,
	"hour": time.Hour, "H": time.Hour, "min": time.Minute, "sec": time.Second, "S": time.Second,
}

// parseDuration reads a time of day, or an interval in any of PostgreSQL's styles. A day is 24 hours.
func parseDuration(spelt string) (time.Duration, error) {
	total, inClock, isISO := new(big.Rat), false, strings.HasPrefix(spelt, "P")
	parts := intervalPart.FindAllStringSubmatch(spelt, -1)
	// In the standard's style, a sign at the start is that of every part, unless they have their own.
	negated := strings.HasSuffix(spelt, " ago")
	if strings.HasPrefix(spelt, "-") && !strings.ContainsAny(spelt[1:], "+-dmy") && len(parts) > 0 {
		negated, parts[0][1] = true, ""
	}
	add := func(sign, digits string, unit time.Duration) {
		if n, ok := new(big.Rat).SetString(sign + digits); ok {
			total.Add(total, n.Mul(n, big.NewRat(int64(unit), 1)))
		}
	}
	for _, part := range parts {
		sign, unit := part[1], units[part[7]]
		switch {
		case part[0] == "T":
			inClock = isISO
		case part[2] != "":
			add(sign, part[2], time.Hour)
			add(sign, part[3], time.Minute)
			add(sign, part[4], time.Second)
		case part[7] == "M" && inClock:
			add(sign, part[6], time.Minute)
		case (part[5] != "" || unit == 0) && strings.Trim(part[5]+part[6], "0-.") != "":
			return 0, misfit("it has months, which are of no fixed length; read it into a string or a pgtype.Interval")
		case part[5] == "":
			add(sign, part[6], unit)
		}
	}
	if negated {
		total.Neg(total)
	}
	nanos := new(big.Int).Quo(total.Num(), total.Denom())
	if parts == nil || !nanos.IsInt64() || nanos.Int64() == math.MinInt64 {
		return 0, misfit("it is out of range")
	}
	return time.Duration(nanos.Int64()), nil
}
