// Package database makes the throwaway database that all contenders share, and
// checks it against memory.
package database

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jmoiron/sqlx"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
	"github.com/go-unitofwork/unitofwork/internal/wire"
	"github.com/go-unitofwork/unitofwork/uow"
)

// Database is a database of its own on an engine.
type Database struct {
	*Engine
	// Version is the product's name and version.
	Version string
	// DSN reaches it directly, and ProxyDSN through Proxy. SQLite has no proxy.
	DSN, ProxyDSN string
	Proxy         *wire.Proxy

	db       *sqlx.DB
	store    *uow.Store
	cleanups []func() error
}

// Create makes a database, which Close drops.
func Create(ctx context.Context, e *Engine) (_ *Database, err error) {
	d := &Database{Engine: e}
	defer func() {
		if err != nil {
			err = errors.Join(err, d.Close())
		}
	}()
	if e == SQLite {
		err = d.createFile()
	} else {
		err = d.createOnServer(ctx)
	}
	if err != nil {
		return nil, err
	}
	if d.db, err = e.Open(d.DSN); err != nil {
		return nil, err
	}
	d.cleanups = append(d.cleanups, d.db.Close)
	if d.store, err = uow.New(d.db, e.Dialect); err != nil {
		return nil, err
	}
	return d, d.db.GetContext(ctx, &d.Version, e.version)
}

func (d *Database) createFile() error {
	dir, err := os.MkdirTemp("", "uow-bench-")
	if err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, func() error { return os.RemoveAll(dir) })
	// With a sync at each commit, the disk would hide the contenders' differences.
	d.DSN = filepath.Join(dir, "bench.db") + "?_pragma=journal_mode(wal)&_pragma=synchronous(normal)"
	return nil
}

func (d *Database) createOnServer(ctx context.Context) error {
	dsn := os.Getenv(d.Variable)
	addr, reroute, err := d.route(dsn)
	if err != nil {
		return fmt.Errorf("%s: %w", d.Variable, err)
	}
	admin, err := d.Open(dsn)
	if err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, admin.Close)
	name := "uow_bench_" + strings.ToLower(rand.Text()[:10])
	if _, err := admin.ExecContext(ctx, "create database "+name); err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, func() (err error) {
		// The server may not yet have noticed that our connections closed.
		for range 100 {
			if _, err = admin.Exec("drop database " + name); err == nil {
				break
			}
			time.Sleep(100 * time.Millisecond)
		}
		return err
	})
	if d.Proxy, err = wire.Listen(addr); err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, d.Proxy.Close)
	d.DSN, d.ProxyDSN = reroute(addr, name), reroute(d.Proxy.Addr(), name)
	return nil
}

// Close drops the database. Other handles on it must be closed first.
func (d *Database) Close() error {
	var err error
	for _, cleanup := range slices.Backward(d.cleanups) {
		err = errors.Join(err, cleanup())
	}
	return err
}

// Reset makes the tables anew, stores the given rows, and gathers statistics on them.
func (d *Database) Reset(ctx context.Context, invoices []*model.Invoice) error {
	types := strings.NewReplacer("IDENTITY", d.identity, "TEXT", d.text, " OPTIONS", d.tableOptions)
	for _, statement := range []string{
		"drop table if exists notes",
		"drop table if exists items",
		"drop table if exists invoices",
		"create table invoices (id IDENTITY, customer TEXT not null, total bigint not null) OPTIONS",
		`create table items (id IDENTITY, invoice_id bigint not null, sku TEXT not null, quantity bigint not null,
			foreign key (invoice_id) references invoices (id)) OPTIONS`,
		`create table notes (id IDENTITY, item_id bigint not null, body TEXT not null,
			foreign key (item_id) references items (id)) OPTIONS`,
		"create index items_invoice on items (invoice_id)",
		"create index notes_item on notes (item_id)",
	} {
		if _, err := d.db.ExecContext(ctx, types.Replace(statement)); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	if err := d.Seed(ctx, invoices); err != nil || d.analyze == "" {
		return err
	}
	_, err := d.db.ExecContext(ctx, d.analyze)
	return err
}

// Seed stores new aggregates, on a connection that no contender uses.
func (d *Database) Seed(ctx context.Context, invoices []*model.Invoice) error {
	return d.store.Create(ctx, invoices)
}

// Mark is the highest key of each table at some moment.
type Mark struct{ Invoices, Items, Notes int64 }

// Mark returns the present one.
func (d *Database) Mark(ctx context.Context) (m Mark, err error) {
	err = d.db.QueryRowContext(ctx, `select (select coalesce(max(id), 0) from invoices),
		(select coalesce(max(id), 0) from items), (select coalesce(max(id), 0) from notes)`).Scan(&m.Invoices, &m.Items, &m.Notes)
	return m, err
}

// Check reads with plain SQL every row added since a mark, and returns an
// error unless they are exactly the given ones.
func (d *Database) Check(ctx context.Context, since Mark, want []*model.Invoice) error {
	var (
		invoices []*model.Invoice
		items    []*model.Item
		notes    []*model.Note
	)
	if err := errors.Join(
		d.db.SelectContext(ctx, &invoices, d.db.Rebind("select * from invoices where id > ?"), since.Invoices),
		d.db.SelectContext(ctx, &items, d.db.Rebind("select * from items where id > ?"), since.Items),
		d.db.SelectContext(ctx, &notes, d.db.Rebind("select * from notes where id > ?"), since.Notes),
	); err != nil {
		return err
	}
	if !model.Assemble(invoices, items, notes) {
		return errors.New("the database has a new row under an older owner")
	}
	if err := model.Compare(invoices, want); err != nil {
		return fmt.Errorf("the database differs from memory: %w", err)
	}
	return nil
}
