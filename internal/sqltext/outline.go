package sqltext

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// Outline returns a user's SQL with a space for each comment, and a quote for each literal or quoted name.
func Outline(syntax *Syntax, text string) string {
	var out strings.Builder
	Split(syntax, text, func(piece string, code bool) {
		switch {
		case code:
			out.WriteString(piece)
		case strings.IndexByte("-/#", piece[0]) >= 0:
			out.WriteByte(' ')
		default:
			out.WriteByte('\'')
		}
	})
	return out.String()
}

var (
	// A colon after anything else may be in a label, a cast, a slice or a JSON pair.
	namedParameter = regexp.MustCompile(`(?:^|[-=<>(,+*/|]|\w\s)\s*:([A-Za-z_]\w*)`)
	// SQLite takes a table's name after IN.
	readsTable = regexp.MustCompile(`(?i)\b(?:select|table)\b|\bin\b\s*[^\s(]`)
	clause     = regexp.MustCompile(`(?i)[()]|\b(?:order\s+by|limit|offset|fetch|for\s+(?:update|share)|lock\s+in)\b`)
)

func errNumbered() error {
	return errs.Misusef("a numbered parameter cannot be used in this SQL; write each as ? or :name")
}

// HighestNumber returns the highest of the engine's own numbered parameters in a user's SQL, or 0 if it has none.
func HighestNumber(syntax *Syntax, text string) int {
	highest := 0
	for _, match := range syntax.Numbered.FindAllStringSubmatch(Outline(syntax, text), -1) {
		n, _ := strconv.Atoi(match[1]) // one that is too long becomes the largest
		highest = max(highest, n, 1)
	}
	return highest
}

// FirstName returns the first parameter that is plainly written :name, or "".
func FirstName(syntax *Syntax, text string) string {
	if !strings.Contains(text, ":") {
		return ""
	}
	if match := namedParameter.FindStringSubmatch(Outline(syntax, text)); match != nil {
		return match[1]
	}
	return ""
}

// ReadsTables reports whether a user's expression may read a table of its own.
func ReadsTables(syntax *Syntax, text string) bool {
	return readsTable.MatchString(Outline(syntax, text))
}

// EndsInOrder reports whether the last clause of a user's query is an ORDER BY.
func EndsInOrder(syntax *Syntax, text string) bool {
	depth, ordered := 0, false
	for _, token := range clause.FindAllString(Outline(syntax, text), -1) {
		switch {
		case token == "(":
			depth++
		case token == ")":
			depth--
		case depth == 0:
			ordered = strings.HasPrefix(strings.ToLower(token), "order")
		}
	}
	return ordered
}
