package policy

import (
	"cmp"
	"crypto/sha256"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Scope returns the conditions that the table's own columns put on every stored row that the user may touch.
func (t *Table) Scope() ([]plan.Cond, error) {
	conds, err := t.scope()
	return conds, cmp.Or(err, t.err)
}

func (t *Table) scope() (conds []plan.Cond, _ error) {
	for i := range t.rules {
		if b := &t.rules[i]; b.Role == Scope {
			v, err := t.value(b)
			if err != nil {
				return nil, err
			}
			cond := plan.Cond{Column: t.describe(b.column), Value: v}
			if problem := t.checkScope(&cond); problem != "" {
				return nil, errs.Misusef("the rule on %s gives this user %s", b.column.Field, problem)
			}
			if conds = append(conds, cond); t.policy.scopes == nil {
				t.policy.scopes = map[string]mapping.Value{}
			}
			t.policy.scopes[strings.ToLower(b.Column)] = v
		}
	}
	return conds, nil
}

// checkScope says what is wrong with a scope's value, if anything is, and has text compared exactly under Strict.
func (t *Table) checkScope(cond *plan.Cond) (problem string) {
	c, form := &cond.Column, cond.Column.Form
	sent, err := c.Send(cond.Value)
	switch isText := sent.Kind == mapping.String; {
	case cond.Value.Kind == mapping.Null:
		return "no scope; return a value that is not nil"
	case err != nil || !form.HoldsAsItIs(sent):
		return "a scope that is no " + c.Type + "; return a value of the column's type"
	case !form.Is(sqltype.Text, sqltype.Enum) || !t.policy.Known.Strict || cond.Value.Kind == mapping.UUID:
		return ""
	case isText && (c.Kept(cond.Value).Text != cond.Value.String() || form.Length > 0 && utf8.RuneCountInString(sent.Text) > form.Length ||
		form.Narrow && strings.ContainsFunc(sent.Text, func(r rune) bool { return r >= utf8.RuneSelf })):
		return "a scope that a " + c.Type + " may store as another's; return one that it keeps as it is"
	}
	cond.Exact = form.Is(sqltype.Text)
	return ""
}

// A scope's mark is the start of the SHA-256 of its column's name in lower case, and then that of its value as text.
const nameBytes, markBytes = 4, 16

// Marks returns the mark of each scope that has been applied in the session. Commit tokens store them.
func (p *Policy) Marks() string {
	var marks []byte
	for _, column := range slices.Sorted(maps.Keys(p.scopes)) {
		name, value := sha256.Sum256([]byte(column)), sha256.Sum256([]byte(p.scopes[column].String()))
		marks = slices.Concat(marks, name[:nameBytes], value[:markBytes-nameBytes])
	}
	return string(marks)
}

// hasMark reports whether one of the marks starts with a prefix.
func hasMark(marks, prefix string) bool {
	for ; len(marks) >= markBytes; marks = marks[markBytes:] {
		if strings.HasPrefix(marks, prefix) {
			return true
		}
	}
	return false
}

// CompareMarks compares the session's marks with stored ones. If those lack one of the scopes, they cannot tell.
func (p *Policy) CompareMarks(stored string) (differs, tells bool) {
	tells = true
	for own := p.Marks(); own != ""; own = own[markBytes:] {
		has := hasMark(stored, own[:nameBytes])
		differs, tells = differs || has && !hasMark(stored, own[:markBytes]), tells && has
	}
	return differs, tells
}
