package live

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// hosts is the names that a zone's DSS lines give its mirrors.
type hosts struct {
	of      map[netip.Addr][]string      // in order
	places  map[netip.Addr]fastest.Place // by LOC records
	remotes map[string][]*name           // the hosts elsewhere, with the names that have them
	all     map[string]bool              // every host, and every name above one
}

// indexHosts is for new names, and for a host that has moved.
func (t *Table) indexHosts() {
	h := hosts{of: map[netip.Addr][]string{}, places: map[netip.Addr]fastest.Place{}, remotes: map[string][]*name{}, all: map[string]bool{}}
	for _, n := range t.withHosts {
		for _, m := range n.mirrors {
			h.add(m)
		}
		for _, r := range n.Remotes {
			h.note(r.Host)
			if !slices.Contains(h.remotes[r.Host], n) {
				h.remotes[r.Host] = append(h.remotes[r.Host], n)
			}
		}
	}
	t.hosts = h
	t.listed = nil
	t.routeTiers = nil
}

func (h *hosts) add(m zonefile.Mirror) {
	i, isKnown := slices.BinarySearch(h.of[m.Address], m.Host)
	if m.Host == "" || isKnown {
		return
	}
	h.of[m.Address] = slices.Insert(h.of[m.Address], i, m.Host)
	h.note(m.Host)
	if m.Location != nil {
		degrees := func(angle uint32) float64 { return (float64(angle) - dns.LOC_EQUATOR) / dns.LOC_DEGREES }
		if place, ok := fastest.PlaceAt(degrees(m.Location.Latitude), degrees(m.Location.Longitude)); ok {
			h.places[m.Address] = place
		}
	}
}

func (h *hosts) note(host string) {
	for _, start := range dns.Split(host) {
		h.all[host[start:]] = true
	}
}

func hasHosts(n *zonefile.Name) bool {
	return len(n.Remotes) > 0 || slices.ContainsFunc(n.Mirrors, func(m zonefile.Mirror) bool { return m.Host != "" })
}

// Identify returns an address with its hosts.
func (t *Table) Identify(address netip.Addr) policy.Identity {
	return policy.Identity{Address: address, Hosts: t.hosts.of[address]}
}

// HasAgentFor reports whether any key may report for an address.
func (t *Table) HasAgentFor(address netip.Addr) bool {
	return t.policy.HasAgentFor(t.Identify(address))
}

// addressesOf returns those of a host and the hosts below it, in one name or in [policy.EveryName], in order.
func (t *Table) addressesOf(name, host string) (addresses []netip.Addr) {
	for address := range t.hosts.of {
		if (policy.Selector{Host: host}).Picks(t.Identify(address)) && (name == policy.EveryName || t.has(name, address)) {
			addresses = append(addresses, address)
		}
	}
	slices.SortFunc(addresses, netip.Addr.Compare)
	return addresses
}

// givenPlace returns the place that a line or a LOC record gives a mirror with a host. The locator knows those of all others.
func (t *Table) givenPlace(address netip.Addr) (fastest.Place, bool) {
	if len(t.hosts.of[address]) == 0 {
		return fastest.Place{}, false
	}
	if place, ok := t.policy.PlaceOf(t.Identify(address)); ok {
		return place, true
	}
	place, ok := t.hosts.places[address]
	return place, ok
}

// Places returns those that are given to mirrors with a host.
func (t *Table) Places() map[netip.Addr]fastest.Place {
	places := map[netip.Addr]fastest.Place{}
	for address := range t.hosts.of {
		if place, ok := t.givenPlace(address); ok {
			places[address] = place
		}
	}
	return places
}
