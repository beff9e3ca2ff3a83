package dss

import (
	"context"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

// The dnssec plugin's NSEC records list the same types for every name, and a
// resolver that uses them aggressively (RFC 8198) denies all others. So we make
// them, in the compact form of RFC 9824, and have the plugin sign them.

func (q *query) isSignedOnline() bool { return q.DNSSEC && q.zone.signer != nil && !q.view.Signed }

// prepareForSigner adds the NSEC record that a reply needs, and returns where to write it.
func (q *query) prepareForSigner(ctx context.Context, w dns.ResponseWriter, m *dns.Msg) dns.ResponseWriter {
	signed := func(rr dns.RR) []dns.RR { return q.zone.signer.Sign(ctx, rr) }
	hasAlias := len(m.Answer) > 0
	switch outcome := q.result.Outcome; {
	case outcome == authority.Referral && hasAlias:
		m.Ns = nil // the plugin would sign the child's records
		m.Extra = nil
	case outcome == authority.Referral && !q.result.Node.RRset(dns.TypeDS).IsEmpty():
		m.Ns = q.result.Node.RRset(dns.TypeDS).AppendRRs(m.Ns, q.result.Node.Name.String())
	case outcome == authority.Referral:
		// The plugin would add an NSEC for the name asked for, not for the delegation.
		if past := coredns.PastSigner(ctx); past != nil {
			m.Ns = append(m.Ns, signed(q.nsec(q.result.Node.Name, q.view.NegativeTTL()))...)
			return past
		}
	case outcome == authority.NoData || outcome == authority.NoName:
		m.Rcode = dns.RcodeSuccess
		soa := m.Ns[0]
		nsec := q.nsec(q.result.Name, soa.Header().Ttl)
		switch {
		case q.Type == dns.TypeNSEC:
			m.Answer = append(m.Answer, nsec)
			m.Ns = nil
		case hasAlias:
			m.Ns = append(m.Ns, nsec) // it signs all sections then
		default:
			m.Ns = append(signed(soa), signed(nsec)...) // and leaves a signed denial alone
		}
	}
	return w
}

func (q *query) nsec(owner authority.Name, ttl uint32) *dns.NSEC {
	next := owner.Next()
	if n := q.result.Node; n != nil && n.IsDelegation() {
		next = owner.NextBeside()
	}
	types := q.typesAtEnd()
	if q.result.Outcome != authority.Referral {
		types = slices.DeleteFunc(types, func(rrtype uint16) bool { return rrtype == q.Type })
	}
	types = append(types, dns.TypeRRSIG, dns.TypeNSEC)
	slices.Sort(types)
	header := dns.RR_Header{Name: owner.String(), Rrtype: dns.TypeNSEC, Class: dns.ClassINET, Ttl: ttl}
	return &dns.NSEC{Hdr: header, NextDomain: next.String(), TypeBitMap: slices.Compact(types)}
}

// othersTypes are those that the dnssec plugin lists. They stay where other plugins may have them.
var othersTypes = []uint16{
	dns.TypeA, dns.TypeHINFO, dns.TypeTXT, dns.TypeAAAA, dns.TypeLOC, dns.TypeSRV, dns.TypeCERT,
	dns.TypeSSHFP, dns.TypeTLSA, dns.TypeHIP, dns.TypeOPENPGPKEY, dns.TypeSPF,
}

// typesAtEnd returns the types that the name at which the lookup ended has, or may soon have.
func (q *query) typesAtEnd() []uint16 {
	node := q.result.Node
	var types []uint16
	switch {
	case node != nil && node.IsDelegation():
		return []uint16{dns.TypeNS} // and no DS, or nothing would be denied
	case node == nil && !q.block.sharesNames:
		return []uint16{dns.TypeNXNAME}
	case q.block.sharesNames:
		types = slices.Clone(othersTypes)
	}
	if node == nil {
		return types
	}
	types = append(types, node.Types()...)
	if len(node.Name) == len(q.view.Index.Origin()) {
		types = append(types, dns.TypeDNSKEY)
	}
	for _, family := range answer.Families {
		if n := q.view.NameOf(node); n != nil && n.MayAnswer(family) || q.view.AliasTarget(node.Live) != nil {
			types = append(types, family)
		}
	}
	return types
}
