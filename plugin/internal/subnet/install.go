package subnet

import (
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/cache"

	"github.com/coredns-dss/dss/internal/zoneset"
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

func (z *Zones) perClientIn(block *dnsserver.Config) (origins []string) {
	for _, one := range z.all {
		if one.block == block && one.steering().PerClient {
			origins = append(origins, one.origin)
		}
	}
	return origins
}

// Echoes reports whether a block returns Client Subnet for a name, even if no answer depends on it.
func (z *Zones) Echoes(block *dnsserver.Config, name string) bool {
	return zoneset.Contains(z.perClientIn(block), name)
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
			return &echo{next, zones.perClientIn(block)}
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
