// Package selection probes and ranks the mirrors of names, and keeps the
// results for their TTL. It is the engine of the client package, which most
// programs want instead, and of the dssfilter plugin.
package selection

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	maxNames        = 10000
	maxMeasurements = 512

	// minLifetime keeps a TTL of 0 from costing a measurement for each use.
	minLifetime = time.Second
	// starvedLifetime is for a result that some mirror had no chance to be in.
	starvedLifetime = 5 * time.Second
	// minShareAge lets a refresh that meets a resolver's last second of TTL
	// use the probes of the refresh before it.
	minShareAge = 2 * time.Second
	// refreshMargin is how much earlier than needed a refresh starts.
	refreshMargin = 200 * time.Millisecond
)

// ErrBusy means that too many names are being measured, or that the engine is closed.
var ErrBusy = errors.New("too many names are being measured")

// Config is how an engine probes.
type Config struct {
	Probe        probe.Func     // nil means [probe.RoundTrip]
	AllowPrivate []netip.Prefix // private addresses that may be probed
	Sources      []netip.Addr   // probe from each of these
	Methods      []probe.Target // for names without DSS, tried in order; only the service counts
	// Required takes the place of Methods. A mirror, with a record or without, is ranked
	// only if it answers on each of these services on which any mirror does.
	Required []record.Service
	Policy   Policy // by which [Flight.Early] judges
}

// Key names a result.
type Key struct {
	Name    string
	Service record.Service
	Family  uint16 // for callers that keep A and AAAA apart
}

// Facts is what DNS says of a name.
type Facts struct {
	Addresses []netip.Addr
	Records   []record.DSS
	TTL       time.Duration
}

// Fetch looks a name up. It is called again for each refresh.
type Fetch func(context.Context) (Facts, error)

// Engine holds the results. It is safe for concurrent use.
type Engine struct {
	config  Config
	prober  *prober
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu           sync.Mutex
	entries      *simplelru.LRU[Key, *entry]
	measurements int
}

type entry struct {
	key     Key
	fetch   Fetch
	result  *Result
	prices  fastest.ClientPrices // only the measurement touches it
	flight  *Flight              // the measurement under way
	timer   *time.Timer          // makes a refresh due
	used    bool                 // since the result came
	due     bool                 // a use starts a refresh
	evicted bool
}

// New returns an engine. It runs no goroutine while no name is in use.
func New(config Config) *Engine {
	if config.Probe == nil {
		config.Probe = probe.RoundTrip
	}
	e := &Engine{config: config, prober: newProber(config.Probe)}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.entries, _ = simplelru.NewLRU(maxNames, func(_ Key, en *entry) { // fails only for a size below 1
		if en.evicted = true; en.timer != nil {
			en.timer.Stop()
		}
	})
	return e
}

// Close ends all probes and refreshes, and waits for them.
func (e *Engine) Close() {
	e.mu.Lock()
	e.cancel()
	e.entries.Purge()
	e.mu.Unlock()
	e.running.Wait()
	e.prober.running.Wait()
}

// Len returns the number of names held.
func (e *Engine) Len() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.entries.Len()
}

// Cached returns the current result for a key, or nil. It never waits.
func (e *Engine) Cached(key Key) *Result {
	e.mu.Lock()
	defer e.mu.Unlock()
	en, ok := e.entries.Peek(key)
	if !ok {
		return nil
	}
	if !en.used {
		e.entries.Get(key) // once for each result is enough to keep it from eviction
	}
	return e.use(en)
}

// use returns the entry's result, which serves until a refresh has ended.
func (e *Engine) use(en *entry) *Result {
	if en.result == nil || en.flight == nil && time.Until(en.result.Expires) <= 0 {
		en.result = nil
		return nil
	}
	if en.used = true; en.due {
		e.launch(en)
	}
	return en.result
}

// Select returns the result for a key, and measures if there is none. Callers
// share a measurement, which goes on when their contexts end.
func (e *Engine) Select(ctx context.Context, key Key, fetch Fetch) (*Result, error) {
	result, f := e.Start(key, fetch)
	switch {
	case result != nil:
		return result, nil
	case f == nil:
		return nil, ErrBusy
	}
	return f.Result(ctx)
}

// Start is [Engine.Select] without the wait. It returns the result, or the
// measurement that will give one, or neither if the engine is busy.
func (e *Engine) Start(key Key, fetch Fetch) (*Result, *Flight) {
	e.mu.Lock()
	defer e.mu.Unlock()
	en, known := e.entries.Get(key)
	if !known {
		en = &entry{key: key, fetch: fetch}
	}
	if result := e.use(en); result != nil {
		return result, nil
	}
	if e.launch(en); !known && en.flight != nil {
		e.entries.Add(key, en)
	}
	return nil, en.flight
}

// Demote gives a mirror a worse state until the result ends, because a real
// connection to it failed or was slow.
func (e *Engine) Demote(key Key, m Mirror, to State, cause error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch en, ok := e.entries.Peek(key); {
	case !ok || !m.State.Usable():
	case en.result != nil:
		en.result = en.result.with(m.Source, m.Address, m.State, to, cause)
	case en.flight != nil:
		en.flight.demote(m, to, cause)
	}
}
