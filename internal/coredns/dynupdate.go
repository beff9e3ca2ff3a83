package coredns

import (
	"context"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"
)

// dynupdatePlugin is that plugin, with all that other plugins ask of it.
type dynupdatePlugin interface {
	plugin.Handler
	transfer.Transferer
	CacheBypassZones() []string
}

// BypassDynupdate gives some messages to a handler of ours. The dynupdate plugin would
// take every update, and the DS query that belongs to its zone's parent.
func BypassDynupdate(c *caddy.Controller, ours plugin.Handler, isOurs func(*dns.Msg) bool) {
	dynupdateBypass.Install(c, dnsserver.GetConfig(c), func(h plugin.Handler) plugin.Handler {
		if p, ok := h.(dynupdatePlugin); ok {
			return &aroundDynupdate{p, ours, isOurs}
		}
		assumptionFails("dynupdate has other methods", "it refuses the reports and drains of its server block")
		return h
	})
}

type aroundDynupdate struct {
	dynupdatePlugin
	ours   plugin.Handler
	isOurs func(*dns.Msg) bool
}

func (a *aroundDynupdate) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if a.isOurs(r) {
		return a.ours.ServeDNS(ctx, w, r)
	}
	return a.dynupdatePlugin.ServeDNS(ctx, w, r)
}
