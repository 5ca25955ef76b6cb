package mapping

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math/big"
	"reflect"
	"strconv"
	"strings"
	"unsafe"
)

// jsonCodec stores a value as JSON text, and a nil one as NULL.
func jsonCodec(t reflect.Type) codec {
	nilable := false
	switch t.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Slice, reflect.Interface:
		nilable = true
	}
	return codec{
		kind:     String,
		nullable: nilable,
		get: func(p unsafe.Pointer) (Value, error) {
			field := reflect.NewAt(t, p)
			if nilable && field.Elem().IsNil() {
				return Value{}, nil
			}
			var text bytes.Buffer
			encoder := json.NewEncoder(&text)
			encoder.SetEscapeHTML(false)
			err := encoder.Encode(field.Interface())
			return Value{Kind: String, Text: strings.TrimSuffix(text.String(), "\n")}, err
		},
		set: func(p unsafe.Pointer, v Value) error {
			fresh := reflect.New(t)
			if v.Kind != Null {
				if err := decodeJSON(v.asString(), fresh); err != nil {
					return err
				}
			}
			reflect.NewAt(t, p).Elem().Set(fresh.Elem())
			return nil
		},
	}
}

// decodeJSON is json.Unmarshal, but for a number that no float64 holds: in an interface, that is a json.Number.
func decodeJSON(text string, into reflect.Value) error {
	if !hasLongNumber(text) {
		return json.Unmarshal([]byte(text), into.Interface())
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(into.Interface()); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errMismatch
	}
	narrowNumbers(into)
	return nil
}

// hasLongNumber reports whether text may have more digits in a row, or a larger exponent, than a float64 is sure to keep.
func hasLongNumber(text string) bool {
	const sure, longestExponent = 15, 2
	run, most := 0, sure
	for i := range len(text) {
		switch c := text[i]; {
		case c >= '0' && c <= '9':
			if run++; run > most {
				return true
			}
		case run > 0 && (c == 'e' || c == 'E'):
			run, most = 0, longestExponent
		case c != '.' && (run > 0 || c != '-' && c != '+'):
			run, most = 0, sure
		}
	}
	return false
}

// narrowNumbers puts a float64 in place of each json.Number in an interface that it would be written back as.
// It goes only where the decoder has, since a type that decodes itself may have made a cycle.
func narrowNumbers(v reflect.Value) {
	if v.IsValid() && reflect.PointerTo(v.Type()).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		return
	}
	switch v.Kind() {
	case reflect.Interface:
		if n, ok := v.Interface().(json.Number); !ok {
			narrowNumbers(v.Elem())
		} else if f, fits := asExactFloat(n); fits && v.CanSet() && v.NumMethod() == 0 {
			v.Set(reflect.ValueOf(f))
		}
	case reflect.Pointer:
		narrowNumbers(v.Elem())
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			narrowNumbers(v.Index(i))
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.Tag.Get("json") != "-" && (field.IsExported() || field.Anonymous && field.Type.Kind() == reflect.Struct) {
				narrowNumbers(value)
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			held := reflect.New(value.Type()).Elem()
			held.Set(value)
			narrowNumbers(held)
			v.SetMapIndex(key, held)
		}
	}
}

func asExactFloat(n json.Number) (float64, bool) {
	const longest = 400 // no float needs more, and a longer one would be slow to compare
	f, err := n.Float64()
	if err != nil || len(n) > longest {
		return 0, false
	}
	if f == 0 { // which an exponent of any size can give
		digits, _, _ := strings.Cut(strings.ToLower(string(n)), "e")
		return f, strings.Trim(digits, "-0.") == ""
	}
	given, _ := new(big.Rat).SetString(string(n))
	written, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'g', -1, 64))
	return f, given != nil && given.Cmp(written) == 0
}
