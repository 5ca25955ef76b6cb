package sqlite

import (
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// SQLite has no type for a time or a UUID, and each program spells them in its own way.
// A column of text may hold bytes as text or as a blob.
type spellings struct{}

func (spellings) Vary(c *plan.Column) bool {
	return c.Kind == mapping.Time || c.Kind == mapping.UUID || c.Kind != mapping.Int && c.Form.Is(sqltype.Date, sqltype.Timestamp) ||
		c.Kind == mapping.Bytes && c.Form.Is(sqltype.Text)
}

// eachSpelling is followed by what spellingsOf returns, and a closing bracket.
const eachSpelling = "SELECT iif(type = 'array', unhex(value ->> 0), value) FROM json_each("

func (spellings) Others(b *sqltext.Builder, c *plan.Column, n int, value func(int) mapping.Value) {
	b.Write(eachSpelling).Param(spellingsOf(c, n, func(i int) mapping.Value {
		if b.Plan != nil {
			return b.Plan.Resolve(value(i))
		}
		return value(i)
	})).Write(")")
}

// spellingsOf returns a JSON array of texts. Bytes stand there as an array of one text, their hexadecimal digits.
func spellingsOf(c *plan.Column, n int, value func(int) mapping.Value) string {
	all := []any{}
	for i := range n {
		v := value(i)
		if id, ok := sqltype.UUIDOf(v); ok && c.Kind == mapping.UUID {
			digits := strings.ReplaceAll(id.Text, "-", "")
			all = append(all, id.Text, strings.ToUpper(id.Text), digits, []string{digits})
		} else if c.Kind == mapping.Bytes && c.Form.Is(sqltype.Text) {
			if v.Kind == mapping.String { // it has been sent
				v = c.Received(v)
			}
			if all = append(all, []string{hex.EncodeToString([]byte(v.Text))}); utf8.ValidString(v.Text) {
				all = append(all, v.Text)
			}
			if address, err := sqltype.AddressText(c.GoSide(), v); err == nil && (c.Holds == sqltype.IPBytes || c.Holds == sqltype.MACBytes) {
				all = append(all, address.Text)
			}
		} else if t, ok := sqltype.TimeOf(v); ok {
			for _, text := range timeSpellings(t) {
				all = append(all, text)
			}
		}
	}
	text, _ := json.Marshal(all) // strings always encode
	return string(text)
}

// timeSpellings returns the usual ways in which t is written as text.
func timeSpellings(t time.Time) (all []string) {
	utc := t.UTC()
	for _, day := range [...]string{"2006-01-02 ", "2006-01-02T"} {
		for fraction, step := range map[string]int{".999999999": 1, ".000": 1e6, ".000000": 1e3, ".0000000": 100} {
			if t.Nanosecond()%step != 0 {
				continue
			}
			layout := day + "15:04:05" + fraction
			bare := utc.Format(layout)
			all = append(all, bare, bare+"Z", bare+"+00:00", t.Format(layout+"-07:00"), t.Local().Format(layout+"-07:00"))
		}
		if utc.Equal(utc.Truncate(time.Minute)) {
			all = append(all, utc.Format(day+"15:04"))
		}
	}
	if utc.Equal(utc.Truncate(24 * time.Hour)) {
		all = append(all, utc.Format(time.DateOnly))
	}
	all = append(all, utc.String(), t.String(), withZoneName(t).String())
	slices.Sort(all)
	return slices.Compact(all)
}
