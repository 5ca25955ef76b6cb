package sqlite_test

import (
	"errors"
	"testing"

	driver "modernc.org/sqlite"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/sqlite"
)

func conformanceEngine() conformance.Engine {
	return conformance.Engine{
		Kind:    conformance.SQLite,
		Dialect: sqlite.Dialect(),
		Open:    sqlite.Open,
		DSN: func(route conformance.Route) string {
			return "file:" + route.Database + "?_pragma=synchronous(off)"
		},
		IsDriverError: func(err error) bool { return errors.As(err, new(*driver.Error)) },
	}
}

func TestConformance(t *testing.T) { conformance.Run(t, conformanceEngine()) }

func BenchmarkChain(b *testing.B) { conformance.BenchmarkChain(b, conformanceEngine()) }
