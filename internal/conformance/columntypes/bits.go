package columntypes

import (
	"fmt"
	"math"
)

func booleans() []group {
	return []group{
		keys(in(sqlite("boolean"), postgres("boolean"), mysql("boolean"), tsql("bit")), holds(is(true, "{true}"), is(false, "{false}"))),
		keys(in(postgres("boolean")), pgBools()),
	}
}

func bits() []group {
	mysqlBits := func(sqlType string) column { return mysql(sqlType).printedBy("bin(%s)") }
	// 49 and 48 are also the characters '1' and '0'.
	return []group{
		keys(in(postgres("bit(8)"), mysqlBits("bit(8)")),
			holds(is[uint8](49, "b'00110001'"), is[uint8](255, "b'11111111'"), is[uint8](1, "b'00000001'")).underStrict(),
			holds(is[int64](49, "b'00110001'"), is[int64](0, "b'00000000'"), is[int64](48, "b'00110000'")).underStrict()),
		keys(in(mysqlBits("bit(8)")), holds(is[uint8](49, "b'00110001'"), is[uint8](255, "b'11111111'"))),
		keys(in(postgres("varbit")), holds(is[int64](1010, "b'1010'"), is[int64](11, "b'11'"))),
		keys(in(postgres("bit(64)"), mysqlBits("bit(64)")),
			holds(is[uint64](math.MaxUint64, bitLiteral(math.MaxUint64)), is[uint64](0x3132, bitLiteral(0x3132)), is[uint64](1<<63, bitLiteral(1<<63))).underStrict()),
		keys(in(postgres("bit(1)"), mysqlBits("bit(1)")), holds(is(true, "b'1'"), is(false, "b'0'"))),
		keys(in(mysqlBits("bit(8)")), holds(is([]byte{49}, "b'00110001'"), is([]byte{0}, "b'00000000'"), is([]byte{255}, "b'11111111'"))),
		keys(in(postgres("bit(8)"), postgres("varbit")), holds(text("00110001"), text("00000000"), text("10000000")), pgBits()),
	}
}

func bitLiteral(n uint64) string { return fmt.Sprintf("b'%064b'", n) }
