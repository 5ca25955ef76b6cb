package postgres

import (
	"context"
	"encoding/hex"
	"io"

	"github.com/jackc/pgx/v5"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

func (e *engine) CopyText(table mapping.Name, columns []plan.Column) string {
	b := sqltext.New(e)
	return b.Capture(func() { b.Write("COPY ").Table(table).Write(" (").Columns("", columns).Write(") FROM STDIN") })
}

// COPY refuses a view and a table under row security, and passes over rewrite rules.
const copyable = `SELECT 1 FROM pg_catalog.pg_class
WHERE oid = $1::text::regclass AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT pg_catalog.row_security_active(oid)`

// Copy sends text, as Arg does, so that it stores just what an insert would.
func (e *engine) Copy(ctx context.Context, link *plan.Link, table mapping.Name, columns []plan.Column, values []mapping.Value) (bool, error) {
	if reached, err := withConn(link, func(*pgx.Conn) error { return nil }); !reached || err != nil {
		return false, err
	}
	b := sqltext.New(e)
	found, err := link.QueryAll(ctx, plan.Statement{SQL: copyable, Args: []any{b.Capture(func() { b.Table(table) })}})
	if err != nil || len(found) == 0 {
		return false, err
	}
	source := &copySource{columns: columns, values: values}
	for _, c := range columns {
		if c.Duration { // only the driver knows whether that is for an interval or a number
			return false, nil
		}
		source.isText = append(source.isText, c.IsText())
	}
	return withConn(link, func(conn *pgx.Conn) error {
		text := e.CopyText(table, columns)
		ctx, end := link.Start(ctx, plan.Statement{SQL: text})
		_, err := conn.PgConn().CopyFrom(ctx, source, text)
		if source.err != nil {
			err = source.err
		}
		end(err)
		return err
	})
}

// copySource writes rows in COPY's text format while the server reads the earlier ones.
type copySource struct {
	columns []plan.Column
	isText  []bool
	values  []mapping.Value
	buffer  []byte
	sent    int
	err     error
}

func (s *copySource) Read(p []byte) (int, error) {
	if s.sent == len(s.buffer) {
		const enough = 16 << 10
		for s.buffer, s.sent = s.buffer[:0], 0; len(s.buffer) < enough && len(s.values) > 0; s.values = s.values[len(s.columns):] {
			for i := range s.columns {
				if s.err = s.append(i); s.err != nil {
					return 0, s.err
				}
				s.buffer = append(s.buffer, '\t')
			}
			s.buffer[len(s.buffer)-1] = '\n'
		}
	}
	if len(s.buffer) == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.buffer[s.sent:])
	s.sent += n
	return n, nil
}

var copyEscapes = [256]byte{'\\': '\\', '\n': 'n', '\r': 'r', '\t': 't', 0: '0'}

func (s *copySource) append(column int) error {
	switch v := s.values[column]; {
	case v.Kind == mapping.Null:
		s.buffer = append(s.buffer, `\N`...)
	case v.Kind == mapping.Bytes && !s.isText[column]:
		s.buffer = hex.AppendEncode(append(s.buffer, `\\x`...), []byte(v.Text))
	case v.Text == "":
		s.buffer = plan.Microseconds(v).Append(s.buffer)
	default:
		start := 0
		for i := range len(v.Text) {
			switch escape := copyEscapes[v.Text[i]]; escape {
			case 0:
			case '0':
				return plan.Unstorable(traits.Name, s.columns[column], "text with a NUL character")
			default:
				s.buffer, start = append(append(s.buffer, v.Text[start:i]...), '\\', escape), i+1
			}
		}
		s.buffer = append(s.buffer, v.Text[start:]...)
	}
	return nil
}
