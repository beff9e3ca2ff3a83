package fastpath

import (
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// misrouteWatcher sees the replies on CoreDNS's own socket, which is for updates and signed queries.
type misrouteWatcher struct {
	dns.Writer
	listener *listener
}

func (s misrouteWatcher) Write(reply []byte) (int, error) {
	if !s.listener.IsMisrouted() && isToPlainQuery(reply) {
		s.listener.NoteMisrouted()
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
