package live

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/pack"
	"github.com/coredns-dss/dss/plugin/internal/attachment"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Answer is all that a name answers at one moment. It never changes, and
// neither may the records and slices that it hands out.
type Answer struct {
	wire      [2]pack.Mirrors // first, and together
	families  [2]family
	published []dns.RR
	Mirrors   []Mirror
	name      *Name
	roster    *roster
	versions  []reached // oldest first
	count     int       // of steer, in any server block
}

type family struct {
	Set
	prepared   attachment.Prepared
	choice     // of slots
	candidates []Candidate
	routables  []Routable
}

// Set is the records for one query.
type Set struct {
	Answer, Attached []dns.RR
	Prepared         *attachment.Prepared // nil for a steered set
}

// For returns the records for a query of type A, AAAA or DSS.
func (a *Answer) For(qtype uint16) Set {
	if qtype == record.Type {
		return Set{Answer: a.published}
	}
	return a.families[familyOf(qtype)].Set
}

// All returns the name's A, AAAA and DSS records, as a transfer carries them.
// A secondary cannot steer, so a steered name's idle standbys are left out.
func (a *Answer) All() []dns.RR {
	var rrs []dns.RR
	for i := range a.families {
		for _, slot := range a.transferred(i) {
			rrs = append(rrs, a.roster.slots[slot].rr)
		}
	}
	return append(rrs, a.published...)
}

func (a *Answer) transferred(family int) []int {
	if a.IsSteered() {
		return a.families[family].steered
	}
	return a.families[family].answered
}

func (a *Answer) defaultOf(slot int) *Mirror { return &a.Mirrors[a.roster.slots[slot].mirror] }

// HasUp reports whether any address is up.
func (a *Answer) HasUp() bool {
	return slices.ContainsFunc(a.roster.slots, func(s slot) bool {
		return s.mirror < 0 || a.Mirrors[s.mirror].State() == StateUp
	})
}

// Present returns the records of all mirrors but the members that have left.
func (a *Answer) Present() []zonefile.Mirror {
	if len(a.roster.members) == 0 {
		return a.roster.mirrors
	}
	var present []zonefile.Mirror
	for i, m := range a.roster.mirrors {
		if !a.Mirrors[i].Left {
			present = append(present, m)
		}
	}
	return present
}

// Drawn returns the addresses in the given slots, and their records.
func (a *Answer) Drawn(slots []int) Set {
	if len(slots) == 0 {
		return Set{}
	}
	rrs := make([]dns.RR, len(slots), 2*len(slots))
	for i, slot := range slots {
		rrs[i] = a.roster.slots[slot].rr
	}
	a.eachAttached(slots, func(m *Mirror, _ int) { rrs = append(rrs, m.attached) })
	// Clipped, so that a plugin that appends gets a copy.
	return Set{Answer: slices.Clip(rrs[:len(slots)]), Attached: slices.Clip(rrs[len(slots):])}
}

// eachAttached gives the records for some slots, each with its address's place among
// those. A client gives an address without a record the last one attached, so an
// implied record is attached only where it differs from that, and first.
func (a *Answer) eachAttached(slots []int, attach func(m *Mirror, place int)) {
	r := a.roster
	const few = 8
	if r.hasOneRecordEach && len(slots) <= few {
		var room [few]int
		inOrder := append(room[:0], slots...)
		slices.Sort(inOrder)
		for _, slot := range inOrder {
			attach(&a.Mirrors[slot], slices.Index(slots, slot))
		}
		return
	}
	isSorted := len(slots) > few && slices.IsSorted(slots)
	placeOf := func(mirror int) (int, bool) {
		if isSorted {
			return slices.BinarySearch(slots, r.slotOf[mirror])
		}
		place := slices.Index(slots, r.slotOf[mirror])
		return place, place >= 0
	}
	last := -1
	for i := 0; r.hasImplied && i < len(r.slotOf); i++ {
		if _, chosen := placeOf(i); chosen && (last < 0 || r.mirrors[last].Implied || !r.mirrors[i].Implied) {
			last = i
		}
	}
	for i := 0; r.hasImplied && i < len(r.slotOf); i++ {
		if place, chosen := placeOf(i); chosen && r.mirrors[i].Implied && (i == last || !a.alike(i, last)) {
			attach(&a.Mirrors[i], place)
		}
	}
	for i := range r.slotOf {
		if place, chosen := placeOf(i); chosen && !r.mirrors[i].Implied {
			attach(&a.Mirrors[i], place)
		}
	}
}

// alike reports whether two records differ only in their address.
func (a *Answer) alike(i, j int) bool {
	d := a.Mirrors[i].DSS
	d.Address = a.Mirrors[j].Address
	return d == a.Mirrors[j].DSS
}

// differs compares what a transfer has of two answers of one Name. Urgent means
// more than a LOAD.
func (a *Answer) differs(before *Answer) (changed, urgent bool) {
	if !a.roster.hasSameAddresses(before.roster) {
		return true, true
	}
	for family := range a.families {
		if !slices.Equal(a.transferred(family), before.transferred(family)) {
			return true, true
		}
	}
	for i := range a.Mirrors {
		is, was := &a.Mirrors[i], &before.Mirrors[i]
		if is.Flags != was.Flags || is.Priority != was.Priority || is.Published() != was.Published() {
			return true, true
		}
		changed = changed || is.Load != was.Load
	}
	return changed, false
}

func (a *Answer) hasSameMembers(before *Answer) bool {
	if !a.roster.hasSameAddresses(before.roster) {
		return false
	}
	for i := len(a.name.Mirrors); i < len(a.Mirrors); i++ {
		if a.Mirrors[i].Left != before.Mirrors[i].Left {
			return false
		}
	}
	return true
}
