package dss

import (
	"fmt"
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
	coredns.OnPlan(c, func() error {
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

// audience is who a site's clients are: where they ask, and in which view.
type audience struct {
	address, view string
	// isRest is set for the block without a view of a zone that has views.
	isRest bool
}

// shareZones lets address hints and ALIAS follow names in the blocks beside their own. It leaves out a zone
// of which the block's clients may see several files. Blocks with the same clients share one set, since there may be 10,000.
func shareZones(sites []coredns.Site) {
	sites = slices.DeleteFunc(slices.Clone(sites), func(site coredns.Site) bool { return blockOf(site) == nil })
	hasViews := map[string]bool{}
	for _, site := range sites {
		hasViews[site.Zone] = hasViews[site.Zone] || site.ViewName != ""
	}
	audiences := map[*serverBlock]map[audience]coredns.Site{}
	for _, site := range sites {
		block := blockOf(site)
		if audiences[block] == nil {
			audiences[block] = map[audience]coredns.Site{}
		}
		address := fmt.Sprint(site.Transport, site.ListenHosts, site.Port)
		audiences[block][audience{address, site.ViewName, site.ViewName == "" && hasViews[site.Zone]}] = site
	}
	sets := map[string]zoneSet{}
	for block, own := range audiences {
		var texts []string
		for a := range own {
			texts = append(texts, fmt.Sprint(a))
		}
		key := fmt.Sprint(slices.Sorted(slices.Values(texts)))
		if sets[key] == nil {
			sets[key] = zonesFor(own, sites)
		}
		block.reachable = sets[key].with(block.zones)
	}
}

// zonesFor returns the zones of which all of some audiences get the same file.
func zonesFor(audiences map[audience]coredns.Site, sites []coredns.Site) zoneSet {
	seen := map[string][]*blockZone{}
	for a, site := range audiences {
		for key, zones := range zonesBeside(site, a, sites) {
			seen[key] = append(seen[key], zones...)
		}
	}
	set := zoneSet{}
	for key, zones := range seen {
		if !slices.ContainsFunc(zones, func(z *blockZone) bool { return z.corefileZone != zones[0].corefileZone }) {
			set[key] = zones[0]
		}
	}
	return set
}

// zonesBeside returns the zones that a site's clients may get. One in a view of the same name is the only one.
func zonesBeside(site coredns.Site, a audience, sites []coredns.Site) map[string][]*blockZone {
	all, inView := map[string][]*blockZone{}, map[string][]*blockZone{}
	done := map[*serverBlock]bool{}
	for _, other := range sites {
		neighbour := blockOf(other)
		if done[neighbour] || !site.IsBeside(other) {
			continue
		}
		done[neighbour] = true
		for key, z := range neighbour.zones {
			all[key] = append(all[key], z)
			if (a.view != "" || a.isRest) && other.ViewName == a.view {
				inView[key] = append(inView[key], z)
			}
		}
	}
	maps.Copy(all, inView)
	return all
}

// with returns the set itself if it has all of some zones, and else a copy that has.
func (s zoneSet) with(zones zoneSet) zoneSet {
	for key, z := range zones {
		if s[key] != z {
			joined := maps.Clone(s)
			maps.Copy(joined, zones)
			return joined
		}
	}
	return s
}
