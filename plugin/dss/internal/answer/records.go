package answer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attachment"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Set is the records for one query.
type Set struct {
	Answer, Attached []dns.RR
	Prepared         *attachment.Prepared // nil for a steered set
}

// rrs is an answer as the chain and transfers need it.
type rrs struct {
	attached  []dns.RR // by record
	published []dns.RR
	sets      [2]Set
	prepared  [2]attachment.Prepared
}

// records makes them at their first use. In a large zone, most answers are replaced before that.
func (a *Answer) records() *rrs {
	if all := a.rrs.Load(); all != nil {
		return all
	}
	a.rrs.CompareAndSwap(nil, a.makeRecords())
	return a.rrs.Load()
}

func (a *Answer) makeRecords() *rrs {
	n := a.roster.name
	all := &rrs{attached: make([]dns.RR, len(a.Mirrors)), published: make([]dns.RR, 0, len(a.Mirrors)+len(n.foreign))}
	for i := range a.Mirrors {
		d := a.Mirrors[i].DSS
		all.attached[i] = d.RR(n.Owner, n.ttl)
		switch flagsDefault := a.roster.flagsDefault(i); {
		case !a.Mirrors[i].Published():
		case flagsDefault == d.Flags.Has(record.Default):
			all.published = append(all.published, all.attached[i])
		default:
			d.Flags = d.Flags.With(record.Default, flagsDefault)
			all.published = append(all.published, d.RR(n.Owner, n.ttl))
		}
	}
	all.published = slices.Clip(append(all.published, n.foreign...))
	for family := range all.sets {
		set := a.setOf(a.Families[family].Answered, all)
		all.prepared[family] = attachment.Prepare(set.Answer, set.Attached)
		set.Prepared = &all.prepared[family]
		all.sets[family] = set
	}
	return all
}

// For returns the records for a query of type A, AAAA or DSS.
func (a *Answer) For(qtype uint16) Set {
	if qtype == record.Type {
		return Set{Answer: a.records().published}
	}
	return a.records().sets[familyOf(qtype)]
}

// All returns the name's A, AAAA and DSS records, as a transfer carries them.
func (a *Answer) All() []dns.RR {
	var all []dns.RR
	for family := range a.Families {
		for _, slot := range a.transferred(family) {
			all = append(all, a.roster.slots[slot].rr)
		}
	}
	return append(all, a.records().published...)
}

// Drawn returns the addresses in the given slots, and their records.
func (a *Answer) Drawn(slots []int) Set { return a.setOf(slots, a.records()) }

func (a *Answer) setOf(slots []int, all *rrs) Set {
	if len(slots) == 0 {
		return Set{}
	}
	set := make([]dns.RR, len(slots), 2*len(slots))
	for i, slot := range slots {
		set[i] = a.roster.slots[slot].rr
	}
	a.eachAttached(slots, func(record, _ int) { set = append(set, all.attached[record]) })
	// Clipped, so that a plugin that appends gets a copy.
	return Set{Answer: slices.Clip(set[:len(slots)]), Attached: slices.Clip(set[len(slots):])}
}

// eachAttached gives the records for some slots, each with its address's place among
// those. A client gives an address without a record the last one attached, so an
// implied record is attached only where it differs from that, and first.
func (a *Answer) eachAttached(slots []int, attach func(record, place int)) {
	r := a.roster
	const few = 8
	if r.hasOneRecordEach && len(slots) <= few {
		var room [few]int
		inOrder := append(room[:0], slots...)
		slices.Sort(inOrder)
		for _, slot := range inOrder {
			attach(slot, slices.Index(slots, slot))
		}
		return
	}
	isSorted := len(slots) > few && slices.IsSorted(slots)
	placeOf := func(mirror int) (int, bool) {
		if isSorted {
			return slices.BinarySearch(slots, r.SlotOf[mirror])
		}
		place := slices.Index(slots, r.SlotOf[mirror])
		return place, place >= 0
	}
	last := -1
	for i := 0; r.hasImplied && i < len(r.SlotOf); i++ {
		if _, chosen := placeOf(i); chosen && (last < 0 || r.Records[last].Implied || !r.Records[i].Implied) {
			last = i
		}
	}
	for i := 0; r.hasImplied && i < len(r.SlotOf); i++ {
		if place, chosen := placeOf(i); chosen && r.Records[i].Implied && (i == last || !a.alike(i, last)) {
			attach(i, place)
		}
	}
	for i := range r.SlotOf {
		if place, chosen := placeOf(i); chosen && !r.Records[i].Implied {
			attach(i, place)
		}
	}
}

// alike reports whether two records differ only in their address.
func (a *Answer) alike(i, j int) bool {
	d := a.Mirrors[i].DSS
	d.Address = a.Mirrors[j].Address
	return d == a.Mirrors[j].DSS
}
