package dss

import (
	"context"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/chain"
)

// pastDynupdate stands before the dynupdate plugin, which takes every update,
// and the DS query that belongs to its zone's parent.
type pastDynupdate struct {
	next plugin.Handler
	dss  *handler
}

func installPastDynupdate(config *dnsserver.Config, block *serverBlock) {
	chain.InsertBefore(config, "dynupdate", func(next plugin.Handler) plugin.Handler {
		return &pastDynupdate{next, &handler{serverBlock: block}}
	})
}

func (*pastDynupdate) Name() string { return "dss_past_dynupdate" }

func (p *pastDynupdate) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if p.isOurs(r) {
		return plugin.NextOrFailure(pluginName, p.dss, ctx, w, r)
	}
	return p.next.ServeDNS(ctx, w, r)
}

func (p *pastDynupdate) isOurs(r *dns.Msg) bool {
	question := r.Question[0]
	switch {
	case r.Opcode == dns.OpcodeUpdate:
		z := p.dss.zones.exactly(question.Name)
		return z != nil && z.keys.Any()
	case r.Opcode == dns.OpcodeQuery && question.Qtype == dns.TypeDS:
		name, ok := authority.AppendName(nil, question.Name)
		return ok && p.dss.zones.delegating(name) != nil
	}
	return false
}
