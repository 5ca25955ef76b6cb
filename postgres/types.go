package postgres

import (
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// families has each type under its name in DDL, and in a result's header.
var families = sqltype.Names{
	sqltype.Integer:   "smallint, integer, bigint, int2, int4, int8",
	sqltype.Decimal:   "numeric",
	sqltype.Money:     "money",
	sqltype.Float32:   "real, float4",
	sqltype.Float64:   "double precision, float8",
	sqltype.Bool:      "boolean, bool",
	sqltype.Bits:      "bit, bit varying, varbit",
	sqltype.Text:      "text, character varying, varchar, character, bpchar, name, citext",
	sqltype.Binary:    "bytea",
	sqltype.UUID:      "uuid",
	sqltype.Date:      "date",
	sqltype.Clock:     "time without time zone, time, time with time zone, timetz",
	sqltype.Timestamp: "timestamp without time zone, timestamp, timestamp with time zone, timestamptz",
	sqltype.Interval:  "interval",
	sqltype.JSON:      "json, jsonb",
	sqltype.Address:   "inet, cidr",
	sqltype.MAC:       "macaddr, macaddr8",
}.Index()

// categories are those of pg_type that tell a family.
var categories = map[byte]sqltype.Family{'E': sqltype.Enum, 'C': sqltype.Composite, 'R': sqltype.Range}

// TypeOf takes for notes the type's category and delimiter, and then "loose" for a nondeterministic collation and "caseblind" for such a one.
func (e *engine) TypeOf(name, notes string) *sqltype.Type {
	const digits = 6
	base, sizes := sqltype.Split(name)
	if strings.HasSuffix(base, ".citext") {
		base = "citext"
	} else if strings.HasPrefix(base, "interval ") && !strings.HasSuffix(base, "]") {
		base = "interval"
	}
	t := sqltype.New(name, families[base], sizes, digits)
	if t.Delimiter = ','; len(notes) >= 2 && notes != "system" {
		if t.Delimiter = notes[1]; t.Family == sqltype.Other {
			t.Family = categories[notes[0]]
		}
	} else if base == "_box" {
		t.Delimiter = ';'
	}
	if element, isArray := strings.CutSuffix(name, "[]"); isArray || notes == "" && strings.HasPrefix(name, "_") {
		t.Family, t.Element = sqltype.Array, e.TypeOf(strings.TrimPrefix(element, "_"), "")
	}
	t.Digits, t.Wall = true, !strings.Contains(base, "with time zone") && !strings.HasSuffix(base, "tz")
	t.Fixed = base == "character" || base == "bpchar" || base == "bit"
	t.Loose = base == "citext" || strings.Contains(notes, "loose")
	if t.Pads = t.Fixed; base == "citext" || strings.HasSuffix(notes, "caseblind") {
		t.Folds = sqltype.ASCIICase // the rest depends on the locale
	}
	return t
}

// Arg gives everything but bytes as text, which the server reads as the type
// that the statement calls for. So every driver stores the same thing.
func (*engine) Arg(c *plan.Column, v mapping.Value) (any, error) {
	switch {
	case v.Kind == mapping.Null || v.Kind == mapping.Bytes && !takesBytesAsText(c):
		return v.Driver(), nil
	case isBareDuration(c):
		return v.Driver(), nil // as text, an interval would take it for seconds
	case strings.IndexByte(v.Text, 0) >= 0:
		return nil, plan.Unstorable(traits.Syntax.Name, c, "text with a NUL character")
	case isAmount(c) && sqltype.IsNumeral(v.String()):
		return sqltext.Expression{Text: []string{"", "::numeric::money"}, Args: []any{v.String()}}, nil
	}
	return v.Microseconds().String(), nil
}

// takesBytesAsText reports whether c is known to be no bytea, so that bytes for it are the text of a value.
func takesBytesAsText(c *plan.Column) bool { return c.Type != "" && c.BaseType() != "bytea" }

// isBareDuration reports whether c has nanoseconds for a column whose type the store does not know.
func isBareDuration(c *plan.Column) bool { return c.Holds == sqltype.Nanoseconds && c.Form == nil }

// isAmount reports whether c has numbers for money, whose own text would be read as lc_monetary says.
func isAmount(c *plan.Column) bool { return c.Form.Is(sqltype.Money) && c.GoSide().IsAmount() }

// fitsInArray reports whether one parameter can hold a list of c's values. unnest
// would flatten arrays and composites, and the list is written with commas.
func fitsInArray(c *plan.Column) bool {
	if c.Form != nil {
		return !c.Form.Is(sqltype.Array, sqltype.Composite) && c.Form.Delimiter == ',' && !isAmount(c)
	}
	return (c.Holds != sqltype.List || c.IsText()) && !strings.HasSuffix(c.Type, "]")
}

// asParent has a varchar that refers to a char(n) compared without its padding, as the constraint does.
func asParent(*plan.Column) string { return "::bpchar" }

func exactly(c *plan.Column) (before, after string) {
	if !c.Form.Loose {
		return "", ""
	}
	return "CAST(", ` AS text) COLLATE "C"`
}
