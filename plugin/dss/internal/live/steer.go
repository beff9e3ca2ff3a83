package live

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

// Steer appends the slots of count addresses of type A or AAAA, of the priority in
// use or a better one, drawn in proportion to their weight and headroom.
func (a *Answer) Steer(slots []int, qtype uint16, count int, random func() float64) []int {
	start := len(slots)
	slots = append(slots, a.families[familyOf(qtype)].steered...)
	rank.Draw(slots[start:], count, a.headroom, random)
	if len(slots) > start {
		a.NoteFirst(slots[start])
	}
	return slots[:min(start+count, len(slots))]
}

func (a *Answer) headroom(slot int) float64 {
	return a.roster.slots[slot].weight * rank.Headroom(a.defaultOf(slot).steerLoad)
}

// NoteFirst counts an address as the first of a steered answer.
func (a *Answer) NoteFirst(slot int) {
	if a.steered {
		a.roster.slots[slot].answers.Add(oneAnswer)
	}
}

// Candidate is an address that steer may answer with.
type Candidate struct {
	Slot    int
	Address netip.Addr
	Tier    int // see [fastest.Mirror]

	rated fastest.Mirror
	price *meter // nil until it has reported
}

// Candidates returns the addresses of type A or AAAA that policy fastest chooses
// among, by tier. There are none under another policy.
func (a *Answer) Candidates(qtype uint16) []Candidate { return a.families[familyOf(qtype)].candidates }

func (a *Answer) listCandidates(f *family) []Candidate {
	slots := f.answered
	if f.lastResort {
		slots = f.steered // nothing is known to be better
	}
	candidates := make([]Candidate, len(slots))
	for i, slot := range slots {
		candidates[i] = Candidate{Slot: slot, Address: a.roster.slots[slot].address}
		if _, inUse := slices.BinarySearch(f.steered, slot); !inUse {
			candidates[i].Tier = int(a.defaultOf(slot).Priority)
		}
		a.rate(&candidates[i])
	}
	slices.SortStableFunc(candidates, func(a, b Candidate) int { return cmp.Compare(a.Tier, b.Tier) })
	return candidates
}

// rate works out what stays the same for as long as the answer does.
func (a *Answer) rate(c *Candidate) {
	s, m := &a.roster.slots[c.Slot], a.defaultOf(c.Slot)
	c.rated = fastest.Mirror{Place: s.place, Load: m.steerLoad, Price: fastest.FirstPrice(m.steerLoad), Weight: s.weight, Tier: c.Tier}
	c.price = m.price
}

// Rate writes the candidate as the decision needs it, but for its site.
func (c *Candidate) Rate(m *fastest.Mirror) {
	*m = c.rated
	if c.price != nil {
		m.Price = c.price.read()
	}
}

// Address is one address of a name, as an explanation shows it.
type Address struct {
	Candidate
	Default *Mirror
	// HeadroomShare is its chance of coming first under policy headroom.
	HeadroomShare float64
}

// Addresses returns all addresses of type A or AAAA of a zone that is not signed.
func (a *Answer) Addresses(qtype uint16) []Address {
	f := &a.families[familyOf(qtype)]
	total := 0.0
	for _, slot := range f.steered {
		total += a.headroom(slot)
	}
	var addresses []Address
	for slot, s := range a.roster.slots {
		if s.rr.Header().Rrtype != qtype || !a.defaultOf(slot).Published() {
			continue
		}
		address := Address{Candidate: Candidate{Slot: slot, Address: s.address}, Default: a.defaultOf(slot)}
		a.rate(&address.Candidate)
		if slices.Contains(f.steered, slot) {
			address.HeadroomShare = a.headroom(slot) / total
		}
		addresses = append(addresses, address)
	}
	return addresses
}

// IsSteered reports whether any server block steers the name.
func (a *Answer) IsSteered() bool { return a.steered }

// Families are the types of address, for those who go through both.
var Families = [2]uint16{dns.TypeA, dns.TypeAAAA}
