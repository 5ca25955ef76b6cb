package clone_test

import (
	"database/sql"
	"math/big"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/go-unitofwork/unitofwork/internal/clone"
)

type (
	day      time.Time
	embedded struct{ Note *string }
	settings struct {
		Flags []string `db:"-"`
	}
)

type record struct {
	*embedded
	At       *time.Time
	Day      *day
	Addr     *netip.Addr
	Amount   decimal.Decimal
	Big      *big.Int
	Bytes    []byte
	Nullable sql.Null[[]byte]
	Grid     [1][]int
	Extra    map[string]any `uow:"json"`
	Settings settings       `uow:"json"`
}

func newRecord() *record {
	at := time.Date(2020, 1, 2, 3, 4, 5, 6, time.Local)
	return &record{
		embedded: &embedded{new("note")}, At: &at, Day: new(day(at)), Addr: new(netip.MustParseAddr("192.0.2.1")),
		Amount: decimal.New(1999, -2), Big: big.NewInt(7), Bytes: []byte{1}, Nullable: sql.Null[[]byte]{V: []byte{1}, Valid: true},
		Grid: [1][]int{{1}}, Extra: map[string]any{"list": []any{1}}, Settings: settings{[]string{"a"}},
	}
}

func TestNoEditOfACopyReachesTheOriginal(t *testing.T) {
	for name, edit := range map[string]func(*record){
		"embedded pointer": func(r *record) { *r.Note = "" },
		"time":             func(r *record) { *r.At = time.Time{} },
		"named time":       func(r *record) { *r.Day = day{} },
		"address":          func(r *record) { *r.Addr = r.Addr.Next() },
		"big integer":      func(r *record) { r.Big.SetInt64(8) },
		"bytes":            func(r *record) { r.Bytes[0]++ },
		"nullable bytes":   func(r *record) { r.Nullable.V[0]++ },
		"array":            func(r *record) { r.Grid[0][0]++ },
		"map":              func(r *record) { r.Extra["list"].([]any)[0] = 2 },
		"JSON struct":      func(r *record) { r.Settings.Flags[0] = "" },
	} {
		original := newRecord()
		twin := clone.Of(original)
		if !reflect.DeepEqual(twin, original) || *twin.At != *original.At || *twin.Addr != *original.Addr {
			t.Fatalf("the copy differs: %+v", twin)
		}
		if edit(twin); !reflect.DeepEqual(original, newRecord()) {
			t.Errorf("%s: the edit reached the original", name)
		}
	}
}

type owner struct {
	Items   []item
	Next    *owner
	Empty   []int
	Nil     []int
	Service *sync.Mutex `db:"-"`
	private *int
}

type item struct {
	Owner *owner
	Self  *item
}

func TestShapeIsKept(t *testing.T) {
	o := &owner{Items: make([]item, 2), Empty: []int{}, Service: new(sync.Mutex), private: new(1)}
	o.Next, o.Items[0] = o, item{o, &o.Items[1]}
	c := clone.Of(o)
	if c == o || c.Next != c || c.Items[0].Owner != c || c.Items[0].Self != &c.Items[1] {
		t.Error("the copy's pointers do not lead to the copy's own structs")
	}
	if c.Empty == nil || c.Nil != nil || c.Service != o.Service || c.private != o.private {
		t.Errorf("empty, nil or unstored fields changed: %+v", c)
	}
}

func TestLongChain(t *testing.T) {
	const length = 100_000
	var head *owner
	for range length {
		head = &owner{Next: head}
	}
	n := 0
	for a, b := head, clone.Of(head); b != nil && a != b; a, b = a.Next, b.Next {
		n++
	}
	if n != length {
		t.Errorf("%d links were copied, want %d", n, length)
	}
}
