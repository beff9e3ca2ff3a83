package sim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coredns-dss/dss/cmd/internal/smooth"
	"github.com/coredns-dss/dss/internal/fastest"
)

// server is a mirror with its agent. Times are in seconds.
type server struct {
	place            fastest.Place
	freeAt, work     float64
	sampleAt, worked float64
	average          smooth.Average
	load             uint8
	withdrawn        bool // from the answers
}

// sample takes the sample that is due.
func (s *server) sample(interval time.Duration) {
	worked := s.work - max(s.freeAt-s.sampleAt, 0)
	s.load = s.average.Add(min(max(worked-s.worked, 0)/interval.Seconds(), 1), interval)
	s.worked = worked
	s.sampleAt += interval.Seconds()
}

// network is the clients behind one cache.
type network struct {
	site    int
	asked   bool
	expires float64
	weights []float64 // for clients that choose for each request
	mirror  int       // for those that get one address
	ledger  fastest.Ledger
}

// loop is one run under one policy.
type loop struct {
	Layout
	Params
	policy     string
	rate       float64
	servers    []server
	networks   []network
	shares     []float64 // the networks' running total
	weigh      func(Site, []server) []float64
	nameServer *nameServer // for policy fastest
	// Apart, so that every policy meets the same requests.
	requests, choices *rand.Rand
	next              float64 // when the next request comes
}

func newLoop(l Layout, rate float64, policy string, p Params, stream uint64) *loop {
	r := &loop{Layout: l, Params: p, policy: policy, rate: rate, weigh: weigher(policy, l, rate, p)}
	r.requests = rand.New(rand.NewPCG(p.Seed, 2*stream+1))
	r.choices = rand.New(rand.NewPCG(p.Seed, 2*stream+2))
	for _, m := range l.Mirrors {
		first := (1 + r.requests.Float64()) * p.Interval.Seconds()
		r.servers = append(r.servers, server{place: m.place(), sampleAt: first, average: smooth.Average{Over: p.Smooth}})
	}
	for i, site := range l.Sites {
		r.networks = append(r.networks, slices.Repeat([]network{{site: i}}, site.networks())...)
	}
	r.shares = l.networkDemands()
	if policy == "fastest" {
		r.nameServer = newNameServer(l, r.networks)
	}
	r.next = r.requests.ExpFloat64() / rate
	return r
}

// runUntil returns the mean response time of the requests up to a time.
func (r *loop) runUntil(end float64) float64 {
	var total, count float64
	for ; r.next < end; r.next += r.requests.ExpFloat64() / r.rate {
		r.takeReports(r.next)
		done, travel := r.serve(r.next)
		total = total + done - r.next + travel
		count++
	}
	return total / count
}

func (r *loop) takeReports(now float64) {
	for i := range r.servers {
		for s := &r.servers[i]; s.sampleAt <= now; {
			s.sample(r.Interval)
			if r.nameServer != nil {
				r.nameServer.hear(i, s.load, r.Interval, now)
			}
		}
	}
}

// serve returns when the mirror is done with a request, and how long the round trips take.
func (r *loop) serve(now float64) (done, travel float64) {
	from, _ := slices.BinarySearch(r.shares, r.requests.Float64())
	n := &r.networks[from]
	if now >= n.expires {
		r.lookUp(from, now)
	}
	chosen := n.mirror
	if n.weights != nil {
		chosen = draw(n.weights, r.choices)
	}
	if r.nameServer != nil {
		r.nameServer.met[chosen][from] = true
	}
	s := &r.servers[chosen]
	service := r.requests.ExpFloat64() / r.Mirrors[chosen].Capacity
	s.freeAt = max(s.freeAt, now) + service
	s.work += service
	return s.freeAt, float64(r.RoundTrips) * r.Sites[n.site].RTT[chosen] / 1000
}

func (r *loop) lookUp(from int, now float64) {
	n := &r.networks[from]
	lifetime := r.TTL.Seconds()
	if !n.asked {
		lifetime *= r.choices.Float64() // caches are not in step
	}
	n.asked = true
	n.expires = now + lifetime
	switch r.policy {
	case "fastest":
		n.mirror = r.nameServer.answer(from, r.servers, now, r.choices)
	case "spread":
		n.weights = spread(&n.ledger, r.Sites[n.site], r.servers, r.Params, now)
	case "steer":
		n.mirror = draw(r.weigh(r.Sites[n.site], r.servers), r.choices)
	default:
		n.weights = r.weigh(r.Sites[n.site], r.servers)
	}
}
