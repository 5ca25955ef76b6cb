// Package sqlserver is the dialect for SQL Server 2016 or later and Azure SQL,
// through github.com/microsoft/go-mssqldb.
//
// A commit is one T-SQL batch, and needs no procedure or table type. One with
// more than 2,098 values is split into several, in one transaction.
package sqlserver

import (
	"database/sql"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/jmoiron/sqlx"
	mssql "github.com/microsoft/go-mssqldb"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Open returns a handle for a go-mssqldb DSN, which closes connections that are
// idle for three minutes. For Microsoft Entra sign-in, open the handle with the
// driver's azuread package instead.
func Open(dsn string) (*sqlx.DB, error) {
	connector, err := mssql.NewConnector(dsn)
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(connector)
	// The driver cannot tell that a gateway has closed an idle connection, and
	// a commit sent on one has an unknown outcome.
	db.SetConnMaxIdleTime(3 * time.Minute)
	return sqlx.NewDb(db, "sqlserver"), nil
}

// Dialect returns the dialect to give to uow.New.
func Dialect() dialect.Dialect {
	return dialect.NewDialect(func() dialect.Engine { return &engine{Standard: dialect.Standard{Own: &traits}} })
}

type engine struct {
	dialect.Standard
	server atomic.Pointer[server] // once met
}

var traits = dialect.Traits{
	Syntax: sqltext.Syntax{
		Name: "SQL Server", System: "microsoft.sql_server",
		OpenQuote: '[', CloseQuote: ']',
		Lexis:       sqltext.Lexis{Brackets: true, NestedComments: true},
		Placeholder: "@p", Numbered: regexp.MustCompile(`(?i)\B@p(\d+)\b`), SharesParams: true,
		// The limit is 2,100, of which sp_executesql takes two.
		MaxParams: 2098, MaxRows: 1000,
		DefaultRow: "DEFAULT VALUES",
		LockHint:   "WITH (UPDLOCK, ROWLOCK)", Exactly: exactly,
		Locks:     regexp.MustCompile(`\b(updlock|xlock|holdlock|tablockx?|serializable|repeatableread)\b`),
		Recursion: sqltext.Recursion{Suffix: " OPTION (MAXRECURSION 32767)", StopAtRing: stopAtRing},
	},
	Habits: conn.Habits{
		Patience:   10 * time.Second,
		Savepoint:  "SAVE TRANSACTION",
		RollbackTo: "IF XACT_STATE() <> 1 THROW 51000, 'uow: the transaction is over', 1; ROLLBACK TRANSACTION",
		// Snapshot isolation is off by default. Meet chooses it where it is on.
		View: sql.TxOptions{Isolation: sql.LevelSerializable},
		// A level outlasts its transaction, and even the pool's reset of the connection.
		ResetLevel: "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;",
	},
	Ordering: plan.Ordering{LocksRows: true, NullsCollide: true},
	Queries: dialect.Queries{
		Random: "NEWID()", Count: "COUNT_BIG(*)", Functions: true, SingleFloat: "real",
		CheckText: "SELECT '(' + definition + ')' FROM sys.check_constraints WHERE name = @p1 AND OBJECT_NAME(parent_object_id) = @p2",
		KeyTable: dialect.KeyTable{
			Name: "#uow_keys", Drop: "DROP TABLE IF EXISTS #uow_keys",
			// The union keeps an identity column from being copied as one.
			Create: "SELECT * INTO #uow_keys FROM (SELECT %[1]s FROM %[2]s WHERE 1 = 0 UNION ALL SELECT %[1]s FROM %[2]s WHERE 1 = 0) AS k",
			Test:   "EXISTS (SELECT 1 FROM #uow_keys WHERE %[3]s)",
		},
	},
	TokenTable: `CREATE TABLE %s (
  token       char(64) NOT NULL,
  seq         int NOT NULL,
  made_number bigint NULL,
  made_text   nvarchar(450) NULL,
  made_bytes  varbinary(900) NULL,
  created_at  datetimeoffset NOT NULL,
  PRIMARY KEY (token, seq)
)`,
}

// Arg declares text as (max), because the driver would declare each string
// with its own length, and the server would plan each batch anew. Nothing is
// cast to a column's size, which would cut it silently.
func (e *engine) Arg(c *plan.Column, v mapping.Value) (any, error) {
	if v.Kind == mapping.Bytes && c.IsText() {
		v.Kind = mapping.String
	}
	// Babelfish garbles a short value on its way to a binary column, and cannot look up a list of any other type there.
	if v.Kind == mapping.Bytes && c.Form.Is(sqltype.Binary) && c.Form.Fixed && len(v.Text) <= c.Form.Length && e.known().babelfish {
		return sqltext.Expression{Text: []string{"CAST(", " AS binary(" + strconv.Itoa(c.Form.Length) + "))"}, Args: []any{c.Kept(v).Driver()}}, nil
	}
	switch v.Kind {
	case mapping.Null:
		return typedNull(c), nil
	case mapping.String, mapping.UUID, mapping.Uint:
		text, base := v.String(), c.BaseType()
		switch {
		case !utf8.ValidString(text):
			return nil, plan.Unstorable(traits.Syntax.Name, c, "text that is not UTF-8")
		case (base == "varchar" || base == "char") && strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) < 0:
			return mssql.VarCharMax(text), nil // so that the column's index is used
		}
		return mssql.NVarCharMax(text), nil
	case mapping.Time:
		return timeArg(c, v.Driver().(time.Time)), nil
	case mapping.Array:
		return nil, plan.CheckNotArray(traits.Syntax.Name, c, v)
	default:
		return v.Driver(), plan.CheckFinite(traits.Syntax.Name, c, v)
	}
}

// timeArg returns a time that equals what a column without an offset stores of it.
func timeArg(c *plan.Column, t time.Time) any {
	wall := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)
	switch c.BaseType() {
	case "datetime":
		if t.Year() >= 1753 && t.Year() <= 9999 { // the driver would clamp any other
			return mssql.DateTime1(wall)
		}
		return wall
	case "datetime2", "smalldatetime", "date":
		return wall
	default:
		return t
	}
}

// typedNull returns a NULL that converts to the column's type. A bare nil is
// declared nvarchar, which varbinary refuses.
func typedNull(c *plan.Column) any {
	if c.Form.Is(sqltype.Timestamp) && c.Kind == mapping.String && !c.Form.Wall { // Babelfish gives it no text
		return sql.NullTime{}
	}
	sample, _ := c.Send(mapping.Value{Kind: c.Kind}) // only its kind matters
	switch sample.Kind {
	case mapping.Null:
		return sqltext.Literal("NULL")
	case mapping.Int:
		return sql.NullInt64{}
	case mapping.Bool:
		return sql.NullBool{}
	case mapping.Float:
		return sql.NullFloat64{}
	case mapping.Time:
		return sql.NullTime{}
	case mapping.Bytes:
		if !c.IsText() {
			return []byte(nil)
		}
	}
	return sql.NullString{}
}
