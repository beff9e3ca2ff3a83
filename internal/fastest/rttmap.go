package fastest

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

// MaxNetworks bounds an RTT map to about 240 MB.
const MaxNetworks = 1 << 20

// Measurement is a mirror's round trip to one /24 or /48.
type Measurement struct {
	Network   netip.Prefix
	RoundTrip float64
}

// RTTMap is the round trips that mirrors have measured. It is safe for concurrent
// use, and deciding takes no lock.
type RTTMap struct {
	snapshot    atomic.Pointer[snapshot]
	tries       atomic.Pointer[tries] // nil until a mirror measures
	quasiRandom lifecycle.Lazy[quasiRandom]

	mu     sync.Mutex // for writers
	locate Locator
	limit  int
}

// snapshot is what queries read together. Only the samples in its rows change,
// and its neighbourhoods grow.
type snapshot struct {
	sites          *Sites
	networks       *index
	neighbourhoods *neighbourhoods
}

// NewRTTMap returns an empty RTT map.
func NewRTTMap(locate Locator) *RTTMap {
	a := &RTTMap{locate: locate, limit: MaxNetworks}
	a.snapshot.Store(&snapshot{new(Sites), new(index), &neighbourhoods{shared: true}})
	return a
}

// Sites returns the mirrors that measure. The result is another one after each change.
func (a *RTTMap) Sites() *Sites { return a.snapshot.Load().sites }

// Len returns the number of networks.
func (a *RTTMap) Len() int { return a.snapshot.Load().networks.len() }

// Learn takes what the machine with these addresses has measured, which may be nothing.
func (a *RTTMap) Learn(addresses []netip.Addr, measurements []Measurement, now time.Time) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.Len()+len(measurements) > a.limit && a.Len()+len(a.snapshot.Load().unknown(measurements)) > a.limit {
		a.sweep(now, a.limit-max(a.limit/20, len(measurements)))
	}
	next := *a.snapshot.Load()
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
	if before := site.Trust(); site.judge(measurements, a.locate, now) == Disbelieved {
		if before != Disbelieved {
			next = *next.swept(a.locate, a.limit, now) // what it has said so far goes too
		}
		measurements = nil
	}

	// Networks first: a neighbourhood must never reach beyond what scopes know of.
	next.networks = next.networks.with(next.unknown(measurements))
	a.snapshot.Store(&next)
	at := tickOf(now)
	for _, m := range measurements {
		client := a.locate(m.Network.Addr())
		f := newRTTSample(site.id, m.RoundTrip, at)
		network, _ := next.networks.find(keyOf(m.Network.Addr()))
		if network.put(f).age(at) > lately {
			a.tries.Load().learnt(client)
		}
		for _, n := range next.neighbourhoods.of(client) {
			n.add(networkHash(client), f, at)
			n.takeMedian(site.id, at)
		}
	}
	return nil
}

// unknown returns an empty row for each network that has none, in order.
func (e *snapshot) unknown(measurements []Measurement) []entry {
	var added []entry
	for _, m := range measurements {
		key := keyOf(m.Network.Addr())
		if known, _ := e.networks.find(key); known == nil {
			added = append(added, entry{key, new(row)})
		}
	}
	return newIndex(added).settled
}
