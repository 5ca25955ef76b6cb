package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

// These measure package query:
//
//	go test -run '^$' -bench Query -benchtime 30x
//
// Contenders take turns within each iteration, so that noise falls on both.

type reading struct {
	ID     int64     `db:"id" uow:"pk"`
	Sensor string    `db:"sensor"`
	Level  float64   `db:"level"`
	Valid  bool      `db:"valid"`
	Taken  time.Time `db:"taken"`
	Remark *string   `db:"remark"`
}

func (reading) TableName() string { return "readings" }

func newReading(i int) reading {
	r := reading{
		ID: int64(i), Sensor: fmt.Sprint("sensor-", i%1000), Level: float64(i) / 7, Valid: i%3 > 0,
		Taken: time.Unix(1_700_000_000+int64(i), 0).UTC(),
	}
	if i%2 == 0 {
		r.Remark = new("within the usual range")
	}
	return r
}

var readingTypes = map[*database.Engine][]any{
	database.Postgres:  {"text", "double precision", "boolean", "timestamptz"},
	database.SQLite:    {"text", "real", "boolean", "datetime"},
	database.MySQL:     {"varchar(50)", "double", "boolean", "datetime(6)"},
	database.SQLServer: {"nvarchar(50)", "float", "bit", "datetimeoffset"},
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// withReadings returns a database of its own that has n readings. The table
// has no index, whose upkeep would hide a difference between loaders.
func withReadings(b *testing.B, e *database.Engine, n int) (*sqlx.DB, *uow.Store) {
	if !e.Available() {
		b.Skipf("%s is not set", e.Variable)
	}
	d, err := database.Create(context.Background(), e)
	must(b, err)
	b.Cleanup(func() { must(b, d.Close()) })
	db, err := e.Open(d.DSN)
	must(b, err)
	b.Cleanup(func() { must(b, db.Close()) })
	db.MustExec(fmt.Sprintf("create table readings (id bigint, sensor %s, level %s, valid %s, taken %s, remark %[1]s)", readingTypes[e]...))
	store, err := uow.New(db, e.Dialect)
	must(b, err)
	_, err = query.BulkSeq(query.From[reading](store.Session()), func(yield func(reading, error) bool) {
		for i := 0; i < n && yield(newReading(i), nil); i++ { //nolint:revive // yield does the work
		}
	}).Exec(b.Context())
	must(b, err)
	return db, store
}

// race reports the median time of each contender, and the median of their ratio in one iteration.
func race(b *testing.B, peer string, prepare, ours, theirs func()) {
	contenders := [2]func(){ours, theirs}
	timed := func(i int) float64 {
		prepare()
		runtime.GC()
		start := time.Now()
		contenders[i]()
		return time.Since(start).Seconds() * 1000
	}
	timed(0)
	timed(1)
	var times [2][]float64
	var ratios []float64
	for turn := 0; b.Loop(); turn++ {
		for _, i := range [2]int{turn % 2, 1 - turn%2} {
			times[i] = append(times[i], timed(i))
		}
		ratios = append(ratios, times[0][turn]/times[1][turn])
	}
	median := func(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(times[0]), "query-ms")
	b.ReportMetric(median(times[1]), peer+"-ms")
	b.ReportMetric(median(ratios), "ratio")
}

func BenchmarkQueryReads10000Structs(b *testing.B) {
	const n = 10_000
	for _, e := range database.Engines {
		b.Run(e.Name, func(b *testing.B) {
			db, store := withReadings(b, e, n)
			check := func(all []*reading, err error) {
				if must(b, err); len(all) != n || all[n-1].Sensor != newReading(int(all[n-1].ID)).Sensor {
					b.Fatalf("read %d rows, or wrong ones", len(all))
				}
			}
			race(b, "sqlx", func() {}, func() {
				check(query.From[reading](store.Session()).All(b.Context()))
			}, func() {
				var all []*reading
				err := db.SelectContext(b.Context(), &all, "select id, sensor, level, valid, taken, remark from readings")
				check(all, err)
			})
		})
	}
}

// BenchmarkQueryStreams1000000Rows reports the live heap, above that before the
// query, after the first tenth of the rows and at its highest. Once is enough: use -benchtime 1x.
func BenchmarkQueryStreams1000000Rows(b *testing.B) {
	const n, step = 1_000_000, 100_000
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1024
	}
	for _, e := range database.Engines {
		b.Run(e.Name, func(b *testing.B) {
			_, store := withReadings(b, e, n)
			var heaps []float64
			for b.Loop() {
				live() // a pool's contents last one collection more
				before, rows := live(), 0
				for _, err := range query.From[reading](store.Session()).Iter(b.Context()) {
					must(b, err)
					if rows++; rows%step == 0 {
						heaps = append(heaps, live()-before)
					}
				}
				if rows != n {
					b.Fatalf("streamed %d rows", rows)
				}
			}
			b.ReportMetric(heaps[0], "KiB-at-100000")
			b.ReportMetric(slices.Max(heaps), "KiB-peak")
		})
	}
}

func BenchmarkQueryLoads100000RowsOnPostgres(b *testing.B) {
	const n = 100_000
	db, store := withReadings(b, database.Postgres, 0)
	readings := make([]reading, n)
	for i := range readings {
		readings[i] = newReading(i)
	}
	check := func(loaded int64, err error) {
		if must(b, err); loaded != n {
			b.Fatalf("loaded %d rows", loaded)
		}
	}
	race(b, "pgx", func() { db.MustExec("truncate readings") }, func() {
		check(query.Bulk(query.From[reading](store.Session()), readings).Exec(b.Context()))
	}, func() {
		conn, err := db.Conn(b.Context())
		must(b, err)
		defer conn.Close()
		must(b, conn.Raw(func(driverConn any) error {
			check(driverConn.(*stdlib.Conn).Conn().CopyFrom(b.Context(), pgx.Identifier{"readings"},
				[]string{"id", "sensor", "level", "valid", "taken", "remark"},
				pgx.CopyFromSlice(n, func(i int) ([]any, error) {
					r := &readings[i]
					return []any{r.ID, r.Sensor, r.Level, r.Valid, r.Taken, r.Remark}, nil
				})))
			return nil
		}))
	})
}
