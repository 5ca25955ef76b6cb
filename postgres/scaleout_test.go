package postgres_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/jmoiron/sqlx"
	"github.com/lib/pq"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
)

// A pooler in transaction mode keeps no prepared statements for its clients.
func pgBouncerEngine(tb testing.TB) conformance.Engine {
	engine := conformanceEngine(tb, "UOW_PGBOUNCER_DSN", "exec")
	engine.Sparing = true
	return engine
}

func TestConformanceThroughPgBouncer(t *testing.T) { conformance.Run(t, pgBouncerEngine(t)) }

func TestFaultsThroughPgBouncer(t *testing.T) {
	conformance.RunFaults(t, pgBouncerEngine(t))
}

func TestCitus(t *testing.T) {
	conformance.ServerDSN(t, "UOW_CITUS_DSN")
	engine := conformanceEngine(t, "UOW_CITUS_DSN", "")
	t.Run("pgx", func(t *testing.T) { conformance.RunCitus(t, engine) })
	t.Run("libpq", func(t *testing.T) { conformance.RunCitus(t, throughLibPQ(engine)) })
}

func throughLibPQ(engine conformance.Engine) conformance.Engine {
	engine.OneRequest, engine.Sparing = false, true
	engine.Open = func(dsn string) (*sqlx.DB, error) { return sqlx.Open("postgres", dsn) }
	engine.IsDriverError = func(err error) bool { return errors.As(err, new(*pq.Error)) }
	return engine
}

func TestConformanceThroughLibPQ(t *testing.T) {
	conformance.Run(t, throughLibPQ(conformanceEngine(t, "UOW_POSTGRES_DSN", "")))
}

func TestFaultsThroughLibPQ(t *testing.T) {
	conformance.RunFaults(t, throughLibPQ(conformanceEngine(t, "UOW_POSTGRES_DSN", "")))
}

func TestConformanceThroughAWrappedDriver(t *testing.T) {
	engine := conformanceEngine(t, "UOW_POSTGRES_DSN", "")
	engine.OneRequest, engine.Sparing = false, true
	engine.Open = func(dsn string) (*sqlx.DB, error) {
		config, err := pgx.ParseConfig(dsn)
		if err != nil {
			return nil, err
		}
		return sqlx.NewDb(sql.OpenDB(wrappedConnector{stdlib.GetConnector(*config)}), "traced"), nil
	}
	conformance.Run(t, engine)
}

// wrappedConnector hides the type of pgx's connections, as a tracing driver does.
type wrappedConnector struct{ driver.Connector }

type tracedConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.Pinger
	driver.SessionResetter
}

func (c wrappedConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return struct{ tracedConn }{conn.(tracedConn)}, nil
}
