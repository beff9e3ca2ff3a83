package sim

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/coredns-dss/dss/internal/fastest"
)

// The world of shared resolvers.
const (
	regionKm          = 1000
	publicSites       = 25
	cachesPerResolver = 2

	// How a network's demand is split.
	viaProvider, viaPublic, viaSubnet = 0.6, 0.2, 0.2

	// Some caches keep every answer for at least a time in this range, in seconds.
	slowCaches                = 0.25
	shortestKept, longestKept = 30.0, 60.0
)

// providerShares are of a region's networks.
var providerShares = []float64{0.5, 0.3, 0.2}

// cache keeps one answer for all who ask through it. Times are in seconds.
type cache struct {
	client   fastest.Client // as a name server sees it
	isSubnet bool           // it asks for one network, and says which
	site     int
	leastTTL float64

	asked   bool
	expires float64
	mirrors []int     // the answer, if the name server chooses
	weights []float64 // if the clients do
	prices  fastest.ClientPrices
}

// flow is the part of a network's demand that asks through one cache.
type flow struct {
	network int
	cache   int
	part    float64 // of its site's demand
}

// population is who asks through which cache.
type population struct {
	// caches starts with each network's own, so that a network's number is its cache's.
	caches []cache
	flows  []flow
}

// ownCaches gives each network one cache, and an equal part of its site's demand.
func ownCaches(l Layout) *population {
	p := new(population)
	for i, site := range l.Sites {
		for range site.networks() {
			network := p.addCache(l, i)
			p.caches[network].isSubnet = true
			p.flows = append(p.flows, flow{network, network, 1 / float64(site.networks())})
		}
	}
	return p
}

// sharedCaches puts most of the demand behind the resolvers of providers, and of one public service.
func sharedCaches(l Layout, random *rand.Rand) *population {
	p := ownCaches(l)
	p.flows = nil
	providers := p.addProviders(l, random)
	public := p.addPublicResolver(l, random)
	network := 0
	for i, site := range l.Sites {
		for _, part := range harmonicParts(site.networks()) {
			provider := providers[i][draw(providerShares, random)]
			p.flows = append(p.flows, flow{network, network, part * viaSubnet})
			for c := range cachesPerResolver {
				p.flows = append(p.flows,
					flow{network, provider + c, part * viaProvider / cachesPerResolver},
					flow{network, public[i] + c, part * viaPublic / cachesPerResolver})
			}
			network++
		}
	}
	for i := range p.caches {
		if random.Float64() < slowCaches {
			p.caches[i].leastTTL = shortestKept + (longestKept-shortestKept)*random.Float64()
		}
	}
	return p
}

// addProviders returns, for each site, the first cache of each of its region's providers.
func (p *population) addProviders(l Layout, random *rand.Rand) [][]int {
	providers := make([][]int, len(l.Sites))
	for _, region := range l.regions() {
		var resolvers []int
		for range providerShares {
			resolvers = append(resolvers, p.addResolver(l, region[random.IntN(len(region))]))
		}
		for _, site := range region {
			providers[site] = resolvers
		}
	}
	return providers
}

// addPublicResolver returns, for each site, the first cache of the nearest of the service's sites.
func (p *population) addPublicResolver(l Layout, random *rand.Rand) []int {
	var resolvers []int
	for _, site := range random.Perm(len(l.Sites))[:min(publicSites, len(l.Sites))] {
		resolvers = append(resolvers, p.addResolver(l, site))
	}
	nearest := make([]int, len(l.Sites))
	for i, site := range l.Sites {
		place := site.place()
		nearest[i] = slices.MinFunc(resolvers, func(a, b int) int {
			return cmp.Compare(place.KilometresTo(p.caches[a].client.Place), place.KilometresTo(p.caches[b].client.Place))
		})
	}
	return nearest
}

// addResolver returns the first of its caches.
func (p *population) addResolver(l Layout, site int) int {
	first := len(p.caches)
	for range cachesPerResolver {
		p.addCache(l, site)
	}
	return first
}

func (p *population) addCache(l Layout, site int) int {
	place := l.Sites[site].place()
	client := fastest.Client{Address: clientAddress(site, len(p.caches)), Place: place, InDatabase: place.Known()}
	p.caches = append(p.caches, cache{client: client, site: site})
	return len(p.caches) - 1
}

// clientAddress gives each cache a /48 in its site's /32. Nothing is sent there.
func clientAddress(site, cache int) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfd, byte(site >> 16), byte(site >> 8), byte(site), byte(cache >> 8), byte(cache)})
}

// harmonicParts divides a whole as 1, 1/2, 1/3 and so on.
func harmonicParts(count int) []float64 {
	parts := make([]float64, count)
	total := 0.0
	for i := range parts {
		parts[i] = 1 / float64(i+1)
		total += parts[i]
	}
	for i := range parts {
		parts[i] /= total
	}
	return parts
}

// regions groups the sites. Each group is those near the busiest site that is in none yet.
func (l Layout) regions() [][]int {
	left := make([]int, len(l.Sites))
	places := make([]fastest.Place, len(l.Sites))
	for i, site := range l.Sites {
		left[i] = i
		places[i] = site.place()
	}
	slices.SortStableFunc(left, func(a, b int) int { return cmp.Compare(l.Sites[b].Demand, l.Sites[a].Demand) })
	var regions [][]int
	for len(left) > 0 {
		var near, far []int
		for _, site := range left {
			if places[left[0]].KilometresTo(places[site]) <= regionKm {
				near = append(near, site)
			} else {
				far = append(far, site)
			}
		}
		regions = append(regions, near)
		left = far
	}
	return regions
}

// demands returns the running total of the flows' shares, which ends at 1.
func (p *population) demands(l Layout) []float64 {
	demands := make([]float64, len(p.flows))
	for i, f := range p.flows {
		demands[i] = f.part * l.Sites[p.caches[f.network].site].Demand
	}
	return runningShares(demands)
}
