package coredns

import (
	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"
)

// Serving is called with each server of plain DNS, once its sockets are bound. It may return a decorator for its UDP writer.
type Serving = func(*dnsserver.Server) dns.DecorateWriter

// ServeHook shares the one such function that a server has among our plugins and others.
type ServeHook struct {
	ours     []Serving
	byBlock  map[int]Serving    // the others'
	byServer map[string]Serving // the last of those on each address, which CoreDNS would call
}

type serveHookKey struct{}

// OnServe is for setup.
func OnServe(c *caddy.Controller, serving Serving) *ServeHook {
	h, ok := c.Get(serveHookKey{}).(*ServeHook)
	if !ok {
		h = installServeHook(c)
		c.Set(serveHookKey{}, h)
	}
	h.ours = append(h.ours, serving)
	return h
}

func installServeHook(c *caddy.Controller) *ServeHook {
	h := &ServeHook{byBlock: map[int]Serving{}, byServer: map[string]Serving{}}
	for i, block := range Blocks(c) {
		h.byBlock[i] = block.UDPDecorateWriterFunc
		block.UDPDecorateWriterFunc = h.serve
	}
	c.OnStartup(func() error {
		for name, sites := range ByServer(Sites(c)) {
			for _, site := range sites {
				if h.HasOtherDecorator(site) {
					h.byServer[name] = h.byBlock[site.Block]
				}
			}
		}
		return nil
	})
	return h
}

// HasOtherDecorator reports whether a plugin that is not ours decorates the site's UDP writer.
func (h *ServeHook) HasOtherDecorator(site Site) bool { return h.byBlock[site.Block] != nil }

// serve returns one decorator at most, since fastpath stands aside for another.
func (h *ServeHook) serve(server *dnsserver.Server) (decorator dns.DecorateWriter) {
	for _, serving := range h.ours {
		if own := serving(server); own != nil {
			decorator = own
		}
	}
	if other := h.byServer[server.Addr]; other != nil {
		return other(server)
	}
	return decorator
}
