package sqltype

import (
	"net/netip"
	"reflect"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/bytea"
	"github.com/go-unitofwork/unitofwork/mapping"
)

const uuidBytes, uuidLetters = 16, 36

// A UUID goes as its text wherever that fits, since rows are stored so.
var binaries = codec{
	send: func(t *Type, f Field, v mapping.Value) (mapping.Value, error) {
		short := t.Length >= uuidBytes && t.Length < uuidLetters && !t.Untyped || t.Compact
		switch {
		case v.Kind == mapping.UUID && short:
			raw := v.UUID()
			return bytes(raw[:]), nil
		case v.Kind == mapping.String && t.Digits && !t.Strict && strings.HasPrefix(v.Text, `\x`): // the engine's own way to spell bytes
			if raw, err := bytea.Decode(v.Text); err == nil {
				return bytes(raw), nil
			}
		case v.Kind == mapping.String && f.Holds == IPText && v.Text != "":
			if addr, err := netip.ParseAddr(v.Text); err == nil && addr.Zone() == "" {
				if t.Fixed && t.Length == len(addr.As16()) {
					addr = netip.AddrFrom16(addr.As16())
				}
				return bytes(addr.AsSlice()), nil
			}
			return v, outOfRange(t)
		case v.Kind == mapping.String && t.Length == uuidBytes && short && len(v.Text) == uuidLetters && f.Opaque && (!t.Untyped || isNamedAsUUID(f)):
			if id, err := uuidColumn.Convert(v); err == nil { // a type of its own, such as one that can be NULL
				raw := id.UUID()
				return bytes(raw[:]), nil
			}
		case v.Kind == mapping.Bytes && f.Holds == IPBytes && t.Fixed && t.Length == 16 && len(v.Text) == 4:
			mapped := netip.AddrFrom4([4]byte([]byte(v.Text))).As16() // zeros after it would make it another address
			return bytes(mapped[:]), nil
		}
		if (v.Kind == mapping.String || v.Kind == mapping.UUID) && !t.Untyped {
			v.Kind = mapping.Bytes
		}
		return v, nil
	},
	keep: func(t *Type, v mapping.Value) mapping.Value {
		if t.Fixed && v.Kind == mapping.Bytes && len(v.Text) < t.Length {
			v.Text += strings.Repeat("\x00", t.Length-len(v.Text))
		}
		return v
	},
	fits: func(t *Type, v mapping.Value) error {
		if t.Length > 0 && len(v.Text) > t.Length {
			return outOfRange(t)
		}
		return nil
	},
	read: func(t *Type, f Field) Reader {
		if f.Holds != IPText {
			return nil
		}
		return func(v mapping.Value) (mapping.Value, error) {
			addr, ok := netip.AddrFromSlice([]byte(v.Text))
			switch {
			case !ok || v.Kind != mapping.Bytes:
				return v, nil
			case t.Fixed:
				addr = addr.Unmap()
			}
			return text(addr.String()), nil
		}
	},
}

func isNamedAsUUID(f Field) bool {
	name := strings.ToLower(f.GoType.String())
	return strings.Contains(name, "uuid") || strings.Contains(name, "guid")
}

var uuidColumn = func() *mapping.Column {
	type row struct {
		ID [uuidBytes]byte `uow:"type=uuid"`
	}
	e, _ := new(mapping.Registry).Shape(reflect.TypeFor[row]()) // its one tag is sound
	return e.Columns[0]
}()

// UUIDOf returns the UUID that v is, spells or has the bytes of.
func UUIDOf(v mapping.Value) (mapping.Value, bool) {
	id, err := uuidColumn.Convert(v)
	return id, err == nil
}

var uuids = codec{
	send: func(_ *Type, f Field, v mapping.Value) (mapping.Value, error) {
		if v.Kind == mapping.Bytes && len(v.Text) == uuidBytes && !f.Opaque {
			return uuidColumn.Convert(v)
		}
		return v, nil
	},
	name: func(_ *Type, v mapping.Value) mapping.Value {
		if id, err := uuidColumn.Convert(text(strings.Trim(v.Text, "{}"))); err == nil && isText(v) {
			return id
		}
		return v
	},
	read: func(_ *Type, f Field) Reader {
		if f.Opaque || f.Kind != mapping.Bytes || f.GoType.Kind() == reflect.Slice {
			return nil
		}
		return func(v mapping.Value) (mapping.Value, error) {
			id, err := uuidColumn.Convert(v)
			raw := id.UUID()
			return bytes(raw[:]), err
		}
	},
}
