package subnet

import (
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/cache"

	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/internal/chain"
)

// Steering is what a zone's answers depend on.
type Steering struct {
	PerQuery  bool // they are drawn anew for each
	PerClient bool
}

// Zones is the zones of one Corefile.
type Zones struct {
	all []zone
	// needs is what the first so many depend on. Handlers are also made before all blocks are read.
	needs   Steering
	needsOf int
}

type zone struct {
	block    *dnsserver.Config
	origin   string
	steering func() Steering
}

// Add adds a zone. Its steering is asked for once the whole Corefile has been read.
func (z *Zones) Add(block *dnsserver.Config, origin string, steering func() Steering) {
	z.all = append(z.all, zone{block, origin, steering})
}

// combined returns what any zone's answers depend on.
func (z *Zones) combined() Steering {
	for _, one := range z.all[z.needsOf:] {
		z.needs.PerQuery = z.needs.PerQuery || one.steering().PerQuery
		z.needs.PerClient = z.needs.PerClient || one.steering().PerClient
	}
	z.needsOf = len(z.all)
	return z.needs
}

// Echoes reports whether a zone on one of a block's addresses is under policy fastest.
// Resolvers find out for each address, and not for each zone, whether it takes Client Subnet (RFC 7871 §7.2.1).
func (z *Zones) Echoes(block *dnsserver.Config) bool {
	if !z.combined().PerClient {
		return false
	}
	return slices.ContainsFunc(z.all, func(one zone) bool { return one.steering().PerClient && sharesAddress(one.block, block) })
}

func sharesAddress(a, b *dnsserver.Config) bool {
	onAll := slices.Contains(a.ListenHosts, "") || slices.Contains(b.ListenHosts, "")
	inBoth := func(host string) bool { return slices.Contains(b.ListenHosts, host) }
	return a.Port == b.Port && (onAll || slices.ContainsFunc(a.ListenHosts, inBoth))
}

func (z *Zones) originsIn(block *dnsserver.Config) (origins []string) {
	for _, one := range z.all {
		if one.block == block {
			origins = append(origins, one.origin)
		}
	}
	return origins
}

type installed struct{}

// Install prepares every server block, once. Call it before anything else of
// dss goes to the front of a chain.
func Install(c *caddy.Controller) *Zones {
	if zones, ok := c.Get(installed{}).(*Zones); ok {
		return zones
	}
	zones := new(Zones)
	c.Set(installed{}, zones)
	needs := zones.combined
	for _, block := range chain.Blocks(c) {
		// Behind attach, which must know the reply's whole size.
		at := 0
		if attach.IsInstalled(c, block) {
			at = 1
		}
		block.Plugin = slices.Insert(block.Plugin, at, func(next plugin.Handler) plugin.Handler {
			if next == nil {
				return chain.Refuser{}
			}
			if !needs().PerClient {
				return next
			}
			if !zones.Echoes(block) {
				return &echo{next: next}
			}
			return &echo{next: next, always: true, zones: zones.originsIn(block)}
		})
		c.OnStartup(func() error {
			if store, ok := block.Handler("cache").(*cache.Cache); ok && needs().PerQuery && store.Next != nil {
				store.Next = &pastCache{next: store.Next, forwarded: needs().PerClient}
			}
			return nil
		})
	}
	return zones
}
