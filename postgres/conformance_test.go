package postgres_test

import (
	"errors"
	"net"
	"net/url"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/postgres"
)

// conformanceEngine describes the server that an environment variable names.
// An empty execMode leaves pgx its default.
func conformanceEngine(tb testing.TB, variable, execMode string) conformance.Engine {
	dsn := conformance.RequiredDSN(tb, variable)
	config, err := pgconn.ParseConfig(dsn)
	if err != nil {
		tb.Fatalf("%s: %v", variable, err)
	}
	base, err := url.Parse(dsn)
	if err != nil || base.Host == "" {
		tb.Fatalf("%s must have the form postgres://user:password@host:port/database", variable)
	}
	return conformance.Engine{
		Kind:       conformance.Postgres,
		Dialect:    postgres.Dialect(),
		Open:       postgres.Open,
		Addr:       net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))),
		OneRequest: true,
		DSN: func(route conformance.Route) string {
			u, query := *base, base.Query()
			u.Host = route.Addr
			if route.Database != "" {
				u.Path = "/" + route.Database
			}
			if execMode != "" {
				query.Set("default_query_exec_mode", execMode)
			}
			for name, value := range route.Params {
				query.Set(name, value)
			}
			u.RawQuery = query.Encode()
			return u.String()
		},
		IsDriverError: func(err error) bool { return errors.As(err, new(*pgconn.PgError)) },
	}
}

func TestConformance(t *testing.T) {
	conformance.Run(t, conformanceEngine(t, "UOW_POSTGRES_DSN", ""))
}

func BenchmarkChain(b *testing.B) {
	conformance.BenchmarkChain(b, conformanceEngine(b, "UOW_POSTGRES_DSN", ""))
}
