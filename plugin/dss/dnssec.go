package dss

import (
	"context"
	"slices"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// signer is the dnssec plugin. Importing it would link it into every build.
type signer interface {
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
	m.Response, m.Answer = true, []dns.RR{rr}
	return s.Sign(request.Request{Req: m, Zone: origin}, time.Now().UTC(), server).Answer
}

// signDenial signs an empty answer at a name with DSS, with an NSEC record that
// lists DSS. The dnssec plugin's own does not, and a resolver that uses NSEC
// aggressively (RFC 8198) would then deny DSS after any empty answer, such as
// for AAAA. The plugin leaves a denial alone once it is signed.
func signDenial(ctx context.Context, s signer, w dns.ResponseWriter, m *dns.Msg, origin string) {
	server := metrics.WithServer(ctx)
	s.Sign(request.Request{W: w, Req: m, Zone: origin}, time.Now().UTC(), server)
	for _, section := range []*[]dns.RR{&m.Ns, &m.Answer} { // the answer, if NSEC was asked for
		i := slices.IndexFunc(*section, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeNSEC })
		if i < 0 {
			continue
		}
		nsec := *(*section)[i].(*dns.NSEC)
		nsec.TypeBitMap = append(slices.Clip(nsec.TypeBitMap), record.Type)
		*section = append(slices.DeleteFunc(*section, func(rr dns.RR) bool {
			signature, ok := rr.(*dns.RRSIG)
			return rr.Header().Rrtype == dns.TypeNSEC || ok && signature.TypeCovered == dns.TypeNSEC
		}), sign(s, &nsec, origin, server)...)
	}
}
