package guard

import (
	"context"
	"net"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/limit"
)

// handler stands at the very front of a block.
type handler struct {
	*instance
	block *dnsserver.Config
	next  plugin.Handler
}

func (own *instance) newHandler(block *dnsserver.Config, next plugin.Handler) plugin.Handler {
	if next == nil {
		return coredns.Refuser{}
	}
	return &handler{own, block, next}
}

func (*handler) Name() string { return coredns.Guard.Name() }

func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	name := coredns.ServerName(ctx)
	limiter := h.limiters[name]
	scrubber := coredns.Scrubber(w)
	if limiter == nil || scrubber == nil || coredns.IsInternal(scrubber) {
		return h.next.ServeDNS(ctx, w, r)
	}
	if _, isUDP := w.RemoteAddr().(*net.UDPAddr); !isUDP {
		if claim := h.tcp[name]; claim != nil && !coredns.IsExchange(scrubber) {
			claim.noteStray(w.RemoteAddr())
		}
		return h.next.ServeDNS(ctx, w, r)
	}
	if opt := r.IsEdns0(); opt != nil && opt.UDPSize() > limit.BufferSize && !coredns.SetsBufferSize(h.block) {
		opt.SetUDPSize(limit.BufferSize)
	}
	// Behind the scrubber, where a reply is final.
	own := limiter.NewWriter(ctx, scrubber.ResponseWriter, r)
	scrubber.ResponseWriter = own
	return h.next.ServeDNS(own, w, r)
}
