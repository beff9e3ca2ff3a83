package socket

import "time"

// Steering is looked at this often, and mended with a pause that doubles while the trouble lasts.
const (
	reviewInterval = time.Second
	longestPause   = 10 * time.Minute
)

// repairTimer decides when to repair it.
type repairTimer struct {
	wasMisrouted bool
	pause        time.Duration
	repaired     time.Time
}

// isAmiss wants misrouted queries in two reviews in a row, since some came before our sockets did.
func (s *repairTimer) isAmiss(isMisrouted bool, now time.Time) bool {
	isLasting := isMisrouted && s.wasMisrouted
	s.wasMisrouted = isMisrouted
	if !isLasting || now.Sub(s.repaired) < s.pause {
		return false
	}
	s.wasMisrouted = false
	if now.Sub(s.repaired) > 2*longestPause {
		s.pause = 0 // the last repair has held
	}
	s.pause = min(max(2*s.pause, reviewInterval), longestPause)
	s.repaired = now
	return true
}
