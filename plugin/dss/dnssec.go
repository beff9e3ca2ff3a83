package dss

import (
	"context"
	"slices"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/chain"
)

// The dnssec plugin's NSEC records list the same types for every name, and a
// resolver that uses them aggressively (RFC 8198) denies all others. So we make
// them, in the compact form of RFC 9824, and have the plugin sign them.

// signer is the dnssec plugin. Importing it would link it into every build.
type signer interface {
	plugin.Handler
	Sign(state request.Request, now time.Time, server string) *dns.Msg
}

// findSigner returns the block's dnssec plugin if it signs the zone, else nil.
func findSigner(block *dnsserver.Config, origin string) signer {
	s, ok := block.Handler("dnssec").(signer)
	trial := &dns.TXT{Hdr: dns.RR_Header{Name: origin, Rrtype: dns.TypeTXT, Class: dns.ClassINET}, Txt: []string{""}}
	if !ok || len(sign(s, trial, origin, "")) == 1 {
		return nil
	}
	return s
}

// sign returns the record and its signatures.
func sign(s signer, rr dns.RR, origin, server string) []dns.RR {
	m := new(dns.Msg).SetQuestion(rr.Header().Name, rr.Header().Rrtype)
	m.Response = true
	m.Answer = []dns.RR{rr}
	return s.Sign(request.Request{Req: m, Zone: origin}, time.Now().UTC(), server).Answer
}

func (q *query) isSignedOnline() bool { return q.DNSSEC && q.zone.signer != nil && !q.view.Signed }

// prepareForSigner adds the NSEC record that a reply needs, and returns where to write it.
func (q *query) prepareForSigner(ctx context.Context, w dns.ResponseWriter, m *dns.Msg) dns.ResponseWriter {
	signed := func(rr dns.RR) []dns.RR { return sign(q.zone.signer, rr, q.view.Origin, metrics.WithServer(ctx)) }
	hasAlias := len(m.Answer) > 0
	switch outcome := q.result.Outcome; {
	case outcome == authority.Referral && hasAlias:
		m.Ns = nil // the plugin would sign the child's records
		m.Extra = nil
	case outcome == authority.Referral && !q.result.Node.RRset(dns.TypeDS).IsEmpty():
		m.Ns = q.result.Node.RRset(dns.TypeDS).AppendRRs(m.Ns, q.result.Node.Name.String())
	case outcome == authority.Referral:
		// The plugin would add an NSEC for the name asked for, not for the delegation.
		if past, ok := ctx.Value(pastSignerKey{}).(dns.ResponseWriter); ok {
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

// sharingPlugins can answer for a name of ours with records that the zone does not have.
var sharingPlugins = []string{"dns64", "rewrite", "template", "hosts", "tls"}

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
	for _, family := range live.Families {
		if n := q.view.NameOf(node); n != nil && n.MayAnswer(family) {
			types = append(types, family)
		}
	}
	return types
}

type pastSignerKey struct{}

// pastSigner stands around the dnssec plugin, and leaves word of the way round it.
type pastSigner struct{ signer }

func installPastSigner(block *dnsserver.Config) {
	chain.Wrap(block, "dnssec", func(s signer) plugin.Handler { return pastSigner{s} })
}

func (p pastSigner) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if wantsDNSSEC(r) {
		ctx = context.WithValue(ctx, pastSignerKey{}, w)
	}
	return p.signer.ServeDNS(ctx, w, r)
}
