package subnet

import (
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/ecs"
)

// Zones is the zones of one Corefile.
type Zones struct {
	all []zone
	// anyPerClient is known of the first so many. Handlers are also made before all blocks are read.
	anyPerClient bool
	known        int
}

type zone struct {
	block       *dnsserver.Config
	origin      string
	isPerClient *bool
}

// Add adds a zone. Whether its answers depend on the client is final once the whole Corefile has been read.
func (z *Zones) Add(block *dnsserver.Config, origin string, isPerClient *bool) {
	z.all = append(z.all, zone{block, origin, isPerClient})
}

func (z *Zones) isAnyPerClient() bool {
	for _, one := range z.all[z.known:] {
		z.anyPerClient = z.anyPerClient || *one.isPerClient
	}
	z.known = len(z.all)
	return z.anyPerClient
}

// Echoes reports whether a zone on one of a block's addresses is under policy fastest.
// Resolvers find out for each address, and not for each zone, whether it takes Client Subnet (RFC 7871 §7.2.1).
func (z *Zones) Echoes(block *dnsserver.Config) bool {
	if !z.isAnyPerClient() {
		return false
	}
	return slices.ContainsFunc(z.all, func(one zone) bool { return *one.isPerClient && coredns.SharesAddress(one.block, block) })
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

// Install prepares every server block, once.
func Install(c *caddy.Controller) *Zones {
	if zones, ok := c.Get(installed{}).(*Zones); ok {
		return zones
	}
	zones := new(Zones)
	c.Set(installed{}, zones)
	for _, block := range coredns.Blocks(c) {
		coredns.Subnet.Install(c, block, func(next plugin.Handler) plugin.Handler { return zones.newEcho(block, next) })
		coredns.BypassCache(c, block, zones.hasScope)
	}
	return zones
}

func (z *Zones) newEcho(block *dnsserver.Config, next plugin.Handler) plugin.Handler {
	switch {
	case next == nil:
		return coredns.Refuser{}
	case !z.isAnyPerClient():
		return next
	case !z.Echoes(block):
		return &echo{next: next}
	}
	return &echo{next: next, always: true, zones: z.originsIn(block)}
}

// hasScope reports whether another server, which may be one of ours, has given a reply a scope.
func (z *Zones) hasScope(reply *dns.Msg) bool {
	option, _ := ecs.Find(reply)
	return z.anyPerClient && option != nil && option.SourceScope > 0
}
