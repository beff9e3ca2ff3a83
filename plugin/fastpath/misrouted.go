package fastpath

import (
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// misrouteWatcher sees the replies on CoreDNS's own socket, which is for updates and signed queries.
// A reply does not show how many records its query had, so it proves nothing.
type misrouteWatcher struct {
	dns.Writer
	listener *listener
}

func (s misrouteWatcher) Write(reply []byte) (int, error) {
	if !s.listener.IsSuspect() && isToPlainQuery(reply) {
		s.listener.NoteSuspicion()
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
