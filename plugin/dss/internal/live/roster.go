package live

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// The families, as indexes.
const (
	ipv4 = 0
	ipv6 = 1
)

var familyNames = [2]string{ipv4: "IPv4", ipv6: "IPv6"}

// roster is a name's addresses and records: the zone file's, then those of its hosts
// elsewhere, and then those of its pools' members. It never changes.
type roster struct {
	mirrors          []zonefile.Mirror
	slots            []slot
	slotOf           []int        // for each mirror
	members          []netip.Addr // in order; they have the last slots
	inFile           int          // how many of the mirrors
	hasImplied       bool
	hasOneRecordEach bool      // none is implied, and each mirror has its slot's index
	ttls             [2]uint32 // of each family's addresses

	lookahead *fastest.Lookahead // nil if its answers are not counted
	routing   *routing           // nil unless it is steered by routes
	quotas    *[2]fastest.Quotas // nil unless an address has a max_share
}

// slot is one address of a name.
type slot struct {
	rr      dns.RR
	address netip.Addr
	mirror  int // its default record; -1 only in a signed zone

	isGranted bool // to an agent
	weight    float64
	place     fastest.Place
	answers   *atomic.Uint64 // recent ones; nil unless it is steered
	forecast  *fastest.Forecast
	quota     *fastest.Quota
	maxShare  float64
	tiers     []uint8 // in each route
}

func familyOf(rrtype uint16) int {
	if rrtype == dns.TypeAAAA {
		return ipv6
	}
	return ipv4
}

func familyOfAddress(address netip.Addr) int {
	if address.Is4() {
		return ipv4
	}
	return ipv6
}

func (r *roster) has(address netip.Addr) bool {
	return slices.ContainsFunc(r.slots, func(s slot) bool { return s.address == address })
}

func (r *roster) isMember(slot int) bool { return slot >= len(r.slots)-len(r.members) }

func (r *roster) hasSameAddresses(other *roster) bool {
	return r == other || slices.EqualFunc(r.slots, other.slots, func(a, b slot) bool { return a.address == b.address }) && len(r.mirrors) == len(other.mirrors)
}

// appendMirrors takes the records of one address.
func appendMirrors(mirrors []zonefile.Mirror, records []record.DSS, host string) []zonefile.Mirror {
	chosen := record.Pick(records, record.Service{})[0]
	for _, d := range records {
		mirrors = append(mirrors, zonefile.Mirror{DSS: d, Default: d == chosen, Host: host})
	}
	return mirrors
}

// rosterWith takes members in order.
func (n *Name) rosterWith(members []netip.Addr) *roster {
	r := &roster{mirrors: slices.Clip(n.mirrors), members: members, inFile: len(n.Mirrors)}
	r.slots = make([]slot, 0, len(n.Addresses)+len(members))
	r.ttls = [2]uint32{n.ttl, n.ttl}
	for _, rr := range n.Addresses {
		address, _ := record.AddressOf(rr)
		rr = n.capped(rr)
		r.ttls[familyOfAddress(address)] = rr.Header().Ttl
		r.slots = append(r.slots, slot{rr: rr, address: address, mirror: -1})
	}
	for _, address := range members {
		r.mirrors = appendMirrors(r.mirrors, n.recordsOf(address), "")
	}
	for _, m := range r.mirrors[r.inFile:] {
		if m.Default {
			r.slots = append(r.slots, slot{rr: addressRR(n.Owner, m.Address, r.ttls[familyOfAddress(m.Address)]), address: m.Address})
		}
	}
	index := make(map[netip.Addr]int, len(r.slots))
	for i, s := range r.slots {
		index[s.address] = i
	}
	r.slotOf = make([]int, len(r.mirrors))
	for i, m := range r.mirrors {
		r.slotOf[i] = index[m.Address]
		r.hasImplied = r.hasImplied || m.Implied
		if m.Default {
			r.slots[r.slotOf[i]].mirror = i
		}
	}
	r.hasOneRecordEach = !r.hasImplied && len(r.mirrors) == len(r.slots) && slices.IsSorted(r.slotOf)
	return r
}

// flagsDefault reports whether a record is published with the DEFAULT flag,
// which an address needs if it has several.
func (r *roster) flagsDefault(i int) bool {
	m, slot := r.mirrors[i], r.slotOf[i]
	if i < r.inFile {
		return m.Published().Flags.Has(record.Default)
	}
	several := i > 0 && r.slotOf[i-1] == slot || i+1 < len(r.slotOf) && r.slotOf[i+1] == slot
	return m.Default && (several || m.Flags.Has(record.Default))
}

func addressRR(owner string, address netip.Addr, ttl uint32) dns.RR {
	header := dns.RR_Header{Name: owner, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: ttl}
	if address.Is4() {
		return &dns.A{Hdr: header, A: address.AsSlice()}
	}
	header.Rrtype = dns.TypeAAAA
	return &dns.AAAA{Hdr: header, AAAA: address.AsSlice()}
}

// SetLocator says where mirrors are. It may be nil.
func (t *Table) SetLocator(locate fastest.Locator, now time.Time) {
	t.locate = locate
	t.findings.isCurrent = false
	for _, n := range t.names {
		hasMoved := func(s slot) bool { return s.place != t.placeOf(n, s.address) }
		if slices.ContainsFunc(n.roster.slots, hasMoved) {
			n.roster = t.rosterOf(n, n.roster.members)
			t.rebuild(n, now)
		}
	}
}

func (t *Table) placeOf(n *Name, address netip.Addr) fastest.Place {
	if t.locate == nil || !t.policy.Steered.Has(n.Owner) {
		return fastest.Place{}
	}
	if place, ok := t.givenPlace(address); ok {
		return place
	}
	return t.locate(address).Place
}

// rosterOf is [Name.rosterWith], with what steering needs.
func (t *Table) rosterOf(n *Name, members []netip.Addr) *roster {
	r := n.rosterWith(members)
	counted := map[netip.Addr]*atomic.Uint64{}
	if n.roster != nil {
		for _, s := range n.roster.slots {
			counted[s.address] = s.answers
		}
	}
	if t.policy.Fastest && t.policy.Steered.Has(n.Owner) {
		r.routing = t.routing
	}
	for i := range r.slots {
		s := &r.slots[i]
		if r.routing != nil {
			s.tiers = t.tiersOf(s.address)
		}
		s.isGranted = t.HasAgentFor(s.address)
		s.weight = t.policy.weightOf(t.Identify(s.address))
		s.maxShare = t.policy.maxShareOf(n.Owner, t.Identify(s.address))
		s.place = t.placeOf(n, s.address)
		s.answers = counted[s.address]
		if s.answers == nil && t.policy.Steered.Has(n.Owner) {
			s.answers = new(atomic.Uint64)
		}
	}
	if t.lookahead != nil && t.policy.Steered.Has(n.Owner) {
		t.lookahead.follow(n, r)
	}
	return r
}
