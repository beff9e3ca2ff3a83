package dss

import (
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
)

type neighboursKey struct{}

// meetNeighbours has the server blocks of a Corefile learn of each other at the start, once.
func meetNeighbours(c *caddy.Controller) {
	if c.Get(neighboursKey{}) != nil {
		return
	}
	c.Set(neighboursKey{}, true)
	c.OnStartup(func() error {
		sites := coredns.Sites(c)
		shareZones(sites)
		coredns.RouteDS(sites, servesItsZone)
		return checkAliases(sites)
	})
}

// checkAliases goes by the files as this Corefile has read them, since a reload has not put them in force yet.
func checkAliases(sites []coredns.Site) error {
	done := map[*serverBlock]bool{nil: true}
	for _, site := range sites {
		block := blockOf(site)
		if done[block] {
			continue
		}
		done[block] = true
		for _, z := range block.zones {
			if z.content == nil {
				continue
			}
			if err := z.content.CheckAliases(block.reachable.findRead); err != nil {
				return plugin.Error(pluginName, err)
			}
		}
	}
	return nil
}

func (s zoneSet) findRead(name authority.Name) (*content.View, bool) {
	z := s.nearest(name)
	if z == nil || z.content == nil {
		return nil, z != nil
	}
	return &content.View{Content: z.content}, true
}

// blockOf returns nil for a site without dss.
func blockOf(site coredns.Site) *serverBlock {
	if h, ok := site.Handler(pluginName).(*handler); ok {
		return h.serverBlock
	}
	return nil
}

func servesItsZone(site coredns.Site) bool {
	block := blockOf(site)
	return block != nil && block.zones.exactly(site.Zone) != nil
}

// shareZones lets address hints and ALIAS follow names in the blocks beside their own. It
// leaves out a zone of which the block's clients may see several files.
func shareZones(sites []coredns.Site) {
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
func zonesBeside(site coredns.Site, sites []coredns.Site) map[string][]*blockZone {
	all, inView := map[string][]*blockZone{}, map[string][]*blockZone{}
	for _, other := range sites {
		neighbour := blockOf(other)
		if neighbour == nil || !site.IsBeside(other) {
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
