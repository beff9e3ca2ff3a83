package fastpath

import "time"

const (
	paceWindow = 2 * time.Millisecond
	// busyPackets in a window are 30,000 a second.
	busyPackets = 60
)

// pace tells a worker whether it is busy. A busy one waits for its next packets
// without a word to Go's scheduler, whose monitor would otherwise wake thousands
// of times a second to take the core away. It gives way once in each window.
type pace struct {
	isBusy  bool
	since   time.Time
	packets int
}

// note takes a batch, and reports whether a window has ended.
func (p *pace) note(packets int, now time.Time) bool {
	p.packets += packets
	elapsed := now.Sub(p.since)
	if elapsed < paceWindow {
		return false
	}
	p.isBusy = time.Duration(p.packets)*paceWindow/busyPackets >= elapsed
	p.since = now
	p.packets = 0
	return true
}
