package live

import (
	"fmt"
	"net/netip"
	"slices"
)

// logChanges writes one line for each change of a mirror's state, and of the rule in force.
func (t *Table) logChanges(before, after *Answer) {
	for i := range after.Mirrors {
		t.logMirror(before, after, i)
	}
	owner := after.name.Owner
	for i, family := range familyNames {
		was, is := &before.families[i], &after.families[i]
		switch {
		case is.lastResort && !was.lastResort:
			t.observer.Log(true, fmt.Sprintf("%s: no priority has an %s mirror and %d%% of its mirrors up (min_up), so expired leases and checks are ignored",
				owner, family, t.policy.MinUp))
		case was.lastResort && !is.lastResort:
			t.observer.Log(false, fmt.Sprintf("%s: expired leases and checks of the %s mirrors count again", owner, family))
		}
		if is.inUse != was.inUse && is.inUse != NoPriority && was.inUse != NoPriority {
			t.observer.Log(is.inUse > was.inUse, fmt.Sprintf("%s: priority %d is in use for %s, in place of %d", owner, is.inUse, family, was.inUse))
		}
	}
}

func (t *Table) logMirror(before, after *Answer, i int) {
	m := &after.Mirrors[i]
	was := before.mirrorLike(m, i)
	isMember := after.roster.isMember(after.roster.slotOf[i])
	switch {
	case isMember && !m.Left && (was == nil || was.Left):
		t.observer.Log(false, fmt.Sprintf("%s %s %s joined the pool, and is %s: %s", after.name.Owner, m.Address, m.Service, m.State(), m.Reason))
	case was != nil && (was.State() != m.State() || was.Left != m.Left || m.isHeld && !was.isHeld):
		unplanned := m.State() == StateDown && (!m.Left || m.doubted)
		t.observer.Log(unplanned, fmt.Sprintf("%s %s %s is %s: %s", after.name.Owner, m.Label(), m.Service, m.State(), m.Cause()))
	case was != nil && m.Behind > 0 && was.Behind == 0:
		t.observer.Log(true, fmt.Sprintf("%s %s is %s behind, so it is the last standby", after.name.Owner, m.Label(), m.Behind))
	case was != nil && m.Behind == 0 && was.Behind > 0:
		t.observer.Log(false, fmt.Sprintf("%s %s is no longer behind", after.name.Owner, m.Label()))
	}
}

// mirrorLike returns the record for the same service of the same address, or
// nil. It is probably at the given index or, after a join, just before it. The answer may be nil.
func (a *Answer) mirrorLike(m *Mirror, i int) *Mirror {
	if a == nil {
		return nil
	}
	same := func(other Mirror) bool { return other.Address == m.Address && other.Service == m.Service }
	for _, i := range [2]int{i, i - 1} {
		if i >= 0 && i < len(a.Mirrors) && same(a.Mirrors[i]) {
			return &a.Mirrors[i]
		}
	}
	if i = slices.IndexFunc(a.Mirrors, same); i >= 0 {
		return &a.Mirrors[i]
	}
	return nil
}

// logSilent names each granted address that has never had a report, once.
func (t *Table) logSilent() {
	silent := map[netip.Addr]bool{}
	for _, n := range t.names {
		for _, m := range n.Answer().Mirrors {
			if !m.Unheard || silent[m.Address] {
				continue
			}
			silent[m.Address] = true
			if !t.silent[m.Address] {
				t.observer.Log(true, fmt.Sprintf("no agent has reported for %s of %s; it keeps the zone file's values", m.Label(), n.Owner))
			}
		}
	}
	t.silent = silent
}
