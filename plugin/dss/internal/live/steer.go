package live

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

// Steer appends the slots of count addresses of type A or AAAA, of the priority in
// use or a better one, drawn in proportion to their weight and headroom.
func (a *Answer) Steer(slots []int, qtype uint16, count int, random func() float64) []int {
	start := len(slots)
	slots = append(slots, a.families[familyOf(qtype)].drawn...)
	rank.Draw(slots[start:], count, a.headroom, random)
	return slots[:min(start+count, len(slots))]
}

func (a *Answer) headroom(slot int) float64 {
	return a.roster.slots[slot].weight * rank.Headroom(a.defaultOf(slot).steerLoad)
}

// AddressIn returns a slot's address.
func (a *Answer) AddressIn(slot int) netip.Addr { return a.roster.slots[slot].address }

// NoteFirst counts an address as the first of a steered answer.
func (a *Answer) NoteFirst(slot int) {
	if a.IsSteered() {
		a.roster.slots[slot].answers.Add(oneAnswer)
	}
}

// NoteDemand counts an answer of policy fastest for the look-ahead and for max_share.
// It fills in what the question says of the records.
func (a *Answer) NoteDemand(q *fastest.Question, qtype uint16, slots []int, now time.Time) {
	r := a.roster
	if r.lookahead == nil {
		return
	}
	family := familyOf(qtype)
	q.Records = uint32(len(Families)*a.name.Index + family)
	q.TTL = r.ttls[family]
	class := r.lookahead.Classify(q, now)
	for _, slot := range slots {
		gauges := fastest.Gauges{Forecast: r.slots[slot].forecast, Quota: r.slots[slot].quota}
		gauges.Count(class, len(slots))
	}
}

// Candidate is an address that steer may answer with.
type Candidate struct {
	Slot    int
	Address netip.Addr
	Tier    int // see [fastest.Mirror]

	rated  fastest.Mirror
	gauges fastest.Gauges
}

// Candidates returns the addresses of type A or AAAA that policy fastest chooses
// among, by tier. There are none under another policy.
func (a *Answer) Candidates(qtype uint16) []Candidate { return a.families[familyOf(qtype)].candidates }

func (a *Answer) listCandidates(f *family) []Candidate {
	slots := f.answered
	if f.lastResort {
		slots = f.steered // nothing is known to be better
	}
	slots = without(slots, f.suspects)
	candidates := make([]Candidate, len(slots))
	for i, slot := range slots {
		candidates[i] = a.candidate(f, slot)
	}
	slices.SortStableFunc(candidates, func(a, b Candidate) int { return cmp.Compare(a.Tier, b.Tier) })
	return candidates
}

func (a *Answer) candidate(f *family, slot int) Candidate {
	c := Candidate{Slot: slot, Address: a.roster.slots[slot].address}
	if _, inUse := slices.BinarySearch(f.steered, slot); !inUse {
		c.Tier = int(a.defaultOf(slot).Priority)
	}
	a.rate(&c)
	return c
}

// rate works out what stays the same for as long as the answer does.
func (a *Answer) rate(c *Candidate) {
	s, m := &a.roster.slots[c.Slot], a.defaultOf(c.Slot)
	c.rated = fastest.Mirror{Place: s.place, Load: m.Load, Price: fastest.FirstPrice(m.Load), Weight: s.weight, Tier: c.Tier}
	c.gauges = fastest.Gauges{Price: m.price, Forecast: s.forecast, Quota: s.quota, BackAt: m.history().backAt}
}

// Rate writes the candidate as the decision needs it, but for its site.
func (c *Candidate) Rate(m *fastest.Mirror, now time.Time) {
	*m = c.rated
	c.gauges.Apply(m, now)
}

// Address is one address of a name, as an explanation shows it.
type Address struct {
	Candidate
	Default   *Mirror
	Weight    float64
	MaxShare  float64 // 0 for none
	IsSuspect bool
	// Its load and its chance of coming first under policy headroom.
	HeadroomLoad  uint8
	HeadroomShare float64
}

// Addresses returns all addresses of type A or AAAA of a zone that is not signed.
func (a *Answer) Addresses(qtype uint16) []Address {
	f := &a.families[familyOf(qtype)]
	total := 0.0
	for _, slot := range f.drawn {
		total += a.headroom(slot)
	}
	var addresses []Address
	for slot, s := range a.roster.slots {
		if s.rr.Header().Rrtype != qtype || !a.defaultOf(slot).Published() {
			continue
		}
		address := Address{Candidate: Candidate{Slot: slot, Address: s.address}, Default: a.defaultOf(slot)}
		address.Weight = s.weight
		address.IsSuspect = slices.Contains(f.suspects, slot)
		address.MaxShare = s.quota.Most()
		address.HeadroomLoad = address.Default.steerLoad
		a.rate(&address.Candidate)
		if slices.Contains(f.drawn, slot) {
			address.HeadroomShare = a.headroom(slot) / total
		}
		addresses = append(addresses, address)
	}
	return addresses
}

// IsSteered reports whether any server block steers the name.
func (a *Answer) IsSteered() bool { return a.count != 0 }

// SteerCount returns the count of steer, which may be [fastest.Auto].
func (a *Answer) SteerCount() int { return a.count }

// HasChoice reports whether clients may get different addresses, now or before an answer has expired.
func (a *Answer) HasChoice() bool {
	return len(a.roster.slots) > 1 || len(a.name.Pools)+len(a.name.Remotes) > 0
}

// HasQuotas reports whether each answer bears on the next, through a max_share.
func (a *Answer) HasQuotas() bool { return a.roster.quotas != nil }

// Families are the types of address, for those who go through both.
var Families = [2]uint16{dns.TypeA, dns.TypeAAAA}
