package postgres

import (
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/go-unitofwork/unitofwork/internal/bytea"
	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// rows reads a result in text format, and gives the values that pgx gives through database/sql.
type rows struct {
	result *pgconn.ResultReader
	types  *pgtype.Map
	row    []mapping.Value
	err    error
}

func (r *rows) Header() []conn.Heading {
	var header []conn.Heading
	for _, field := range r.result.FieldDescriptions() {
		heading := conn.Heading{Name: field.Name}
		if t, ok := r.types.TypeForOID(field.DataTypeOID); ok {
			heading.Type = strings.ToUpper(t.Name)
		}
		header = append(header, heading)
	}
	return header
}

func (r *rows) Next() []mapping.Value {
	if r.err != nil {
		return nil
	}
	if !r.result.NextRow() {
		_, r.err = r.result.Close()
		return nil
	}
	fields := r.result.FieldDescriptions()
	r.row = r.row[:0]
	for i, text := range r.result.Values() {
		v, err := r.decode(fields[i].DataTypeOID, text)
		if r.row, r.err = append(r.row, v), err; err != nil {
			return nil
		}
	}
	return r.row
}

func (r *rows) NextResultSet() bool { return false }
func (r *rows) Err() error          { return r.err }

func (r *rows) decode(oid uint32, text []byte) (mapping.Value, error) {
	if text == nil {
		return mapping.Value{}, nil
	}
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.OIDOID:
		n, err := parseInt(text)
		return mapping.Value{Kind: mapping.Int, Num: uint64(n)}, err
	case pgtype.BoolOID:
		return mapping.ValueOf(string(text) == "t")
	case pgtype.JSONOID, pgtype.JSONBOID, pgtype.XMLOID:
		return mapping.Value{Kind: mapping.Bytes, Text: string(text)}, nil
	case pgtype.ByteaOID:
		raw, err := bytea.Decode(string(text))
		return mapping.Value{Kind: mapping.Bytes, Text: string(raw)}, err
	case pgtype.Float4OID, pgtype.Float8OID, pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID:
		t, _ := r.types.TypeForOID(oid)
		v, err := t.Codec.DecodeDatabaseSQLValue(r.types, oid, pgtype.TextFormatCode, text)
		if err != nil {
			return mapping.Value{}, err
		}
		return mapping.ValueOf(v)
	default:
		return mapping.Value{Kind: mapping.String, Text: string(text)}, nil
	}
}

// parseInt goes by Atoi where it can, which has a fast path that ParseInt lacks.
func parseInt(text []byte) (int64, error) {
	if n, err := strconv.Atoi(string(text)); err == nil {
		return int64(n), nil
	}
	return strconv.ParseInt(string(text), 10, 64)
}
