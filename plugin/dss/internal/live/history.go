package live

import (
	"fmt"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	// After its second outage a mirror must stay well for firstHold, and after each further one for twice as long.
	firstHold, longestHold = 10 * time.Second, 10 * time.Minute
	// mostOutages is the count at which the longest hold is reached.
	mostOutages = 8
	// agentsReturn is the time that agents get to reach us again, once checks reach their mirrors.
	agentsReturn = 10 * time.Second
)

// history is what a record's past bears on its present. One answer hands it to the
// next, also through a reload, and it never changes. It is not stored.
type history struct {
	down, failing bool
	// mayBeOurs is set if no priority held at some time of this outage.
	mayBeOurs bool
	outages   int
	wellSince time.Time
	heldUntil time.Time
	// leaseWaivedUntil keeps the first agent that gets through from drawing all clients.
	leaseWaivedUntil time.Time
	backAt           *time.Time // when its last slow start began
}

func (m *Mirror) history() history {
	if m.past == nil {
		return history{}
	}
	return *m.past
}

func (m *Mirror) setHistory(h history) {
	if h != m.history() {
		m.past = new(h)
	}
}

// follow takes whether the mirror fails now.
func (h *history) follow(failing bool, now time.Time) {
	switch {
	case failing == h.failing:
	case failing:
		forgiven := min(now.Sub(h.wellSince)/longestHold, mostOutages)
		h.outages = max(h.outages-int(forgiven), 0)
		h.mayBeOurs = false
	case h.mayBeOurs:
		h.wellSince = now
		h.leaseWaivedUntil = now.Add(agentsReturn)
	default:
		h.wellSince = now
		h.outages = min(h.outages+1, mostOutages)
		h.heldUntil = now.Add(h.hold())
	}
	h.failing = failing
}

func (h *history) hold() time.Duration {
	if h.outages < 2 {
		return 0
	}
	return min(firstHold<<(h.outages-2), longestHold)
}

// countOutages holds out the mirrors that keep failing, before the rules are applied. It is for a name with a check.
func (t *Table) countOutages(a *Answer, now time.Time) {
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		h := m.history()
		isPlanned := m.Flags.Has(record.Drained) || m.Left || m.unproven
		h.follow(m.failing && !isPlanned, now)
		m.setHistory(h)
		if m.failing || isPlanned || m.Flags.Has(record.Down) {
			continue
		}
		if m.leaseEnded && now.Before(h.leaseWaivedUntil) {
			m.doubted = false
			m.Reason = "the lease expired while no mirror could be reached"
			t.rebuildAt(a.name, h.leaseWaivedUntil)
		}
		if now.Before(h.heldUntil) {
			m.doubted = true
			m.isHeld = true
			m.Reason = fmt.Sprintf("it keeps failing, so it must stay well for %s", h.hold())
			t.rebuildAt(a.name, h.heldUntil)
		}
	}
}

// inherit hands each record its history.
func (a *Answer) inherit(previous *Answer) {
	for i := range a.Mirrors {
		if was := previous.mirrorLike(&a.Mirrors[i], i); was != nil {
			a.Mirrors[i].past = was.past
		}
	}
}

// noteReturns begins the slow starts, after the rules are applied. A mirror gets
// none if no priority held meanwhile: it had its clients, or the others are as cold.
func (a *Answer) noteReturns(now time.Time) {
	for i := range a.Mirrors {
		m := &a.Mirrors[i]
		h := m.history()
		isDown := m.State() == StateDown && (!m.unproven || m.failing || m.Left) // not if it only waits for its first check
		if h.down && !isDown && !h.mayBeOurs && m.State() != StateDrained {
			h.backAt = new(now)
		}
		if isDown {
			h.backAt = nil
		}
		h.down = isDown
		h.mayBeOurs = isDown && (h.mayBeOurs || a.families[familyOfAddress(m.Address)].inUse == NoPriority)
		m.setHistory(h)
	}
}

func (t *Table) rebuildAt(n *Name, at time.Time) {
	if len(t.due) == 0 || at.Before(t.nextDue) {
		t.nextDue = at
	}
	if due, ok := t.due[n]; !ok || at.Before(due) {
		t.due[n] = at
	}
}

func (t *Table) rebuildDue(now time.Time) {
	if len(t.due) == 0 || now.Before(t.nextDue) {
		return
	}
	due := t.due
	t.due = map[*Name]time.Time{}
	for n, at := range due {
		if now.Before(at) {
			t.rebuildAt(n, at)
		} else {
			t.rebuild(n, now)
		}
	}
}
