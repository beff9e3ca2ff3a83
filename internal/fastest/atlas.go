package fastest

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gaissmai/bart"
)

// MaxNetworks bounds an atlas.
const MaxNetworks = 1 << 20

// Measurement is a mirror's round trip to one /24 or /48.
type Measurement struct {
	Network   netip.Prefix
	RoundTrip float64
}

// Atlas is the round trips that mirrors have measured. It is safe for concurrent
// use, and deciding takes no lock.
type Atlas struct {
	edition atomic.Pointer[edition]
	tries   atomic.Pointer[tries] // nil until a mirror measures
	turns   turns

	mu     sync.Mutex // for writers
	locate Locator
	limit  int
}

// edition is what queries read together. Only the figures in its rows change,
// and its neighbourhoods grow.
type edition struct {
	sites          *Sites
	networks       *bart.Table[*row]
	neighbourhoods *neighbourhoods
}

// NewAtlas returns an empty atlas.
func NewAtlas(locate Locator) *Atlas {
	a := &Atlas{locate: locate, limit: MaxNetworks}
	a.edition.Store(&edition{new(Sites), new(bart.Table[*row]), &neighbourhoods{shared: true}})
	return a
}

// Sites returns the mirrors that measure. The result is another one after each change.
func (a *Atlas) Sites() *Sites { return a.edition.Load().sites }

// Len returns the number of networks.
func (a *Atlas) Len() int { return a.edition.Load().networks.Size() }

// Learn takes what the machine with these addresses has measured, which may be nothing.
func (a *Atlas) Learn(addresses []netip.Addr, measurements []Measurement, now time.Time) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.Len()+len(measurements) > a.limit && a.Len()+a.countNew(measurements) > a.limit {
		a.sweep(now, a.limit-max(a.limit/20, len(measurements)))
	}
	next := *a.edition.Load()
	site := next.sites.find(addresses)
	if site == nil {
		var err error
		if site, err = next.sites.siteFor(addresses); err != nil {
			return err
		}
		next.sites = next.sites.with(site)
	}
	site.heard.Store(now.Unix())
	if a.tries.Load() == nil {
		a.tries.Store(new(tries))
	}

	// Networks first: a neighbourhood must never reach beyond what scopes know of.
	rows := make([]*row, len(measurements))
	for i, m := range measurements {
		rows[i], _ = next.networks.Get(m.Network)
		if rows[i] == nil {
			rows[i] = new(row)
			next.networks = next.networks.InsertPersist(m.Network, rows[i])
		}
	}
	a.edition.Store(&next)
	at := tickOf(now)
	for i, m := range measurements {
		client := a.locate(m.Network.Addr())
		f := newFigure(site.id, m.RoundTrip, at)
		if rows[i].put(f).age(at) > lately {
			a.tries.Load().learnt(client)
		}
		next.neighbourhoods.hear(client, f, at)
	}
	return nil
}

func (a *Atlas) countNew(measurements []Measurement) (count int) {
	networks := a.edition.Load().networks
	for _, m := range measurements {
		if _, known := networks.Get(m.Network); !known {
			count++
		}
	}
	return count
}

// Scope returns the length of the widest prefix around an address in which the
// atlas treats all alike, given that their places and ASes are alike within
// the least length. Two such prefixes are the same or disjoint.
func (a *Atlas) Scope(address netip.Addr, least int) int {
	networks := a.edition.Load().networks
	most := max(least, NetworkOf(address).Bits())
	for least < most {
		middle := (least + most) / 2
		if networks.OverlapsPrefix(netip.PrefixFrom(address, middle).Masked()) {
			least = middle + 1
		} else {
			most = middle
		}
	}
	return most
}
