package coredns

import (
	"context"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
)

// dnssecPlugin is that plugin. Importing it would link it into every build.
type dnssecPlugin interface {
	plugin.Handler
	Sign(state request.Request, now time.Time, server string) *dns.Msg
}

// Signer is the dnssec plugin, for one zone.
type Signer struct {
	plugin dnssecPlugin
	origin string
}

// FindSigner returns nil unless the block's dnssec plugin signs the zone. It is for startup.
func FindSigner(block *dnsserver.Config, origin string) *Signer {
	p, ok := block.Handler("dnssec").(dnssecPlugin)
	s := &Signer{p, origin}
	trial := &dns.TXT{Hdr: dns.RR_Header{Name: origin, Rrtype: dns.TypeTXT, Class: dns.ClassINET}, Txt: []string{""}}
	if !ok || len(s.Sign(context.Background(), trial)) == 1 {
		return nil
	}
	return s
}

// Sign returns the record and its signatures.
func (s *Signer) Sign(ctx context.Context, rr dns.RR) []dns.RR {
	m := new(dns.Msg).SetQuestion(rr.Header().Name, rr.Header().Rrtype)
	m.Response = true
	m.Answer = []dns.RR{rr}
	return s.plugin.Sign(request.Request{Req: m, Zone: s.origin}, time.Now().UTC(), metrics.WithServer(ctx)).Answer
}

// BypassSigner provides for [PastSigner].
func BypassSigner(c *caddy.Controller) {
	signerBypass.Install(c, dnsserver.GetConfig(c), func(h plugin.Handler) plugin.Handler {
		if p, ok := h.(dnssecPlugin); ok {
			return aroundSigner{p}
		}
		assumptionFails("dnssec has no Sign method that we know", "its denials hide records from validators")
		return h
	})
}

type pastSignerKey struct{}

// PastSigner returns the writer that goes round the dnssec plugin, or nil.
func PastSigner(ctx context.Context) dns.ResponseWriter {
	w, _ := ctx.Value(pastSignerKey{}).(dns.ResponseWriter)
	return w
}

type aroundSigner struct{ dnssecPlugin }

func (a aroundSigner) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if dnsutil.WantsDNSSEC(r) {
		ctx = context.WithValue(ctx, pastSignerKey{}, w)
	}
	return a.dnssecPlugin.ServeDNS(ctx, w, r)
}
