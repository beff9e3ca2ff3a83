package roundtrip

import (
	"net/netip"
	"slices"
	"time"
)

// Site is the addresses that share one set of round trips: one, or an IPv4 and an IPv6 address.
type Site struct {
	Addresses []netip.Addr
	*Table
}

// Sites is a machine's addresses. It is not safe for concurrent use.
type Sites struct {
	All []Site
	// direct is set for a family if the kernel has one of our addresses. Behind
	// NAT it has none, and every connection is ours.
	direct4, direct6 bool
}

// NewSites pairs the first IPv4 address with the first IPv6 address, and so on.
// A machine with more has several links, each with its own round trips.
func NewSites(addresses []netip.Addr, isLocal func(netip.Addr) bool) *Sites {
	s := new(Sites)
	var byFamily [2][]netip.Addr
	for _, address := range addresses {
		family := &byFamily[0]
		if address.Is6() {
			family = &byFamily[1]
		}
		if !slices.Contains(*family, address) {
			*family = append(*family, address)
		}
	}
	s.direct4 = slices.ContainsFunc(byFamily[0], isLocal)
	s.direct6 = slices.ContainsFunc(byFamily[1], isLocal)
	for i := range max(len(byFamily[0]), len(byFamily[1])) {
		site := Site{Table: NewTable()}
		for _, family := range byFamily {
			if i < len(family) {
				site.Addresses = append(site.Addresses, family[i])
			}
		}
		s.All = append(s.All, site)
	}
	return s
}

// Add gives a connection to the site that it came to.
func (s *Sites) Add(c Connection, now time.Time) {
	if c.Remote == c.Local {
		return // such as our own health check
	}
	direct := s.direct4
	if c.Local.Is6() {
		direct = s.direct6
	}
	sameFamily := func(address netip.Addr) bool { return address.Is4() == c.Local.Is4() }
	for _, site := range s.All {
		if slices.Contains(site.Addresses, c.Local) || !direct && slices.ContainsFunc(site.Addresses, sameFamily) {
			site.Add(c.Remote, c.RoundTrip, now)
		}
	}
}
