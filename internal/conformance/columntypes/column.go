package columntypes

import (
	"strings"
	"unicode"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

// column is a column type on one engine.
type column struct {
	engine  harness.Kind
	sqlType string
	name    string   // in the manual and in the subtest's name
	printer string   // an expression that shows all that is stored, with %s for the column
	setUp   []string // statements that make the type
	probe   string   // a query that finds a row if the server has the type
	mariaDB bool     // whether MySQL lacks the type, or treats it otherwise
}

func newColumn(engine harness.Kind, sqlType, printer string) column {
	return column{engine: engine, sqlType: sqlType, name: sqlType, printer: printer}
}

func sqlite(sqlType string) column { return newColumn(harness.SQLite, sqlType, "quote(%s)") }

func postgres(sqlType string) column { return newColumn(harness.Postgres, sqlType, "%s::text") }

func mysql(sqlType string) column { return newColumn(harness.MySQL, sqlType, "cast(%s as char)") }

func mariadb(sqlType string) column {
	c := mysql(sqlType)
	c.mariaDB = true
	return c
}

// tsql reads the column as it is, since a cast to text drops digits of floats, money and times.
func tsql(sqlType string) column { return newColumn(harness.SQLServer, sqlType, "%s") }

func (c column) printedBy(expression string) column {
	c.printer = expression
	return c
}

func (c column) called(name string) column {
	c.name = name
	return c
}

func (c column) after(statements ...string) column {
	c.setUp = statements
	return c
}

func (c column) onlyIf(query string) column {
	c.probe = query
	return c
}

func (c column) existsOn(e *harness.Env) bool {
	if c.mariaDB && e.MySQL8 {
		return false
	}
	return c.probe == "" || len(e.Rows(c.probe)) > 0
}

// print returns the expression that shows what a column of this type stores.
func (c column) print(name string) string { return strings.ReplaceAll(c.printer, "%s", name) }

// spell turns a literal of standard SQL into the engine's own.
func (c column) spell(literal string) string {
	digits, isBytes := strings.CutPrefix(literal, "x'")
	isText := strings.HasPrefix(literal, "'")
	isUnicode := isText && strings.ContainsFunc(literal, func(r rune) bool { return r > unicode.MaxASCII })
	switch {
	case isBytes && c.engine == harness.Postgres:
		return `'\x` + digits
	case isBytes && c.engine == harness.SQLServer:
		return "0x" + strings.TrimSuffix(digits, "'")
	case isUnicode && c.engine == harness.SQLServer:
		return "N" + literal
	case isText && c.engine == harness.MySQL:
		return strings.ReplaceAll(literal, `\`, `\\`)
	default:
		return literal
	}
}
