package live

import (
	"fmt"
	"net/netip"
	"time"
)

// orphanGrace is how long a lease outlasts its end when the server that granted
// it has not said so. That server is cut off or gone; the mirror may be fine.
const orphanGrace = 10 * time.Minute

// cluster is this server's part in a shared store.
type cluster struct {
	self      string // empty without a shared store
	connected bool
}

// Join names this server in a shared store. An empty name leaves it.
func (t *Table) Join(self string) {
	t.cluster, t.nextExpiry = cluster{self: self}, time.Time{}
}

// SetConnected says whether the shared store can be reached. When it returns,
// running leases start again in full: our outage is not theirs.
func (t *Table) SetConnected(connected bool, now time.Time) {
	if connected && !t.cluster.connected {
		for _, h := range t.held {
			if h.directUntil.After(h.leaseStart) {
				h.directUntil = h.directUntil.Add(now.Sub(h.leaseStart))
			}
			h.leaseStart = now
		}
		t.nextExpiry = now
	}
	t.cluster.connected = connected
}

func (t *Table) startLease(h *held, direct bool, now time.Time) {
	end := now.Add(h.entries[Report].lease())
	if h.leaseStart = now; direct {
		h.directUntil = end
	}
	if end.Before(t.nextExpiry) {
		t.nextExpiry = end
	}
}

// leaseEnd reports false if no lease is running, or if this server cannot tell
// the agent's silence from the store's. A server judges the agents that talk to
// it, and hears of the others' expiry through the store.
func (t *Table) leaseEnd(h *held) (time.Time, bool) {
	report := h.entries[Report]
	if report == nil || report.Expired {
		return time.Time{}, false
	}
	end := h.leaseStart.Add(report.lease())
	if t.cluster.self == "" || report.Server == t.cluster.self || h.directUntil.After(h.leaseStart) {
		return end, true
	}
	return end.Add(orphanGrace), t.cluster.connected
}

// Expire ends the leases that have run out.
func (t *Table) Expire(now time.Time) {
	if !t.silentAt.IsZero() && now.After(t.silentAt) {
		t.silentAt = time.Time{}
		t.logSilent()
	}
	if now.Before(t.nextExpiry) {
		return
	}
	t.nextExpiry = now.Add(MaxLease)
	var changed []string
	for id, h := range t.held {
		switch end, running := t.leaseEnd(h); {
		case !running:
		case !now.Before(end):
			expired := *h.entries[Report]
			expired.Expired = true
			h.entries[Report] = &expired
			t.observer.EntryChanged(ID{id, Report}, false)
			changed = append(changed, id.Name)
		case end.Before(t.nextExpiry):
			t.nextExpiry = end
		}
	}
	t.rebuild(changed)
}

// logSilent names each granted address that has never had a report, once.
func (t *Table) logSilent() {
	heard := map[netip.Addr]bool{}
	for id, h := range t.held {
		heard[id.Address] = heard[id.Address] || h.entries[Report] != nil
	}
	silent := map[netip.Addr]bool{}
	for _, n := range t.names {
		for _, m := range n.Mirrors {
			if heard[m.Address] || silent[m.Address] || !t.policy.hasAgentFor(m.Address) {
				continue
			}
			if silent[m.Address] = true; !t.silent[m.Address] {
				t.observer.Log(true, fmt.Sprintf("no agent has reported for %s of %s; it keeps the zone file's values", m.Address, n.Owner))
			}
		}
	}
	t.silent = silent
}
