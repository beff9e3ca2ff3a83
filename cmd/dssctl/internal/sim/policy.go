package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

var (
	// DefaultPolicies are those in which clients choose among all addresses.
	DefaultPolicies = []string{"round_robin", "nearest", "metric", "spread", "best_fixed"}
	// DownloadPolicies are the default for downloads.
	DownloadPolicies = []string{"round_robin", "geo", "geo_weights", "fastest", "oracle"}
	// steeringPolicies are those in which the name server chooses.
	steeringPolicies = []string{"steer", "geo", "geo_weights", "fastest"}
	// Policies has both, and the bounds for all.
	Policies = slices.Concat(DefaultPolicies, steeringPolicies, []string{"optimum", "oracle"})
)

// weigher returns how a site shares its requests among the mirrors.
func weigher(policy string, l Layout, rate float64, p Params) func(site int, servers []server) []float64 {
	fixed := slices.Repeat([]float64{1}, len(l.Mirrors))
	switch policy {
	case "nearest":
		return func(site int, _ []server) []float64 { return onlyLowest(l.Sites[site].RTT) }
	case "metric":
		return func(site int, servers []server) []float64 {
			return onlyLowest(pickEach(rank.Scores(candidates(l.Sites[site], servers, p)), rank.Score.Metric))
		}
	case "steer":
		return func(_ int, servers []server) []float64 {
			return forEach(servers, func(s *server) float64 { return rank.Headroom(s.load) })
		}
	case "geo":
		return func(site int, servers []server) []float64 {
			place := l.Sites[site].place()
			return onlyLowest(forEach(servers, func(s *server) float64 { return place.RoundTripTo(s.place) }))
		}
	case "geo_weights":
		weights := geographicSplit(l, rate, p)
		return func(site int, _ []server) []float64 { return weights[site] }
	case "best_fixed":
		fixed = bestFixedSplit(l, rate, p)
	}
	return func(int, []server) []float64 { return fixed }
}

func forEach(servers []server, value func(*server) float64) []float64 {
	values := make([]float64, len(servers))
	for i := range servers {
		values[i] = value(&servers[i])
	}
	return values
}

func candidates(site Site, servers []server, p Params) []rank.Candidate {
	all := make([]rank.Candidate, len(servers))
	for i := range servers {
		all[i] = rank.Candidate{Load: servers[i].load, Impact: p.Impact, Response: time.Duration(site.RTT[i] * float64(time.Millisecond))}
	}
	return all
}

func pickEach(scores []rank.Score, pick func(rank.Score) float64) []float64 {
	values := make([]float64, len(scores))
	for i, score := range scores {
		values[i] = pick(score)
	}
	return values
}

// spread returns the shares of a network's clients, who keep prices from one lookup to the next.
func spread(prices *fastest.ClientPrices, site Site, servers []server, p Params, now float64) []float64 {
	loads := make([]fastest.AddressLoad, len(servers))
	for i := range servers {
		loads[i] = fastest.AddressLoad{Address: mirrorAddress(i), Load: servers[i].load}
	}
	prices.See(loads, clock(now))
	priced := candidates(site, servers, p)
	for i := range priced {
		priced[i].Response = prices.WithPrice(mirrorAddress(i), priced[i].Response)
	}
	return pickEach(rank.Scores(priced), func(s rank.Score) float64 { return s.Share })
}

func onlyLowest(values []float64) []float64 {
	weights := make([]float64, len(values))
	weights[slices.Index(values, slices.Min(values))] = 1
	return weights
}

// bestFixedSplit is weighted round robin with the best weights for a demand
// that is known exactly. The cost is convex, so handing out small parts one at
// a time finds them.
func bestFixedSplit(l Layout, rate float64, p Params) []float64 {
	const part = 1.0 / 2000
	distance, before := make([]float64, len(l.Mirrors)), 0.0
	for i, upTo := range l.demands() {
		for m, rtt := range l.Sites[i].RTT {
			distance[m] += (upTo - before) * p.travel(rtt)
		}
		before = upTo
	}
	cost := func(m int, share float64) float64 {
		if spare := l.Mirrors[m].Capacity - share*rate; spare > 0 {
			return share * (1/spare + distance[m])
		}
		return math.MaxFloat64
	}
	shares, extra := make([]float64, len(l.Mirrors)), make([]float64, len(l.Mirrors))
	for range int(1 / part) {
		for m, share := range shares {
			extra[m] = cost(m, share+part) - cost(m, share)
		}
		shares[slices.Index(extra, slices.Min(extra))] += part
	}
	return shares
}

func draw(weights []float64, random *rand.Rand) int {
	order := make([]int, 0, 16)
	for i := range weights {
		order = append(order, i)
	}
	rank.Draw(order, 1, func(i int) float64 { return weights[i] }, random.Float64)
	return order[0]
}
