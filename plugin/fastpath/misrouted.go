package fastpath

import (
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// Steering is looked at this often, and mended with a pause that doubles.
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
	s.pause = min(max(2*s.pause, reviewInterval), longestPause)
	s.repaired = now
	return true
}

// misrouteWatcher sees the replies on CoreDNS's own socket, which is for updates and signed queries.
type misrouteWatcher struct {
	dns.Writer
	isMisrouted *atomic.Bool
}

func (s misrouteWatcher) Write(reply []byte) (int, error) {
	if !s.isMisrouted.Load() && isToPlainQuery(reply) {
		s.isMisrouted.Store(true)
	}
	return s.Writer.Write(reply)
}

func isToPlainQuery(packed []byte) bool {
	if len(packed) < wirequery.HeaderLen || packed[2]&(wirequery.OpcodeMask>>8) != 0 {
		return false
	}
	var reply dns.Msg
	return reply.Unpack(packed) == nil && reply.Authoritative && reply.IsTsig() == nil
}
