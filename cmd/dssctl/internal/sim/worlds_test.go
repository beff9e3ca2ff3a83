package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// regions are where people live, roughly: latitude, longitude, spread in degrees, and share of cities.
var regions = [][4]float64{
	{50, 10, 9, 0.36}, {39, -85, 9, 0.2}, {38, -117, 6, 0.08}, {32, 122, 11, 0.11}, {14, 88, 13, 0.09},
	{-20, -55, 12, 0.07}, {-33, 147, 8, 0.04}, {-5, 25, 16, 0.05},
}

// world makes a layout of 4 to 12 mirrors and 100 cities, with ten networks each.
// Routes are bent by region and by pair, so that geography misleads. It returns each site's region too.
func world(seed uint64) (Layout, []int) {
	random := rand.New(rand.NewPCG(seed, 77))
	var l Layout
	var regionOf []int
	var shares []float64
	for _, region := range regions {
		shares = append(shares, region[3])
	}
	for range 100 {
		i := draw(shares, random)
		latitude := max(min(regions[i][0]+0.6*regions[i][2]*random.NormFloat64(), 80), -80)
		longitude := max(min(regions[i][1]+regions[i][2]*random.NormFloat64(), 180), -180)
		l.Sites = append(l.Sites, Site{Demand: math.Exp(1.1 * random.NormFloat64()), Networks: 10, Position: Position{&latitude, &longitude}})
		regionOf = append(regionOf, i)
	}
	for _, host := range random.Perm(len(l.Sites))[:4+random.IntN(9)] {
		l.Mirrors = append(l.Mirrors, Mirror{Capacity: 20 * math.Pow(10, random.Float64()), Position: l.Sites[host].Position})
		bends := make([]float64, len(regions))
		for i := range bends {
			bends[i] = math.Exp(0.2 * random.NormFloat64())
		}
		for i := range l.Sites {
			typical := l.Sites[i].place().RoundTripTo(l.Sites[host].place())
			rtt := max(typical*bends[regionOf[i]]*math.Exp(0.2*random.NormFloat64()), 0.62*typical)
			if random.IntN(20) == 0 {
				rtt += 150 * random.Float64() // by way of another continent
			}
			l.Sites[i].RTT = append(l.Sites[i].RTT, rtt)
		}
	}
	return l, regionOf
}

// An upset changes a running loop, and returns the layout that is in force afterwards.
type upset func(r *loop, regionOf []int) Layout

func nothingHappens(r *loop, _ []int) Layout { return r.Layout }

func biggestMirrorDies(r *loop, _ []int) Layout {
	biggest := 0
	for i, m := range r.Mirrors {
		if m.Capacity > r.Mirrors[biggest].Capacity {
			biggest = i
		}
	}
	r.servers[biggest].withdrawn = true
	after := Layout{Mirrors: slices.Delete(slices.Clone(r.Mirrors), biggest, biggest+1), Sites: slices.Clone(r.Sites)}
	for i, site := range after.Sites {
		after.Sites[i].RTT = slices.Delete(slices.Clone(site.RTT), biggest, biggest+1)
	}
	return after
}

// demandTriples does so in the second largest region.
func demandTriples(r *loop, regionOf []int) Layout {
	var before, after float64
	for i := range r.Sites {
		before += r.Sites[i].Demand
		if regionOf[i] == 1 {
			r.Sites[i].Demand *= 3
		}
		after += r.Sites[i].Demand
	}
	r.rate *= after / before
	r.shares = r.population.demands(r.Layout)
	return r.Layout
}

// routeChanges adds a detour, or takes it away, between the largest region and the mirror nearest to it.
func routeChanges(detour float64) upset {
	return func(r *loop, regionOf []int) Layout {
		centre := Position{&regions[0][0], &regions[0][1]}.place()
		distances := forEach(r.servers, func(s *server) float64 { return centre.RoundTripTo(s.place) })
		nearest := slices.Index(distances, slices.Min(distances))
		for i := range r.Sites {
			if regionOf[i] == 0 {
				r.Sites[i].RTT[nearest] += detour
			}
		}
		return r.Layout
	}
}

// stretch is what a loop did in some minutes.
type stretch struct {
	byMinute  []float64 // mean response time, over the optimum
	saturated float64   // the longest time in seconds for which a mirror stayed over 95%
	exploring float64   // as a share of the answers
}

func (r *loop) watch(minutes int, inForce Layout) (s stretch) {
	const full = 243
	best := optimum(inForce, r.rate, r.Params)
	answers, exploring := r.nameServers[0].answers, r.nameServers[0].exploring
	fullFor := make([]float64, len(r.servers))
	for range minutes {
		mean := 0.0
		for range 6 {
			mean += r.runUntil(r.next+10) / 6
			for i := range r.servers {
				fullFor[i] += 10
				if r.servers[i].load < full {
					fullFor[i] = 0
				}
			}
			s.saturated = max(s.saturated, slices.Max(fullFor))
		}
		s.byMinute = append(s.byMinute, mean/best)
	}
	s.exploring = float64(r.nameServers[0].exploring-exploring) / float64(r.nameServers[0].answers-answers)
	return s
}

func mean(values []float64) (m float64) {
	for _, value := range values {
		m += value / float64(len(values))
	}
	return m
}

// harderWorld has shared resolvers, clients that keep an address, and two name servers.
func harderWorld() Params {
	p := DefaultParams()
	p.SharedResolvers = true
	p.Hold = time.Minute
	p.NameServers = 2
	p.WarmUp = 15 * time.Minute
	p.Duration = 45 * time.Minute
	return p
}

func startWorld(seed uint64, utilisation float64) (*loop, []int) {
	l, regionOf := world(seed)
	return newLoop(l, utilisation*l.capacity(), "fastest", harderWorld(), seed), regionOf
}
