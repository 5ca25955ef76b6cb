package postgres

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// COPY's binary format spares the server the parsing of numbers and times. The
// driver's encoders would cost an allocation a value, and convert by rules of their own.

const (
	binaryHeader  = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"
	binaryTrailer = "\xff\xff"

	// In Unix seconds.
	day, year1, epoch, year10000 = 86_400, -62_135_596_800, 946_684_800, 253_402_300_800
)

// fitBinary reports whether each value is plainly one of its column's type.
func fitBinary(types []uint32, values []mapping.Value) bool {
	for row := range slices.Chunk(values, len(types)) {
		for i := range row {
			if v := &row[i]; v.Kind != mapping.Null && !fits(types[i], v) {
				return false
			}
		}
	}
	return true
}

func fits(oid uint32, v *mapping.Value) bool {
	switch n := int64(v.Num); oid {
	case pgtype.Int8OID:
		return v.Kind == mapping.Int
	case pgtype.Int4OID:
		return v.Kind == mapping.Int && n == int64(int32(n))
	case pgtype.Int2OID:
		return v.Kind == mapping.Int && n == int64(int16(n))
	case pgtype.BoolOID:
		return v.Kind == mapping.Bool
	case pgtype.Float8OID:
		return v.Kind == mapping.Float
	case pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.JSONOID, pgtype.JSONBOID:
		return v.Kind == mapping.String && strings.IndexByte(v.Text, 0) < 0
	case pgtype.ByteaOID:
		return v.Kind == mapping.Bytes
	case pgtype.UUIDOID:
		return v.Kind == mapping.UUID
	case pgtype.TimestamptzOID, pgtype.TimestampOID, pgtype.DateOID:
		return v.Kind == mapping.Time && n > year1+day && n < year10000-day
	case pgtype.NumericOID:
		const longest = 1000
		whole, fraction, _ := strings.Cut(strings.TrimPrefix(v.Text, "-"), ".")
		return v.Kind == mapping.Int || v.Kind == mapping.String && whole != "" && len(v.Text) <= longest && isDigits(whole) && isDigits(fraction)
	default:
		return false
	}
}

func isDigits(text string) bool {
	return strings.IndexFunc(text, func(r rune) bool { return r < '0' || r > '9' }) < 0
}

func appendBinaryRow(b []byte, types []uint32, row []mapping.Value) []byte {
	b = binary.BigEndian.AppendUint16(b, uint16(len(row)))
	for i := range row {
		if b = append(b, 0xff, 0xff, 0xff, 0xff); row[i].Kind != mapping.Null {
			start := len(b)
			b = appendBinary(b, types[i], &row[i])
			binary.BigEndian.PutUint32(b[start-4:], uint32(len(b)-start))
		}
	}
	return b
}

func appendBinary(b []byte, oid uint32, v *mapping.Value) []byte {
	switch oid {
	case pgtype.Int8OID, pgtype.Float8OID:
		return binary.BigEndian.AppendUint64(b, v.Num)
	case pgtype.Int4OID:
		return binary.BigEndian.AppendUint32(b, uint32(v.Num))
	case pgtype.Int2OID:
		return binary.BigEndian.AppendUint16(b, uint16(v.Num))
	case pgtype.BoolOID:
		return append(b, byte(v.Num))
	case pgtype.UUIDOID:
		u := v.UUID()
		return append(b, u[:]...)
	case pgtype.TimestamptzOID, pgtype.TimestampOID, pgtype.DateOID:
		seconds := int64(v.Num)
		nanos, offset := v.Clock()
		if oid != pgtype.TimestamptzOID { // these keep the wall clock
			seconds += int64(offset)
		}
		if oid == pgtype.DateOID { // from the year 1, so that the division rounds down
			return binary.BigEndian.AppendUint32(b, uint32((seconds-year1)/day-(epoch-year1)/day))
		}
		return binary.BigEndian.AppendUint64(b, uint64((seconds-epoch)*1e6+int64(nanos/1000)))
	case pgtype.NumericOID:
		return appendNumeric(b, v.String())
	case pgtype.JSONBOID:
		return append(append(b, 1), v.Text...) // after the format's version
	default:
		return append(b, v.Text...)
	}
}

// appendNumeric writes a decimal as digits in base 10,000, from which the server trims the zeros.
func appendNumeric(b []byte, text string) []byte {
	text, negative := strings.CutPrefix(text, "-")
	whole, fraction, _ := strings.Cut(text, ".")
	before, after, sign := (len(whole)+3)/4, (len(fraction)+3)/4, 0
	if negative {
		sign = 0x4000
	}
	for _, n := range [...]int{before + after, before - 1, sign, len(fraction)} {
		b = binary.BigEndian.AppendUint16(b, uint16(n))
	}
	group := func(digits string, from int) {
		var n uint16
		for i := from; i < from+4; i++ {
			if n *= 10; i >= 0 && i < len(digits) {
				n += uint16(digits[i] - '0')
			}
		}
		b = binary.BigEndian.AppendUint16(b, n)
	}
	for from := len(whole) - 4*before; from < len(whole); from += 4 {
		group(whole, from)
	}
	for from := 0; from < len(fraction); from += 4 {
		group(fraction, from)
	}
	return b
}
