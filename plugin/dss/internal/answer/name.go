// Package answer is what a query reads: for each name with DSS, an immutable answer behind an atomic pointer.
package answer

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Name is a name with DSS, as one zone file and one policy have it.
type Name struct {
	answer atomic.Pointer[Answer]
	*zonefile.Name
	Index  int  // in the zone's Names
	Live   bool // a key or a check covers it
	Signed bool // so it is served as it stands

	ttl     uint32 // of the DSS records
	ttlCap  uint32
	foreign []dns.RR
}

// Answer returns the name's current answer, without a lock.
func (n *Name) Answer() *Answer { return n.answer.Load() }

// Publish makes an answer the current one.
func (n *Name) Publish(a *Answer) { n.answer.Store(a) }

// Prepare works out what no report can change. It comes before the first roster.
func (n *Name) Prepare(isLive bool, ttlCap time.Duration) {
	n.Live = isLive
	n.ttlCap = uint32(ttlCap / time.Second)
	n.ttl = n.TTL
	if n.Live {
		n.ttl = min(n.TTL, n.ttlCap)
	}
	for _, rr := range n.Foreign {
		n.foreign = append(n.foreign, n.capped(rr))
	}
}

func (n *Name) capped(rr dns.RR) dns.RR {
	if n.Live && rr.Header().Ttl > n.ttlCap {
		rr = dns.Copy(rr)
		rr.Header().Ttl = n.ttlCap
	}
	return rr
}

// MayAnswer reports whether the name has, or could get, addresses of a type.
func (n *Name) MayAnswer(qtype uint16) bool {
	family := familyOf(qtype)
	return len(n.Remotes) > 0 ||
		slices.ContainsFunc(n.Addresses, func(rr dns.RR) bool { return rr.Header().Rrtype == qtype }) ||
		slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return health.FamilyOf(p.Prefix.Addr()) == family })
}

// Families are the types of address, for those who go through both.
var Families = [2]uint16{health.IPv4: dns.TypeA, health.IPv6: dns.TypeAAAA}

func familyOf(rrtype uint16) int {
	if rrtype == dns.TypeAAAA {
		return health.IPv6
	}
	return health.IPv4
}
