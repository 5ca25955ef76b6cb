package sqltype

import (
	"errors"
	"fmt"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A codec is one family's. Each part may be nil, and none is given NULL or a pending value.
type codec struct {
	// send returns what the engine is to be given, with nothing lost. It leaves what it has returned as it is.
	send func(t *Type, f Field, v mapping.Value) (mapping.Value, error)
	// keep returns what the column holds once it has been given a value.
	keep func(t *Type, v mapping.Value) mapping.Value
	// name returns the one form of all the values that the column holds alike.
	name func(t *Type, v mapping.Value) mapping.Value
	// fits refuses a value that a lenient engine would alter.
	fits func(t *Type, v mapping.Value) error
	// read returns nil if the field takes the driver's values as they are.
	read func(t *Type, f Field) Reader
}

var codecs [Composite + 1]codec

func init() {
	codecs = [...]codec{
		Integer: integers, Decimal: decimals, Money: moneys, Float32: singleFloats, Bits: bits,
		Text: texts, Enum: enums, Binary: binaries, UUID: uuids,
		Date: dates, Clock: clocks, Timestamp: timestamps, Interval: intervals,
		Address: addresses, MAC: macs, Array: arrays, Range: ranges, Composite: {},
	}
}

// A Use is what a statement does with a value.
type Use uint8

// The uses.
const (
	// Find looks for the row that was given the value, so it goes as the column has rounded it.
	Find Use = iota
	// Write leaves any rounding to the engine, which knows the column as it is now.
	Write
	// Filter compares the column with the very value.
	Filter
)

// ErrMisfit is within the error for a field or a value that its column cannot take.
var ErrMisfit = errors.New("the value does not suit its column")

type misfit string

func (m misfit) Error() string { return string(m) }
func (misfit) Unwrap() error   { return ErrMisfit }

func isAbsent(v mapping.Value) bool { return v.Kind == mapping.Null || v.Kind == mapping.Pending }

// Send returns a field's value as the engine is to get it.
func (t *Type) Send(f Field, use Use, v mapping.Value) (_ mapping.Value, err error) {
	if t == nil || isAbsent(v) || t.takesAsItIs(f, v) {
		return v, nil
	}
	if err = t.Check(f); err != nil {
		return v, err
	}
	if t.isFarTooLong(v) {
		return v, outOfRange(t)
	}
	c := &codecs[t.Family]
	if c.send != nil {
		v, err = c.send(t, f, v)
	}
	switch {
	case err != nil:
	case c.keep != nil && (use == Find || use == Filter && t.Is(Float32, Enum)):
		v = c.keep(t, v)
	case use == Write && t.Lenient && c.fits != nil:
		err = c.fits(t, v)
	}
	return v, err
}

// isFarTooLong reports whether text can be no value of a short type. The engine would quote it whole in
// its refusal, and lib/pq and Babelfish lose their place in the stream over a message that long.
func (t *Type) isFarTooLong(v mapping.Value) bool {
	const longest = 4096
	return len(v.Text) > longest && !t.Untyped && t.Labels == nil && !IsNumeral(v.Text) &&
		t.Is(Integer, Decimal, Money, Float32, Float64, Bool, Enum, UUID, Date, Clock, Timestamp, Interval, Address, MAC)
}

// takesAsItIs holds for most values of most commits.
func (t *Type) takesAsItIs(f Field, v mapping.Value) bool {
	return !t.Lenient && f.Kind == v.Kind && (v.Kind == mapping.Int && t.Family == Integer || v.Kind == mapping.String && t.Family == Text)
}

// Check refuses a field whose values the column can never hold.
func (t *Type) Check(f Field) error {
	if t == nil || t.Untyped || f.GoType == nil || f.Opaque || !t.refuses(f) {
		return nil
	}
	return misfit(fmt.Sprintf("a %s cannot be stored in a column of type %s; change one of the two, or give the Go type Value and Scan methods", f.GoType, t.Name))
}

func (t *Type) refuses(f Field) bool {
	isNumber, isTime := t.Is(Integer, Decimal, Money, Float32, Float64, Bool, Bits), t.Is(Date, Timestamp)
	isSpecial := t.Is(Address, MAC, Range, Composite)
	switch f.Kind {
	case mapping.Time:
		return isNumber || isSpecial || t.Is(UUID, Interval, Array)
	case mapping.UUID:
		return isNumber || isTime || isSpecial || t.Is(Clock, Interval, Array) || t.Family == Binary && t.Length > 0 && t.Length < uuidBytes
	case mapping.Bool:
		return isTime || isSpecial || t.Is(Clock, Interval, UUID, Array)
	case mapping.Int, mapping.Float:
		return isTime || isSpecial || t.Is(UUID, Array)
	case mapping.Array:
		return isNumber || isTime || isSpecial || t.Is(Clock, Interval, UUID)
	}
	return f.Holds != Plain && (isNumber || isTime)
}

// Kept returns the one form of all of a field's values that the column would hold alike.
func (t *Type) Kept(f Field, v mapping.Value) mapping.Value {
	if t == nil || isAbsent(v) {
		return v
	}
	sent, err := t.Send(f, Find, v)
	if err != nil { // it will never be stored
		return v
	}
	if name := codecs[t.Family].name; name != nil {
		return name(t, sent)
	}
	return sent
}

// Identity returns a function that gives one form to all of a field's values
// that find the same row. It returns nil if no two do.
func (t *Type) Identity(f Field) func(mapping.Value) mapping.Value {
	switch {
	case t == nil, !f.Opaque && (f.Kind == mapping.Int && f.Holds == Plain || f.Kind == mapping.Bool || f.Kind == mapping.UUID):
		return nil
	case t.Is(Text, Enum):
		if t.Collation == (Collation{}) && !t.Fixed && t.Labels == nil {
			return nil
		}
		return func(v mapping.Value) mapping.Value { return t.fold(t.Kept(f, v)) }
	case codecs[t.Family].keep == nil && codecs[t.Family].name == nil:
		return nil
	}
	return func(v mapping.Value) mapping.Value { return t.Kept(f, v) }
}

// A Reader turns what a driver gave into what a field takes.
type Reader func(mapping.Value) (mapping.Value, error)

// Read applies r, which may be nil.
func (r Reader) Read(v mapping.Value) (mapping.Value, error) {
	if r == nil || v.Kind == mapping.Null {
		return v, nil
	}
	return r(v)
}

// Reader returns nil if the field takes the driver's values as they are.
func (t *Type) Reader(f Field) Reader {
	if t == nil || f.GoType == nil {
		return nil
	}
	if err := t.Check(f); err != nil {
		return func(v mapping.Value) (mapping.Value, error) { return v, err }
	}
	if read := codecs[t.Family].read; read != nil {
		return read(t, f)
	}
	return nil
}

func text(s string) mapping.Value  { return mapping.Value{Kind: mapping.String, Text: s} }
func bytes(b []byte) mapping.Value { return mapping.Value{Kind: mapping.Bytes, Text: string(b)} }
func integer(n int64) mapping.Value {
	return mapping.Value{Kind: mapping.Int, Num: uint64(n)}
}

func isText(v mapping.Value) bool { return v.Kind == mapping.String || v.Kind == mapping.Bytes }
func isWhole(v mapping.Value) bool {
	return v.Kind == mapping.Int || v.Kind == mapping.Uint || v.Kind == mapping.Bool
}
