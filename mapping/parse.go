package mapping

import (
	"encoding/hex"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// Drivers hand the same column back in different forms: as text, as a number
// of another width, as 0 and 1. The functions here accept each form that loses
// nothing. Their errors never quote the value.

// A refusal says why a field cannot hold a value.
type refusal string

func (r refusal) Error() string { return string(r) }

const (
	errMismatch refusal = "it is of another type"
	errRange    refusal = "it is out of range"
	errNull     refusal = "it is NULL; use a pointer or a sql.Null type"
	errArray    refusal = "it is not a PostgreSQL array of that shape"
)

func (v Value) isText() bool { return v.Kind == String || v.Kind == Bytes }

// digits returns v's text without a fraction of zeros.
func (v Value) digits() string {
	whole, fraction, _ := strings.Cut(v.String(), ".")
	if strings.Trim(fraction, "0") != "" {
		return ""
	}
	return whole
}

func numberError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, strconv.ErrRange):
		return errRange
	default:
		return errMismatch
	}
}

func (v Value) asInt() (int64, error) {
	if v.Kind == Int || v.Kind == Bool {
		return int64(v.Num), nil
	}
	n, err := strconv.ParseInt(v.digits(), 10, 64)
	return n, numberError(err)
}

func (v Value) asUint() (uint64, error) {
	if v.Kind == Int && int64(v.Num) < 0 {
		return 0, errRange
	}
	if v.Kind == Int || v.Kind == Uint || v.Kind == Bool {
		return v.Num, nil
	}
	n, err := strconv.ParseUint(v.digits(), 10, 64)
	return n, numberError(err)
}

func (v Value) asFloat() (float64, error) {
	if v.Kind == Float {
		return math.Float64frombits(v.Num), nil
	}
	f, err := strconv.ParseFloat(v.String(), 64)
	return f, numberError(err)
}

func (v Value) asBool() (bool, error) {
	switch {
	case (v.Kind == Bool || v.Kind == Int) && v.Num <= 1:
		return v.Num == 1, nil
	case v.Kind == Bytes && (v.Text == "\x00" || v.Text == "\x01"): // MySQL's BIT(1)
		return v.Text == "\x01", nil
	}
	b, err := strconv.ParseBool(v.String())
	return b, numberError(err)
}

var timeLayouts = [...]string{
	"2006-01-02 15:04:05Z07:00",
	"2006-01-02T15:04:05Z07:00",
	"2006-01-02 15:04:05",
	"2006-01-02T15:04:05",
	"2006-01-02 15:04:05Z07",
	"2006-01-02 15:04:05Z07:00:00",
	"2006-01-02 15:04",
	"2006-01-02",
	"15:04:05",
}

func (v Value) asTime() (time.Time, error) {
	if v.Kind == Time {
		return v.time(), nil
	}
	if v.isText() {
		for _, layout := range timeLayouts {
			if t, err := time.Parse(layout, v.Text); err == nil {
				return t, nil
			}
		}
		// The text of a time.Time, whose zone may have only its offset for a name.
		if fields := strings.Fields(v.Text); len(fields) >= 4 {
			if t, err := time.Parse("2006-01-02 15:04:05 -0700", strings.Join(fields[:3], " ")); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, errMismatch
}

func (v Value) asUUID() (u [16]byte, err error) {
	switch {
	case v.Kind == UUID:
		return v.UUID(), nil
	case v.Kind == Bytes && len(v.Text) == len(u):
		copy(u[:], v.Text)
		return u, nil
	}
	digits := strings.ReplaceAll(v.Text, "-", "")
	if len(digits) != 2*len(u) {
		return u, errMismatch
	}
	if _, err := hex.Decode(u[:], []byte(digits)); err != nil {
		return u, errMismatch
	}
	return u, nil
}

func (v Value) asString() string {
	switch v.Kind {
	case Time:
		return v.time().Format(time.RFC3339Nano)
	case Bool:
		return strconv.FormatBool(v.Num != 0)
	default:
		return v.String()
	}
}
