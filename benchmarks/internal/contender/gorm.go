package contender

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jmoiron/sqlx"
	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/driver/sqlserver"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

// gormClient creates a graph through its associations, and updates many rows
// by an upsert of the changed column, as GORM's Save does with a slice.
type gormClient struct {
	db  *gorm.DB
	tds bool
}

func openGORM(e *database.Engine, db *sqlx.DB) (Client, error) {
	// On a server PrepareStmt is slower: it doubles a transaction's round trips.
	config := &gorm.Config{SkipDefaultTransaction: true, PrepareStmt: e == database.SQLite, CreateBatchSize: batchRows(e), Logger: logger.Discard}
	var dialector gorm.Dialector
	switch e {
	case database.Postgres:
		dialector = postgres.New(postgres.Config{Conn: db.DB})
	case database.SQLite:
		dialector = sqlite.New(sqlite.Config{Conn: db.DB})
	case database.MySQL:
		dialector = mysql.New(mysql.Config{Conn: db.DB})
	case database.SQLServer:
		dialector = sqlserver.New(sqlserver.Config{Conn: db.DB})
	}
	g, err := gorm.Open(dialector, config)
	if err != nil {
		return nil, err
	}
	// Batches would each get a savepoint.
	return gormClient{g.Session(&gorm.Session{DisableNestedTransaction: true}), e == database.SQLServer}, nil
}

// tdsRows is how many rows of three parameters fit in a request to SQL Server.
const tdsRows = 2098 / 3

func (g gormClient) Insert(ctx context.Context, invoices []*model.Invoice) error {
	return g.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error { return tx.Create(invoices).Error })
}

func (g gormClient) Save(ctx context.Context, edit *model.Edit) error {
	edit.Apply()
	save := func(tx *gorm.DB) error {
		err := errors.Join(
			gormUpdate(tx, g.tds, edit.Totals, "total", func(i *model.Invoice) (int64, any) { return i.ID, i.Total }),
			gormUpdate(tx, g.tds, edit.Quantities, "quantity", func(i *model.Item) (int64, any) { return i.ID, i.Quantity }),
			gormUpdate(tx, g.tds, edit.Bodies, "body", func(n *model.Note) (int64, any) { return n.ID, n.Body }))
		if err == nil && len(edit.Added) > 0 {
			err = tx.Create(edit.Added).Error
		}
		if err == nil && len(edit.Removed) > 0 {
			err = errors.Join(tx.Where("item_id IN ?", edit.Removed).Delete(&model.Note{}).Error, tx.Delete(&model.Item{}, edit.Removed).Error)
		}
		return err
	}
	if edit.OneRow() {
		return save(g.db.WithContext(ctx))
	}
	return g.db.WithContext(ctx).Transaction(save)
}

func gormUpdate[T any](tx *gorm.DB, tds bool, rows []*T, column string, get func(*T) (key int64, value any)) error {
	switch {
	case len(rows) == 0:
		return nil
	case len(rows) == 1:
		key, value := get(rows[0])
		return tx.Model(new(T)).Where("id = ?", key).UpdateColumn(column, value).Error
	case !tds:
		upsert := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.AssignmentColumns([]string{column})}
		return tx.Clauses(upsert).Omit(clause.Associations).Create(rows).Error
	}
	// Over TDS the upsert is a MERGE, which Babelfish lacks. A CASE takes no more requests.
	for chunk := range slices.Chunk(rows, tdsRows) {
		var keys, pairs []any
		for _, row := range chunk {
			key, value := get(row)
			keys, pairs = append(keys, key), append(pairs, key, value)
		}
		value := gorm.Expr("CASE id"+strings.Repeat(" WHEN ? THEN ?", len(chunk))+" END", pairs...)
		if err := tx.Model(new(T)).Where("id IN ?", keys).UpdateColumn(column, value).Error; err != nil {
			return err
		}
	}
	return nil
}

func (g gormClient) Load(ctx context.Context, last int64) (func() []*model.Invoice, error) {
	var invoices []*model.Invoice
	err := g.db.WithContext(ctx).Preload("Items.Notes").Where("id <= ?", last).Find(&invoices).Error
	return loaded(invoices, err)
}
