package steering

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// samplePause keeps a flood from making garbage: a cell is written at most this often.
	samplePause = 2 * time.Second
	sampleLife  = 15 * time.Minute
)

// SampledAnswer is a recent answer to a client whose place is known.
type SampledAnswer struct {
	Name    string
	Network netip.Prefix
	Place   fastest.Place
	Mirror  netip.Addr
	at      time.Time
}

// sampledAnswers is a sample of them, for the status page.
type sampledAnswers [2048]atomic.Pointer[SampledAnswer]

var sampleSeed = maphash.MakeSeed()

func (s *sampledAnswers) note(name string, client fastest.Client, mirror netip.Addr, now time.Time) {
	if !client.Place.Known() {
		return
	}
	network := fastest.NetworkOf(client.Address)
	address := network.Addr().As16()
	hash := maphash.Bytes(sampleSeed, address[:]) + maphash.String(sampleSeed, name) + uint64(mirror.BitLen())
	cell := &s[hash%uint64(len(s))]
	if last := cell.Load(); last == nil || now.Sub(last.at) >= samplePause {
		cell.Store(&SampledAnswer{name, network, client.Place, mirror, now})
	}
}

// SampledAnswers returns a sample of the last quarter of an hour's answers.
func (s *Steering) SampledAnswers() []SampledAnswer {
	g := s.current.Load()
	if g == nil || !g.sampledAnswers.IsUsed() {
		return nil
	}
	all := g.sampledAnswers.Get()
	var recent []SampledAnswer
	for i := range all {
		if one := all[i].Load(); one != nil && time.Since(one.at) < sampleLife {
			recent = append(recent, *one)
		}
	}
	return recent
}

// PlaceOf returns where an address is.
func (s *Steering) PlaceOf(address netip.Addr) fastest.Place {
	if g := s.current.Load(); g != nil {
		return s.locatorOf(g.locator)(address).Place
	}
	return fastest.Place{}
}
