package roundtrip

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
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
	towards          func(netip.Addr) (netip.Addr, error)

	hasKept    bool
	discarded  int
	lastReason string
}

// NewSites pairs the first IPv4 address with the first IPv6 address, and so on.
// A machine with more has several links, each with its own round trips. The function
// towards returns the address that this host would send from.
func NewSites(addresses []netip.Addr, isLocal func(netip.Addr) bool, towards func(netip.Addr) (netip.Addr, error)) *Sites {
	s := &Sites{towards: towards}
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

// localhost is what resolvers name for their private clients.
var localhost = netip.MustParsePrefix("127.0.0.0/24")

// Add gives a connection to the site that it came to.
func (s *Sites) Add(c sockets.Connection, now time.Time) {
	if c.Local.IsUnspecified() {
		c.Local = s.guessLocal(c.Remote)
	}
	switch {
	case c.Remote == c.Local: // such as our own health check
	case localhost.Contains(c.Remote) || c.Remote == netip.IPv6Loopback():
		s.discard("they come from loopback; run the agent where the clients' own connections end")
	case mayBeProxied(c):
		s.discard("only their handshake was quick, as behind a SYN proxy")
	case !s.keep(c, now):
		s.discard("they come to " + c.Local.String() + ", which is no --address")
	}
}

const (
	// proxyWithin is the most that a SYN proxy is away.
	proxyWithin = 2 * time.Millisecond
	// lanWithin is less than any client from the Internet takes.
	lanWithin = time.Millisecond
)

// mayBeProxied reports whether only the handshake may have had the least round trip, as behind a SYN proxy.
func mayBeProxied(c sockets.Connection) bool {
	switch {
	case c.RoundTrip > proxyWithin || c.Remote.IsLoopback():
		return false
	case c.Smoothed > 4*c.RoundTrip+lanWithin:
		return true
	}
	hasDelivered := c.Acked > 1 // a FIN counts as a byte
	return !hasDelivered && c.RoundTrip < lanWithin && !c.Remote.IsPrivate()
}

func (s *Sites) isDirect(family netip.Addr) bool {
	if family.Is6() {
		return s.direct6
	}
	return s.direct4
}

// guessLocal is for a connection that the server has reset, of which the kernel has forgotten our end.
func (s *Sites) guessLocal(remote netip.Addr) netip.Addr {
	var own []netip.Addr
	for _, site := range s.All {
		if i := slices.IndexFunc(site.Addresses, func(a netip.Addr) bool { return a.Is4() == remote.Is4() }); i >= 0 {
			own = append(own, site.Addresses[i])
		}
	}
	if len(own) == 1 && !slices.Contains(own, remote) {
		return own[0]
	}
	local, _ := s.towards(remote) // an invalid address is no site's
	return local
}

func (s *Sites) keep(c sockets.Connection, now time.Time) (isKept bool) {
	sameFamily := func(address netip.Addr) bool { return address.Is4() == c.Remote.Is4() }
	for _, site := range s.All {
		if slices.Contains(site.Addresses, c.Local) || !s.isDirect(c.Remote) && slices.ContainsFunc(site.Addresses, sameFamily) {
			site.Add(c.Remote, c.RoundTrip, now)
			isKept = true
		}
	}
	if isKept {
		s.hasKept = true
	}
	return isKept
}

func (s *Sites) discard(reason string) {
	s.discarded++
	s.lastReason = reason
}

// Blind returns an error while connections have been seen, and none has been of use.
func (s *Sites) Blind() error {
	const fewest = 3
	if s.hasKept || s.discarded < fewest {
		return nil
	}
	return errors.New("all connections so far are left out: " + s.lastReason)
}
