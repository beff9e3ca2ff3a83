package live

import (
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// Tick does what time alone brings about: leases end, loads arrive, prices move, and what is long gone is forgotten.
func (t *Table) Tick(now time.Time) {
	t.refresh(t.facts.Expire(now), now)
	t.takeQueued(now)
	if !t.movesDue.IsZero() && !now.Before(t.movesDue) {
		t.SetLookups(nil, now)
	}
	t.rebuildDue(now)
	t.step(now)
	if t.names != nil && !now.Before(t.nextSweep) {
		t.nextSweep = now.Add(sweepInterval)
		t.sweepPools(now)
		t.sweepAbsent(now)
		t.sweepCounters()
		t.routeTiers = nil // or it would have every member that ever joined
	}
	if !t.silentAt.IsZero() && now.After(t.silentAt) {
		t.silentAt = time.Time{}
		t.logSilent()
	}
}

// Resume comes before a tick that is late by some time, in which this server has stood still.
func (t *Table) Resume(stood time.Duration, now time.Time) { t.facts.Resume(stood, now) }

// NextTick returns when [Table.Tick] has work to do, if nothing else happens. It may have passed.
func (t *Table) NextTick() time.Time {
	if len(t.queued) > 0 {
		return time.Time{}
	}
	next := t.facts.NextExpiry()
	consider := func(applies bool, at time.Time) {
		if applies && at.Before(next) {
			next = at
		}
	}
	consider(len(t.due) > 0, t.nextDue)
	consider(!t.movesDue.IsZero(), t.movesDue)
	consider(t.names != nil, t.nextSweep)
	consider(!t.silentAt.IsZero(), t.silentAt)
	consider(t.isStepping(), t.steppedAt.Add(fastest.StepInterval))
	return next
}

func (t *Table) rebuildAt(n *name, at time.Time) {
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
	t.due = map[*name]time.Time{}
	for n, at := range due {
		if now.Before(at) {
			t.rebuildAt(n, at)
		} else {
			t.rebuild(n, now)
		}
	}
}
