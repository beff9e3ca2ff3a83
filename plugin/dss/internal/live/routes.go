package live

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/route"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// MaxTiers is how many a route may have.
const MaxTiers = 100

// Route is a route line.
type Route struct {
	Text    string // the line, with its place
	Clients []route.Clients
	Tiers   [][]Selector
	IsOnly  bool
}

// routing is a policy's routes. It never changes.
type routing struct {
	routes []Route
	index  *route.Index
}

// newRouting returns nil without routes.
func newRouting(routes []Route) *routing {
	if len(routes) == 0 {
		return nil
	}
	clients := make([][]route.Clients, len(routes))
	for i := range routes {
		clients[i] = routes[i].Clients
	}
	return &routing{routes, route.NewIndex(clients)}
}

// tiersOf returns a mirror's tier in each route, from 1, and 0 where it is not named. All names share that.
func (t *Table) tiersOf(address netip.Addr) []uint8 {
	if tiers := t.routeTiers[address]; tiers != nil {
		return tiers
	}
	tiers := make([]uint8, len(t.policy.Routes))
	m := t.Identify(address)
	for i, r := range t.policy.Routes {
		tiers[i] = uint8(1 + slices.IndexFunc(r.Tiers, func(tier []Selector) bool { return anyPicks(tier, m) }))
	}
	if t.routeTiers == nil {
		t.routeTiers = map[netip.Addr][]uint8{}
	}
	t.routeTiers[address] = tiers
	return tiers
}

// RouteIndex returns nil unless the name is steered by routes.
func (a *Answer) RouteIndex() *route.Index {
	if a.roster.routing == nil {
		return nil
	}
	return a.roster.routing.index
}

// RouteText returns a route's line.
func (a *Answer) RouteText(number int) string { return a.roster.routing.routes[number].Text }

// RouteApplies reports whether a route names any of the name's mirrors.
func (a *Answer) RouteApplies(number int) bool {
	for i := range a.roster.slots {
		if a.roster.slots[i].tiers[number] > 0 {
			return true
		}
	}
	return false
}

// fitness orders the addresses for a route that allows only some. The first is for all routes.
type fitness uint8

const (
	isFit fitness = iota
	isSuspect
	isDoubted
	isDown
	isDrained
	hasLeft
	unfit
)

// Routable is an address that a route may lead to.
type Routable struct {
	Candidate
	tiers    []uint8
	fitness  fitness
	isSpare  bool // only a route that names it takes it
	isBehind bool
}

// Routables returns all addresses of type A or AAAA of a name with routes.
func (a *Answer) Routables(qtype uint16) []Routable { return a.families[familyOf(qtype)].routables }

func (a *Answer) listRoutables(family int) (all []Routable) {
	f := &a.families[family]
	for slot, s := range a.roster.slots {
		if familyOfAddress(s.address) != family {
			continue
		}
		m := a.defaultOf(slot)
		_, isSteered := slices.BinarySearch(f.steered, slot)
		r := Routable{Candidate: a.candidate(f, slot), tiers: s.tiers, isSpare: f.lastResort && !isSteered, isBehind: m.Behind > 0}
		switch {
		case slices.Contains(f.suspects, slot):
			r.fitness = isSuspect
		case m.Answered:
		case m.Left:
			r.fitness = hasLeft
		case m.State() == StateDrained:
			r.fitness = isDrained
		case m.doubted:
			r.fitness = isDoubted
		default:
			r.fitness = isDown
		}
		all = append(all, r)
	}
	slices.SortStableFunc(all, func(a, b Routable) int { return cmp.Compare(a.Tier, b.Tier) })
	return all
}

// Step is one of [Answer.Routables], with its tier on a route.
type Step struct{ Index, Tier int }

// AppendSteps appends the addresses to choose among on a route, which may be [route.None], by tier. The first tier is 0.
func (a *Answer) AppendSteps(steps []Step, qtype uint16, number int) []Step {
	const unnamed, behind = MaxTiers + 1, 1 << 10 // which follow all tiers, and all priorities
	all := a.Routables(qtype)
	allowed, isOnly := a.fitnessFor(all, number)
	for i := range all {
		r := &all[i]
		tier := 0
		if number != route.None {
			tier = int(r.tiers[number])
		}
		if r.fitness != allowed || tier == 0 && (isOnly || r.isSpare) {
			continue
		}
		if tier == 0 {
			tier = unnamed + r.Tier
		}
		if r.isBehind {
			tier += behind
		}
		steps = append(steps, Step{i, tier})
		for at := len(steps) - 1; at > 0 && steps[at-1].Tier > tier; at-- {
			steps[at-1], steps[at] = steps[at], steps[at-1]
		}
	}
	for i := len(steps) - 1; i >= 0; i-- {
		steps[i].Tier -= steps[0].Tier
	}
	return steps
}

// fitnessFor returns the best among the mirrors of a route with only, if it has any of the family.
func (a *Answer) fitnessFor(all []Routable, number int) (_ fitness, isOnly bool) {
	if number == route.None || !a.roster.routing.routes[number].IsOnly {
		return isFit, false
	}
	best := unfit
	for i := range all {
		if all[i].tiers[number] > 0 {
			best = min(best, all[i].fitness)
		}
	}
	if best == unfit {
		return isFit, false
	}
	return best, true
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
func (n *Name) lackOn(number int, r Route) (lack string, applies bool) {
	if n.roster.routing == nil {
		return "", false
	}
	var has, isNamed [2]bool
	for _, s := range n.roster.slots {
		family := familyOfAddress(s.address)
		has[family] = true
		isNamed[family] = isNamed[family] || s.tiers[number] > 0
	}
	for family, text := range familyNames {
		if has[family] && !isNamed[family] && isNamed[1-family] {
			return text + " address", true
		}
	}
	if isNamed[ipv4] || isNamed[ipv6] {
		return "", true
	}
	selectors := slices.Concat(r.Tiers...)
	if slices.ContainsFunc(n.Remotes, func(host zonefile.Remote) bool { return anyPicks(selectors, Identity{Hosts: []string{host.Host}}) }) {
		return "address", true
	}
	isPooled := func(s Selector) bool {
		return slices.ContainsFunc(n.Pools, func(p zonefile.Pool) bool { return p.Prefix.Overlaps(s.Prefix) })
	}
	return "", slices.ContainsFunc(selectors, isPooled)
}
