package conformance

import (
	"testing"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/internal/wire"
)

// pool is a store's connections to the database.
type pool struct {
	db    *sqlx.DB
	proxy *wire.Proxy // between db and the server; nil for an embedded engine
}

func (p pool) close() {
	if p.proxy != nil {
		_ = p.proxy.Close()
	}
	if p.db != nil {
		_ = p.db.Close()
	}
}

// lend returns a pool until the test ends, and then checks that every
// connection was given back to it.
func (d *database) lend(tb testing.TB, params map[string]string) (p pool) {
	tb.Helper()
	reusable := d.Kind == SQLServer && params == nil
	if reusable {
		p, d.warmPool = d.warmPool, pool{}
	}
	if p.db == nil {
		p = d.newPool(tb, params)
	}
	tb.Cleanup(func() {
		if !eventually(func() bool { return tb.Failed() || p.db.Stats().InUse == 0 }) {
			tb.Error("a connection was never given back to the pool")
		}
		if !reusable || tb.Failed() || d.warmPool.db != nil {
			p.close()
			return
		}
		p.db.SetMaxOpenConns(0)
		p.db.SetMaxIdleConns(2)
		p.proxy.SetLatency(0)
		p.proxy.CancelCut()
		d.warmPool = p
	})
	return p
}

func (d *database) newPool(tb testing.TB, params map[string]string) (p pool) {
	tb.Helper()
	var err error
	route := Route{Database: d.name, Params: params}
	if d.Addr != "" {
		if p.proxy, err = wire.Listen(d.Addr); err != nil {
			tb.Fatal(err)
		}
		route.Addr = p.proxy.Addr()
	}
	if p.db, err = d.Open(d.DSN(route)); err != nil {
		p.close()
		tb.Fatalf("opening the database: %v", err)
	}
	return p
}
