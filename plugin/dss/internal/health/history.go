package health

import (
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

const (
	// After its second outage a mirror must stay well for firstHold, and after each further one for twice as long.
	firstHold, longestHold = 10 * time.Second, 10 * time.Minute
	// mostOutages is the count at which the longest hold is reached.
	mostOutages = 8
	// agentsReturn is the time that agents get to reach us again, once checks reach their mirrors.
	agentsReturn = 10 * time.Second
)

// phase is where a record is in its comings and goings.
type phase uint8

const (
	serving phase = iota // perhaps still starting slowly
	idle                 // it is drained or new, and has lost no clients by a fault
	away                 // it is down, and that is no outage
	failing
	holding // it works again, and serves any hold
)

// signal is what a record's facts say now.
type signal uint8

const (
	works signal = iota
	isNew
	isDrained
	isGone
	fails
	hasServed // its hold is over
)

type transition struct {
	to     phase
	effect func(h *history, now time.Time) // may be nil
}

// transitions has all that can happen. A signal that it lacks changes nothing.
var transitions = [...][hasServed + 1]*transition{
	serving: {isNew: {idle, nil}, isDrained: {idle, nil}, isGone: {away, (*history).leave}, fails: {failing, (*history).leaveFailing}},
	idle:    {works: {serving, nil}, isGone: {away, (*history).leave}, fails: {failing, (*history).leaveFailing}},
	away:    {works: {holding, nil}, isDrained: {idle, nil}, fails: {failing, (*history).beginOutage}},
	failing: {works: {holding, (*history).endOutage}, isDrained: {idle, nil}, isGone: {away, (*history).endOutage}},
	holding: {isDrained: {idle, nil}, isGone: {away, nil}, fails: {failing, (*history).beginOutage}, hasServed: {serving, (*history).comeBack}},
}

// history is what a record's past bears on its present. One result hands it to the
// next, also through a reload, and it never changes. It is not stored.
type history struct {
	phase phase
	// mayBeOurs is set if no priority held at some time of this outage.
	mayBeOurs bool
	outages   int
	undrain   int64 // the version of the last that has cleared them

	downSince, wellSince, heldUntil time.Time
	// leaseWaivedUntil keeps the first agent that gets through from drawing all clients.
	leaseWaivedUntil time.Time
	slowStart        fastest.SlowStart
}

func (h *history) take(s signal, now time.Time) {
	if t := transitions[h.phase][s]; t != nil {
		h.phase = t.to
		if t.effect != nil {
			t.effect(h, now)
		}
	}
	if h.phase == holding && !now.Before(h.heldUntil) {
		h.take(hasServed, now)
	}
}

func (h *history) leave(now time.Time) {
	h.downSince = now
	h.mayBeOurs = false
}

func (h *history) leaveFailing(now time.Time) {
	h.leave(now)
	h.beginOutage(now)
}

// beginOutage forgives one for each ten minutes of health.
func (h *history) beginOutage(now time.Time) {
	forgiven := min(now.Sub(h.wellSince)/longestHold, mostOutages)
	h.outages = max(h.outages-int(forgiven), 0)
	h.mayBeOurs = false
}

func (h *history) endOutage(now time.Time) {
	h.wellSince = now
	if h.mayBeOurs {
		h.leaseWaivedUntil = now.Add(agentsReturn)
		return
	}
	h.outages = min(h.outages+1, mostOutages)
	h.heldUntil = now.Add(h.hold())
}

// comeBack begins a slow start, unless no priority held meanwhile: the mirror then had
// its clients, or the others are as cold. A short gap does not cut a longer one short.
func (h *history) comeBack(now time.Time) {
	if next := fastest.SlowStartAfter(now.Sub(h.downSince), now); !h.mayBeOurs && next.End().After(h.slowStart.End()) {
		h.slowStart = next
	}
}

func (h *history) hold() time.Duration {
	if h.outages < 2 {
		return 0
	}
	return min(firstHold<<(h.outages-2), longestHold)
}

// follow moves a record on from its history, and returns when time alone would do so again, or zero.
func (m *Mirror) follow(f *Facts, isChecked bool, now time.Time) (due time.Time) {
	h := m.history()
	if f.Drain != nil && !f.Drain.Drained && f.Drain.Version != h.undrain {
		h = history{undrain: f.Drain.Version} // an admin has the last word
	}
	h.take(m.signal(f, isChecked, h.phase), now)
	if m.Cause == LeaseEnded && h.phase == away && now.Before(h.leaseWaivedUntil) {
		m.Cause = LeaseWaived
		h.take(works, now)
		h.slowStart = fastest.SlowStart{}
		due = h.leaseWaivedUntil
	}
	if h.phase == holding {
		m.Cause = HeldOut
		due = earliest(due, h.heldUntil)
	}
	m.setHistory(h)
	return due
}

func (m *Mirror) signal(f *Facts, isChecked bool, now phase) signal {
	// Under a check that keeps passing, DOWN is the word of one machine behind the address, or of an agent that is wrong.
	isConfirmed := isChecked && (now == failing || !f.Passes || m.Check == facts.Suspect)
	switch {
	case m.State() == StateDrained:
		return isDrained
	case m.Cause == Unproven:
		return isNew
	case m.Left, f.Check.IsUnproven:
		return isGone
	case f.Failure != nil, f.Report.IsRunning() && f.Report.Down && isConfirmed:
		return fails
	case m.State() == StateDown:
		return isGone
	}
	return works
}

// noteNoPriority is for when none holds in the record's family.
func (m *Mirror) noteNoPriority() {
	if h := m.history(); h.phase >= away {
		h.mayBeOurs = true
		m.setHistory(h)
	}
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

// SlowStart returns the record's last one, or nil.
func (m *Mirror) SlowStart() *fastest.SlowStart {
	if m.past == nil || m.past.slowStart.Length == 0 {
		return nil
	}
	return &m.past.slowStart
}

// earliest passes over a zero time.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
