package columntypes

import (
	"net"
	"net/netip"
)

// parsed returns a pair whose samples are parsed from their own literals.
func parsed[T any](parse func(string) T, texts ...string) held[T] {
	samples := make([]sample[T], len(texts))
	for i, s := range texts {
		samples[i] = is(parse(s), quote(s))
	}
	return holds(samples...)
}

func mustParseMAC(s string) net.HardwareAddr {
	mac, err := net.ParseMAC(s)
	if err != nil {
		panic(err)
	}
	return mac
}

func addresses() []group {
	hosts := []string{"192.168.0.1", "2001:db8::1", "::1"}
	hosts6 := []string{"2001:db8::1", "::1", "fe80::ffff:1"}
	macs := parsed(mustParseMAC, "08:00:2b:01:02:03", "00:00:00:00:00:00", "ff:ff:ff:ff:ff:fe")
	networks := parsed(netip.MustParsePrefix, "10.0.0.0/8", "2001:db8::/32", "10.0.0.0/16")
	longhand := text("2001:db8::1").alsoSpelt("2001:0DB8:0:0:0:0:0:1")
	return []group{
		keys(in(postgres("inet")),
			parsed(netip.MustParseAddr, hosts...),
			parsed(netip.MustParsePrefix, "192.168.0.1/24", "2001:db8::1/128", "192.168.0.1/32"),
			parsed(net.ParseIP, hosts...),
			holds(longhand, text("192.168.0.1").alsoSpelt("192.168.0.1/32"), text("192.168.0.1/24"))),
		keys(in(postgres("cidr")), networks, holds(text("10.0.0.0/8"), text("10.0.0.1").loadsAs("10.0.0.1/32"), text("2001:db8::/32"))),
		keys(in(postgres("macaddr")), macs, holds(text("08:00:2b:01:02:03").alsoSpelt("08-00-2B-01-02-03"), text("00:00:00:00:00:00"))),
		keys(in(mariadb("inet6")),
			parsed(netip.MustParseAddr, hosts6...),
			holds(is(net.ParseIP("192.168.0.1"), "'::ffff:192.168.0.1'"), is(net.IPv6loopback, "'::1'"), is(net.ParseIP(hosts6[0]), quote(hosts6[0]))),
			holds(longhand, text("::1"), text("::ffff:192.168.0.1"))),
		keys(in(postgres("text"), mysql("varchar(50)"), tsql("varchar(50)")),
			parsed(netip.MustParseAddr, hosts...), networks, parsed(net.ParseIP, hosts...), macs),
		keys(in(sqlite("text")),
			parsed(netip.MustParseAddr, hosts...), networks, parsed(net.ParseIP, hosts...).underStrict(), macs.underStrict(),
			holds(binary(net.ParseIP(hosts[0])), is(net.IPv6loopback, "'::1'").storedAs(hexLiteral(net.IPv6loopback))),
			holds(binary(net.ParseIP(hosts[0])).storedAs(quote(hosts[0])), is(net.IPv6loopback, "'::1'")).underStrict()),
		keys(in(sqlite("blob"), postgres("bytea"), mysql("varbinary(16)").printedBy("hex(%s)"), tsql("varbinary(16)")),
			holds(binary(net.ParseIP(hosts[0])), binary(net.ParseIP(hosts[1])), binary(net.IPv6loopback)),
			// JSON returns these four bytes as sixteen. The second address also reads as the text "1::1".
			holds(binary(net.IP{192, 168, 0, 1}), binary(net.IP{'1', ':', ':', '1'})).notAsKey()),
	}
}
