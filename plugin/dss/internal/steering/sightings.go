package steering

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// sightingPause keeps a flood from making garbage: a cell is written at most this often.
	sightingPause = 2 * time.Second
	sightingLife  = 15 * time.Minute
)

// Sighting is a recent answer to a client whose place is known.
type Sighting struct {
	Name    string
	Network netip.Prefix
	Place   fastest.Place
	Mirror  netip.Addr
	at      time.Time
}

// sightings is a sample of them, for the status page.
type sightings [2048]atomic.Pointer[Sighting]

var sightingSeed = maphash.MakeSeed()

func (s *sightings) note(name string, client fastest.Client, mirror netip.Addr, now time.Time) {
	if !client.Place.Known() {
		return
	}
	network := fastest.NetworkOf(client.Address)
	address := network.Addr().As16()
	hash := maphash.Bytes(sightingSeed, address[:]) + maphash.String(sightingSeed, name) + uint64(mirror.BitLen())
	cell := &s[hash%uint64(len(s))]
	if last := cell.Load(); last == nil || now.Sub(last.at) >= sightingPause {
		cell.Store(&Sighting{name, network, client.Place, mirror, now})
	}
}

// Sightings returns a sample of the last quarter of an hour's answers.
func (s *Steering) Sightings() []Sighting {
	g := s.current.Load()
	if g == nil {
		return nil
	}
	var recent []Sighting
	for i := range g.sightings {
		if one := g.sightings[i].Load(); one != nil && time.Since(one.at) < sightingLife {
			recent = append(recent, *one)
		}
	}
	return recent
}

// PlaceOf returns where an address is.
func (s *Steering) PlaceOf(address netip.Addr) fastest.Place {
	if g := s.current.Load(); g != nil {
		return g.locator.Client(address).Place
	}
	return fastest.Place{}
}
