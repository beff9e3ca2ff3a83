package sim

import (
	"container/heap"
	"math/rand/v2"
	"slices"

	"github.com/coredns-dss/dss/internal/fastest"
)

// loop is one run under one policy.
type loop struct {
	Layout
	Params
	*population
	policy      string
	rate        float64 // of requests
	servers     []server
	shares      []float64 // the flows' running total
	weigh       func(Site, []server) []float64
	nameServers []*nameServer // for policy fastest
	// Apart, so that every policy meets the same requests.
	requests, choices *rand.Rand
	next              float64 // when the next client comes
	visits            visits
}

func newLoop(l Layout, rate float64, policy string, p Params, stream uint64) *loop {
	r := &loop{Layout: l, Params: p, policy: policy, rate: rate, weigh: weigher(policy, l, rate, p)}
	r.requests = rand.New(rand.NewPCG(p.Seed, 2*stream+1))
	r.choices = rand.New(rand.NewPCG(p.Seed, 2*stream+2))
	for _, m := range l.Mirrors {
		first := (1 + r.requests.Float64()) * p.Interval.Seconds()
		r.servers = append(r.servers, server{place: m.place(), sampleAt: first, average: fastest.LoadAverage{Over: p.Smooth}, sent: map[int]sentRoundTrip{}})
	}
	if p.SharedResolvers {
		r.population = sharedCaches(l, r.requests)
	} else {
		r.population = ownCaches(l)
	}
	r.shares = r.population.demands(l)
	if policy == "fastest" {
		for range p.NameServers {
			r.nameServers = append(r.nameServers, newNameServer(l, r.caches, p))
		}
	}
	r.next = r.pause()
	return r
}

// pause returns the time from one client to the next.
func (r *loop) pause() float64 {
	if r.Hold > 0 {
		return requestsPerHold * r.requests.ExpFloat64() / r.rate
	}
	return r.requests.ExpFloat64() / r.rate
}

// runUntil returns the mean response time of the requests up to a time.
func (r *loop) runUntil(end float64) float64 {
	var total, count float64
	for {
		switch {
		case len(r.visits) > 0 && r.visits[0].next < min(r.next, end):
			total += r.serveVisitor()
		case r.next < end:
			total += r.serveNewcomer()
		default:
			return total / count
		}
		count++
	}
}

// serveNewcomer returns the response time of the next client's first request.
func (r *loop) serveNewcomer() float64 {
	now := r.next
	r.takeReports(now)
	from, _ := slices.BinarySearch(r.shares, r.requests.Float64())
	f := r.flows[from]
	mirror := r.choose(f, now)
	seconds := r.serve(f.network, mirror, now)
	if r.Hold > 0 {
		v := visit{network: f.network, mirror: mirror, next: now, end: now + r.Hold.Seconds(), left: requestsPerHold - 1}
		v.advance(r.requests)
		heap.Push(&r.visits, v)
	}
	r.next += r.pause()
	return seconds
}

// serveVisitor returns the response time of the next request to an address that was kept.
func (r *loop) serveVisitor() float64 {
	v := &r.visits[0]
	r.takeReports(v.next)
	seconds := r.serve(v.network, v.mirror, v.next)
	v.left--
	if v.left == 0 {
		heap.Pop(&r.visits)
	} else {
		v.advance(r.requests)
		heap.Fix(&r.visits, 0)
	}
	return seconds
}

func (r *loop) takeReports(now float64) {
	for i := range r.servers {
		for s := &r.servers[i]; s.sampleAt <= now && !r.Mirrors[i].NoAgent; {
			sampledAt := s.sampleAt
			s.sample(r.Interval)
			for _, ns := range r.nameServers {
				ns.hear(i, s.load, s.due, sampledAt)
			}
			s.due = s.due[:0]
		}
	}
}

// serve returns a request's response time.
func (r *loop) serve(network, mirror int, now float64) float64 {
	s := &r.servers[mirror]
	c := &r.caches[network]
	roundTrip := r.Sites[c.site].RTT[mirror]
	if r.nameServers != nil && !r.Mirrors[mirror].NoAgent {
		s.measure(network, c.client.Address, roundTrip, now)
	}
	service := r.requests.ExpFloat64() / r.Mirrors[mirror].Capacity
	travel := float64(r.RoundTrips) * roundTrip / 1000
	done := max(s.freeAt, now) + service
	seconds := done - now + travel
	if r.Hold > 0 && seconds > patience {
		return patience
	}
	s.freeAt = done
	s.work += service
	return seconds
}

// choose returns the mirror that a client takes.
func (r *loop) choose(f flow, now float64) int {
	c := &r.caches[f.cache]
	if !slices.Contains(steeringPolicies, r.policy) {
		c = &r.caches[f.network] // the choice goes by the network's own round trips
	}
	if now >= c.expires {
		r.lookUp(c, now)
	}
	switch len(c.mirrors) {
	case 0:
		return draw(c.weights, r.choices)
	case 1:
		return c.mirrors[0]
	}
	return c.mirrors[r.choices.IntN(len(c.mirrors))]
}

func (r *loop) lookUp(c *cache, now float64) {
	lifetime := max(r.TTL.Seconds(), c.leastTTL)
	if !c.asked {
		lifetime *= r.choices.Float64() // caches are not in step
	}
	c.asked = true
	c.expires = now + lifetime
	site := r.Sites[c.site]
	switch r.policy {
	case "fastest":
		c.mirrors = append(c.mirrors[:0], r.ask(c, now)...)
	case "spread":
		c.weights = spread(&c.prices, site, r.servers, r.Params, now)
	case "steer":
		c.mirrors = append(c.mirrors[:0], draw(r.weigh(site, r.servers), r.choices))
	default:
		c.weights = r.weigh(site, r.servers)
	}
}

// ask returns the answer of any one name server. It holds until the next call.
func (r *loop) ask(c *cache, now float64) []int {
	ns := r.nameServers[r.choices.IntN(len(r.nameServers))]
	return ns.answer(c, r.servers, now, r.choices)
}
