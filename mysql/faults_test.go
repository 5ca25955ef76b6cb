package mysql_test

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
)

func TestFaults(t *testing.T) {
	conformance.RunFaults(t, conformanceEngine(t))
}

func TestTransfers(t *testing.T) { conformance.RunTransfers(t, conformanceEngine(t)) }
