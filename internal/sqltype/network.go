package sqltype

import (
	"net"
	"net/netip"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

var addresses = codec{
	send: func(t *Type, f Field, v mapping.Value) (_ mapping.Value, err error) {
		if f.Holds == IPBytes && v.Kind == mapping.Bytes {
			v, err = AddressText(f, v)
		}
		if addr, bad := netip.ParseAddr(v.Text); bad == nil && t.Length == 16 && addr.Is4() { // the column has no other kind
			v = text(netip.AddrFrom16(addr.As16()).String())
		}
		return v, err
	},
	name: func(_ *Type, v mapping.Value) mapping.Value {
		if addr, err := netip.ParseAddr(v.Text); err == nil {
			return text(netip.PrefixFrom(addr, addr.BitLen()).String())
		}
		if prefix, err := netip.ParsePrefix(v.Text); err == nil {
			return text(prefix.String())
		}
		return v
	},
	read: func(t *Type, f Field) Reader {
		if f.Holds == IPText && t.Length == 16 {
			return func(v mapping.Value) (mapping.Value, error) {
				if addr, err := netip.ParseAddr(v.Text); err == nil {
					v = text(addr.Unmap().String())
				}
				return v, nil
			}
		}
		return addressReader(f)
	},
}

var macs = codec{
	send: func(_ *Type, f Field, v mapping.Value) (mapping.Value, error) {
		if f.Holds == MACBytes && v.Kind == mapping.Bytes {
			return AddressText(f, v)
		}
		return v, nil
	},
	name: func(_ *Type, v mapping.Value) mapping.Value {
		if mac, err := net.ParseMAC(v.Text); err == nil {
			return text(mac.String())
		}
		return v
	},
	read: func(_ *Type, f Field) Reader { return addressReader(f) },
}

// AddressText spells the bytes of a net.IP or a net.HardwareAddr.
func AddressText(f Field, v mapping.Value) (mapping.Value, error) {
	switch {
	case v.Text == "":
		return text(""), nil
	case f.Holds == MACBytes:
		return text(net.HardwareAddr(v.Text).String()), nil
	case len(v.Text) != net.IPv4len && len(v.Text) != net.IPv6len:
		return v, misfit("a net.IP has 4 or 16 bytes; make it with net.ParseIP")
	}
	return text(net.IP(v.Text).String()), nil
}

// addressReader undoes AddressText. Bytes that spell no address are taken for one, as a column of text may hold those too.
func addressReader(f Field) Reader {
	if f.Holds != IPBytes && f.Holds != MACBytes {
		return nil
	}
	return func(v mapping.Value) (mapping.Value, error) {
		spelt := strings.TrimRight(v.Text, " ")
		if mac, err := net.ParseMAC(spelt); f.Holds == MACBytes && err == nil {
			return bytes(mac), nil
		}
		if prefix, err := netip.ParsePrefix(spelt); err == nil && prefix.IsSingleIP() {
			spelt = prefix.Addr().String()
		} else if err == nil {
			return v, misfit("it is a network; read it into a netip.Prefix")
		}
		if ip := net.ParseIP(spelt); f.Holds == IPBytes && ip != nil {
			return bytes(ip), nil
		}
		if n := len(v.Text); n == 0 || f.Holds == IPBytes && (n == net.IPv4len || n == net.IPv6len) || f.Holds == MACBytes && (n == 6 || n == 8) {
			return v, nil
		}
		return v, misfit("it is no address")
	}
}
