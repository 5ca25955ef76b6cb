package mapping

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// Name is the name of a table or routine, without quotes.
type Name struct {
	Database, Schema, Table string
}

// ParseName reads up to three parts joined by dots. A part may be written in
// brackets, double quotes or backticks, inside which a doubled closing mark
// stands for itself.
func ParseName(text string) (Name, error) {
	bad := func(why string) (Name, error) {
		return Name{}, errs.Misusef("table name %q %s; write table, schema.table or [schema].[table]", text, why)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return bad("is not text")
	}
	var parts []string
	for rest, more := strings.TrimSpace(text), true; more; {
		var part string
		if closer := closerOf(rest); closer == 0 {
			part, rest, more = strings.Cut(rest, ".")
		} else {
			var closed bool
			if part, rest, closed = unquote(rest[1:], closer); !closed {
				return bad("has a quote that is never closed")
			}
			if rest, more = strings.CutPrefix(rest, "."); !more && rest != "" {
				return bad("goes on after a closing quote")
			}
		}
		if part == "" {
			return bad("has an empty part")
		}
		if parts = append(parts, part); len(parts) > 3 {
			return bad("has more than three parts")
		}
	}
	parts = append(make([]string, 3-len(parts)), parts...)
	return Name{Database: parts[0], Schema: parts[1], Table: parts[2]}, nil
}

// closerOf returns the mark that closes the quote that text opens with, or 0.
func closerOf(text string) byte {
	switch {
	case strings.HasPrefix(text, "["):
		return ']'
	case strings.HasPrefix(text, `"`), strings.HasPrefix(text, "`"):
		return text[0]
	default:
		return 0
	}
}

func unquote(text string, closer byte) (part, rest string, closed bool) {
	var b strings.Builder
	for i := 0; i < len(text); i++ {
		if text[i] == closer {
			if i++; i == len(text) || text[i] != closer {
				return b.String(), text[i:], true
			}
		}
		b.WriteByte(text[i])
	}
	return "", "", false
}

// Parts returns the parts that were given, outermost first.
func (n Name) Parts() []string {
	return slices.DeleteFunc([]string{n.Database, n.Schema, n.Table}, func(s string) bool { return s == "" })
}

// String returns the parts joined by dots, for messages.
func (n Name) String() string {
	if n.Schema == "" {
		return n.Table
	}
	return strings.Join(n.Parts(), ".")
}

// Matches reports whether both names can mean one table. Case is ignored, and
// so is a part that only one of them has.
func (n Name) Matches(other Name) bool {
	same := func(a, b string) bool { return a == "" || b == "" || strings.EqualFold(a, b) }
	return strings.EqualFold(n.Table, other.Table) && same(n.Schema, other.Schema) && same(n.Database, other.Database)
}
