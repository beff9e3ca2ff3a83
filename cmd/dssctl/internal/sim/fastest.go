package sim

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// nameServer is policy fastest. It knows what a city database would tell it, and
// what the agents report.
type nameServer struct {
	atlas    *fastest.Atlas
	decision fastest.Decision
	prices   []fastest.Price

	answers, exploring int
}

func newNameServer(l Layout, caches []cache, _ Params) *nameServer {
	byAddress := map[netip.Addr]fastest.Client{}
	for _, c := range caches {
		byAddress[c.client.Address] = c.client
	}
	atlas := fastest.NewAtlas(func(address netip.Addr) fastest.Client { return byAddress[address] })
	return &nameServer{atlas: atlas, prices: make([]fastest.Price, len(l.Mirrors))}
}

func mirrorAddress(mirror int) netip.Addr {
	return netip.AddrFrom4([4]byte{192, 0, byte(mirror >> 8), byte(mirror)})
}

func clock(seconds float64) time.Time { return time.Unix(1e9+int64(seconds), 0) }

// hear takes an agent's report.
func (s *nameServer) hear(mirror int, load uint8, measurements []fastest.Measurement, elapsed time.Duration, now float64) {
	if s.atlas.Sites().Of(mirrorAddress(mirror)) == nil {
		s.prices[mirror] = fastest.FirstPrice(load)
	}
	s.prices[mirror] = s.prices[mirror].After(load, elapsed)
	_ = s.atlas.Learn([]netip.Addr{mirrorAddress(mirror)}, measurements, clock(now)) // a mirror too many goes unmeasured, as in a server
}

// answer returns the mirrors for a cache.
func (s *nameServer) answer(c *cache, servers []server, now float64, random *rand.Rand) []int {
	d := &s.decision
	d.Mirrors = d.Mirrors[:0]
	up := make([]int, 0, 16)
	for i := range servers {
		if servers[i].withdrawn {
			continue
		}
		up = append(up, i)
		d.Mirrors = append(d.Mirrors, fastest.Mirror{
			Place: servers[i].place, Site: s.atlas.Sites().Of(mirrorAddress(i)),
			Load: servers[i].load, Price: s.prices[i], Weight: 1,
		})
	}
	s.atlas.Decide(d, c.client, clock(now))
	chosen, exploring := d.Draw(1, random.Float64)
	s.answers++
	if exploring {
		s.exploring++
	}
	return []int{up[chosen[0]]}
}
