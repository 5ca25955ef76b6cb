package postgres_test

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
)

func TestKilledServer(t *testing.T) {
	server := conformance.NewServer(t, conformance.Postgres)
	t.Setenv("UOW_POSTGRES_DSN", server.DSN)
	conformance.RunKills(t, server, conformanceEngine(t, "UOW_POSTGRES_DSN", ""))
}
