package sim

import (
	"math"
	"slices"
)

// optimum returns the mean response time under the best fixed split of each
// site among the mirrors, for a demand known exactly and M/M/1 queues.
func optimum(l Layout, rate float64, p Params) float64 {
	return bestAssignment(l, rate, p).waiting() / rate
}

// geographicSplit returns each site's weights in the best fixed split, if round trips were what the places suggest.
// A shared link slows its downloads as an M/M/1 queue does its requests, so that serves both kinds of traffic.
func geographicSplit(l Layout, rate float64, p Params) [][]float64 {
	const fullest = 0.95 // no split carries more than all
	l.Sites = slices.Clone(l.Sites)
	for i := range l.Sites {
		site := &l.Sites[i]
		site.RTT = nil
		for _, m := range l.Mirrors {
			site.RTT = append(site.RTT, site.place().RoundTripTo(m.place()))
		}
	}
	return bestAssignment(l, min(rate, fullest*l.capacity()), p).flows
}

// bestAssignment moves demand from each site's dearest mirror to its cheapest. The cost is convex, so that finds the best.
func bestAssignment(l Layout, rate float64, p Params) *assignment {
	const (
		rounds      = 2000
		closeEnough = 1e-6 // seconds of marginal cost
	)
	a := newAssignment(l, rate, p)
	for range rounds {
		worst := 0.0
		for site := range l.Sites {
			worst = max(worst, a.improve(site))
		}
		if worst < closeEnough {
			break
		}
	}
	return a
}

// assignment is the requests a second from each site to each mirror.
type assignment struct {
	flows, delays [][]float64
	capacity      []float64
	spare         []float64
}

// newAssignment starts with every mirror equally full.
func newAssignment(l Layout, rate float64, p Params) *assignment {
	a := new(assignment)
	for _, m := range l.Mirrors {
		a.capacity = append(a.capacity, m.Capacity)
		a.spare = append(a.spare, m.Capacity*(1-rate/l.capacity()))
	}
	before := 0.0
	for i, upTo := range l.demands() {
		var flows, delays []float64
		for m, rtt := range l.Sites[i].RTT {
			flows = append(flows, (upTo-before)*rate*a.capacity[m]/l.capacity())
			delays = append(delays, p.travel(rtt))
		}
		a.flows = append(a.flows, flows)
		a.delays = append(a.delays, delays)
		before = upTo
	}
	return a
}

// marginal is what one more request from a site costs all, if a mirror had this much more to do.
func (a *assignment) marginal(site, mirror int, more float64) float64 {
	spare := a.spare[mirror] - more
	if spare <= 0 {
		return math.Inf(1)
	}
	return a.delays[site][mirror] + a.capacity[mirror]/(spare*spare)
}

// improve returns the difference in cost that it has evened out.
func (a *assignment) improve(site int) float64 {
	flows := a.flows[site]
	from := slices.IndexFunc(flows, func(flow float64) bool { return flow > 0 })
	to := 0
	for m, flow := range flows {
		if flow > 0 && a.marginal(site, m, 0) > a.marginal(site, from, 0) {
			from = m
		}
		if a.marginal(site, m, 0) < a.marginal(site, to, 0) {
			to = m
		}
	}
	gain := func(moved float64) float64 { return a.marginal(site, from, -moved) - a.marginal(site, to, moved) }
	difference := gain(0)
	moved := flows[from]
	if gain(moved) < 0 {
		low, high := 0.0, moved
		for range 40 {
			moved = (low + high) / 2
			if gain(moved) > 0 {
				low = moved
			} else {
				high = moved
			}
		}
		moved = low
	}
	flows[from] -= moved
	flows[to] += moved
	a.spare[from] += moved
	a.spare[to] -= moved
	return difference
}

// waiting is the seconds that all requests of one second take.
func (a *assignment) waiting() (total float64) {
	for site, flows := range a.flows {
		for m, flow := range flows {
			total += flow * (a.delays[site][m] + 1/a.spare[m])
		}
	}
	return total
}
