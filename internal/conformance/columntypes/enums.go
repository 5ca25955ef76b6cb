package columntypes

type mood string

func enums() []group {
	moods := holds(text[mood]("glad"), text[mood]("so, so"), text[mood]("sad")).called("a named string")
	// A number is the label with those digits, and never a position in the list.
	labels := holds(is(1, "'1'"), is(0, "'0'"), is(2, "'2'"))
	return []group{
		keys(in(postgres("mood").called("an enum").after("create type mood as enum ('sad', 'so, so', 'glad', '2', '0', '1')")),
			holds(text("glad"), text("1"), text("sad")), moods, labels),
		keys(in(mysql("enum('sad', 'so, so', 'glad', '2', '0', '1') collate utf8mb4_general_ci").called("enum(…)")),
			holds(text("glad").alsoSpelt("GLAD"), text("1"), text("sad")), moods, labels),
		keys(in(mysql("enum('0', '1')")), holds(is(1, "'1'"), is(0, "'0'"))),
		keys(in(mysql("set('a', 'b', 'c')").called("set(…)")),
			holds(text("a,c").alsoSpelt("c,a"), text(""), text("c,b,b").loadsAs("b,c"))),
	}
}
