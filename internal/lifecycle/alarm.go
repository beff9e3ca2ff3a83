package lifecycle

import (
	"sync"
	"time"
)

// Alarm runs a step at the times that it is set to, one run after the other. In between
// it has no goroutine and no tick, so 10,000 of them cost nothing. The zero value is stopped.
type Alarm struct {
	mu        sync.Mutex
	step      func() // nil while it is stopped
	grain     time.Duration
	timer     *time.Timer
	due       time.Time // zero if it is not set
	isRunning bool
	running   sync.WaitGroup
}

// Start is for a stopped alarm. Its times are rounded up to a multiple of the
// grain, so that many alarms wake the process once.
func (a *Alarm) Start(grain time.Duration, step func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.grain = max(grain, 1)
	a.step = step
}

// Set asks for a run at a time, or at the next grain if that has passed. An earlier one stays in its
// place, so a step sets the alarm for what it leaves. It does nothing while the alarm is stopped.
func (a *Alarm) Set(at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.step == nil || !a.due.IsZero() && !at.Before(a.due) {
		return
	}
	if soonest := time.Now().Add(1); at.Before(soonest) {
		at = soonest
	}
	if past := time.Duration(at.UnixNano()) % a.grain; past > 0 {
		at = at.Add(a.grain - past)
	}
	if a.due.IsZero() || at.Before(a.due) {
		a.due = at
		a.arm()
	}
}

func (a *Alarm) arm() {
	switch {
	case a.isRunning || a.due.IsZero():
	case a.timer == nil:
		a.timer = time.AfterFunc(time.Until(a.due), a.fire)
	default:
		a.timer.Reset(time.Until(a.due))
	}
}

func (a *Alarm) fire() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.isRunning || a.due.IsZero() || time.Now().Before(a.due) {
		a.arm() // it was stopped or set anew as the timer fired
		return
	}
	step := a.step
	a.due = time.Time{}
	a.isRunning = true
	a.running.Add(1)
	defer a.running.Done()

	a.mu.Unlock()
	step()
	a.mu.Lock()

	a.isRunning = false
	a.arm()
}

// Stop waits for a step that is running.
func (a *Alarm) Stop() {
	a.mu.Lock()
	a.step = nil
	a.due = time.Time{}
	if a.timer != nil {
		a.timer.Stop()
	}
	a.mu.Unlock()
	a.running.Wait()
}
