package ipaddr

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
)

// wrappers are the IPv6 prefixes that an IPv4 address follows: mapped, NAT64 (RFC 6052) and 6to4 (RFC 3056).
var wrappers = [...]netip.Prefix{netip.MustParsePrefix("::ffff:0:0/96"), netip.MustParsePrefix("64:ff9b::/96"), netip.MustParsePrefix("2002::/16")}

// Unwrap returns the IPv4 address that is inside an IPv6 one, and how many bits come before it.
// Any other address is returned as it is.
func Unwrap(address netip.Addr) (_ netip.Addr, offset int) {
	if address.Is4() {
		return address, 0
	}
	for _, wrapper := range wrappers {
		if wrapper.Contains(address) {
			bytes := address.As16()
			return netip.AddrFrom4([4]byte(bytes[wrapper.Bits()/8:])), wrapper.Bits()
		}
	}
	return address, 0
}

// LeastScope returns the length of the widest prefix around an address that has no wrapper in it.
func LeastScope(address netip.Addr) (scope int) {
	if address.Is4() {
		return 0
	}
	for _, wrapper := range wrappers {
		scope = max(scope, min(commonBits(address, wrapper.Addr())+1, wrapper.Bits()))
	}
	return scope
}

func commonBits(a, b netip.Addr) int {
	x, y := a.As16(), b.As16()
	high := binary.BigEndian.Uint64(x[:]) ^ binary.BigEndian.Uint64(y[:])
	if high != 0 {
		return bits.LeadingZeros64(high)
	}
	return 64 + bits.LeadingZeros64(binary.BigEndian.Uint64(x[8:])^binary.BigEndian.Uint64(y[8:]))
}

// IsRoutable is false of the addresses that mean something else in each network.
func IsRoutable(address netip.Addr) bool {
	if !address.Is4() {
		return address.IsGlobalUnicast() && !address.IsPrivate()
	}
	switch b := address.As4(); b[0] {
	case 0, 10, 127:
		return false
	case 100: // carrier NAT
		return b[1]&0xc0 != 64
	case 169:
		return b[1] != 254
	case 172:
		return b[1]&0xf0 != 16
	case 192:
		return b[1] != 168
	default:
		return b[0] < 224
	}
}
