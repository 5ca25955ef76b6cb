package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/sqlserver"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowtest"
	"github.com/go-unitofwork/unitofwork/uow/uowtest/sqlitetest"
)

// These tests show each way that package uowtest offers.

func handle(store *uow.Store, method, path, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	newHandler(store).ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	return w
}

func storedOrder() *Order {
	return &Order{ID: 7, Version: 3, Number: "A-1", Customer: "Acme", Lines: []*Line{
		{ID: 1, SKU: "MUG", Quantity: 1, PriceCents: 900},
		{ID: 2, SKU: "TEA", Quantity: 1, PriceCents: 400},
	}}
}

// editedOrder changes the first line of storedOrder, drops the second and adds a third.
const editedOrder = `{"version": 3, "number": "A-1", "customer": "Acme", "lines": [
	{"id": 1, "sku": "MUG", "quantity": 2, "price_cents": 900},
	{"sku": "POT", "quantity": 1, "price_cents": 2500}]}`

func TestPutWithAMock(t *testing.T) {
	mock := uowtest.NewMock(t, sqlserver.Dialect(), storeOptions...)
	mock.Stored(storedOrder())
	mock.ExpectCommit(
		uowtest.Update("orders", 7, uowtest.Values{"version": 4}),
		uowtest.Update("order_lines", 1, uowtest.Values{"quantity": 2}),
		uowtest.Delete("order_lines", 2),
		uowtest.Insert("order_lines", uowtest.Values{"order_id": 7, "sku": "POT"}).Returning(uowtest.Values{"id": 55}),
	)

	w := handle(mock.Store, "PUT", "/orders/7", editedOrder)
	if w.Code != http.StatusOK || !strings.Contains(w.Body.String(), `{"id":55,"sku":"POT"`) {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}

func TestConflictWithAMock(t *testing.T) {
	mock := uowtest.NewMock(t, sqlserver.Dialect(), storeOptions...)
	mock.Stored(&Order{ID: 7, Version: 3})
	mock.ExpectCommit(uowtest.Delete("orders", 7).Conflict())

	if w := handle(mock.Store, "DELETE", "/orders/7", ""); w.Code != http.StatusConflict {
		t.Errorf("got %d %s", w.Code, w.Body)
	}
}

func TestFullPageWithAMock(t *testing.T) {
	mock := uowtest.NewMock(t, sqlserver.Dialect(), storeOptions...)
	page := make([]Order, 50)
	for i := range page {
		page[i].ID = int64(101 + i)
	}
	mock.ExpectSelect(page)
	mock.ExpectSelect([]Order{})

	equal(t, "link", handle(mock.Store, "GET", "/orders", "").Header().Get("Link"), `</orders?after=150>; rel="next"`)
	equal(t, "the next page", handle(mock.Store, "GET", "/orders?after=150", "").Body.String(), "[]\n")
}

func TestMovingANoteByItsChanges(t *testing.T) {
	s := uowtest.NewMock(t, sqlserver.Dialect(), storeOptions...).Store.Session()
	order := storedOrder()
	order.Lines[0].Notes = []*Note{{ID: 9, Text: "Fragile"}}
	must(t, s.Attach(order))

	order.Lines[0].Notes, order.Lines[1].Notes = nil, order.Lines[0].Notes
	uowtest.AssertChanges(t, s,
		uowtest.Update("orders", 7, uowtest.Values{"version": 4}),
		uowtest.Update("line_notes", 9, uowtest.Values{"line_id": 2}),
	)
}

func TestPostWithSQLite(t *testing.T) {
	var schema string
	for _, table := range tables {
		schema += sqliteEngine.createTable(table.name, table.columns) + ";"
	}
	store, db := sqlitetest.New(t, schema, storeOptions...)

	w := handle(store, "POST", "/orders", sample(t))
	var skus []string
	must(t, db.Select(&skus, "select sku from order_lines order by id"))
	equal(t, "location", w.Header().Get("Location"), "/orders/1")
	equal(t, "lines", skus, []string{"MUG-2", "TEA-7"})
}
