package live

import (
	"math"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Answer is all that a name answers at one moment. It never changes, and
// neither may the records and slices that it hands out.
type Answer struct {
	families  [2]family
	published []dns.RR
	Mirrors   []Mirror
	name      *Name
}

type family struct {
	Set
	prepared attach.Prepared
	slots    []int // those answered, in zone order
	guarded  bool  // min_up is holding mirrors in
}

// Set is the records for one query.
type Set struct {
	Answer, Attached []dns.RR
	Prepared         *attach.Prepared // nil for a steered set
}

// Mirror is a DSS record with its live values.
type Mirror struct {
	record.DSS
	Reason   string // for its state
	Answered bool   // its address is in the answer
	doubted  bool   // down only by expiry or a check
	attached dns.RR
}

// State is up, down or drained.
type State string

// The states.
const (
	StateUp      State = "up"
	StateDown    State = "down"
	StateDrained State = "drained"
)

// State returns the state that the record's flags give.
func (m *Mirror) State() State {
	switch {
	case m.Flags.Has(record.Drained):
		return StateDrained
	case m.Flags.Has(record.Down):
		return StateDown
	}
	return StateUp
}

// Owns reports whether a type is one that an [Answer] decides.
func Owns(rrtype uint16) bool {
	return rrtype == dns.TypeA || rrtype == dns.TypeAAAA || rrtype == record.Type
}

// For returns the records for a query of type A, AAAA or DSS.
func (a *Answer) For(qtype uint16) Set {
	if qtype == record.Type {
		return Set{Answer: a.published}
	}
	return a.families[familyOf(qtype)].Set
}

// All returns the name's A, AAAA and DSS records, as a transfer carries them.
func (a *Answer) All() []dns.RR {
	return slices.Concat(a.families[0].Answer, a.families[1].Answer, a.published)
}

// Steer is [Answer.For] with count addresses of the best priority answered,
// drawn in proportion to their headroom.
func (a *Answer) Steer(qtype uint16, count int, random func() float64) Set {
	if qtype == record.Type {
		return a.For(qtype)
	}
	mirrorOf := func(slot int) *Mirror { return &a.Mirrors[a.name.slots[slot].mirror] }
	best, slots := uint8(math.MaxUint8), make([]int, 0, 16)
	for _, slot := range a.families[familyOf(qtype)].slots {
		if priority := mirrorOf(slot).Priority; priority < best {
			best, slots = priority, append(slots[:0], slot)
		} else if priority == best {
			slots = append(slots, slot)
		}
	}
	rank.Draw(slots, count, func(slot int) float64 { return rank.Headroom(mirrorOf(slot).Load) }, random)
	return a.set(slots[:min(count, len(slots))])
}

// set returns the addresses in the given slots, and their records. A client
// gives an address without a record the last one attached, so an implied
// record is attached only where it differs from that, and first.
func (a *Answer) set(slots []int) Set {
	if len(slots) == 0 {
		return Set{}
	}
	n := a.name
	rrs := make([]dns.RR, len(slots), 2*len(slots))
	chosen := make([]bool, len(n.slots))
	for i, slot := range slots {
		rrs[i], chosen[slot] = n.slots[slot].rr, true
	}
	last := -1
	for i := range a.Mirrors {
		if chosen[n.slotOf[i]] && (last < 0 || n.Mirrors[last].Implied || !n.Mirrors[i].Implied) {
			last = i
		}
	}
	for _, implied := range []bool{true, false} {
		for i := range a.Mirrors {
			if chosen[n.slotOf[i]] && n.Mirrors[i].Implied == implied && (!implied || i == last || !a.alike(i, last)) {
				rrs = append(rrs, a.Mirrors[i].attached)
			}
		}
	}
	// Clipped, so that a plugin that appends gets a copy.
	return Set{Answer: slices.Clip(rrs[:len(slots)]), Attached: slices.Clip(rrs[len(slots):])}
}

// alike reports whether two records differ only in their address.
func (a *Answer) alike(i, j int) bool {
	d := a.Mirrors[i].DSS
	d.Address = a.Mirrors[j].Address
	return d == a.Mirrors[j].DSS
}

// differs compares two answers of one Name. Urgent means more than a LOAD.
func (a *Answer) differs(before *Answer) (changed, urgent bool) {
	for i := range a.Mirrors {
		is, was := &a.Mirrors[i], &before.Mirrors[i]
		if is.Flags != was.Flags {
			return true, true
		}
		changed = changed || is.Load != was.Load
	}
	return changed, false
}

// mirrorLike returns the record for the same service of the same address, or
// nil. It is probably at the given index.
func (a *Answer) mirrorLike(m *Mirror, i int) *Mirror {
	if i >= len(a.Mirrors) || a.Mirrors[i].Address != m.Address || a.Mirrors[i].Service != m.Service {
		if i = a.name.Find(m.Address, m.Service); i < 0 {
			return nil
		}
	}
	return &a.Mirrors[i]
}
