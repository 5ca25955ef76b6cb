package catalog

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A Predicate is the condition of a partial index.
type Predicate struct {
	// Columns are all that it may name.
	Columns []string
	// Tests must all hold for a row to be in the index. If Whole is set, that is enough too.
	Tests []Test
	Whole bool
}

// A Test says that a column is, or is not, NULL or one of some values.
type Test struct {
	Column string
	Not    bool
	Values []string // nil for NULL; booleans are 0 and 1
}

// Holds reports whether a value passes. It is not sure of a kind that has several spellings.
func (t Test) Holds(v mapping.Value) (holds, sure bool) {
	switch {
	case v.Kind == mapping.Pending:
		return false, false
	case t.Values == nil:
		return (v.Kind == mapping.Null) != t.Not, true
	case v.Kind == mapping.Null:
		return false, true
	}
	found := slices.Contains(t.Values, v.String())
	alike := slices.ContainsFunc(t.Values, func(s string) bool { return strings.EqualFold(s, strings.TrimSpace(v.String())) })
	return found != t.Not, found || !alike && (v.Kind == mapping.Int || v.Kind == mapping.Bool || v.Kind == mapping.String)
}

var (
	// A token is a literal, a name, or a sign. What the engines add in printing a condition is dropped: casts, and ARRAY's brackets.
	token = regexp.MustCompile(`(?i)::(?:"[^"]*"|\w+)(?:\.(?:"[^"]*"|\w+))?(?: varying)?(?:\[\])?|N?'(?:[^']|'')*'|ARRAY\[|"[^"]*"|\[[^\]]*\]|` + "`[^`]*`" + `|-?\w+(?:\.\d+)?|<>|!=|==|\S`)
	// The shape of a test has a word for each token: c for a column, and v for a value.
	testShape = regexp.MustCompile(`^(not )?c( is( not)? (null|v)| (=|==|<>|!=) v|( not)? in v( , v)*| = any v( , v)*| <> all v( , v)*)?$`)
)

// parsePredicate reads a condition, or the definition of an index that ends in one. It understands simple tests that are joined by AND.
func parsePredicate(text string, t *Table) (p Predicate) {
	tokens := token.FindAllString(text, -1)
	tokens = tokens[slices.IndexFunc(tokens, func(s string) bool { return strings.EqualFold(s, "where") })+1:]
	var shape, values []string
	var column string
	p.Whole = len(tokens) > 0
	understood := true
	for i, s := range append(tokens, "and") {
		word := strings.ToLower(s)
		switch c := t.Column(strings.Trim(s, "\"[]`")); {
		case word == "and":
			if test, ok := testOf(strings.Join(shape, " "), column, values); ok {
				p.Tests = append(p.Tests, test)
			} else {
				p.Whole = false
			}
			shape, values = nil, nil
		case word == "or" || word == "between" || word == "case" || word == "not" && i+1 < len(tokens) && tokens[i+1] == "(":
			understood = false // an AND may be inside it
		case strings.HasPrefix(s, "::") || slices.Contains([]string{"(", ")", "]", ";", "array["}, word):
		case word == "true" || word == "false":
			shape, values = append(shape, "v"), append(values, map[string]string{"true": "1", "false": "0"}[word])
		case strings.HasSuffix(s, "'") && len(s) > 1:
			shape, values = append(shape, "v"), append(values, strings.ReplaceAll(s[strings.Index(s, "'")+1:len(s)-1], "''", "'"))
		case strings.Trim(s, "-0123456789") == "":
			shape, values = append(shape, "v"), append(values, s)
		case c != nil:
			if shape, column = append(shape, "c"), c.Name; !slices.Contains(p.Columns, column) {
				p.Columns = append(p.Columns, column)
			}
		default:
			shape = append(shape, word)
		}
	}
	if !understood {
		p.Tests, p.Whole = nil, false
	}
	return p
}

func testOf(shape, column string, values []string) (Test, bool) {
	switch {
	case !testShape.MatchString(shape), strings.HasPrefix(shape, "not c "), shape == "c is not v": // the last holds for NULL too
		return Test{}, false
	case shape == "c" || shape == "not c":
		return Test{column, shape == "c", []string{"0"}}, true
	}
	return Test{column, strings.Contains(shape, "not") || strings.Contains(shape, "<>") || strings.Contains(shape, "!="), values}, true
}
