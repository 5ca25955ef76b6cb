package postgres

import (
	"encoding/hex"
	"encoding/json"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// arrays implements sqltext.Arrays.
type arrays struct{}

func (arrays) In(b *sqltext.Builder, alias string, c plan.Column, values []mapping.Value) bool {
	for i := range values {
		values[i] = b.Sent(&c, values[i])
	}
	if !fitsInArray(&c) || slices.ContainsFunc(values, func(v mapping.Value) bool {
		return v.Kind == mapping.Pending || v.Kind == mapping.Bytes || v.Kind == mapping.Array
	}) {
		return false
	}
	literal := sqltext.ArrayLiteral(len(values), func(i int) mapping.Value { return values[i] })
	b.Compared(alias, &c).Write(" = ANY(").Value(&plan.Column{Field: c.Field}, literal).Write(")")
	return true
}

var (
	beforeArray = regexp.MustCompile(`(?i)(ANY|ALL) *\( *$`)
	beforeList  = regexp.MustCompile(`(?i)\b(NOT\s+)?IN\s*\(\s*$`)
)

func (arrays) Argument(b *sqltext.Builder, list any, n int) bool {
	tail := b.Tail(64)
	if beforeArray.MatchString(tail) {
		v, err := sqltext.ValueOf(list)
		b.Fail(err)
		b.Bare(v)
		return true
	}
	// The server would take the NULL of an empty subquery for text, but gives an array the column's type.
	switch in := beforeList.FindStringSubmatch(tail); {
	case n > 0 || in == nil:
		return false
	case in[1] != "":
		b.Unwrite(len(in[0])).Write(" <> ALL('{}'")
	default:
		b.Unwrite(len(in[0])).Write(" = ANY('{}'")
	}
	return true
}

// Keys sends keys that no array can hold as JSON, which the table's row type turns into its own columns' types.
func (arrays) Keys(b *sqltext.Builder, table mapping.Name, columns []plan.Column, keys [][]mapping.Value) {
	if len(columns) == 1 && b.Sent(&columns[0], keys[0][0]).Kind != mapping.Bytes {
		b.In("", columns, len(keys), func(i int) []mapping.Value { return keys[i] })
		return
	}
	records := make([]map[string]any, len(keys))
	for i, key := range keys {
		records[i] = make(map[string]any, len(columns))
		for j := range columns {
			c := &columns[j]
			arg, err := (&engine{}).Arg(c, b.Sent(c, key[j]))
			if raw, ok := arg.([]byte); ok {
				arg = `\x` + hex.EncodeToString(raw)
			} else if cast, ok := arg.(sqltext.Expression); ok {
				arg = cast.Args[0]
			} else if err == nil && !utf8.ValidString(key[j].Text) {
				err = plan.Unstorable(b.Syntax.Name, c, "text that is not UTF-8")
			}
			b.Fail(err)
			records[i][c.Name] = arg
		}
	}
	text, err := json.Marshal(records)
	b.Fail(err)
	b.Write("(").Columns("", columns).Write(") IN (SELECT ").Columns("k", columns)
	b.Write(" FROM json_populate_recordset(NULL::").Table(table).Write(", ").Param(string(text)).Write(") AS k)")
}
