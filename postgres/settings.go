package postgres

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conn"
)

// A pipeline reads text, which DateStyle and extra_float_digits can make useless. So on a connection that has them
// so, or has yet to say, they are set aside around the statements whose results are read.
var (
	setAside = conn.Statement{SQL: `SELECT set_config('uow.digits', digits, true), set_config('uow.style', style, true),
  set_config('extra_float_digits', '3', true), set_config('DateStyle', 'ISO', true)
FROM (SELECT current_setting('extra_float_digits'), current_setting('DateStyle') OFFSET 0) AS was (digits, style)`}
	putBack = conn.Statement{SQL: `SELECT set_config('extra_float_digits', current_setting('uow.digits'), true),
  set_config('DateStyle', current_setting('uow.style'), true)`}
)

// readsExactly reports whether the connection is known to write times and floats in full, as it does by default.
func (p *pipeline) readsExactly() bool {
	return p.fullFloats && strings.HasPrefix(p.conn.ParameterStatus("DateStyle"), "ISO")
}

// exactly is exchange for statements of which those from first to last have results that may hold times or floats.
func (p *pipeline) exactly(ctx context.Context, statements []conn.Statement, first, last int, read func(int, conn.Rows) error) (int, error) {
	if first > last || p.readsExactly() {
		return p.exchange(ctx, statements, read)
	}
	all := slices.Concat(statements[:first], []conn.Statement{setAside}, statements[first:last+1], []conn.Statement{putBack}, statements[last+1:])
	given := func(i int) int {
		switch {
		case i <= first:
			return i
		case i <= last+2:
			return min(i-1, last)
		}
		return i - 2
	}
	at, err := p.exchange(ctx, all, func(i int, rows conn.Rows) error {
		if i == first {
			if row := rows.Next(); row != nil {
				digits, _ := strconv.Atoi(row[0].Text) // the server keeps it a number
				p.fullFloats = digits > 0
			}
		}
		if i == first || i == last+2 {
			return nil
		}
		return read(given(i), rows)
	})
	return given(at), err
}
