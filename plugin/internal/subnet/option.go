// Package subnet speaks EDNS Client Subnet (RFC 7871), and keeps an answer that
// was chosen for one client from reaching another. An alias can carry such an
// answer into any server block, so it works in all of them.
package subnet

import (
	"net/netip"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/sender"
)

const familyIPv6 = 2

func isOption(option dns.EDNS0) bool { return option.Option() == dns.EDNS0SUBNET }

// find returns a message's first Client Subnet option or nil, and how many it has.
func find(m *dns.Msg) (first *dns.EDNS0_SUBNET, count int) {
	opt := m.IsEdns0()
	if opt == nil {
		return nil, 0
	}
	for _, option := range opt.Option {
		if subnet, ok := option.(*dns.EDNS0_SUBNET); ok {
			count++
			if first == nil {
				first = subnet
			}
		}
	}
	return first, count
}

// prefixOf leaves any stray bits in.
func prefixOf(option *dns.EDNS0_SUBNET) netip.Prefix {
	bytes := option.Address.To4()
	if option.Family == familyIPv6 {
		bytes = option.Address.To16()
	}
	address, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(address, int(option.SourceNetmask))
}

// Client returns the first address of the query's subnet, or else the sender's.
// A subnet of length 0 means the sender too.
func Client(w dns.ResponseWriter, r *dns.Msg) (address netip.Addr, isSubnet bool) {
	if option, _ := find(r); option != nil && option.SourceNetmask > 0 {
		if prefix := prefixOf(option); prefix.IsValid() {
			return prefix.Masked().Addr(), true
		}
	}
	return sender.Address(w), false
}
