package steering

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// ErrReplayed is for a measurement that was signed before the last one applied.
var ErrReplayed = errors.New("the key has signed a later measurement; this one is replayed or late, or the sender's clock went back")

// lastSigned has when each key last signed a measurement of each address.
type lastSigned struct {
	mu    sync.Mutex
	times map[signer]int64
}

type signer struct {
	key     string
	address netip.Addr
}

func (l *lastSigned) admit(by facts.Signature, addresses []netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, address := range addresses {
		if by.IsBefore(l.times[signer{by.Key, address}], time.Now()) {
			return false
		}
	}
	if l.times == nil {
		l.times = map[signer]int64{}
	}
	for _, address := range addresses {
		l.times[signer{by.Key, address}] = by.Time
	}
	return true
}

// sweep drops the times before which a message fails by its TSIG fudge alone.
func (l *lastSigned) sweep(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.times, func(_ signer, at int64) bool { return now.Sub(time.Unix(at, 0)) > facts.StampLife })
}

// Learn takes a machine's measurements.
func (s *Steering) Learn(addresses []netip.Addr, measurements []fastest.Measurement, by facts.Signature) error {
	g := s.current.Load()
	if g == nil {
		return nil
	}
	if !g.signed.admit(by, addresses) {
		return ErrReplayed
	}
	networks, doubt := g.rttMap.Len(), s.doubtOf(g, addresses[0])
	err := g.rttMap.Learn(addresses, measurements, time.Now())
	s.learnt.Store(true)
	if g.rttMap.Len() < networks {
		collectAfterSweep(g.rttMap)
	}
	switch now := s.doubtOf(g, addresses[0]); now.Trust {
	case doubt.Trust:
	case fastest.Believed:
		log.Infof("%s: %s", s.origin, now)
	default:
		log.Warningf("%s: %s", s.origin, now)
	}
	return err
}

// Keep drops what the mirrors have measured that no key has a grant for any more.
func (s *Steering) Keep(hasGrant func(netip.Addr) bool) {
	if g := s.current.Load(); g != nil && g.rttMap.Keep(hasGrant, time.Now()) {
		s.learnt.Store(true)
		s.save()
	}
}

// Doubt is what is wrong with a mirror's measurements.
type Doubt struct {
	Address netip.Addr
	Trust   fastest.Trust
	Place   fastest.Place
}

func (d Doubt) String() string {
	switch d.Trust {
	case fastest.Disbelieved:
		return fmt.Sprintf("The round trips of %s are ignored, since they put it near to networks that are far apart; is it behind a proxy, or anycast?", d.Address)
	case fastest.Misplaced:
		latitude, longitude := d.Place.Degrees()
		return fmt.Sprintf("The place of %s looks wrong: its round trips are too short for latitude %.2f and longitude %.2f", d.Address, latitude, longitude)
	}
	return fmt.Sprintf("The round trips of %s make sense again", d.Address)
}

func (s *Steering) doubtOf(g *snapshot, address netip.Addr) Doubt {
	d := Doubt{Address: address, Place: s.PlaceOf(address)}
	if site := g.rttMap.Sites().Of(address); site != nil {
		d.Trust = site.Trust()
	}
	return d
}

// Doubts returns one for each mirror whose measurements are not simply believed.
func (s *Steering) Doubts() (doubts []Doubt) {
	if g := s.current.Load(); g != nil {
		for _, site := range g.rttMap.Sites().Doubted() {
			doubts = append(doubts, s.doubtOf(g, site.Address()))
		}
	}
	return doubts
}
