package mysql_test

import (
	"cmp"
	"errors"
	"maps"
	"testing"

	driver "github.com/go-sql-driver/mysql"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/mysql"
)

func conformanceEngine(tb testing.TB) conformance.Engine {
	base, err := driver.ParseDSN(conformance.RequiredDSN(tb, "UOW_MYSQL_DSN"))
	if err != nil {
		tb.Fatalf("UOW_MYSQL_DSN: %v", err)
	}
	return conformance.Engine{
		Kind:    conformance.MySQL,
		Dialect: mysql.Dialect(),
		Open:    mysql.Open,
		Addr:    base.Addr,
		DSN: func(route conformance.Route) string {
			config := base.Clone()
			config.Addr = route.Addr
			config.DBName = cmp.Or(route.Database, base.DBName)
			config.Params = map[string]string{}
			maps.Copy(config.Params, base.Params)
			maps.Copy(config.Params, route.Params)
			return config.FormatDSN()
		},
		OneRequest:    true,
		IsDriverError: func(err error) bool { return errors.As(err, new(*driver.MySQLError)) },
	}
}

func TestConformance(t *testing.T) { conformance.Run(t, conformanceEngine(t)) }

func BenchmarkChain(b *testing.B) { conformance.BenchmarkChain(b, conformanceEngine(b)) }
