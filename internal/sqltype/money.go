package sqltype

import (
	"reflect"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Money is spelt as the connection's locale has it. A field that holds text, or has its own way with that, gets it so.
var moneys = codec{
	name: decimals.name,
	read: func(_ *Type, f Field) Reader {
		if f.IsAmount() {
			return readMoney
		}
		return nil
	},
}

// IsAmount reports whether the field is a number, or one of the usual decimal types.
func (f Field) IsAmount() bool {
	t := f.GoType
	if t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t != nil && (f.isNumber() || slices.Contains([]string{"Decimal", "NullDecimal", "Numeric"}, t.Name()))
}

// readMoney drops the currency and the marks between groups of digits.
func readMoney(v mapping.Value) (mapping.Value, error) {
	const digits, group = "0123456789", 3
	first, last := strings.IndexAny(v.Text, digits), strings.LastIndexAny(v.Text, digits)
	if !isText(v) || first < 0 || IsNumeral(v.Text) {
		return v, nil
	}
	whole, fraction := v.Text[first:last+1], ""
	if at := strings.LastIndexAny(whole, ".,"); at >= 0 && strings.Count(whole, whole[at:at+1]) == 1 {
		if len(whole)-at-1 == group && strings.Trim(whole[:at], digits) == "" {
			return v, misfit("its one mark may be a decimal point or not; read it into a string, or select it as numeric")
		}
		whole, fraction = whole[:at], "."+whole[at+1:]
	}
	whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' || r > '9' }), "")
	if strings.ContainsAny(v.Text, "-(−") {
		whole = "-" + whole
	}
	return text(whole + fraction), nil
}
