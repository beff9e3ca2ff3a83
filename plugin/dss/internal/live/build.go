package live

import (
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attachment"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// build decides a name's answer from its roster and what is held. The previous one may be nil.
func (t *Table) build(n *Name, previous *Answer, now time.Time) *Answer {
	a := &Answer{name: n, roster: n.roster, Mirrors: make([]Mirror, len(n.roster.mirrors))}
	a.count = t.policy.Steered.Count(n.Owner)
	isFastest := a.IsSteered() && t.policy.Fastest
	for i := range a.Mirrors {
		a.Mirrors[i] = t.evaluate(n, i)
	}
	check := t.policy.CheckFor(n.Owner)
	isChecked := check != nil
	if previous != nil && (isChecked || isFastest) {
		a.inherit(previous)
	}
	if isChecked {
		t.countOutages(a, now)
	}
	if isChecked && check.MaxLag != nil {
		t.markBehind(a, previous, *check.MaxLag, now)
	}
	for family, c := range whoIsAnswered(a.healths(), t.policy.MinUp) {
		a.families[family].choice = c
	}
	for i := range a.Mirrors {
		a.applyChoice(i)
	}
	if isChecked || isFastest {
		a.noteReturns(now)
	}
	a.noteSince(previous, now)
	a.setSteerLoads()
	a.makeRecords(previous)
	for family := range a.families {
		f := &a.families[family]
		f.Set = a.Drawn(f.answered)
		a.prepareWire(family)
		f.prepared = attachment.Prepare(f.Answer, f.Attached)
		f.Prepared = &f.prepared
		if isFastest {
			f.candidates = a.listCandidates(f)
		}
		if a.roster.routing != nil {
			f.routables = a.listRoutables(family)
		}
	}
	return a
}

func (a *Answer) noteSince(previous *Answer, now time.Time) {
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		m.Since = now.Unix()
		if m.Drain != nil {
			m.Since = m.Drain.Time.Unix()
		} else if was := previous.mirrorLike(m, i); was != nil && was.State() == m.State() {
			m.Since = was.Since
		}
	}
}

func (a *Answer) healths() []addressHealth {
	healths := make([]addressHealth, len(a.roster.slots))
	for i, s := range a.roster.slots {
		if a.name.Signed {
			healths[i] = addressHealth{family: familyOfAddress(s.address)}
		} else {
			healths[i] = a.Mirrors[s.mirror].addressHealth()
		}
	}
	return healths
}

func (a *Answer) applyChoice(i int) {
	m := &a.Mirrors[i]
	f := &a.families[familyOfAddress(m.Address)]
	_, m.Answered = slices.BinarySearch(f.answered, a.roster.slotOf[i])
	switch {
	case !m.doubted:
	case !f.lastResort || !m.Published() || !m.Answered && (m.checked == NoAnswer || m.unproven):
		m.Flags |= record.Down
	case m.Answered && !m.Flags.Has(record.Drained):
		m.Reason += ", but too few would be left (min_up)"
	}
}

// setSteerLoads keeps a mirror whose agent never started from looking idle to policy headroom.
func (a *Answer) setSteerLoads() {
	total, count := 0, 0
	for _, s := range a.roster.slots {
		if s.mirror < 0 {
			continue
		}
		if m := &a.Mirrors[s.mirror]; m.reporting && m.State() == StateUp {
			total += int(m.Load)
			count++
		}
	}
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		m.steerLoad = m.Load
		if m.Unheard && count > 0 {
			m.steerLoad = max(m.Load, uint8(total/count))
		}
	}
}

// makeRecords reuses the records of the previous answer that are still right.
func (a *Answer) makeRecords(previous *Answer) {
	n := a.name
	reusable := previous != nil && previous.roster == a.roster
	a.published = make([]dns.RR, 0, len(a.Mirrors)+len(n.foreign))
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		if reusable && previous.Mirrors[i].DSS == m.DSS {
			m.attached = previous.Mirrors[i].attached
			m.published = previous.Mirrors[i].published
		} else {
			m.makeRecords(n, a.roster.flagsDefault(i))
		}
		if m.Published() {
			a.published = append(a.published, m.published)
		}
	}
	a.published = slices.Clip(append(a.published, n.foreign...))
}

func (m *Mirror) makeRecords(n *Name, flagDefault bool) {
	m.attached = m.RR(n.Owner, n.ttl)
	m.published = m.attached
	if flagDefault != m.Flags.Has(record.Default) {
		d := m.DSS
		d.Flags = d.Flags.With(record.Default, flagDefault)
		m.published = d.RR(n.Owner, n.ttl)
	}
}
