package sim

import (
	"fmt"
	"slices"
	"testing"
)

// withoutAgents gives each mirror a max_share of a quarter more than its part of the capacity.
func withoutAgents(l Layout) Layout {
	capacity := l.capacity()
	l.Mirrors = slices.Clone(l.Mirrors)
	for i := range l.Mirrors {
		l.Mirrors[i].NoAgent = true
		l.Mirrors[i].MaxShare = min(125*l.Mirrors[i].Capacity/capacity, 100)
	}
	return l
}

// agentless is how policy fastest has done without agents.
type agentless struct {
	seconds float64
	// The highest share of any mirror, over its max_share.
	answers, requests float64
}

func runAgentless(l Layout, utilisation float64, stream uint64) (a agentless) {
	r := newLoop(withoutAgents(l), utilisation*l.capacity(), "fastest", harderWorld(), stream)
	r.runUntil(r.WarmUp.Seconds())
	a.seconds = r.runUntil(r.Duration.Seconds())
	ns := r.nameServers[0]
	for i, m := range r.Mirrors {
		a.answers = max(a.answers, 100*ns.given[i]/float64(ns.answers)/m.MaxShare)
		a.requests = max(a.requests, 100*r.servers[i].work*m.Capacity/(r.rate*r.Duration.Seconds())/m.MaxShare)
	}
	return a
}

func TestWithoutAgentsMaxShareHoldsAndBeatsGeography(t *testing.T) {
	for i, l := range unseenWorlds(2) {
		got := runAgentless(l, 0.5, uint64(i))
		if geo := run(l, 0.5*l.capacity(), "geo", harderWorld(), uint64(i)).meanSeconds(); got.answers > 1.1 || got.seconds > geo {
			t.Errorf("got %+v, and %.3f s by geography", got, geo)
		}
	}
}

func BenchmarkWithoutAgents(b *testing.B) {
	layouts := benchmarkLayouts(b)
	fmt.Println()
	for _, utilisation := range []float64{0.1, 0.3, 0.5, 0.7} {
		var all agentless
		var geo, best float64
		for i, l := range layouts {
			one := runAgentless(l, utilisation, uint64(i))
			all = agentless{all.seconds + one.seconds, max(all.answers, one.answers), max(all.requests, one.requests)}
			geo += run(l, utilisation*l.capacity(), "geo", harderWorld(), uint64(i)).meanSeconds()
			best += optimum(l, utilisation*l.capacity(), harderWorld())
		}
		fmt.Printf("at %.0f%%: max_share %.2f of the optimum, geography %.2f; over max_share at most %.2f in answers, %.2f in requests\n",
			100*utilisation, all.seconds/best, geo/best, all.answers, all.requests)
	}
}
