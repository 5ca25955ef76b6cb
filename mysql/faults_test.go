package mysql_test

import (
	"testing"

	driver "github.com/go-sql-driver/mysql"

	"github.com/go-unitofwork/unitofwork/internal/conformance"
	"github.com/go-unitofwork/unitofwork/mysql"
)

func TestFaults(t *testing.T) {
	conformance.RunFaults(t, conformanceEngine(t))
}

func TestTransfers(t *testing.T) { conformance.RunTransfers(t, conformanceEngine(t)) }

func TestOnlyWhatIsSafeIsRetried(t *testing.T) {
	for verdict, numbers := range map[conformance.Verdict][]uint16{
		{}:                               {1062, 1114, 1146, 1452},
		{Transient: true}:                {1020, 1205, 1213, 3101, 1040, 1203, 1637},
		{Transient: true, InDoubt: true}: {1053, 1927, 4031},
		{InDoubt: true}:                  {1180, 1317, 1969, 2006, 2013},
	} {
		for _, number := range numbers {
			conformance.CheckVerdict(t, mysql.Dialect(), verdict, &driver.MySQLError{Number: number})
		}
	}
	conformance.CheckVerdict(t, mysql.Dialect(), conformance.Verdict{Transient: true, InDoubt: true}, driver.ErrInvalidConn)
}
