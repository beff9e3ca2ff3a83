package dss

import (
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/pack"
	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/internal/plain"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// responder answers from the wire what [handler.ServeDNS] would through the chain.
type responder struct {
	query
	packer pack.Packer
}

// NewResponder implements [plain.Source].
func (h *handler) NewResponder() plain.Responder {
	return &responder{query: query{block: h.serverBlock}}
}

func (r *responder) Respond(room []byte, asked *plain.Query) []byte {
	r.Name = asked.Name
	r.Type = asked.Type
	r.DNSSEC = asked.DNSSEC
	z := r.findZone()
	if z == nil || r.Type == dns.TypeAXFR || r.Type == dns.TypeIXFR {
		return nil
	}
	r.wantsScope = asked.Subnet.Bits() > 0
	r.client = asked.Sender
	if r.wantsScope {
		r.client = asked.Subnet.Addr()
	}
	if !r.lookUpIn(z) || r.fallsThrough() || r.leadsElsewhere() {
		return nil
	}

	reply := &r.packer.Reply
	*reply = pack.Reply{Query: asked, Result: &r.result, Scope: r.scope, Full: z.full}
	if z.echoesSubnet {
		reply.Scope = max(r.scope, 0)
	}
	if r.result.IsLive && r.picks[0].set.Type != record.Type {
		reply.Attached, reply.AttachedTTL = r.attached(&r.picks[0])
	}
	packed, hasAttached := r.packer.Pack(room)
	if packed == nil {
		return nil
	}
	if len(reply.Attached) > 0 {
		attach.Count(hasAttached)
	}
	r.countAnswers()
	return packed
}

func (r *responder) attached(p *pick) (records []byte, ttl uint32) {
	if p.drawn == nil {
		return p.answer.Attached(p.set.Type)
	}
	start := len(r.data)
	r.data, ttl = p.answer.AppendAttached(r.data, p.drawn)
	return r.data[start:], ttl
}
