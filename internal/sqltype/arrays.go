package sqltype

import (
	"encoding/hex"
	"reflect"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A slice's value is an array literal with commas. Its elements go through their own codec where that matters.
var arrays = codec{
	send: func(t *Type, f Field, v mapping.Value) (mapping.Value, error) {
		switch element := elementOf(f); {
		case v.Kind == mapping.Bytes && t.holdsNumbersOf(f):
			numbers := make([]string, len(v.Text))
			for i := range numbers {
				numbers[i] = strconv.Itoa(int(v.Text[i]))
			}
			return text("{" + strings.Join(numbers, ",") + "}"), nil
		case v.Kind == mapping.Array && (t.Delimiter != ',' || element.Holds != Plain && element.Holds != List || element.Kind == mapping.Time && t.Element.Is(Clock)):
			return rewrite(v.Text, ',', t.Delimiter, element.Kind, func(item mapping.Value) (mapping.Value, error) {
				return t.Element.Send(element, Write, item)
			})
		}
		return v, nil
	},
	read: func(t *Type, f Field) Reader {
		read := t.Element.Reader(elementOf(f))
		switch {
		case t.holdsNumbersOf(f):
			return readSmallNumbers
		case f.Kind != mapping.Array || f.Opaque || read == nil && t.Delimiter == ',':
			return nil
		}
		return func(v mapping.Value) (mapping.Value, error) {
			return rewrite(v.Text, t.Delimiter, ',', mapping.String, read.Read)
		}
	},
}

// holdsNumbersOf reports whether the field is a slice of small numbers that passes for bytes.
// A plain []byte may hold the array's text, as sqlx would give it.
func (t *Type) holdsNumbersOf(f Field) bool {
	if f.Kind != mapping.Bytes || f.Opaque || f.GoType == nil || !t.Element.Is(Integer, Decimal) {
		return false
	}
	held := f.GoType
	if held.Kind() == reflect.Pointer {
		held = held.Elem()
	}
	return held.Kind() != reflect.Struct && held.Elem() != reflect.TypeFor[byte]()
}

func readSmallNumbers(v mapping.Value) (mapping.Value, error) {
	var numbers []byte
	_, list, _ := strings.Cut(v.Text, "{")
	for digits := range strings.FieldsFuncSeq(strings.TrimSuffix(list, "}"), func(r rune) bool { return r == ',' }) {
		n, err := strconv.ParseUint(digits, 10, 8)
		if err != nil {
			return v, misfit("an element is NULL, or out of range")
		}
		numbers = append(numbers, byte(n))
	}
	return bytes(numbers), nil
}

// elementOf returns the field for the innermost elements of a slice, or the zero Field.
func elementOf(f Field) Field {
	for f.Kind == mapping.Array && !f.Opaque && f.GoType != nil && (f.GoType.Kind() == reflect.Slice || f.GoType.Kind() == reflect.Pointer) {
		c, err := mapping.ColumnOf(f.GoType.Elem())
		if err != nil {
			break
		}
		if f = FieldOf(c); f.Kind != mapping.Array {
			return f
		}
	}
	return Field{}
}

// rewrite returns an array literal with another delimiter, and each element as convert gives it.
// Its result is text, so that it is not rewritten again.
func rewrite(literal string, from, to byte, kind mapping.Kind, convert Reader) (mapping.Value, error) {
	var out []byte
	for i := strings.IndexByte(literal, '{'); i >= 0 && i < len(literal); {
		switch c := literal[i]; c {
		case '{', '}':
			out, i = append(out, c), i+1
			continue
		case from:
			out, i = append(out, to), i+1
			continue
		}
		item, length := nextElement(literal[i:], from, kind)
		item, err := convert(item)
		if err != nil {
			return item, err
		}
		out, i = item.AppendElement(out), i+length
	}
	return text(string(out)), nil
}

// nextElement returns the element at the start of an array literal's rest, and its length there.
func nextElement(rest string, delimiter byte, kind mapping.Kind) (mapping.Value, int) {
	var item []byte
	i, quoted := 0, false
	for ; i < len(rest) && (quoted || rest[i] != delimiter && rest[i] != '}'); i++ {
		switch {
		case rest[i] == '"':
			quoted = !quoted
		case rest[i] == '\\' && i+1 < len(rest):
			i++
			fallthrough
		default:
			item = append(item, rest[i])
		}
	}
	v := text(string(item))
	switch {
	case rest[:i] == "NULL":
		v = mapping.Value{}
	case kind == mapping.Int:
		v = asWhole(v)
	case kind == mapping.Time:
		if at, ok := TimeOf(v); ok {
			v = timeValue(at)
		}
	case kind == mapping.Bytes:
		raw, _ := hex.DecodeString(strings.TrimPrefix(v.Text, `\x`)) // AppendElement wrote it
		v = bytes(raw)
	}
	return v, i
}
