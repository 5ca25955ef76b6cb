package mysql

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/sqltype"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A server says what the server can do, and how its connections are set up.
type server struct {
	returning   bool // INSERT … RETURNING, as in MariaDB
	blocks      bool // BEGIN NOT ATOMIC, as in MariaDB
	consecutive bool // the keys of one insert have no gaps
	habits      conn.Habits

	lenient         bool // sql_mode has a value that does not fit altered
	refusesZeroDate bool
	cutsTimes       bool // to a column's precision, where others round
	losesZone       bool // the driver has a loc, and no parseTime
	shiftsInstants  bool // time_zone is not the driver's loc
	dropsEmpty      bool // an empty literal is NULL
	convertsBytes   bool // as it does text, from the client's character set
}

// unmet is what Explain takes a server for that the store has yet to meet.
var unmet = server{returning: true, blocks: true, habits: traits.Habits}

func (e *engine) known() *server { return cmp.Or(e.server.Load(), &unmet) }

func (e *engine) Habits() *conn.Habits { return &e.known().habits }

// plainly follows COMMIT or ROLLBACK, so that completion_type has no say.
const plainly = " AND NO CHAIN NO RELEASE"

// Meet leaves a server that does not answer, or has an unknown version, with the cautious ways.
func (e *engine) Meet(ctx context.Context, cn *conn.Conn) error {
	srv := &server{habits: traits.Habits}
	row, err := queryRow(ctx, cn, settings)
	if len(row) != 11 {
		e.server.CompareAndSwap(nil, srv)
		return err
	}
	var major, minor int
	_, _ = fmt.Sscanf(row[0].Text, "%d.%d", &major, &minor)
	srv.returning = strings.Contains(row[0].Text, "MariaDB") && major*100+minor >= 1005
	srv.blocks, srv.consecutive = srv.returning, row[1].String() == "1"
	if row[2].String() == "0" {
		srv.habits.EndImplicit = "COMMIT" + plainly
	}
	if row[3].String() == "1" { // the driver's COMMIT begins another transaction, or ends the connection
		srv.habits.Reset = "ROLLBACK" + plainly
	}
	modes := row[4].String()
	srv.lenient, srv.refusesZeroDate = !strings.Contains(modes, "STRICT_"), strings.Contains(modes, "NO_ZERO_DATE")
	srv.cutsTimes, srv.convertsBytes = row[5].String() == "1", row[6].String() == "0"
	srv.dropsEmpty = strings.Contains(modes, "EMPTY_STRING_IS_NULL")
	for season := range slices.Chunk(row[7:], 2) {
		at, _ := sqltype.TimeOf(season[0])
		srv.shiftsInstants = srv.shiftsInstants || strconv.FormatInt(at.Unix(), 10) != season[1].String()
	}
	if row[7].Kind != mapping.Time {
		if srv.losesZone, err = movesTimes(ctx, cn); err != nil {
			return err
		}
	}
	e.server.Store(srv)
	return nil
}

const settings = `SELECT VERSION(), @@innodb_autoinc_lock_mode < 2, @@autocommit + 0, @@completion_type <> 'NO_CHAIN', @@sql_mode,
  CAST('2001-01-01 00:00:00.9' AS DATETIME) = '2001-01-01', @@character_set_client LIKE 'utf8%' AND @@character_set_connection LIKE 'utf8%',
  CAST('2025-01-01' AS DATETIME), UNIX_TIMESTAMP('2025-01-01'), CAST('2025-07-01' AS DATETIME), UNIX_TIMESTAMP('2025-07-01')`

// movesTimes reports whether the driver writes times in another zone than UTC, in winter or in summer.
func movesTimes(ctx context.Context, cn *conn.Conn) (bool, error) {
	winter := time.Date(2025, 1, 1, 12, 0, 0, 0, time.UTC)
	rows, err := cn.QueryAll(ctx, conn.Statement{SQL: "SELECT HOUR(?) * 60 + MINUTE(?) = 720 AND HOUR(?) = 12", Args: []any{winter, winter, winter.AddDate(0, 6, 0)}})
	return len(rows) == 1 && rows[0][0].String() == "0", err
}

// InTransaction sets the next transaction's access mode to what it is, which the
// server refuses inside one. Each server has its own name for that, and runs only its own comment.
func (e *engine) InTransaction(ctx context.Context, cn *conn.Conn) (bool, error) {
	const inTransaction = 1568
	_, err := cn.Conn.ExecContext(ctx, "SET /*M! @@tx_read_only = @@tx_read_only */ /*!80000 @@transaction_read_only = @@transaction_read_only */")
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); !ok || refusal.Number != inTransaction {
		return false, err
	}
	if e.Habits().EndImplicit != "" || e.server.Load() == nil {
		return true, nil
	}
	row, err := queryRow(ctx, cn, "SELECT @@autocommit + 0")
	if err == nil && row[0].String() == "0" {
		cn.Odd = "autocommit=0"
	}
	return true, err
}

func queryRow(ctx context.Context, cn *conn.Conn, query string) ([]mapping.Value, error) {
	all, err := cn.QueryAll(ctx, conn.Statement{SQL: query})
	if err == nil && len(all) != 1 {
		err = sql.ErrNoRows
	}
	if err != nil {
		return nil, err
	}
	return all[0], nil
}
