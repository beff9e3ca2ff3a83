package dss

import (
	"context"
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/zoneset"
	"github.com/coredns-dss/dss/plugin/internal/chain"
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
func blockOf(site chain.Site) *serverBlock {
	if h, ok := site.Handler(pluginName).(*handler); ok {
		return h.serverBlock
	}
	return nil
}

// isBeside reports whether the other site gets queries wherever this one does.
func isBeside(site, other chain.Site) bool {
	isElsewhere := func(host string) bool { return !slices.Contains(other.ListenHosts, host) }
	return site.Transport == other.Transport && site.Port == other.Port && !slices.ContainsFunc(site.ListenHosts, isElsewhere)
}

// shareZones lets address hints follow names in the blocks beside their own. It
// leaves out a zone of which the block's clients may see several files.
func shareZones(sites []chain.Site) {
	seen := map[*serverBlock]map[string][]*blockZone{}
	for _, site := range sites {
		block := blockOf(site)
		if block == nil {
			continue
		}
		if seen[block] == nil {
			seen[block] = map[string][]*blockZone{}
		}
		for key, zones := range zonesBeside(site, sites) {
			seen[block][key] = append(seen[block][key], zones...)
		}
	}
	for block, byKey := range seen {
		for key, zones := range byKey {
			if !slices.ContainsFunc(zones, func(z *blockZone) bool { return z.corefileZone != zones[0].corefileZone }) {
				block.reachable[key] = zones[0]
			}
		}
		maps.Copy(block.reachable, block.zones)
	}
}

// zonesBeside returns the zones that a site's clients may get. One in a view of the same name is the only one.
func zonesBeside(site chain.Site, sites []chain.Site) map[string][]*blockZone {
	all, inView := map[string][]*blockZone{}, map[string][]*blockZone{}
	for _, other := range sites {
		neighbour := blockOf(other)
		if neighbour == nil || !isBeside(site, other) {
			continue
		}
		for key, z := range neighbour.zones {
			all[key] = append(all[key], z)
			if site.ViewName != "" && other.ViewName == site.ViewName {
				inView[key] = append(inView[key], z)
			}
		}
	}
	maps.Copy(all, inView)
	return all
}

// nested is a zone of ours below another site's.
type nested struct {
	origin  string
	filters []dnsserver.FilterFunc
}

// routeDS keeps a DS query in the zone of ours that holds the name's delegation.
// CoreDNS gives it to the highest site that takes it.
func routeDS(sites []chain.Site) {
	below := map[chain.Site][]nested{}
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
