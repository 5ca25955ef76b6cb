package mapping_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/mapping"
)

var goodNames = map[string]mapping.Name{
	"orders":              {Table: "orders"},
	" sales.orders ":      {Schema: "sales", Table: "orders"},
	"[user].USER_MST":     {Schema: "user", Table: "USER_MST"},
	"shop.dbo.[a.b]":      {Database: "shop", Schema: "dbo", Table: "a.b"},
	`"a""b".[c]]d]`:       {Schema: `a"b`, Table: "c]d"},
	"`back``tick`":        {Table: "back`tick"},
	"[Order Details]":     {Table: "Order Details"},
	"[[]":                 {Table: "["},
	"注文":                  {Table: "注文"},
	"[x]]; drop table y]": {Table: "x]; drop table y"},
}

var badNames = map[string]string{
	"":        "has an empty part",
	"a.":      "has an empty part",
	"db..a":   "has an empty part",
	"[]":      "has an empty part",
	"[a":      "never closed",
	`"a""`:    "never closed",
	"[a]b":    "goes on after a closing quote",
	"a.b.c.d": "more than three parts",
	"a\x00":   "is not text",
	"\xff":    "is not text",
}

func TestParseName(t *testing.T) {
	for text, want := range goodNames {
		if got, err := mapping.ParseName(text); err != nil || got != want {
			t.Errorf("%q: got %#v, %v; want %#v", text, got, err, want)
		}
	}
	for text, want := range badNames {
		_, err := mapping.ParseName(text)
		wantInvalid(t, err, strconv.Quote(text), want, "write table, schema.table or [schema].[table]")
	}
}

func TestNameMatches(t *testing.T) {
	orders := mapping.Name{Schema: "sales", Table: "orders"}
	for other, want := range map[mapping.Name]bool{
		{Table: "ORDERS"}: true,
		{Database: "shop", Schema: "Sales", Table: "orders"}: true,
		{Schema: "archive", Table: "orders"}:                 false,
		{Schema: "sales", Table: "order"}:                    false,
	} {
		if orders.Matches(other) != want || other.Matches(orders) != want {
			t.Errorf("%v against %v: want %v", orders, other, want)
		}
	}
}

// A name that parses means the same when written in each style of quotes.
func FuzzParseName(f *testing.F) {
	for text := range goodNames {
		f.Add(text)
	}
	for text := range badNames {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name, err := mapping.ParseName(text)
		if err != nil {
			if !errors.Is(err, errs.ErrInvalid) {
				t.Fatalf("got %v, want ErrInvalid", err)
			}
			return
		}
		for _, marks := range []string{"[]", `""`, "``"} {
			parts := name.Parts()
			for i, part := range parts {
				parts[i] = marks[:1] + strings.ReplaceAll(part, marks[1:], marks[1:]+marks[1:]) + marks[1:]
			}
			quoted := strings.Join(parts, ".")
			if again, err := mapping.ParseName(quoted); err != nil || again != name {
				t.Fatalf("%q is %#v, but %q is %#v, %v", text, name, quoted, again, err)
			}
		}
	})
}

// Any tag gives either ErrInvalid that names the type, or a description that is safe to write SQL from.
func FuzzTag(f *testing.F) {
	fields := []string{"Number", "Count", "Closed", "Extra", "Lines", "Line", "Entries"}
	for field, seeds := range [][]string{
		{"pk", "unique,unique=a, default", "type=decimal(18,4)", "type=timestamp(3) with time zone[]", `references="a,b".c`, "type=((", "=,=", "[", ")("},
		{"pk,auto", "version,generated", "readonly"},
		{"softdelete", "softdelete=false", "updateonly", "hasone,fk=x"},
		{"json", "json,type=jsonb"},
		{"hasmany,fk=order_id,shared,order=id desc+order_id", "manytomany,link=[a].b,fk=x,ref=y", "hasmany,fk=a+b,to=id+number", "hasmany,fk=+"},
		{"belongsto,fk=line_id,owned,notnull,unique=u", "hasone,fk=order_id,required"},
		{"hasmany,fk=order_id,readonly"},
	} {
		for _, seed := range seeds {
			f.Add(uint8(field), seed)
		}
	}
	f.Fuzz(func(t *testing.T, field uint8, options string) {
		e, err := retagged(fields[int(field)%len(fields)], `db:"fuzzed" uow:`+strconv.Quote(options))
		if err != nil {
			if !errors.Is(err, errs.ErrInvalid) || !strings.Contains(err.Error(), "mapping_test.Order.") {
				t.Fatalf("got %v, want ErrInvalid with the type and a field", err)
			}
			return
		}
		for _, c := range e.Columns {
			if strings.ContainsAny(c.SQLType, "'\"`;-/*\\\n\x00") { // it is written unquoted
				t.Fatalf("the type %q was accepted", c.SQLType)
			}
		}
		for _, r := range e.Relations {
			paired := len(r.Near) == len(r.Far)
			if r.Kind == mapping.ManyToMany {
				paired = len(r.Near) == len(r.LinkNear) && len(r.Far) == len(r.LinkFar) && r.Link.Table != ""
			}
			if !paired || len(r.Near) == 0 || len(r.Order) != len(r.Descending) {
				t.Fatalf("the columns of %s do not pair up: %+v", r, r)
			}
		}
	})
}
