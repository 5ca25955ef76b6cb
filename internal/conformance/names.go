package conformance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("names",
		awkwardNamesAreQuoted,
		namesLikeTheLibrarysOwnAliases,
		tableNamesMayCarryASchema,
		awkwardValuesAreParameters,
		misspeltColumnIsAnError,
	)
}

// holder and held get their names from each test.
type holder struct {
	Key      int64
	Value    string
	Revision int64
	Children []*held
}

type held struct {
	Key   int64
	Value string
}

// naming is how holder and held are mapped, and what the tables are called in SQL.
type naming struct {
	holderMapped, holderSQL string
	heldMapped, heldSQL     string
	key, value, version, fk string
}

// checkNaming inserts, updates and deletes under the given names.
func checkNaming(e *env, n naming) {
	e.t.Helper()
	key, value, version, fk := e.quote(n.key), e.quote(n.value), e.quote(n.version), e.quote(n.fk)
	e.exec(fmt.Sprintf("create table %s (%s {auto}, %s {text}, %s {int})", n.holderSQL, key, value, version))
	e.exec(fmt.Sprintf("create table %s (%s {auto}, %s {text}, %s {int})", n.heldSQL, key, value, fk))
	e = e.configure(
		uow.Map[holder](uow.Table(n.holderMapped), uow.Column("Key", n.key, "pk,auto"), uow.Column("Value", n.value, ""),
			uow.Column("Revision", n.version, "version"), uow.Relation("Children", "hasmany,fk="+n.fk)),
		uow.Map[held](uow.Table(n.heldMapped), uow.Column("Key", n.key, "pk,auto"), uow.Column("Value", n.value, "")),
	)
	query := fmt.Sprintf("select p.%[1]s, p.%[2]s, c.%[1]s, c.%[3]s from %[4]s c left join %[5]s p on c.%[6]s = p.%[3]s",
		value, version, key, n.heldSQL, n.holderSQL, fk)

	a := &holder{Value: "a", Children: []*held{{Value: "a1"}, {Value: "a2"}}}
	b := &holder{Value: "b", Children: []*held{{Value: "b1"}}}
	s := e.save(a, b)
	a.Value, b.Value, a.Children[1].Value = "A", "B", "A2"
	a.Children = a.Children[1:]
	e.commit(s)
	e.want(query, row("A", 2, "A2", a.Children[0].Key), row("B", 2, "b1", b.Children[0].Key))

	b.Children = nil
	s = e.attach(a, b)
	e.must(s.Remove(a, b))
	e.commit(s)
	e.wantEmpty(n.holderSQL, n.heldSQL)
}

// doubleQuoted spells any name so that a table name's parser takes it whole.
func doubleQuoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func awkwardNamesAreQuoted(_ *testing.T, e *env) {
	quotes := "\"`]'"
	if e.babelfish { // whose parser does not know that ]] stands for ]
		quotes = "\"`'"
	}
	odd := "a.b" + quotes + "; --"
	checkNaming(e, naming{"order", e.quote("order"), "[Group]", e.quote("Group"), "key", "select", "from", "Where"})
	checkNaming(e, naming{doubleQuoted(odd), e.quote(odd), "[größe 日本]", e.quote("größe 日本"),
		"the ? key", quotes + "\\ $1 @p1 %s", "/* :v", "holder id"})
}

func namesLikeTheLibrarysOwnAliases(_ *testing.T, e *env) {
	checkNaming(e, naming{"t", "t", "s", "s", "n", "ord", "v", "c0"})
	checkNaming(e, naming{"v", "v", "k", "k", "c1", "t", "ordinal", "k0"})
}

func tableNamesMayCarryASchema(_ *testing.T, e *env) {
	schema := spelling{"main", otherSchema, otherSchema, e.name}[e.Kind]
	if schema == otherSchema {
		e.exec("create schema " + schema)
	}
	checkNaming(e, naming{schema + ".holders", schema + ".holders", "[" + schema + "].USER_MST", schema + "." + e.quote("USER_MST"),
		"id", "val", "version", "holder_id"})
}

func awkwardValuesAreParameters(_ *testing.T, e *env) {
	cells := newCells(e, "{text}", "'); drop table cells; --", `\'`, `\`, `"`, "?", "$1", "@p1", ":name", "%s", "{a,b}", `{"a"}`,
		"NULL", "", " ", "trailing ", "line\r\nbreak\t", "/*", "]", "`", "\u2028\ufeff", "0x00", "1e3")
	s := e.save(cells)
	wantCells(e, cells)

	first := cells[0].Value
	for i := range cells[1:] {
		cells[i].Value = cells[i+1].Value
	}
	cells[len(cells)-1].Value = first
	e.commit(s)
	wantCells(e, cells)
}

func misspeltColumnIsAnError(t *testing.T, e *env) {
	e.create(table("settings", "id {int} primary key", "other {text}"))
	if err := e.add(&setting{1, "a"}).Commit(e.ctx); !e.IsDriverError(err) {
		t.Errorf("got error %v, want the driver's", err)
	}
	e.wantEmpty("settings")
}
