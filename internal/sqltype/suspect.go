package sqltype

import (
	"encoding/json"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// signedBits has the sizes of the integers whose types give no Min and Max.
var signedBits = map[string]int{"tinyint": 9, "smallint": 16, "int2": 16, "int": 32, "integer": 32, "int4": 32, "bigint": 64, "int8": 64}

// firstYears has the types that do not reach back to the year 1.
var firstYears = map[string]int{"datetime": 1753, "smalldatetime": 1900}

// Suspect reports whether v, as it was sent, would have an engine give a reason for refusing it.
// It serves to find the column where the engine has named none.
func (t *Type) Suspect(v mapping.Value, reason errs.Reason) bool {
	if t == nil || isAbsent(v) {
		return false
	}
	unfit := codecs[t.Family].fits != nil && codecs[t.Family].fits(t, v) != nil
	base, _ := Split(t.Name)
	switch reason {
	case errs.TooLong:
		wide := strings.HasPrefix(base, "n") && t.Length > 0 && len(utf16.Encode([]rune(v.Text))) > t.Length
		return t.Is(Text, Binary, Bits) && (unfit || wide)
	case errs.OutOfRange:
		if at, isTime := v.Driver().(time.Time); isTime {
			return at.UTC().Year() < max(1, firstYears[base]) || at.Year() > 9999
		}
		n, bits := int64(v.Num), signedBits[base]
		overflows := bits > 0 && (v.Kind == mapping.Uint || v.Kind == mapping.Int && (n>>(bits-1) > 0 || n>>(bits-1) < -1 || n < 0 && base == "tinyint"))
		return t.Is(Integer, Decimal) && (unfit || overflows)
	case errs.Malformed:
		if v.Kind == mapping.String && t.Is(UUID) {
			_, err := uuidColumn.Convert(v)
			return err != nil
		}
		return isText(v) && !t.Is(Binary) && (!utf8.ValidString(v.Text) || strings.ContainsRune(v.Text, 0)) || isText(v) && t.Is(Integer, Decimal) && !IsNumeral(v.Text) ||
			isText(v) && t.Is(JSON) && (!json.Valid([]byte(v.Text)) || strings.Contains(v.Text, `\u0000`))
	default:
		return false
	}
}

// HoldsAsItIs reports whether v, as it is sent, is a value of a type of numbers or UUIDs. It is true of any other type.
func (t *Type) HoldsAsItIs(v mapping.Value) bool {
	switch {
	case !t.Is(Integer, Decimal, UUID) || v.Kind == mapping.Bool:
		return true
	case t.Is(UUID):
		return t.Untyped || !t.Suspect(v, errs.Malformed)
	case !t.Untyped && t.Suspect(v, errs.OutOfRange):
		return false
	}
	n := exactly(v)
	if n == nil || t.Is(Integer) {
		return n != nil && n.IsInt()
	}
	digits, _ := n.FloatPrec()
	return t.Scale < 0 || digits <= t.Scale
}
