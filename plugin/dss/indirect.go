package dss

import (
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// nameFor returns the name with DSS that answers for a lower-case name, or nil.
func (h *handler) nameFor(name string) (*blockZone, *live.Name) {
	z := h.zoneOf(name)
	if z == nil {
		return nil, nil
	}
	view := z.view()
	if view == nil {
		return nil, nil
	}
	if n := view.Live[name]; n != nil || !view.HasWildcards {
		return z, n
	}
	return z, view.Live[view.Source(name)]
}

// putLiveAnswer replaces the end of the answer, if an alias or a wildcard has
// led to a name with DSS.
func (h *handler) putLiveAnswer(m *dns.Msg, q query, qtype uint16) {
	if !live.Owns(qtype) {
		return
	}
	owner, found := endOf(m, qtype)
	if owner == "" {
		return
	}
	z, n := h.nameFor(strings.ToLower(owner))
	if n == nil || found == nil && !n.Live || needsSignatures(z.view(), q.r) || found != nil && !isFrom(n, found) {
		return
	}
	if found == nil && !n.MayAnswer(qtype) {
		return // it has no such family, and never will
	}
	set := z.recordsFor(q, n, qtype)
	if found == nil && len(set.Answer) > 0 && len(n.Pools) == 0 {
		return // it is another server block that has nothing
	}
	aliases := slices.DeleteFunc(slices.Clone(m.Answer), func(rr dns.RR) bool { return rr.Header().Name == owner })
	m.Answer = append(aliases, renamed(set.Answer, owner)...)
	m.Ns = nil
	m.Extra = renamed(set.Attached, owner)
	if len(set.Answer) == 0 {
		m.Ns = []dns.RR{shortSOA(z.view())}
	}
}

// endOf returns the first record of the type and its owner, or else the target
// of the last alias, or the name asked for, if that has no such record.
func endOf(m *dns.Msg, qtype uint16) (owner string, found dns.RR) {
	owner = m.Question[0].Name
	for _, rr := range m.Answer {
		if alias, ok := rr.(*dns.CNAME); ok {
			owner = alias.Target
		} else if rr.Header().Rrtype == qtype {
			return rr.Header().Name, rr
		}
	}
	if m.Rcode != dns.RcodeSuccess {
		return "", nil
	}
	return owner, nil
}

// isFrom tells our records from those of another server block, to which an alias may have led.
func isFrom(n *live.Name, rr dns.RR) bool {
	address, ok := record.AddressOf(rr)
	if d, isDSS := record.FromRR(rr); isDSS {
		address, ok = d.Address, true
	}
	return !ok || n.MayHave(address)
}

func renamed(rrs []dns.RR, owner string) []dns.RR {
	if len(rrs) == 0 || rrs[0].Header().Name == owner {
		return rrs
	}
	copies := make([]dns.RR, len(rrs))
	for i, rr := range rrs {
		copies[i] = dns.Copy(rr)
		copies[i].Header().Name = owner
	}
	return copies
}

// shortSOA is for a family that is empty for now, which must not be remembered for long.
func shortSOA(view *content.View) dns.RR {
	soa := *view.SOA()
	soa.Minttl = min(soa.Minttl, uint32(view.LiveTTL/time.Second))
	soa.Hdr.Ttl = min(soa.Hdr.Ttl, soa.Minttl)
	return &soa
}

// withLiveAddresses mends the addresses that come with MX, SRV and NS answers.
// A resolver may cache them, dead mirrors and long TTLs included.
func (h *handler) withLiveAddresses(extra []dns.RR, q query) []dns.RR {
	var mended []dns.RR
	for i, rr := range extra {
		header := rr.Header()
		z, n := h.nameFor(header.Name)
		switch {
		case n == nil || n.Signed || !live.Owns(header.Rrtype):
			mended = append(mended, rr)
		case i == 0 || extra[i-1].Header().Rrtype != header.Rrtype || extra[i-1].Header().Name != header.Name:
			mended = append(mended, renamed(z.recordsFor(q, n, header.Rrtype).Answer, header.Name)...)
		}
	}
	return mended
}
