package columntypes

import (
	"strings"

	"github.com/google/uuid"
)

var (
	uuidA = uuid.MustParse("00112233-4455-4677-8899-aabbccddeeff")
	uuidB = uuid.MustParse("f81d4fae-7dec-11d0-a765-00a0c91e6bf6")
	uuidC = uuid.MustParse("00112233-4455-4677-8899-aabbccddee00")

	residentUUID = uuid.MustParse("6ba7b810-9dad-11d1-80b4-00c04fd430c8")
)

// eachUUID returns a pair with a sample for each of the three UUIDs.
func eachUUID[T any](as func(uuid.UUID) sample[T]) held[T] {
	return holds(as(uuidA), as(uuidB), as(uuidC))
}

func uuidText(u uuid.UUID) sample[uuid.UUID] { return is(u, quote(u.String())) }

func uuidBytes(u uuid.UUID) sample[uuid.UUID] { return is(u, hexLiteral(u[:])) }

// uuidString is for a column that parses the text. Engines differ in the case that they print.
func uuidString() held[string] {
	return eachUUID(func(u uuid.UUID) sample[string] {
		return text(u.String()).alsoSpelt(strings.ToUpper(u.String()))
	}).comparedBy(strings.EqualFold)
}

func uuids() []group {
	return []group{
		keys(in(postgres("uuid"), mariadb("uuid"), tsql("uniqueidentifier").printedBy("cast(%s as char(36))")),
			eachUUID(uuidText),
			uuidString(),
			eachUUID(func(u uuid.UUID) sample[[16]byte] { return is([16]byte(u), quote(u.String())) }),
			holds(is(uuid.NullUUID{UUID: uuidA, Valid: true}, quote(uuidA.String())), is(uuid.NullUUID{}, null)).notAsKey()),
		keys(in(postgres("uuid")), eachUUID(pgUUID)),
		keys(in(sqlite("text"), postgres("text"), mysql("char(36)"), tsql("char(36)")), eachUUID(uuidText)),
		keys(in(mysql("binary(16)").printedBy("hex(%s)"), tsql("binary(16)")),
			eachUUID(uuidBytes),
			eachUUID(func(u uuid.UUID) sample[[16]byte] { return is([16]byte(u), hexLiteral(u[:])) })),
		keys(in(postgres("bytea")),
			eachUUID(func(u uuid.UUID) sample[uuid.UUID] { return is(u, hexLiteral([]byte(u.String()))) })),
	}
}

// sqliteUUIDs are written in the form that the table's rows have, and found in either.
func sqliteUUIDs() []group {
	bytesButWrittenAsText := func(u uuid.UUID) sample[uuid.UUID] { return uuidBytes(u).storedAs(quote(u.String())) }
	textButWrittenAsBytes := func(u uuid.UUID) sample[uuid.UUID] { return uuidText(u).storedAs(hexLiteral(u[:])) }
	return []group{
		keys(in(sqlite("blob"), sqlite("binary(16)")),
			eachUUID(uuidText),
			eachUUID(bytesButWrittenAsText),
			eachUUID(textButWrittenAsBytes).besideRow(hexLiteral(residentUUID[:])),
			eachUUID(uuidBytes).besideRow(hexLiteral(residentUUID[:])),
			eachUUID(uuidText).besideRow(quote(residentUUID.String())).underStrict()),
	}
}
