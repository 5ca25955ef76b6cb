package mapping

import (
	"encoding"
	"net/netip"
	"reflect"
	"strings"
	"time"
	"unsafe"
)

var (
	addrType   = reflect.TypeFor[netip.Addr]()
	prefixType = reflect.TypeFor[netip.Prefix]()
)

// civilLayouts has the text of each type of a package named civil, for when a driver gives a time.
var civilLayouts = map[string]string{"Date": time.DateOnly, "Time": "15:04:05.999999999", "DateTime": "2006-01-02T15:04:05.999999999"}

// speltCodec returns the codec for a well-known type that has a text and no Value method.
// A zero value that has no text is NULL. Any other type with a text may be meant as a struct of columns.
func speltCodec(t reflect.Type) (codec, bool) {
	layout := ""
	if strings.HasSuffix(t.PkgPath(), "/civil") {
		layout = civilLayouts[t.Name()]
	}
	pointer := reflect.PointerTo(t)
	if layout == "" && t != addrType && t != prefixType ||
		!pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]()) || !pointer.Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return codec{}, false
	}
	zeroIsNull := t.Name() != "Time" // which is midnight
	return codec{
		kind:     String,
		nullable: zeroIsNull,
		get: func(p unsafe.Pointer) (Value, error) {
			field := reflect.NewAt(t, p)
			if zeroIsNull && field.Elem().IsZero() {
				return Value{}, nil
			}
			text, err := field.Interface().(encoding.TextMarshaler).MarshalText()
			if strings.Contains(layout, ".") && strings.Contains(string(text), ".") { // few engines take nine digits
				text = []byte(strings.TrimSuffix(strings.TrimRight(string(text), "0"), "."))
			}
			return Value{Kind: String, Text: string(text)}, err
		},
		set: func(p unsafe.Pointer, v Value) error {
			fresh := reflect.New(t)
			if v.Kind == Null && !zeroIsNull {
				return errNull
			}
			if v.Kind != Null && fresh.Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(v.spelling(t, layout))) != nil {
				return errMismatch
			}
			reflect.NewAt(t, p).Elem().Set(fresh.Elem())
			return nil
		},
	}, true
}

// spelling returns v as type t spells it. An engine may give a single address with its length, or without.
func (v Value) spelling(t reflect.Type, layout string) string {
	text := strings.TrimRight(v.String(), " ")
	if at, err := v.asTime(); layout != "" && err == nil {
		return at.Format(layout)
	}
	if prefix, err := netip.ParsePrefix(text); t == addrType && err == nil && prefix.IsSingleIP() {
		return prefix.Addr().String()
	}
	if addr, err := netip.ParseAddr(text); t == prefixType && err == nil {
		return netip.PrefixFrom(addr, addr.BitLen()).String()
	}
	return text
}
