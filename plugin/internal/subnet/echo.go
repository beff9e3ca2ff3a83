package subnet

import (
	"context"
	"slices"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/zoneset"
	"github.com/coredns-dss/dss/plugin/internal/stack"
)

// echo stands at the front of a block, so that replies of other plugins get the option too.
type echo struct {
	next   plugin.Handler
	always bool // in authoritative replies, and in any for these zones
	zones  []string
}

func (*echo) Name() string { return "dss_subnet" }

func (e *echo) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if len(e.zones) > 0 {
		stack.Grow() // as choosing a mirror would
	}
	option, count := find(r)
	if option == nil || r.Opcode != dns.OpcodeQuery {
		return e.next.ServeDNS(ctx, w, r)
	}
	question := r.Question[0]
	isTransfer := question.Qtype == dns.TypeAXFR || question.Qtype == dns.TypeIXFR
	inZone := !isTransfer && zoneset.Contains(e.zones, strings.ToLower(question.Name))
	isNested := trailOf(ctx) != nil
	if prefix := prefixOf(option); inZone && !isNested && (count > 1 || prefix != prefix.Masked()) {
		return dns.RcodeFormatError, nil // RFC 7871 §6
	}
	// A copy, since plugins and CoreDNS itself change the request's.
	own := &echoWriter{trail: trail{Context: ctx}, ResponseWriter: w, option: *option, size: r.IsEdns0().UDPSize()}
	own.ifAuthoritative = e.always && !isTransfer
	if inZone {
		own.scope.Store(1)
	}
	return e.next.ServeDNS(&own.trail, own, r)
}

type echoWriter struct {
	trail
	dns.ResponseWriter
	option          dns.EDNS0_SUBNET
	size            uint16
	ifAuthoritative bool
}

// WriteMsg gives the reply an OPT of its own. CoreDNS would reuse the request's, and strip the option.
func (w *echoWriter) WriteMsg(m *dns.Msg) error {
	scope := w.scope.Load() - 1
	if scope == NoScope && w.ifAuthoritative && isAuthoritative(m) {
		scope = 0
	}
	if scope == NoScope {
		return w.ResponseWriter.WriteMsg(m)
	}
	if inner, _ := find(m); inner != nil { // from a plugin that the query fell through to
		scope = max(scope, int32(inner.SourceScope))
	}
	option := w.option
	option.SourceScope = 0
	if option.SourceNetmask > 0 {
		option.SourceScope = uint8(min(int(scope), prefixOf(&option).Addr().BitLen()))
	}

	opt := &dns.OPT{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeOPT, Class: w.size}}
	at := slices.IndexFunc(m.Extra, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeOPT })
	// Backends share their slices among replies.
	if at >= 0 {
		old := m.Extra[at].(*dns.OPT)
		opt.Hdr = old.Hdr
		opt.Option = slices.DeleteFunc(slices.Clone(old.Option), isOption)
		m.Extra = slices.Clone(m.Extra)
		m.Extra[at] = opt
	} else {
		m.Extra = append(slices.Clip(m.Extra), opt)
	}
	opt.Option = append(opt.Option, &option)
	return w.ResponseWriter.WriteMsg(m)
}

// isAuthoritative is true of a referral too.
func isAuthoritative(m *dns.Msg) bool {
	return m.Authoritative || !m.RecursionAvailable && m.Rcode == dns.RcodeSuccess
}
