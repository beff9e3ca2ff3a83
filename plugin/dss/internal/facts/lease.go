package facts

import (
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

const (
	// orphanGrace is how long a lease outlasts its end when the server that granted
	// it has not said so. That server is cut off or gone; the mirror may be fine.
	orphanGrace = 10 * time.Minute
	// storeGap without a read is an outage. After one, the other servers get
	// storeSettle to write what their agents have reported meanwhile.
	storeGap    = 10 * time.Second
	storeSettle = 3 * time.Second
	// reviewsPerLease is how often a lease is looked at. A standstill that could end it then makes a review late, and so shows.
	reviewsPerLease = 6
)

// cluster is this server's part in a shared store, and what it knows of being cut off.
type cluster struct {
	self string // empty without a shared store

	storeRead, storeBack time.Time // last, and first since an outage
	agentHeard           time.Time
	anyDeferred          bool
}

// Join names this server in a shared store. An empty name leaves it.
func (s *Store) Join(self string) {
	s.cluster = cluster{self: self}
	s.nextExpiry = time.Time{}
}

// Self returns this server's name in a shared store, or "".
func (s *Store) Self() string { return s.cluster.self }

// IsCutOff reports whether the shared store has not been read lately.
func (s *Store) IsCutOff(now time.Time) bool {
	return s.cluster.self != "" && now.Sub(s.cluster.storeRead) > storeGap
}

// NoteStoreRead says that the store has all that the shared store has.
func (s *Store) NoteStoreRead(now time.Time) {
	if now.Sub(s.cluster.storeRead) > storeGap {
		s.cluster.storeBack = now
	}
	s.cluster.storeRead = now
	s.reviewDeferred(now)
}

func (s *Store) reviewDeferred(now time.Time) {
	if s.cluster.anyDeferred {
		s.nextExpiry = now
	}
}

// StartLease starts the clock of a report that has just been put. It is direct if its agent sent it here.
func (s *Store) StartLease(id ID, direct bool, now time.Time) {
	c := s.held(id)
	end := now.Add(c.LeaseTime())
	c.leaseStart = now
	c.deferredExpiry = deferredExpiry{}
	if direct {
		c.directUntil = end
		s.cluster.agentHeard = now
		s.reviewDeferred(now)
	}
	s.reviewBy(c, end, now)
}

// isOurs reports whether this server judges a lease: it does those of the agents
// that talk to it, and hears of the others' expiry through the store.
func (s *Store) isOurs(c *held) bool {
	return s.cluster.self == "" || c.Server == s.cluster.self || c.directUntil.After(c.leaseStart)
}

func (s *Store) leaseEnd(c *held) time.Time {
	end := c.leaseStart.Add(c.LeaseTime())
	if s.isOurs(c) {
		return end
	}
	return end.Add(orphanGrace)
}

// deferredExpiry is the state of a lease that ran out while this server heard nobody.
type deferredExpiry struct {
	since, agentsBack time.Time
}

// mayEnd reports whether the silence of a lease that has run out is the agent's, and not this server's own.
func (s *Store) mayEnd(c *held, end, now time.Time) bool {
	cl := &s.cluster
	// An agent reports three times in a lease, so by its last third two reports are missing.
	lastThird := c.LeaseTime() / 3
	switch {
	case cl.self == "":
		return true
	case !s.isOurs(c):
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

func (s *Store) reviewBy(c *held, end, now time.Time) {
	for _, at := range [...]time.Time{end, now.Add(c.LeaseTime() / reviewsPerLease)} {
		if at.Before(s.nextExpiry) {
			s.nextExpiry = at
		}
	}
}

// NextExpiry returns when [Store.Expire] is to be called. It may have passed.
func (s *Store) NextExpiry() time.Time { return s.nextExpiry }

// Expire ends the leases that have run out, and returns their reports' IDs.
func (s *Store) Expire(now time.Time) (changed []ID) {
	if now.Before(s.nextExpiry) {
		return nil
	}
	s.nextExpiry = now.Add(policy.MaxLease)
	s.cluster.anyDeferred = false
	for c := range s.leases {
		switch end := s.leaseEnd(c); {
		case now.Before(end):
			s.reviewBy(c, end, now)
		case s.mayEnd(c, end, now):
			expired := *c.Entry
			expired.Expired = true
			expired.Ended = now.Unix()
			s.Put(Item{c.ID, &expired}, false)
			changed = append(changed, c.ID)
		default:
			s.cluster.anyDeferred = true
		}
	}
	return changed
}

// Resume takes a time in which this server stood still off every lease. It could have heard no agent then.
func (s *Store) Resume(stood time.Duration, now time.Time) {
	for c := range s.leases {
		by := min(stood, now.Sub(c.leaseStart))
		c.leaseStart = c.leaseStart.Add(by)
		c.directUntil = c.directUntil.Add(by)
	}
}

// leases yields the reports that have not expired.
func (s *Store) leases(yield func(*held) bool) {
	for c := range s.all {
		if c.Kind == Report && !c.Expired && !yield(c) {
			return
		}
	}
}
