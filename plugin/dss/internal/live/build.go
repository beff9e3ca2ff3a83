package live

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// build decides the name's answer from the zone file and what is held.
func (n *Name) build(policy *Policy) *Answer {
	a := &Answer{name: n, Mirrors: make([]Mirror, len(n.Mirrors))}
	for i := range a.Mirrors {
		a.Mirrors[i] = n.judge(i, policy, false)
	}
	var up [2]int
	for family := range a.families {
		up[family] = n.guard(a, family, policy)
	}
	a.makeRecords(n.Answer())
	for family := range a.families {
		a.choose(family, up[1-family] > 0)
	}
	return a
}

// judge gives a record its live values. Guarded, it ignores expiry and checks.
func (n *Name) judge(i int, policy *Policy, guarded bool) Mirror {
	m := Mirror{DSS: n.Mirrors[i].DSS, Reason: "as in the zone file"}
	h := n.heldFor(i)
	if h == nil {
		return m
	}
	report, doubt := h.entries[Report], h.checkFailure
	if report != nil {
		m.Load, m.Flags, m.Reason = report.Load, m.Flags.With(record.Down, report.Down), "reported by its agent"
		switch {
		case report.Expired && policy.KeepOnExpiry:
			m.Load, m.Reason = n.Mirrors[i].Load, "the lease expired, and on_expiry is keep"
		case report.Expired:
			doubt = "the lease expired"
		}
	}
	switch {
	case report != nil && report.Down:
		m.Reason = "its agent reported it down"
	case doubt == "" || m.Flags.Has(record.Down):
	case guarded:
		m.Reason = doubt + ", but too few would be left (min_up)"
	default:
		m.Flags, m.Reason, m.doubted = m.Flags|record.Down, doubt, true
	}
	if m.Flags.Has(record.Drained) {
		m.Reason = "drained in the zone file"
	} else if h.drained() {
		m.Flags, m.Reason = m.Flags|record.Drained, "drained by an admin"
	}
	return m
}

// guard applies min_up to a family, and returns how many addresses are up.
func (n *Name) guard(a *Answer, family int, policy *Policy) int {
	up, undrained := len(a.without(family, record.Down|record.Drained)), len(a.without(family, record.Drained))
	if up*100 >= policy.MinUp*undrained {
		return up
	}
	for i := range a.Mirrors {
		if a.Mirrors[i].doubted && n.slots[n.slotOf[i]].family == family {
			a.Mirrors[i], a.families[family].guarded = n.judge(i, policy, true), true
		}
	}
	return len(a.without(family, record.Down|record.Drained))
}

// without returns the slots of a family whose default record has none of the flags.
func (a *Answer) without(family int, flags record.Flags) []int {
	var slots []int
	for i, s := range a.name.slots {
		if s.family == family && (a.name.Signed || !a.Mirrors[s.mirror].Flags.Has(flags)) {
			slots = append(slots, i)
		}
	}
	return slots
}

// makeRecords reuses the records of the previous answer that are still right.
func (a *Answer) makeRecords(previous *Answer) {
	n := a.name
	a.published = make([]dns.RR, len(a.Mirrors), len(a.Mirrors)+len(n.foreign))
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		if previous != nil && previous.Mirrors[i].DSS == m.DSS {
			m.attached, a.published[i] = previous.Mirrors[i].attached, previous.published[i]
			continue
		}
		m.attached = m.RR(n.Owner, n.ttl)
		a.published[i] = m.attached
		if flags := m.Flags.With(record.Default, n.Mirrors[i].Published().Flags.Has(record.Default)); flags != m.Flags {
			d := m.DSS
			d.Flags = flags
			a.published[i] = d.RR(n.Owner, n.ttl)
		}
	}
	a.published = append(a.published, n.foreign...)
}

// choose settles which addresses of a family are answered.
func (a *Answer) choose(family int, otherFamilyUp bool) {
	slots := a.without(family, record.Down|record.Drained)
	if len(slots) == 0 {
		slots = a.without(family, record.Drained)
	}
	if len(slots) == 0 && !otherFamilyUp {
		slots = a.without(family, 0)
	}
	f := &a.families[family]
	f.slots, f.Set = slots, a.set(slots)
	f.prepared, f.Prepared = attach.Prepare(f.Answer, f.Attached), &f.prepared
	for i := range a.Mirrors {
		if _, found := slices.BinarySearch(slots, a.name.slotOf[i]); found {
			a.Mirrors[i].Answered = true
		}
	}
}
