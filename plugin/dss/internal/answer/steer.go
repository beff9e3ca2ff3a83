package answer

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

// overflowTier follows all priorities.
const overflowTier = math.MaxUint8 + 1

// IsSteered reports whether any server block steers the name.
func (a *Answer) IsSteered() bool { return a.roster.count != 0 }

// SteerCount returns the count of steer, which may be [fastest.Auto].
func (a *Answer) SteerCount() int { return a.roster.count }

// HasChoice reports whether clients may get different addresses, now or before an answer has expired.
func (a *Answer) HasChoice() bool {
	r := a.roster
	return len(r.Slots) > 1 || len(r.name.Pools)+len(r.name.Remotes) > 0
}

// HasQuotas reports whether each answer bears on the next, through a max_share.
func (a *Answer) HasQuotas() bool { return a.roster.quotas != nil }

// AddressIn returns a slot's address.
func (a *Answer) AddressIn(slot int) netip.Addr { return a.roster.Slots[slot].Address }

// Steer appends the slots of count addresses of type A or AAAA, of the priority in
// use or a better one, drawn in proportion to their weight and headroom.
func (a *Answer) Steer(slots []int, qtype uint16, count int, random func() float64) []int {
	start := len(slots)
	slots = append(slots, a.Families[familyOf(qtype)].Drawn...)
	if a.IsSteered() { // a block's options can be ahead of the zone's during a reload
		rank.Draw(slots[start:], count, func(slot int) float64 { return a.headrooms[slot] }, random)
	}
	return slots[:min(start+count, len(slots))]
}

func (a *Answer) listHeadrooms() []float64 {
	headrooms := make([]float64, len(a.roster.Slots))
	mean := a.meanLoad()
	for family := range a.Families {
		drawn := a.Families[family].Drawn
		siblings := a.roster.siblings(drawn)
		for _, slot := range drawn {
			headrooms[slot] = a.roster.slots[slot].Weight * rank.Headroom(a.steerLoad(slot, mean)) / (1 + siblings[slot])
		}
	}
	return headrooms
}

// meanLoad is of the mirrors that are up and report.
func (a *Answer) meanLoad() uint8 {
	total, count := 0, 0
	for slot, s := range a.roster.Slots {
		if m := a.DefaultIn(slot); s.Mirror == slot && m.Agent == health.Reporting && m.State() == health.StateUp {
			total += int(m.Load)
			count++
		}
	}
	return uint8(total / max(count, 1))
}

// steerLoad keeps a mirror whose agent never started from looking idle to policy headroom.
func (a *Answer) steerLoad(slot int, mean uint8) uint8 {
	m := a.DefaultIn(slot)
	if m.Agent == health.Unheard {
		return max(m.Load, mean)
	}
	return m.Load
}

// NoteFirst counts an address as the first of a steered answer.
func (a *Answer) NoteFirst(slot int, now time.Time) {
	if a.IsSteered() {
		a.roster.slots[slot].answers.Add(1, now)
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
	q.Records = uint32(len(Families)*r.name.Index + family)
	q.TTL = r.ttls[family]
	class := r.lookahead.Classify(q, now)
	for _, slot := range slots {
		gauges := fastest.Gauges{Forecast: r.slots[slot].forecast, Quota: r.slots[slot].quota}
		gauges.Count(class, len(slots), now)
	}
}

// Candidate is an address that steer may answer with.
type Candidate struct {
	Slot    int
	Address netip.Addr

	rated  fastest.Mirror
	gauges fastest.Gauges
}

// Candidates returns the addresses of type A or AAAA that policy fastest chooses
// among, by tier. There are none under another policy.
func (a *Answer) Candidates(qtype uint16) []Candidate { return a.candidates[familyOf(qtype)] }

func (a *Answer) listCandidates(family int) []Candidate {
	choice := &a.Families[family]
	slots := choice.Answered
	if choice.LastResort {
		slots = choice.Steered // nothing is known to be better
	}
	slots = append(slices.Clip(health.Without(slots, choice.Suspects)), choice.Overflow...)
	siblings := a.roster.siblings(slots)
	candidates := make([]Candidate, len(slots))
	for i, slot := range slots {
		candidates[i] = a.candidate(slot, a.tierOf(choice, slot), siblings[slot])
	}
	slices.SortStableFunc(candidates, func(a, b Candidate) int { return cmp.Compare(a.rated.Tier, b.rated.Tier) })
	return candidates
}

func (a *Answer) tierOf(choice *health.Choice, slot int) int {
	m := a.DefaultIn(slot)
	_, isInUse := slices.BinarySearch(choice.Steered, slot)
	switch {
	case slices.Contains(choice.Overflow, slot):
		return overflowTier
	case isInUse && m.Behind == 0:
		return 0
	}
	return int(m.Priority)
}

// candidate works out what stays the same for as long as the answer does.
func (a *Answer) candidate(slot, tier int, siblings float64) Candidate {
	s, m := &a.roster.slots[slot], a.DefaultIn(slot)
	return Candidate{
		Slot: slot, Address: m.Address,
		rated:  fastest.Mirror{Place: s.Place, Load: m.Load, Price: fastest.FirstPrice(m.Load), Weight: s.Weight, Others: siblings, Tier: tier},
		gauges: fastest.Gauges{Price: a.Price(a.roster.Slots[slot].Record), Forecast: s.forecast, Quota: s.quota, SlowStart: m.SlowStart()},
	}
}

// Rate writes the candidate as the decision needs it, but for its site.
func (c *Candidate) Rate(m *fastest.Mirror, now time.Time) {
	*m = c.rated
	c.gauges.Apply(m, now)
}
