package live

import "time"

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
	t.cluster = cluster{self: self}
	t.nextExpiry = time.Time{}
}

// SetConnected says whether the shared store can be reached. When it returns,
// running leases start again in full: our outage is not theirs.
func (t *Table) SetConnected(connected bool, now time.Time) {
	if connected && !t.cluster.connected {
		for c := range t.cells {
			if c.directUntil.After(c.leaseStart) {
				c.directUntil = c.directUntil.Add(now.Sub(c.leaseStart))
			}
			c.leaseStart = now
		}
		t.nextExpiry = now
	}
	t.cluster.connected = connected
}

func (t *Table) startLease(c *cell, direct bool, now time.Time) {
	end := now.Add(c.lease())
	c.leaseStart = now
	if direct {
		c.directUntil = end
	}
	if end.Before(t.nextExpiry) {
		t.nextExpiry = end
	}
}

// leaseEnd reports false if no lease is running, or if this server cannot tell
// the agent's silence from the store's. A server judges the agents that talk to
// it, and hears of the others' expiry through the store.
func (t *Table) leaseEnd(c *cell) (time.Time, bool) {
	if c.Kind != Report || c.Expired {
		return time.Time{}, false
	}
	end := c.leaseStart.Add(c.lease())
	if t.cluster.self == "" || c.Server == t.cluster.self || c.directUntil.After(c.leaseStart) {
		return end, true
	}
	return end.Add(orphanGrace), t.cluster.connected
}

// Tick does what time alone brings about: leases end, prices move, and what is long gone is forgotten.
func (t *Table) Tick(now time.Time) {
	if !now.Before(t.nextExpiry) {
		t.expire(now)
	}
	t.movePrices(now)
	if t.names != nil && !now.Before(t.nextSweep) {
		t.nextSweep = now.Add(sweepInterval)
		t.sweepPools(now)
		t.sweepAbsent(now)
	}
	if !t.silentAt.IsZero() && now.After(t.silentAt) {
		t.silentAt = time.Time{}
		t.logSilent()
	}
}

func (t *Table) expire(now time.Time) {
	t.nextExpiry = now.Add(MaxLease)
	var changed []ID
	for c := range t.cells {
		switch end, running := t.leaseEnd(c); {
		case !running:
		case !now.Before(end):
			expired := *c.Entry
			expired.Expired = true
			expired.Ended = now.Unix()
			t.put(Item{c.ID, &expired}, false)
			changed = append(changed, c.ID)
		case end.Before(t.nextExpiry):
			t.nextExpiry = end
		}
	}
	t.refresh(changed, now)
}
