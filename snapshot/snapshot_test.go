package snapshot_test

import (
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"math/big"
	mathrand "math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/snapshot"
)

// sealed encodes differently each time, like a value encrypted with a fresh nonce.
type sealed struct {
	words map[string][]int
	n     *big.Int
}

func (s sealed) Value() (driver.Value, error) { return fmt.Sprint(rand.Text(), s.words, s.n), nil }

// ring holds a pointer cycle.
type ring struct {
	next *ring
	name string
}

func (r ring) Value() (driver.Value, error) { return r.name, nil }

// guarded may not be read but through its method.
type guarded struct {
	mu *sync.Mutex
	n  int64
}

func (g guarded) Value() (driver.Value, error) {
	if g.n < 0 {
		return nil, errors.New("negative")
	}
	return g.n, nil
}

type Stamp struct{ By string }

type row struct {
	ID      int64 `uow:"pk"`
	Name    string
	Nick    *string
	Ratio   float64
	Count   sql.NullInt32
	At      time.Time
	Token   uuid.UUID
	Blob    []byte
	Digest  [2]byte
	Scores  []int
	Extra   map[string][]string `uow:"json"`
	Price   decimal.Decimal
	Sealed  sealed
	Ring    ring
	Guarded guarded
	*Stamp
}

func (row) TableName() string { return "rows" }

func newRow() *row {
	r := &row{
		ID: 1, Name: "a", Nick: new(""), Ratio: math.NaN(), At: time.Date(2024, 1, 2, 3, 4, 5, 6, time.UTC),
		Blob: []byte{1}, Scores: []int{1}, Extra: map[string][]string{"a": {"b"}, "c": nil}, Price: decimal.New(150, -2),
		Sealed: sealed{map[string][]int{"a": {1}, "b": {2}, "c": {3}}, big.NewInt(5)}, Guarded: guarded{mu: new(sync.Mutex)},
	}
	r.Ring.next = &r.Ring
	return r
}

type fixture struct {
	*testing.T
	*snapshot.Table
	entity *mapping.Entity
}

func newFixture[T any](t *testing.T) fixture {
	e, err := new(mapping.Registry).Entity(reflect.TypeFor[T]())
	if err != nil {
		t.Fatal(err)
	}
	return fixture{t, snapshot.NewTable(e), e}
}

func (f fixture) take(object unsafe.Pointer) snapshot.Row {
	f.Helper()
	r, err := f.Take(object)
	if err != nil {
		f.Fatal(err)
	}
	return r
}

func (f fixture) wantChanged(r snapshot.Row, object unsafe.Pointer, want string) {
	f.Helper()
	columns, err := f.Diff(nil, r, object)
	var names []string
	for _, c := range columns {
		names = append(names, c.Name)
	}
	if got := strings.Join(names, ","); err != nil || got != want {
		f.Fatalf("changed: %q, %v; want %q", got, err, want)
	}
}

func TestDiff(t *testing.T) {
	for _, c := range []struct {
		name string
		edit func(*row)
		want string
	}{
		{"nothing, with NaN and a random encoding", func(*row) {}, ""},
		{"equal values in new memory", func(r *row) { *r = *newRow() }, ""},
		{"several, in order", func(r *row) { r.Ratio, r.Name = 0, "" }, "name,ratio"},
		{"through a pointer", func(r *row) { *r.Nick = "x" }, "nick"},
		{"empty to NULL", func(r *row) { r.Nick = nil }, "nick"},
		{"NULL to zero", func(r *row) { r.Count.Valid = true }, "count"},
		{"beneath a NULL", func(r *row) { r.Count.Int32 = 9 }, ""},
		{"a nanosecond", func(r *row) { r.At = r.At.Add(1) }, "at"},
		{"the zone alone", func(r *row) { r.At = r.At.In(time.FixedZone("", 3600)) }, ""},
		{"a UUID's first half", func(r *row) { r.Token[0]++ }, "token"},
		{"a UUID's second half", func(r *row) { r.Token[15]++ }, "token"},
		{"bytes in place", func(r *row) { r.Blob[0]++; r.Digest[1]++ }, "blob,digest"},
		{"an array in place", func(r *row) { r.Scores[0]++ }, "scores"},
		{"JSON in place", func(r *row) { r.Extra["a"][0] = "z" }, "extra"},
		{"a decimal to zero", func(r *row) { r.Price = decimal.Zero }, "price"},
		{"a decimal's scale alone", func(r *row) { r.Price = decimal.New(15, -1) }, ""},
		{"an unexported map in place", func(r *row) { r.Sealed.words["b"][0]++ }, "sealed"},
		{"a map's values swapped", func(r *row) { w := r.Sealed.words; w["a"], w["b"] = w["b"], w["a"] }, "sealed"},
		{"an unexported pointer in place", func(r *row) { r.Sealed.n.Neg(r.Sealed.n) }, "sealed"},
		{"a value with a cycle", func(r *row) { r.Ring.name = "x" }, "ring"},
		{"a value with a lock", func(r *row) { r.Guarded.n++ }, "guarded"},
		{"an embedded pointer to zeros", func(r *row) { r.Stamp = &Stamp{} }, "by"},
		{"an embedded pointer to a value", func(r *row) { r.Stamp = &Stamp{By: "x"} }, "by"},
	} {
		t.Run(c.name, func(t *testing.T) {
			f, r := newFixture[row](t), newRow()
			taken := f.take(unsafe.Pointer(r))
			c.edit(r)
			f.wantChanged(taken, unsafe.Pointer(r), c.want)
		})
	}
}

func TestSetReplacesWhatWasRecorded(t *testing.T) {
	f, r := newFixture[row](t), newRow()
	taken, price := f.take(unsafe.Pointer(r)), f.entity.Column("price")
	stored := mapping.Value{Kind: mapping.String, Text: "2"}
	f.Set(taken, price, stored)
	if got := f.Value(taken, price); got != stored {
		t.Errorf("got %v, want %v", got, stored)
	}
	f.wantChanged(taken, unsafe.Pointer(r), "price") // although the Go value is as it was
	r.Price = decimal.New(2, 0)
	f.wantChanged(taken, unsafe.Pointer(r), "")
}

func TestValueThatCannotBeEncoded(t *testing.T) {
	f, r := newFixture[row](t), newRow()
	taken := f.take(unsafe.Pointer(r))
	r.Guarded.n = -1
	_, diffErr := f.Diff(nil, taken, unsafe.Pointer(r))
	_, takeErr := f.Take(unsafe.Pointer(r))
	for _, err := range []error{diffErr, takeErr} {
		if !errors.Is(err, errs.ErrInvalid) || !strings.Contains(err.Error(), "snapshot_test.row.Guarded") {
			t.Errorf("got %v, want ErrInvalid naming the field", err)
		}
	}
}

type plain struct {
	ID   int64 `uow:"pk"`
	Name *string
	At   time.Time
}

func (plain) TableName() string { return "plain" }

func TestRowsStayApartAsTheTableGrowsAndIsReused(t *testing.T) {
	type pair struct {
		row    snapshot.Row
		object *plain
	}
	f, random := newFixture[plain](t), mathrand.New(mathrand.NewPCG(1, 1))
	var live []pair
	most := 0
	for i := range 5000 {
		if at := random.IntN(len(live) + 1); at < len(live) && random.IntN(3) == 0 {
			f.Drop(live[at].row)
			live[at] = live[len(live)-1]
			live = live[:len(live)-1]
			continue
		}
		p := &plain{ID: int64(i), At: time.Unix(int64(i), int64(i))}
		if i%2 == 0 {
			p.Name = new(strconv.Itoa(i))
		}
		r := f.take(unsafe.Pointer(p))
		live = append(live, pair{r, p})
		if most = max(most, len(live)); int(r) >= most {
			t.Fatalf("row %d was made for %d snapshots; dropped ones should be reused", r, most)
		}
	}
	for _, p := range live {
		f.wantChanged(p.row, unsafe.Pointer(p.object), "")
	}
	f.wantChanged(live[0].row, unsafe.Pointer(&plain{ID: -1, Name: new("other")}), "id,name,at")
}

func TestRowOfScalarsCostsNoAllocation(t *testing.T) {
	f, object := newFixture[plain](t), unsafe.Pointer(&plain{ID: 1, Name: new("a"), At: time.Unix(1, 1)})
	allocations := testing.AllocsPerRun(1000, func() {
		r, err := f.Take(object)
		if changed, _ := f.Diff(nil, r, object); err != nil || changed != nil {
			t.Fatal(changed, err)
		}
	})
	if allocations != 0 {
		t.Errorf("got %v allocations a row", allocations)
	}
}

type identified struct {
	ID     uuid.UUID `uow:"pk"`
	Parent *uuid.UUID
	Other  sql.Null[uuid.UUID]
	At     time.Time
}

func (identified) TableName() string { return "identified" }

func TestUUIDsAndZonesAreKeptWithoutAllocation(t *testing.T) {
	const id = "00112233-4455-6677-8899-aabbccddeeff"
	at := time.Date(1890, 1, 2, 3, 4, 5, 999_999_999, time.FixedZone("", -(11*3600+22*60+33)))
	f, r := newFixture[identified](t), &identified{ID: uuid.MustParse(id), Parent: new(uuid.UUID), At: at}
	object := unsafe.Pointer(r)
	taken := f.take(object)
	var got []string
	for _, c := range f.entity.Columns {
		got = append(got, f.Value(taken, c).String())
	}
	want := id + " 00000000-0000-0000-0000-000000000000 NULL 1890-01-02 03:04:05.999999999-11:22:33"
	if got := strings.Join(got, " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if n := testing.AllocsPerRun(1000, func() {
		again := f.take(object)
		if changed, err := f.Diff(nil, again, object); err != nil || changed != nil {
			t.Fatal(changed, err)
		}
	}); n != 0 {
		t.Errorf("got %v allocations a row", n)
	}
	r.ID[15]++
	r.Parent, r.Other.Valid = nil, true // a zero UUID is not NULL
	f.wantChanged(taken, object, "id,parent,other")
}
