package fastpath

import (
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

// Steering is looked at this often, and mended with a pause that doubles.
const (
	reviewInterval = time.Second
	longestPause   = 10 * time.Minute
)

// steering decides when to mend it.
type steering struct {
	hadStrays bool
	pause     time.Duration
	mended    time.Time
}

// isAmiss wants strays in two reviews in a row, since some came before our sockets did.
func (s *steering) isAmiss(hasStrays bool, now time.Time) bool {
	isLasting := hasStrays && s.hadStrays
	s.hadStrays = hasStrays
	if !isLasting || now.Sub(s.mended) < s.pause {
		return false
	}
	s.hadStrays = false
	s.pause = min(max(2*s.pause, reviewInterval), longestPause)
	s.mended = now
	return true
}

// strayWatcher sees the replies on CoreDNS's own socket, which is for updates and signed queries.
type strayWatcher struct {
	dns.Writer
	hasStrays *atomic.Bool
}

func (s strayWatcher) Write(reply []byte) (int, error) {
	if !s.hasStrays.Load() && isToPlainQuery(reply) {
		s.hasStrays.Store(true)
	}
	return s.Writer.Write(reply)
}

func isToPlainQuery(packed []byte) bool {
	if len(packed) < plain.HeaderLen || packed[2]&(plain.OpcodeMask>>8) != 0 {
		return false
	}
	var reply dns.Msg
	return reply.Unpack(packed) == nil && reply.Authoritative && reply.IsTsig() == nil
}
