package sqltype

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// An engine may compare a number with text as two floats, so digits go as an integer wherever they are one.
var integers = codec{
	send: func(t *Type, _ Field, v mapping.Value) (mapping.Value, error) {
		if v.Kind == mapping.String && !t.Untyped {
			return asWhole(v), nil
		}
		return v, nil
	},
	name: func(_ *Type, v mapping.Value) mapping.Value { return asWhole(v) },
	fits: func(t *Type, v mapping.Value) error {
		negative := v.Kind == mapping.Int && int64(v.Num) < 0
		if t.Max != 0 && isWhole(v) && (negative && int64(v.Num) < t.Min || !negative && v.Num > t.Max) || isText(v) && !IsNumeral(v.Text) {
			return outOfRange(t)
		}
		return nil
	},
}

func outOfRange(t *Type) error {
	return misfit(fmt.Sprintf("the value does not fit a column of type %s; change the value", t.Name))
}

// NoNumber returns the reason why text that spells no number cannot be compared with a column of numbers.
func NoNumber(t *Type) error {
	return misfit(fmt.Sprintf("the value is no number, so it cannot be compared with a column of type %s; change the value", t.Name))
}

func asWhole(v mapping.Value) mapping.Value {
	if !isText(v) {
		return v
	}
	if n, err := strconv.ParseInt(v.Text, 10, 64); err == nil {
		return integer(n)
	}
	if n, err := strconv.ParseUint(v.Text, 10, 64); err == nil {
		return mapping.Value{Kind: mapping.Uint, Num: n}
	}
	return v
}

var numeral = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

// IsNumeral reports whether text is a number in decimal digits.
func IsNumeral(text string) bool { return numeral.MatchString(text) }

// exactly returns the number that v spells, or nil. A long exponent would take long to work out.
func exactly(v mapping.Value) *big.Rat {
	const longest, longestExponent = 1000, len("e-308")
	digits := v.String()
	if at := strings.IndexAny(digits, "eE"); len(digits) > longest || at >= 0 && len(digits)-at > longestExponent || !IsNumeral(digits) {
		return nil
	}
	n, _ := new(big.Rat).SetString(digits)
	return n
}

var decimals = codec{
	keep: func(t *Type, v mapping.Value) mapping.Value {
		if isWhole(v) || t.Scale < 0 {
			return v
		}
		if n := exactly(v); n != nil {
			return text(n.FloatString(t.Scale)) // halves go away from zero, as on every engine
		}
		return v
	},
	name: func(_ *Type, v mapping.Value) mapping.Value {
		if n := exactly(v); n != nil {
			digits, _ := n.FloatPrec()
			return asWhole(text(n.FloatString(digits)))
		}
		return v
	},
	fits: func(t *Type, v mapping.Value) error {
		_, sizes := Split(t.Name)
		n := exactly(v)
		if n == nil || len(sizes) > 0 && len(strings.TrimLeft(strings.Replace(n.FloatString(t.Scale), ".", "", 1), "-0")) > sizes[0] {
			return outOfRange(t)
		}
		return nil
	},
}

// A column of 32 bits is widened to be compared, so it equals only the widened float.
var singleFloats = codec{
	keep: func(_ *Type, v mapping.Value) mapping.Value {
		if v.Kind == mapping.Float {
			v.Num = math.Float64bits(float64(float32(math.Float64frombits(v.Num))))
		}
		return v
	},
	read: func(t *Type, _ Field) Reader {
		if !t.Widened {
			return nil
		}
		return func(v mapping.Value) (mapping.Value, error) {
			f, err := strconv.ParseFloat(v.String(), 64)
			if err != nil {
				return v, nil //nolint:nilerr // the field says what it cannot hold
			}
			return mapping.ValueOf(float32(f))
		}
	},
}

// Where bits travel as digits, a number is those digits unless the store is strict.
var bits = codec{
	send: func(t *Type, _ Field, v mapping.Value) (mapping.Value, error) {
		switch {
		case v.Kind == mapping.Int && int64(v.Num) < 0 && t.Length < 64:
			return v, outOfRange(t)
		case !t.Digits && v.Kind == mapping.Bytes && len(v.Text) <= 8:
			return mapping.ValueOf(bigEndian(v.Text))
		case t.Digits && t.Strict && (v.Kind == mapping.Int || v.Kind == mapping.Uint):
			digits := strconv.FormatUint(v.Num, 2)
			if t.Fixed {
				digits = strings.Repeat("0", max(0, t.Length-len(digits))) + digits
			}
			return text(digits), nil
		}
		return v, nil
	},
	read: func(t *Type, f Field) Reader {
		isFlag := f.Kind == mapping.Bool && !f.Opaque && !t.Digits
		if !isFlag && !f.isNumber() || t.Digits && !t.Strict {
			return nil
		}
		return func(v mapping.Value) (_ mapping.Value, err error) {
			var n uint64
			switch {
			case !isText(v):
				return v, nil
			case t.Unsure && strings.Trim(v.Text, "0123456789") == "":
				if f.Kind == mapping.Bool {
					return v, nil
				}
				return v, misfit("the server sends bits that it has computed as digits, which these may or may not be; add + 0 to what is selected")
			case t.Digits:
				n, err = strconv.ParseUint(v.Text, 2, 64)
			default:
				n = bigEndian(v.Text)
			}
			if err != nil {
				return v, misfit("it has more than 64 bits")
			}
			if f.GoType.Kind() == reflect.Int64 || f.GoType.Kind() == reflect.Int {
				return integer(int64(n)), nil // the top bit is its sign, as when it was stored
			}
			return mapping.ValueOf(n)
		}
	},
}

func bigEndian(b string) uint64 {
	var wide [8]byte
	copy(wide[max(0, 8-len(b)):], b)
	return binary.BigEndian.Uint64(wide[:])
}
