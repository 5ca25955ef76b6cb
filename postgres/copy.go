package postgres

import (
	"context"
	"encoding/hex"
	"io"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func (e *engine) CopyText(table mapping.Name, columns []plan.Column) string {
	b := sqltext.New(e)
	return b.Capture(func() { b.Write("COPY ").Table(table).Write(" (").Columns("", columns).Write(") FROM STDIN") })
}

// copyTypes has no rows for a view or a table under row security, which COPY
// refuses, nor for one with rewrite rules, which it passes over.
const copyTypes = `SELECT a.attname::text, a.atttypid::bigint
FROM pg_catalog.pg_class AS c
JOIN pg_catalog.pg_attribute AS a ON a.attrelid = c.oid AND a.attnum > 0
WHERE c.oid = $1::text::regclass AND c.relkind IN ('r', 'p') AND NOT c.relhasrules AND NOT pg_catalog.row_security_active(c.oid)`

// Copy stores just what an insert would. It sends the binary format if that is
// certain for every value, and otherwise text, as Arg does.
func (e *engine) Copy(ctx context.Context, cn *conn.Conn, table mapping.Name, columns []plan.Column, values []mapping.Value, more <-chan []mapping.Value) (bool, error) {
	if reached, err := withConn(cn, func(*pgx.Conn) error { return nil }); !reached || err != nil {
		return false, err
	}
	b := sqltext.New(e)
	found, err := cn.QueryAll(ctx, conn.Statement{SQL: copyTypes, Args: []any{b.Quoted(table)}})
	if err != nil || len(found) == 0 {
		return false, err
	}
	types := make([]uint32, len(columns))
	for i, c := range columns {
		if isBareDuration(&c) || isAmount(&c) { // they need a statement's casts
			return false, nil
		}
		if at := slices.IndexFunc(found, func(row []mapping.Value) bool { return row[0].Text == c.Name }); at >= 0 {
			types[i] = uint32(found[at][1].Num)
		}
	}
	return withConn(cn, func(native *pgx.Conn) (err error) {
		for len(values) > 0 && err == nil {
			text, source := e.CopyText(table, columns), &copySource{width: len(columns), values: values, more: more}
			if fitBinary(types, values) {
				text += " (FORMAT binary)"
				source.buffer, source.trailer = []byte(binaryHeader), binaryTrailer
				source.appendRow = func(b []byte, row []mapping.Value) []byte { return appendBinaryRow(b, types, row) }
				source.takes = func(values []mapping.Value) bool { return fitBinary(types, values) }
			} else if source.appendRow, err = textRows(columns, values); err != nil {
				return err
			} else {
				source.takes = func(values []mapping.Value) bool { _, err := textRows(columns, values); return err == nil }
			}
			ctx, end := cn.Start(ctx, conn.Statement{SQL: text})
			_, err = native.PgConn().CopyFrom(ctx, source, text)
			end(err)
			values = source.refused
		}
		return err
	})
}

// copySource encodes rows while the server reads the earlier ones. It ends at
// rows that its format does not take.
type copySource struct {
	appendRow func([]byte, []mapping.Value) []byte
	takes     func([]mapping.Value) bool
	width     int
	trailer   string

	values, refused []mapping.Value
	more            <-chan []mapping.Value // nil at the end
	buffer          []byte
}

func (s *copySource) Read(p []byte) (int, error) {
	if len(s.values) == 0 && len(s.buffer) == 0 && s.more != nil {
		if s.values = <-s.more; s.values == nil || !s.takes(s.values) {
			s.buffer, s.refused, s.values, s.more = append(s.buffer, s.trailer...), s.values, nil, nil
		}
	}
	for ; len(s.buffer) < len(p) && len(s.values) > 0; s.values = s.values[s.width:] {
		s.buffer = s.appendRow(s.buffer, s.values[:s.width])
	}
	if len(s.buffer) == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.buffer)
	if rest := s.buffer[n:]; len(rest) < len(p) {
		s.buffer = append(s.buffer[:0], rest...)
	} else { // of a long value, which is not to be moved for each read
		s.buffer = rest
	}
	return n, nil
}

// textRows returns the encoder of COPY's text format, unless a value cannot be stored.
func textRows(columns []plan.Column, values []mapping.Value) (func([]byte, []mapping.Value) []byte, error) {
	isText := make([]bool, len(columns))
	for i, c := range columns {
		isText[i] = takesBytesAsText(&c)
	}
	for i, v := range values {
		if i %= len(columns); (v.Kind != mapping.Bytes || isText[i]) && strings.IndexByte(v.Text, 0) >= 0 {
			return nil, plan.Unstorable(traits.Syntax.Name, &columns[i], "text with a NUL character")
		}
	}
	return func(b []byte, row []mapping.Value) []byte {
		for i, v := range row {
			switch {
			case v.Kind == mapping.Null:
				b = append(b, `\N`...)
			case v.Kind == mapping.Bytes && !isText[i]:
				b = hex.AppendEncode(append(b, `\\x`...), []byte(v.Text))
			case v.Text == "":
				b = v.Microseconds().Append(b)
			default:
				b = append(b, copyEscapes.Replace(v.Text)...)
			}
			b = append(b, '\t')
		}
		b[len(b)-1] = '\n'
		return b
	}, nil
}

var copyEscapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)
