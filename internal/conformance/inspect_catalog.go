package conformance

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("inspect",
		tablesColumnsAndKeysAreListed,
		catalogueIsReadOnce,
		inspectAgainSeesAMigration,
		inspectIsSafeBesideSessions,
		tablesOfAnotherSchemaAreInspected,
		failedInspectKeepsTheSchema,
	)
}

// inspect returns a copy of e whose store has the options and has inspected the models.
func (e *env) inspect(opts []uow.Option, models ...any) *env {
	e.t.Helper()
	c := e.configure(opts...)
	c.must(c.store.Inspect(c.ctx, models...))
	return c
}

func (e *env) listed(name string) uow.TableInfo {
	e.t.Helper()
	tables := e.store.Tables()
	i := slices.IndexFunc(tables, func(t uow.TableInfo) bool { return t.Name == name })
	if i < 0 {
		e.t.Fatalf("%s is not among the tables %v", name, tables)
	}
	return tables[i]
}

// computed is the DDL of a column that is twice another.
func (e *env) computed(name, of string) string {
	if e.Kind == SQLServer {
		return fmt.Sprintf("%s as (%s * 2)", name, of)
	}
	return fmt.Sprintf("%s {int} generated always as (%s * 2) stored", name, of)
}

func tablesColumnsAndKeysAreListed(_ *testing.T, e *env) {
	e.create(
		table("shelves", "aisle {int} not null", "code varchar(8) not null", "primary key (code, aisle)"),
		table("books", "id {auto}", "title varchar(30) not null", "price decimal(18,4)", "copies {int} not null default 1",
			e.computed("twice", "copies"), "code varchar(8)", "aisle {int}",
			"foreign key (code, aisle) references shelves (code, aisle)", "constraint uq_title unique (title, aisle)"),
	)
	e.exec("create index ix_price on books (price)")
	e.exec("create view titles as select title from books")
	equal(e, "tables before Inspect", e.store.Tables(), nil)
	e.must(e.store.Inspect(e.ctx))

	schema := spelling{"main", "public", "dbo", e.name}[e.Kind]
	var names []string
	for _, t := range e.store.Tables() {
		names = append(names, row(t.Schema, t.Name, t.View, len(t.Columns), strings.Join(t.Key, "+")))
	}
	equal(e, "tables", names, []string{schema + "|books|0|7|id", schema + "|shelves|0|2|code+aisle", schema + "|titles|1|1|"})

	books := e.listed("books")
	var columns []string
	for _, c := range books.Columns {
		columns = append(columns, row(c.Name, c.Nullable && !c.Generated, c.Default, c.Generated && !c.Ascending, c.Ascending))
	}
	equal(e, "columns", columns, []string{
		"id|0|1|0|1", "title|0|0|0|0", "price|1|0|0|0", "copies|0|1|0|0", "twice|0|0|1|0", "code|1|0|0|0", "aisle|1|0|0|0",
	})
	equal(e, "text type", books.Columns[1].Type, spelling{"varchar(30)", "character varying(30)", "varchar(30)", "varchar(30)"}[e.Kind])
	equal(e, "decimal type", books.Columns[2].Type, spelling{"decimal(18,4)", "numeric(18,4)", "decimal(18,4)", "decimal(18,4)"}[e.Kind])

	if len(books.Uniques) != 1 {
		e.t.Fatalf("got uniques %v, want one", books.Uniques)
	}
	equal(e, "unique columns", books.Uniques[0].Columns, []string{"title", "aisle"})
	name := "fk_books_code_aisle"
	if e.Kind == SQLite {
		name = ""
	} else if e.babelfish && len(books.ForeignKeys) == 1 { // which decorates names
		name = books.ForeignKeys[0].Name
	}
	equal(e, "foreign keys", books.ForeignKeys, []uow.ForeignKeyInfo{{
		Name: name, Columns: []string{"code", "aisle"}, ParentSchema: schema, ParentTable: "shelves", ParentColumns: []string{"code", "aisle"},
	}})

	books.Key[0], books.Columns[0].Name = "edited", "edited"
	equal(e, "the store's own copy", row(e.listed("books").Key[0], e.listed("books").Columns[0].Name), "id|id")
}

func catalogueIsReadOnce(_ *testing.T, e *env) {
	e.createShop()
	var sent []string
	e = e.inspect([]uow.Option{recordRequests(&sent)}, order{})
	if len(sent) == 0 {
		e.t.Fatalf("the hook saw none of Inspect's queries")
	}
	first := slices.Clone(sent)
	sent = nil
	equal(e, "round trips of Tables", e.roundTrips(func() { e.listed("orders") }), 0)
	o, _ := e.saveFullOrder("A-1")
	e.wantOrders(o)
	for _, query := range first {
		equal(e, "a catalogue query was sent again", slices.Contains(sent, query), false)
	}
}

// recordRequests appends each statement that the store sends to a list.
func recordRequests(into *[]string) uow.Option {
	return uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		for _, s := range r.Statements {
			*into = append(*into, s.SQL)
		}
		return ctx, nil
	})
}

type plainSeat struct {
	ID     int64 `db:"id" uow:"pk,auto"`
	Number int64 `db:"number"`
}

func (plainSeat) TableName() string { return "seats" }

func inspectAgainSeesAMigration(_ *testing.T, e *env) {
	e.wantError(e.store.Inspect(e.ctx, plainSeat{}), uow.ErrInvalid, `table "seats" does not exist`)
	e.create(table("seats", "id {auto}", "number {int} not null"))
	e.must(e.store.Inspect(e.ctx, plainSeat{}))
	a, b := &plainSeat{Number: 1}, &plainSeat{Number: 2}
	early := e.save(a, b)

	e.exec("create unique index ix_number on seats (number)")
	equal(e, "uniques before the second Inspect", len(e.listed("seats").Uniques), 0)
	e.must(e.store.Inspect(e.ctx, plainSeat{}))
	equal(e, "uniques after it", len(e.listed("seats").Uniques), 1)

	a.Number = 3
	e.commitExactly(early, "update seats number")
	late := e.attach(a, b)
	a.Number, b.Number = b.Number, a.Number
	e.commit(late)
	e.want("select id, number from seats", row(a.ID, 2), row(b.ID, 3))
}

func inspectIsSafeBesideSessions(t *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null unique"))
	const rounds = 3
	var group sync.WaitGroup
	for worker := range int64(2) {
		group.Go(func() {
			for range rounds {
				if err := e.store.Inspect(e.ctx, plainSeat{}); err != nil || len(e.store.Tables()) != 1 {
					t.Errorf("Inspect: %v, with tables %v", err, e.store.Tables())
				}
			}
		})
		group.Go(func() {
			for i := range int64(rounds) {
				if err := e.store.Create(e.ctx, &plainSeat{Number: worker*rounds + i}); err != nil {
					t.Errorf("Create: %v", err)
				}
			}
		})
	}
	group.Wait()
	e.wantCount("seats", 2*rounds)
}

func tablesOfAnotherSchemaAreInspected(t *testing.T, e *env) {
	schema := otherSchema
	switch e.Kind {
	case SQLite:
		e.db.SetMaxOpenConns(1)
		_, err := e.db.Exec("attach ':memory:' as " + schema)
		e.must(err)
		e = e.on(t)
		e.plain = e.db
	case MySQL:
		schema = e.name + "_" + schema
		e.exec("create database " + schema)
		t.Cleanup(func() { e.exec("drop database " + schema) })
	default:
		e.exec("create schema " + schema)
	}
	e.create(table("seats", "id {auto}", "other {int}"), table(schema+".seats", "id {auto}", "number {int} not null unique"))
	e = e.inspect([]uow.Option{uow.Map[plainSeat](uow.Table(schema + ".seats"))}, plainSeat{})
	e.must(e.store.Inspect(e.ctx))
	equal(e, "tables", len(e.store.Tables()), 2)
	a, b := &plainSeat{Number: 1}, &plainSeat{Number: 2}
	s := e.save(a, b)
	a.Number, b.Number = 2, 1
	e.commit(s)
	e.want("select id, number from "+schema+".seats", row(a.ID, 2), row(b.ID, 1))

	e.wantError(e.configure().store.Inspect(e.ctx, plainSeat{}), uow.ErrInvalid, `column "number" is not in seats`)
}

func failedInspectKeepsTheSchema(_ *testing.T, e *env) {
	e.create(table("seats", "id {auto}", "number {int} not null"))
	e.must(e.store.Inspect(e.ctx, plainSeat{}, &plainSeat{}, (*plainSeat)(nil), []*plainSeat{}))
	cancelled, cancel := context.WithCancel(e.ctx)
	cancel()
	e.wantError(e.store.Inspect(cancelled), context.Canceled)
	e.wantError(e.store.Inspect(e.ctx, nil), uow.ErrInvalid, "not a struct")
	e.wantError(e.store.Inspect(e.ctx, "seats"), uow.ErrInvalid, "string")
	e.listed("seats")
}
