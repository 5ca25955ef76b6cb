package postgres_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/lib/pq"
	"github.com/lib/pq/pqerror"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/postgres"
)

func TestFaults(t *testing.T) {
	conformance.RunFaults(t, conformanceEngine(t, "UOW_POSTGRES_DSN", ""))
}

func TestTransfers(t *testing.T) {
	conformance.RunTransfers(t, conformanceEngine(t, "UOW_POSTGRES_DSN", ""))
}

func TestOnlyWhatIsSafeIsRetried(t *testing.T) {
	for verdict, codes := range map[conformance.Verdict][]string{
		{}:                               {"23505", "23514", "42P01", "53100", "57014"},
		{Transient: true}:                {"40001", "40P01", "55P03", "53300"},
		{Transient: true, InDoubt: true}: {"57P01", "57P02", "57P03", "57P05", "08000", "08001", "08003", "08006"},
		{InDoubt: true}:                  {"40003", "08007", "08P01"},
	} {
		for _, code := range codes {
			conformance.CheckVerdict(t, postgres.Dialect(), verdict, &pgconn.PgError{Severity: "ERROR", Code: code})
			conformance.CheckVerdict(t, postgres.Dialect(), verdict, &pq.Error{Severity: "ERROR", Code: pqerror.Code(code)})
		}
	}
	conformance.CheckVerdict(t, postgres.Dialect(), conformance.Verdict{InDoubt: true}, &pgconn.PgError{Severity: "FATAL", Code: "XX000"})
	conformance.CheckVerdict(t, postgres.Dialect(), conformance.Verdict{Transient: true, InDoubt: true},
		&pgconn.PgError{Severity: "FATAL", Code: "08P01", Message: "server conn crashed?"})
}
