package contender

import (
	"context"
	"errors"

	"github.com/jmoiron/sqlx"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// bunClient inserts each level in bulk and updates in bulk. It sends no
// parameters, so a statement takes any number of rows.
type bunClient struct{ db *bun.DB }

func openBun(e *database.Engine, db *sqlx.DB) (Client, error) {
	switch e {
	case database.Postgres:
		return bunClient{bun.NewDB(db.DB, pgdialect.New())}, nil
	case database.SQLite:
		return bunClient{bun.NewDB(db.DB, sqlitedialect.New())}, nil
	default:
		return bunClient{bun.NewDB(db.DB, mysqldialect.New())}, nil
	}
}

func (b bunClient) Insert(ctx context.Context, invoices []*model.Invoice) error {
	return b.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		if err := bunInsert(ctx, tx, invoices); err != nil {
			return err
		}
		return bunInsertItems(ctx, tx, model.Items(invoices))
	})
}

func bunInsertItems(ctx context.Context, db bun.IDB, items []*model.Item) error {
	if err := bunInsert(ctx, db, items); err != nil {
		return err
	}
	return bunInsert(ctx, db, model.Notes(items))
}

func bunInsert[T any](ctx context.Context, db bun.IDB, rows []*T) error {
	if len(rows) == 0 {
		return nil
	}
	return failure(db.NewInsert().Model(&rows).Exec(ctx))
}

func (b bunClient) Save(ctx context.Context, edit *model.Edit) error {
	edit.Apply()
	save := func(ctx context.Context, db bun.IDB) error {
		err := errors.Join(
			bunUpdate(ctx, db, edit.Totals, "total"),
			bunUpdate(ctx, db, edit.Quantities, "quantity"),
			bunUpdate(ctx, db, edit.Bodies, "body"),
			bunInsertItems(ctx, db, edit.Added))
		if err != nil || len(edit.Removed) == 0 {
			return err
		}
		return errors.Join(
			failure(db.NewDelete().Table("notes").Where("item_id IN (?)", bun.List(edit.Removed)).Exec(ctx)),
			failure(db.NewDelete().Table("items").Where("id IN (?)", bun.List(edit.Removed)).Exec(ctx)))
	}
	if edit.OneRow() {
		return save(ctx, b.db)
	}
	return b.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error { return save(ctx, tx) })
}

func bunUpdate[T any](ctx context.Context, db bun.IDB, rows []*T, name string) error {
	switch {
	case len(rows) == 0:
		return nil
	case len(rows) == 1:
		return failure(db.NewUpdate().Model(rows[0]).Column(name).WherePK().Exec(ctx))
	case db.Dialect().Name() == dialect.MySQL: // MariaDB has no WITH before UPDATE, which Bulk needs
		copies := column(rows, func(row *T) T { return *row }) // bun would number the rows as if they were new
		return failure(db.NewInsert().Model(&copies).On("DUPLICATE KEY UPDATE").Set("?0 = VALUES(?0)", bun.Ident(name)).Exec(ctx))
	default:
		return failure(db.NewUpdate().Model(&rows).Column(name).Bulk().Exec(ctx))
	}
}

func (b bunClient) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	var invoices []*model.Invoice
	err := b.db.NewSelect().Model(&invoices).Relation("Items.Notes").Where("id <= ?", last).Scan(ctx)
	return loaded(invoices, err)
}
