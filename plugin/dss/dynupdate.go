package dss

import (
	"context"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/chain"
)

// dynupdate is that plugin, with all that other plugins ask of it.
type dynupdate interface {
	plugin.Handler
	transfer.Transferer
	CacheBypassZones() []string
}

// pastDynupdate stands around it, since it takes every update, and the DS query
// that belongs to its zone's parent.
type pastDynupdate struct {
	dynupdate
	dss *handler
}

func installPastDynupdate(config *dnsserver.Config, block *serverBlock) {
	chain.Wrap(config, "dynupdate", func(d dynupdate) plugin.Handler {
		return &pastDynupdate{d, &handler{serverBlock: block}}
	})
}

func (p *pastDynupdate) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if p.isOurs(r) {
		return p.dss.ServeDNS(ctx, w, r)
	}
	return p.dynupdate.ServeDNS(ctx, w, r)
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
