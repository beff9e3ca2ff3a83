package answer

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/counters"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/window"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Roster is a name's addresses and records: the zone file's, then those of its hosts
// elsewhere, and then those of its pools' members. It never changes.
type Roster struct {
	health.Layout
	Records []zonefile.Mirror
	Members []netip.Addr // in order; they have the last slots

	name             *Name
	slots            []slot
	hasImplied       bool
	hasOneRecordEach bool      // none is implied, and each has its slot's index
	hasSiblings      bool      // a mirror has several addresses
	ttls             [2]uint32 // of each family's addresses

	count     int                  // of steer, in any server block
	isFastest bool                 // it is steered by that policy
	lookahead *fastest.Lookahead   // nil if its answers are not counted
	routing   *Routing             // nil unless it is steered by routes
	quotas    *[2]*counters.Quotas // nil unless a mirror has a max_share
}

// slot is what queries need of one address.
type slot struct {
	Traits
	rr       dns.RR
	answers  *window.Minute // nil unless it is steered
	forecast *fastest.Forecast
	quota    *fastest.Quota
}

// Traits is what the policy says of an address.
type Traits struct {
	IsGranted        bool // to an agent
	Place            fastest.Place
	Weight, MaxShare float64
	Tiers            []uint8 // in each route, from 1, and 0 where it is not named
}

// Steering is how a name's addresses are chosen.
type Steering struct {
	Count     int // 0 if it is not steered
	IsFastest bool
	Routing   *Routing       // nil without routes
	Counters  *counters.Zone // nil unless policy fastest has agents or a max_share
	Traits    func(netip.Addr) Traits
}

// AppendRecords appends those of an address that the zone file does not list.
func AppendRecords(all []zonefile.Mirror, records []record.DSS, host string) []zonefile.Mirror {
	chosen := record.Pick(records, record.Service{})[0]
	for _, d := range records {
		all = append(all, zonefile.Mirror{DSS: d, Default: d == chosen, Host: host})
	}
	return all
}

// NewRoster takes all records in their order. What has been counted goes on from the previous roster, which may be nil.
func NewRoster(n *Name, records []zonefile.Mirror, members []netip.Addr, steering Steering, previous *Roster) *Roster {
	r := &Roster{name: n, Records: records, Members: members, count: steering.Count}
	r.listSlots()
	r.link()
	for i := range r.slots {
		r.slots[i].Traits = steering.Traits(r.Slots[i].Address)
	}
	if r.count == 0 {
		return r
	}
	r.countAnswers(previous)
	r.isFastest = steering.IsFastest
	if r.isFastest {
		r.routing = steering.Routing
	}
	if steering.Counters != nil && n.Live {
		r.countDemand(steering.Counters)
		r.countQuotas(previous)
	}
	return r
}

func (r *Roster) listSlots() {
	n := r.name
	r.slots = make([]slot, 0, len(n.Addresses)+len(r.Members))
	r.Slots = make([]health.Slot, 0, cap(r.slots))
	add := func(address netip.Addr, rr dns.RR) {
		r.Slots = append(r.Slots, health.Slot{Address: address, Record: -1, Mirror: len(r.slots)})
		r.slots = append(r.slots, slot{rr: rr})
	}
	r.ttls = [2]uint32{n.ttl, n.ttl}
	for _, rr := range n.Addresses {
		address, _ := record.AddressOf(rr)
		rr = n.capped(rr)
		r.ttls[health.FamilyOf(address)] = rr.Header().Ttl
		add(address, rr)
	}
	for _, m := range r.Records[len(n.Mirrors):] {
		if m.Default {
			add(m.Address, addressRR(n.Owner, m.Address, r.ttls[health.FamilyOf(m.Address)]))
		}
	}
}

func addressRR(owner string, address netip.Addr, ttl uint32) dns.RR {
	header := dns.RR_Header{Name: owner, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: ttl}
	if address.Is4() {
		return &dns.A{Hdr: header, A: address.AsSlice()}
	}
	header.Rrtype = dns.TypeAAAA
	return &dns.AAAA{Hdr: header, AAAA: address.AsSlice()}
}

// link ties the records to their addresses, and those to their mirrors.
func (r *Roster) link() {
	index := make(map[netip.Addr]int, len(r.Slots))
	for i, s := range r.Slots {
		index[s.Address] = i
	}
	firstOf := map[string]int{}
	r.SlotOf = make([]int, len(r.Records))
	for i, m := range r.Records {
		r.SlotOf[i] = index[m.Address]
		r.hasImplied = r.hasImplied || m.Implied
		if !m.Default {
			continue
		}
		s := &r.Slots[r.SlotOf[i]]
		s.Record = i
		if first, ok := firstOf[m.Host]; ok {
			s.Mirror = first
			r.hasSiblings = true
		} else if m.Host != "" {
			firstOf[m.Host] = s.Mirror
		}
	}
	r.hasOneRecordEach = !r.hasImplied && len(r.Records) == len(r.Slots) && slices.IsSorted(r.SlotOf)
}

func (r *Roster) countAnswers(previous *Roster) {
	counted := map[netip.Addr]*window.Minute{}
	for i := 0; previous != nil && i < len(previous.slots); i++ {
		counted[previous.Slots[i].Address] = previous.slots[i].answers
	}
	for i := range r.slots {
		s := &r.slots[i]
		s.answers = counted[r.Slots[i].Address]
		if s.answers == nil {
			s.answers = new(window.Minute)
		}
	}
}

func (r *Roster) countDemand(zone *counters.Zone) {
	r.lookahead = zone.Lookahead
	for i := range r.slots {
		r.slots[i].forecast = zone.Forecast(r.Slots[i].Address, r.slots[i].IsGranted)
	}
}

// countQuotas gives a mirror the lowest max_share that any of its addresses has.
func (r *Roster) countQuotas(previous *Roster) {
	if !slices.ContainsFunc(r.slots, func(s slot) bool { return s.MaxShare > 0 }) {
		return
	}
	maxShares := [2]map[counters.Mirror]float64{{}, {}}
	for i, s := range r.slots {
		own := maxShares[health.FamilyOf(r.Slots[i].Address)]
		if most := own[r.mirrorIn(i)]; most == 0 || s.MaxShare > 0 && s.MaxShare < most {
			own[r.mirrorIn(i)] = s.MaxShare
		}
	}
	r.quotas = new([2]*counters.Quotas)
	if previous != nil && previous.quotas != nil {
		*r.quotas = *previous.quotas
	}
	for family := range r.quotas {
		r.quotas[family] = counters.NewQuotas(maxShares[family], r.quotas[family])
	}
	for i := range r.slots {
		r.slots[i].quota = r.quotas[health.FamilyOf(r.Slots[i].Address)].Of(r.mirrorIn(i))
	}
}

func (r *Roster) mirrorIn(slot int) counters.Mirror {
	if host := r.Records[r.Slots[slot].Record].Host; host != "" {
		return counters.Mirror{Host: host}
	}
	return counters.Mirror{Address: r.Slots[slot].Address}
}

// Traits returns those of a slot.
func (r *Roster) Traits(slot int) *Traits { return &r.slots[slot].Traits }

// Has reports whether an address is on the roster.
func (r *Roster) Has(address netip.Addr) bool {
	return slices.ContainsFunc(r.Slots, func(s health.Slot) bool { return s.Address == address })
}

// IsMember reports whether a slot is a pool's.
func (r *Roster) IsMember(slot int) bool { return slot >= len(r.Slots)-len(r.Members) }

// IsRouted reports whether routes steer the name.
func (r *Roster) IsRouted() bool { return r.routing != nil }

// CountedTTL returns the longest TTL of the addresses, or 0 if the look-ahead does not count them.
func (r *Roster) CountedTTL() uint32 {
	if r.lookahead == nil {
		return 0
	}
	var longest uint32
	for _, s := range r.Slots {
		longest = max(longest, r.ttls[health.FamilyOf(s.Address)])
	}
	return longest
}

func (r *Roster) hasSameAddresses(other *Roster) bool {
	isSame := func(a, b health.Slot) bool { return a.Address == b.Address }
	return r == other || slices.EqualFunc(r.Slots, other.Slots, isSame) && len(r.Records) == len(other.Records)
}

// flagsDefault reports whether a record is published with the DEFAULT flag,
// which an address needs if it has several.
func (r *Roster) flagsDefault(i int) bool {
	m, slot := r.Records[i], r.SlotOf[i]
	if i < len(r.name.Mirrors) {
		return m.Published().Flags.Has(record.Default)
	}
	several := i > 0 && r.SlotOf[i-1] == slot || i+1 < len(r.SlotOf) && r.SlotOf[i+1] == slot
	return m.Default && (several || m.Flags.Has(record.Default))
}

// siblings returns, for each of some slots of one family, how many others of them are its mirror's. It is nil if none has any.
func (r *Roster) siblings(slots []int) map[int]float64 {
	if !r.hasSiblings {
		return nil
	}
	counts := map[int]float64{}
	for _, slot := range slots {
		counts[r.Slots[slot].Mirror]++
	}
	others := make(map[int]float64, len(slots))
	for _, slot := range slots {
		others[slot] = counts[r.Slots[slot].Mirror] - 1
	}
	return others
}
