package sim

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// nameServer is policy fastest. It knows what a city database would tell it, and
// what the agents report.
type nameServer struct {
	layout   Layout
	networks []network
	atlas    *fastest.Atlas
	decision fastest.Decision
	prices   []fastest.Price
	clients  []fastest.Client // by network
	met      []map[int]bool   // by mirror: the networks that it has served since its last report

	answers, exploring int
}

func newNameServer(l Layout, networks []network) *nameServer {
	s := &nameServer{layout: l, networks: networks, prices: make([]fastest.Price, len(l.Mirrors))}
	for range l.Mirrors {
		s.met = append(s.met, map[int]bool{})
	}
	byAddress := map[netip.Addr]fastest.Client{}
	for i, n := range networks {
		place := l.Sites[n.site].place()
		client := fastest.Client{Address: clientAddress(n.site, i), Place: place, InDatabase: place.Known()}
		s.clients = append(s.clients, client)
		byAddress[client.Address] = client
	}
	s.atlas = fastest.NewAtlas(func(address netip.Addr) fastest.Client { return byAddress[address] })
	return s
}

// clientAddress gives each network a /48 in its site's /32. Nothing is sent there.
func clientAddress(site, network int) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfd, byte(site >> 16), byte(site >> 8), byte(site), byte(network >> 8), byte(network)})
}

func mirrorAddress(mirror int) netip.Addr {
	return netip.AddrFrom4([4]byte{192, 0, byte(mirror >> 8), byte(mirror)})
}

func clock(seconds float64) time.Time { return time.Unix(1e9+int64(seconds), 0) }

// hear takes an agent's report.
func (s *nameServer) hear(mirror int, load uint8, elapsed time.Duration, now float64) {
	if s.atlas.Sites().Of(mirrorAddress(mirror)) == nil {
		s.prices[mirror] = fastest.FirstPrice(load)
	}
	s.prices[mirror] = s.prices[mirror].After(load, elapsed)
	var measurements []fastest.Measurement
	for _, i := range slices.Sorted(maps.Keys(s.met[mirror])) {
		roundTrip := s.layout.Sites[s.networks[i].site].RTT[mirror]
		measurements = append(measurements, fastest.Measurement{Network: fastest.NetworkOf(s.clients[i].Address), RoundTrip: roundTrip})
	}
	clear(s.met[mirror])
	_ = s.atlas.Learn([]netip.Addr{mirrorAddress(mirror)}, measurements, clock(now)) // a mirror too many goes unmeasured, as in a server
}

// answer returns the mirror for a network.
func (s *nameServer) answer(network int, servers []server, now float64, random *rand.Rand) int {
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
	s.atlas.Decide(d, s.clients[network], clock(now))
	chosen, exploring := d.Draw(1, random.Float64)
	s.answers++
	if exploring {
		s.exploring++
	}
	return up[chosen[0]]
}
