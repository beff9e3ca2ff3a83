package dss

import (
	"context"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// leadsElsewhere reports whether the answer ends with an alias whose target
// another zone or plugin may have.
func (q *query) leadsElsewhere() bool {
	r := &q.result
	return r.Outcome == authority.Outside || r.Outcome == authority.NoName && len(r.Answer) > 0
}

// follow asks this server for the target, and adds what it says.
func (q *query) follow(ctx context.Context, w dns.ResponseWriter, r, m *dns.Msg) {
	found := coredns.Lookup(ctx, w, r, q.result.Name.String(), q.Type)
	// Any other code, such as REFUSED, leaves the target to the resolver.
	if found == nil || !slices.Contains([]int{dns.RcodeSuccess, dns.RcodeNameError, dns.RcodeServerFailure}, found.Rcode) {
		return
	}
	if q.result.Outcome == authority.NoName {
		// The dnssec plugin calls every name that is missing empty.
		if len(found.Answer) == 0 && (found.Rcode == dns.RcodeNameError || q.isSignedOnline()) {
			return
		}
		m.Ns = nil
	}
	q.result.Outcome = authority.Outside
	m.Rcode = found.Rcode
	m.Answer = appendNew(m.Answer, found.Answer)
	if slices.ContainsFunc(found.Ns, isDenial) {
		m.Ns = appendNew(m.Ns, slices.DeleteFunc(slices.Clone(found.Ns), isAboutServers))
	}
	if !q.isSignedOnline() {
		m.Extra = append(m.Extra, attachedTo(found)...)
	}
}

// appendNew leaves out what a loop has brought back.
func appendNew(rrs, more []dns.RR) []dns.RR {
	own := rrs
	for _, rr := range more {
		if !slices.ContainsFunc(own, func(other dns.RR) bool { return dns.IsDuplicate(rr, other) }) {
			rrs = append(rrs, rr)
		}
	}
	return rrs
}

func isDenial(rr dns.RR) bool {
	rrtype := rr.Header().Rrtype
	return rrtype == dns.TypeSOA || rrtype == dns.TypeNSEC || rrtype == dns.TypeNSEC3
}

func isAboutServers(rr dns.RR) bool {
	return rr.Header().Rrtype == dns.TypeNS || dnsutil.Covered(rr) == dns.TypeNS
}

func attachedTo(m *dns.Msg) []dns.RR {
	return slices.DeleteFunc(slices.Clone(m.Extra), func(rr dns.RR) bool { return !record.Is(rr) || record.IsCompact(rr) })
}
