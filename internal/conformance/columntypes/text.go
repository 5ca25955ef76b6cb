package columntypes

import "database/sql"

const (
	addCitext = "create extension if not exists citext"
	hasCitext = "select 1 from pg_available_extensions where name = 'citext'"
)

func exactText() []group {
	return []group{
		keys(in(
			sqlite("text"),
			postgres("text"),
			postgres("varchar(40)"),
			mysql("varchar(40) collate utf8mb4_bin").called("varchar(40)"),
			tsql("nvarchar(40) collate Latin1_General_CS_AS").called("nvarchar(40)")),
			holds(text("key"), text(`it's "é😀", \{?}`), text("NULL"), text("KEY")),
			holds(is(sql.NullString{Valid: true}, "''"), is(sql.NullString{}, null), is(sql.NullString{String: "007", Valid: true}, "'007'")),
			holds(is[int64](9007199254740993, "'9007199254740993'"), is[int64](0, "'0'"), is[int64](9007199254740992, "'9007199254740992'"))),
		keys(in(postgres("text")), pgTexts()),
		keys(in(mysql("varchar(40) character set latin1"), tsql("varchar(40)")), holds(text("café"), text("a'b"), text("Müller"))),
	}
}

func paddedText() []group {
	return []group{
		keys(in(postgres("char(5)"), tsql("char(5)"), tsql("nchar(5)")), paddedToFive(), holds(is[int64](42, "'42'"), is[int64](-1234, "'-1234'"))),
		keys(in(mysql("char(5) collate utf8mb4_bin").called("char(5)")),
			holds(text("ab").alsoSpelt("ab  "), text("abcde"), text("a ").loadsAs("a"))),
		keys(in(sqlite("text collate rtrim"), mysql("varchar(40) collate utf8mb4_bin").called("varchar(40)"), tsql("varchar(40)")),
			holds(text("ab").alsoSpelt("ab  ").referredToAs("'ab '"), text("cd ").alsoSpelt("cd"), text(" ab"))),
	}
}

func paddedToFive() held[string] {
	return holds(text("ab").loadsAs("ab   ").alsoSpelt("ab "), text("abcde"), text(" ab").loadsAs(" ab  "))
}

func caseBlindText() []group {
	icu := postgres("text collate case_blind").called("a nondeterministic collation").
		after("create collation case_blind (provider = icu, locale = '@colStrength=secondary', deterministic = false)").
		onlyIf("select 1 from pg_collation where collprovider = 'i' and getdatabaseencoding() = 'UTF8' limit 1")
	generalCI := mysql("varchar(40) collate utf8mb4_general_ci")
	return []group{
		keys(in(
			sqlite("text collate nocase"),
			postgres("citext").after(addCitext).onlyIf(hasCitext),
			icu,
			generalCI,
			tsql("nvarchar(40) collate Latin1_General_CI_AS")),
			inAnyCase()),
		// This collation is blind to accents too.
		keys(in(generalCI), holds(text("café").alsoSpelt("CAFE").referredToAs("'Cafe'"), text("Ünï").alsoSpelt("uni"), text("caff"))),
		// In Czech "ch" is one letter, and "cH" two.
		keys(in(mysql("varchar(40) collate utf8mb4_czech_ci")), holds(text("ach"), text("acH"), text("b"))),
		// NOCASE knows only ASCII, so these are three rows.
		keys(in(sqlite("text collate nocase")), holds(text("É"), text("e"), text("é"))),
	}
}

func inAnyCase() held[string] {
	return holds(text("Admin").alsoSpelt("ADMIN", "admin").referredToAs("'aDMIN'"), text("bob").alsoSpelt("Bob"), text("Admin2"))
}

func byteStrings() []group {
	return []group{
		keys(in(sqlite("blob"), postgres("bytea"), mysql("varbinary(16)").printedBy("hex(%s)"), tsql("varbinary(16)")),
			holds(binary([]byte("cafe")), binary([]byte{0, 0xff, '\\', '\'', 1}), is([]byte(nil), null), binary([]byte("CAFE"))),
			holds(binary([]byte{}), binary([]byte(`\x00`))).notAsKey()),
		values(in(postgres("bytea")),
			holds(is(`a\b`, "x'615c62'"), is(`\x6869`, "x'6869'").loadsAs("hi")),
			holds(is(`a\b`, "x'615c62'"), is(`\x68`, "x'5c783638'")).underStrict()),
		keys(in(sqlite("text")),
			holds(binary([]byte("cafe")), text([]byte("tea")).storedAs("x'746561'")),
			holds(binary([]byte("cafe")).storedAs("'cafe'"), text([]byte("tea"))).underStrict()),
		keys(in(mysql("binary(4)").printedBy("hex(%s)"), tsql("binary(4)")),
			holds(binary([]byte{1, 2}).loadsAs([]byte{1, 2, 0, 0}), binary([]byte{0xff, 0, 0, 1}), binary([]byte("cafe"))),
			holds(is([4]byte{1, 2}, "x'01020000'"), is([4]byte{}, "x'00000000'"), is([4]byte{0xff, 0, 0, 1}, "x'ff000001'"))),
	}
}
