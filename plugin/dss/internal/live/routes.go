package live

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// tiersOf returns a mirror's tier in each route, from 1, and 0 where it is not named. All names share that.
func (t *Table) tiersOf(address netip.Addr) []uint8 {
	if tiers := t.routeTiers[address]; tiers != nil || len(t.policy.Routes) == 0 {
		return tiers
	}
	tiers := make([]uint8, len(t.policy.Routes))
	m := t.Identify(address)
	for i, r := range t.policy.Routes {
		tiers[i] = uint8(1 + slices.IndexFunc(r.Tiers, func(tier []policy.Selector) bool { return policy.AnyPicks(tier, m) }))
	}
	if t.routeTiers == nil {
		t.routeTiers = map[netip.Addr][]uint8{}
	}
	t.routeTiers[address] = tiers
	return tiers
}

// routesWithoutAddress finds where only cannot hold.
func (t *Table) routesWithoutAddress() (found []string) {
	for number, r := range t.policy.Routes {
		if !r.IsOnly {
			continue
		}
		isUsed := false
		for _, n := range t.names {
			lack, applies := n.lackOn(number, r)
			isUsed = isUsed || applies
			if lack != "" && len(found) < maxFindings {
				found = append(found, fmt.Sprintf("%s has no %s for %s, so its clients get other mirrors there", r.Text, lack, n.Owner))
			}
		}
		if !isUsed && len(found) < maxFindings {
			found = append(found, r.Text+" names no mirror of a steered name, so its clients get others")
		}
	}
	return found
}

// lackOn returns what a name has and a route that is meant for it lacks, or "". Pools change too often to be judged here.
func (n *name) lackOn(number int, r policy.Route) (lack string, applies bool) {
	if !n.roster.IsRouted() {
		return "", false
	}
	var has, isNamed [2]bool
	for slot, s := range n.roster.Slots {
		family := health.FamilyOf(s.Address)
		has[family] = true
		isNamed[family] = isNamed[family] || n.roster.Traits(slot).Tiers[number] > 0
	}
	for family, text := range health.FamilyNames {
		if has[family] && !isNamed[family] && isNamed[1-family] {
			return text + " address", true
		}
	}
	if isNamed[health.IPv4] || isNamed[health.IPv6] {
		return "", true
	}
	selectors := slices.Concat(r.Tiers...)
	if slices.ContainsFunc(n.Remotes, func(host zonefile.Remote) bool {
		return policy.AnyPicks(selectors, policy.Identity{Hosts: []string{host.Host}})
	}) {
		return "address", true
	}
	isPooled := func(s policy.Selector) bool {
		return slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return p.Prefix.Overlaps(s.Prefix) })
	}
	return "", slices.ContainsFunc(selectors, isPooled)
}
