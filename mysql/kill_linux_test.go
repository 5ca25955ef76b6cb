package mysql_test

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
)

func TestKilledServer(t *testing.T) {
	server := conformance.NewServer(t, conformance.MySQL)
	t.Setenv("UOW_MYSQL_DSN", server.DSN)
	conformance.RunKills(t, server, conformanceEngine(t))
}
