package columntypes

import (
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func ranges() []group {
	multirange := postgres("int4multirange").onlyIf("select 1 from pg_type where typname = 'int4multirange'")
	return []group{
		keys(in(postgres("int4range")), holds(text("[1,6)").alsoSpelt("[1,5]"), text("empty"), text("(0,)").loadsAs("[1,)")), pgInt4Ranges()),
		values(in(postgres("numrange")), pgNumericRanges()),
		values(in(postgres("daterange")), pgDateRanges()),
		values(in(postgres("tstzrange")), pgTimestamptzRanges()),
		values(in(multirange), holds(text("{[1,3),[5,7)}"), text("{}")), pgMultiranges()),
	}
}

// domains behave as the types that they stand on.
func domains() []group {
	over := func(name, base string) column {
		return postgres(name).called("a domain over " + base).after("create domain " + name + " as " + base)
	}
	email := postgres("email").called("a domain over citext").onlyIf(hasCitext).
		after(addCitext, "create domain email as citext check (value <> '')")
	nested := postgres("account_ref").called("a domain over a domain over uuid").
		after("create domain ref as uuid", "create domain account_ref as ref")
	alias := tsql("code").called("an alias of char(5)").after("drop type if exists code", "create type code from char(5)")
	return []group{
		keys(in(over("serial_number", "numeric(20,0)")), largeUint64s()),
		keys(in(over("code", "char(5)"), alias), paddedToFive()),
		keys(in(email), inAnyCase()),
		keys(in(nested), eachUUID(uuidText), uuidString()),
		keys(in(over("stamp", "timestamp(0)")), holds(
			utc("2024-02-29 00:00:00").alsoSpelt(leapDay.Add(400*time.Millisecond)),
			becomes("2023-12-31 23:59:59.6", "2024-01-01 00:00:00"),
			utc("2024-02-29 00:00:01"))),
		values(in(over("scores", "bigint[]")), holds(is([]int64{1, 2}, "'{1,2}'"), is([]int64{}, "'{}'"))),
	}
}

// price is a Valuer and Scanner for a composite type.
type price struct {
	Cents    int64
	Currency string
}

func (p price) Value() (driver.Value, error) { return fmt.Sprintf("(%d,%s)", p.Cents, p.Currency), nil }

func (p *price) Scan(src any) error {
	_, err := fmt.Sscanf(harness.Row(src), "(%d,%3s)", &p.Cents, &p.Currency)
	return err
}

func composites() []group {
	return []group{
		values(in(postgres("price").called("a composite type").after("create type price as (cents bigint, currency text)")),
			holds(text(`(1,"a, ""b""")`), text("(,)"), text("(-2,EUR)")),
			holds(is(price{150, "EUR"}, "row(150, 'EUR')"), is(price{-1, "USD"}, "row(-1, 'USD')")).called("a Valuer and Scanner")),
	}
}
