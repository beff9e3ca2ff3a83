package live

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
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

	// Only the table touches these.
	mirrors  []zonefile.Mirror // the zone file's, and then those of its hosts elsewhere
	roster   *roster
	upSince  time.Time // since when it has had an address up; zero while it has none
	stale    bool
	isBehind bool
}

// Answer returns the name's current answer, without a lock.
func (n *Name) Answer() *Answer { return n.answer.Load() }

func (n *Name) publish(a *Answer, now time.Time) {
	n.answer.Store(a)
	if !a.HasUp() {
		n.upSince = time.Time{}
	} else if n.upSince.IsZero() {
		n.upSince = now
	}
}

// prepare works out what no report can change.
func (n *Name) prepare(ttlCap time.Duration) {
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

// lists reports whether the zone file gives the name an address, or a host that has it.
func (n *Name) lists(address netip.Addr) bool {
	return slices.ContainsFunc(n.mirrors, func(m zonefile.Mirror) bool { return m.Address == address })
}

// pools reports whether an address can be a member of the name's pools. One that
// the name lists is none.
func (n *Name) pools(address netip.Addr) bool {
	return n.hasPoolFor(address) && !n.lists(address)
}

func (n *Name) hasPoolFor(address netip.Addr) bool {
	return slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return p.Prefix.Contains(address) })
}

// MayAnswer reports whether the name has, or could get, addresses of a type.
func (n *Name) MayAnswer(qtype uint16) bool {
	family := familyOf(qtype)
	return len(n.Remotes) > 0 ||
		slices.ContainsFunc(n.Addresses, func(rr dns.RR) bool { return rr.Header().Rrtype == qtype }) ||
		slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return familyOfAddress(p.Prefix.Addr()) == family })
}

// recordsOf returns the records that an address has, or would have on joining.
// The name may be nil.
func (n *Name) recordsOf(address netip.Addr) []record.DSS {
	if n == nil {
		return nil
	}
	var records []record.DSS
	for _, m := range n.mirrors {
		if m.Address == address {
			records = append(records, m.DSS)
		}
	}
	if records != nil {
		return records
	}
	for _, pool := range n.Pools {
		narrower := func(other zonefile.Pool) bool {
			return other.Fields.Service == pool.Fields.Service && other.Prefix.Bits() > pool.Prefix.Bits() && other.Prefix.Contains(address)
		}
		if pool.Prefix.Contains(address) && !slices.ContainsFunc(n.Pools, narrower) {
			d := pool.Fields
			d.Address = address
			records = append(records, d)
		}
	}
	return records
}

func hasService(records []record.DSS, service record.Service) bool {
	return slices.ContainsFunc(records, func(d record.DSS) bool { return d.Service == service })
}
