package dss

import (
	"context"
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/chain"
	"github.com/coredns-dss/dss/plugin/internal/zoneset"
)

type neighboursKey struct{}

// meetNeighbours has the server blocks of a Corefile learn of each other at the start, once.
func meetNeighbours(c *caddy.Controller) {
	if c.Get(neighboursKey{}) != nil {
		return
	}
	c.Set(neighboursKey{}, true)
	c.OnStartup(func() error {
		sites := chain.Sites(c)
		shareZones(sites)
		routeDS(sites)
		return nil
	})
}

// blockOf returns nil for a site without dss.
func blockOf(site *dnsserver.Config) *serverBlock {
	if h, ok := site.Handler(pluginName).(*handler); ok {
		return h.serverBlock
	}
	return nil
}

// isBeside reports whether the other site gets queries wherever this one does.
func isBeside(site, other *dnsserver.Config) bool {
	isElsewhere := func(host string) bool { return !slices.Contains(other.ListenHosts, host) }
	return site.Transport == other.Transport && site.Port == other.Port && !slices.ContainsFunc(site.ListenHosts, isElsewhere)
}

// shareZones lets address hints follow names in the blocks beside their own, or in the same view.
func shareZones(sites []*dnsserver.Config) {
	for _, site := range sites {
		block := blockOf(site)
		if block == nil {
			continue
		}
		for _, view := range []string{"", site.ViewName} {
			for _, other := range sites {
				if neighbour := blockOf(other); neighbour != nil && other.ViewName == view && isBeside(site, other) {
					maps.Copy(block.reachable, neighbour.zones)
				}
			}
		}
		maps.Copy(block.reachable, block.zones)
	}
}

// nested is a zone of ours below another site's.
type nested struct {
	origin  string
	filters []dnsserver.FilterFunc
}

// routeDS keeps a DS query in the zone of ours that holds the name's delegation.
// CoreDNS gives it to the highest site that takes it.
func routeDS(sites []*dnsserver.Config) {
	below := map[*dnsserver.Config][]nested{}
	for _, inner := range sites {
		if block := blockOf(inner); block == nil || block.zones.exactly(inner.Zone) == nil {
			continue
		}
		for _, outer := range sites {
			if outer.Zone != "." && isBelow(inner.Zone, outer.Zone) && isBeside(outer, inner) {
				below[outer] = append(below[outer], nested{inner.Zone, inner.FilterFuncs})
			}
		}
	}
	for outer, inner := range below {
		outer.FilterFuncs = append(outer.FilterFuncs, func(ctx context.Context, r *request.Request) bool {
			isDS := r.Req.Opcode == dns.OpcodeQuery && r.QType() == dns.TypeDS
			return !isDS || !slices.ContainsFunc(inner, func(n nested) bool { return n.takes(ctx, r) })
		})
	}
}

func (n nested) takes(ctx context.Context, r *request.Request) bool {
	refuses := func(filter dnsserver.FilterFunc) bool { return !filter(ctx, r) }
	return isBelow(r.Name(), n.origin) && !slices.ContainsFunc(n.filters, refuses)
}

func isBelow(name, origin string) bool { return name != origin && zoneset.Within(name, origin) }
