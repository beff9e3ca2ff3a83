package live

import (
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// orphanGrace is how long a lease outlasts its end when the server that granted
	// it has not said so. That server is cut off or gone; the mirror may be fine.
	orphanGrace = 10 * time.Minute
	// storeGap without a read is an outage. After one, the other servers get
	// storeSettle to write what their agents have reported meanwhile.
	storeGap    = 10 * time.Second
	storeSettle = 3 * time.Second
)

// cluster is this server's part in a shared store, and what it knows of being cut off.
type cluster struct {
	self string // empty without a shared store

	storeRead, storeBack time.Time // last, and first since an outage
	agentHeard           time.Time
	anyDeferred          bool
}

// Join names this server in a shared store. An empty name leaves it.
func (t *Table) Join(self string) {
	t.cluster = cluster{self: self}
	t.nextExpiry = time.Time{}
}

// NoteStoreRead says that the table has all that the shared store has.
func (t *Table) NoteStoreRead(now time.Time) {
	if now.Sub(t.cluster.storeRead) > storeGap {
		t.cluster.storeBack = now
	}
	t.cluster.storeRead = now
	t.reviewDeferred(now)
}

func (t *Table) reviewDeferred(now time.Time) {
	if t.cluster.anyDeferred {
		t.nextExpiry = now
	}
}

func (t *Table) startLease(c *leasedEntry, direct bool, now time.Time) {
	end := now.Add(c.lease())
	t.isReported = true
	c.leaseStart = now
	c.deferredExpiry = deferredExpiry{}
	if direct {
		c.directUntil = end
		t.cluster.agentHeard = now
		t.reviewDeferred(now)
	}
	if end.Before(t.nextExpiry) {
		t.nextExpiry = end
	}
}

// isOurs reports whether this server judges a lease: it does those of the agents
// that talk to it, and hears of the others' expiry through the store.
func (t *Table) isOurs(c *leasedEntry) bool {
	return t.cluster.self == "" || c.Server == t.cluster.self || c.directUntil.After(c.leaseStart)
}

func (t *Table) leaseEnd(c *leasedEntry) time.Time {
	end := c.leaseStart.Add(c.lease())
	if t.isOurs(c) {
		return end
	}
	return end.Add(orphanGrace)
}

// deferredExpiry is the state of a lease that ran out while this server heard nobody.
type deferredExpiry struct {
	since, agentsBack time.Time
}

// mayEnd reports whether the silence of a lease that has run out is the agent's, and not this server's own.
func (t *Table) mayEnd(c *leasedEntry, end, now time.Time) bool {
	cl := &t.cluster
	// An agent reports three times in a lease, so by its last third two reports are missing.
	lastThird := c.lease() / 3
	switch {
	case cl.self == "":
		return true
	case !t.isOurs(c):
		return !cl.storeRead.Before(end) && cl.storeRead.Sub(cl.storeBack) >= storeSettle
	case cl.storeRead.After(end.Add(-lastThird)):
		return true
	case c.deferredExpiry.since.IsZero():
		c.deferredExpiry.since = now
		return cl.agentHeard.After(end.Add(-lastThird))
	case c.deferredExpiry.agentsBack.IsZero() && cl.agentHeard.After(c.deferredExpiry.since):
		c.deferredExpiry.agentsBack = cl.agentHeard // but not the store, which could say who else has heard of it
	}
	return !c.deferredExpiry.agentsBack.IsZero() && cl.agentHeard.Sub(c.deferredExpiry.agentsBack) > 2*lastThird
}

// Tick does what time alone brings about: leases end, loads arrive, prices move, and what is long gone is forgotten.
func (t *Table) Tick(now time.Time) {
	if !now.Before(t.nextExpiry) {
		t.expire(now)
	}
	t.catchUp(now)
	t.rebuildDue(now)
	t.step(now)
	if t.names != nil && !now.Before(t.nextSweep) {
		t.nextSweep = now.Add(sweepInterval)
		t.sweepPools(now)
		t.sweepAbsent(now)
		t.sweepForecasts()
		t.routeTiers = nil // or it would have every member that ever joined
	}
	if !t.silentAt.IsZero() && now.After(t.silentAt) {
		t.silentAt = time.Time{}
		t.logSilent()
	}
}

// NextTick returns when [Table.Tick] has work to do, if nothing else happens. It may have passed.
func (t *Table) NextTick() time.Time {
	if len(t.behind) > 0 {
		return time.Time{}
	}
	next := t.nextExpiry
	consider := func(applies bool, at time.Time) {
		if applies && at.Before(next) {
			next = at
		}
	}
	consider(len(t.due) > 0, t.nextDue)
	consider(t.names != nil, t.nextSweep)
	consider(!t.silentAt.IsZero(), t.silentAt)
	consider(t.isStepping(), t.steppedAt.Add(fastest.StepInterval))
	return next
}

func (t *Table) expire(now time.Time) {
	t.nextExpiry = now.Add(MaxLease)
	t.cluster.anyDeferred = false
	var changed []ID
	for c := range t.entries {
		if c.Kind != Report || c.Expired {
			continue
		}
		switch end := t.leaseEnd(c); {
		case !now.Before(end) && !t.mayEnd(c, end, now):
			t.cluster.anyDeferred = true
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
