// Package link measures how far the host's outgoing link holds back the clients of a port.
//
// Rates are in bits a second.
package link

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"sync"
	"time"

	"github.com/coredns-dss/dss/cmd/internal/linkload"
	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
)

const (
	// leastSenders keeps health checks from making their interface the clients'.
	leastSenders = 0.01
	// sendersFade is the time over which the interfaces' senders are compared.
	sendersFade = 10 * time.Minute
)

// ErrTooEarly is returned until there have been two listings.
var ErrTooEarly = errors.New("no earlier listing to compare with")

// Meter is a [sockets.Observer] that follows the interface on which the clients spend most time.
// Another, such as loopback or a private network's, would hide that it is full.
type Meter struct {
	rate float64 // 0 if it is to be learnt
	host host

	// Only the observer's calls touch these.
	clients *clients
	sent    map[string]uint64  // bytes by interface, at the last listing
	senders map[string]float64 // by interface, faded
	name    string             // of the clients' interface; empty until there has been a client
	tooOld  bool               // the kernel does not say how long a connection was sending

	mu     sync.Mutex
	load   float64
	err    error
	learnt Learnt
}

// NewMeter takes the link's rate, or 0 and what is known from an earlier run.
func NewMeter(rate float64, learnt Learnt) *Meter {
	return &Meter{rate: rate, host: thisHost{}, clients: newClients(), senders: map[string]float64{}, err: ErrTooEarly, learnt: learnt}
}

// Load returns that of the last interval, from 0 to 1, and what has been learnt of the link.
func (m *Meter) Load() (float64, Learnt, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.load, m.learnt, m.err
}

// Observe is for a [sockets.Reader].
func (m *Meter) Observe(c sockets.Connection) {
	m.tooOld = !c.HasTimes
	m.clients.observe(c, time.Now())
}

// Listed is for a [sockets.Reader].
func (m *Meter) Listed(now time.Time, err error) {
	interval, intervalErr := m.endInterval(now)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.load = 0
	m.err = cmp.Or(err, intervalErr)
	switch {
	case m.err != nil, m.name == "":
	case m.rate > 0:
		m.load = interval.AtRate(m.rate)
	default:
		m.load = m.learnt.load(m.name, m.host.speed(m.name), interval)
	}
}

// endInterval returns what the clients' interface has done since the last listing.
func (m *Meter) endInterval(now time.Time) (linkload.Interval, error) {
	isFirst := m.clients.since.IsZero()
	length := now.Sub(m.clients.since)
	groups := m.clients.listed(now)
	before := m.sent
	var err error
	m.sent, err = m.host.sent()
	switch {
	case err != nil:
		return linkload.Interval{}, err
	case m.tooOld:
		return linkload.Interval{}, errors.New("it needs Linux 4.10 or later")
	case isFirst || length <= 0:
		return linkload.Interval{}, ErrTooEarly
	}
	intervals, err := m.byInterface(groups, length)
	m.chooseInterface(intervals, length)
	interval := intervals[m.name]
	interval.Length = length
	// An interface that is new, or has been made anew, has nothing to compare with.
	if last, ok := before[m.name]; ok && m.sent[m.name] > last {
		interval.Sent = 8 * float64(m.sent[m.name]-last) / length.Seconds()
	}
	return interval, err
}

// byInterface fails only if no route is found, since a client's may just have gone.
func (m *Meter) byInterface(groups map[netip.Addr]*group, length time.Duration) (map[string]linkload.Interval, error) {
	intervals := map[string]linkload.Interval{}
	var failed error
	for _, g := range groups {
		name, err := m.host.interfaceOf(g.local, g.remote)
		if err != nil {
			failed = err
			continue
		}
		interval := intervals[name]
		interval.Length = length
		g.addTo(&interval)
		intervals[name] = interval
	}
	if len(intervals) > 0 {
		return intervals, nil
	}
	return nil, failed
}

func (m *Meter) chooseInterface(intervals map[string]linkload.Interval, length time.Duration) {
	for name := range m.senders {
		m.senders[name] *= math.Exp(-length.Seconds() / sendersFade.Seconds())
		if _, exists := m.sent[name]; !exists {
			delete(m.senders, name)
		}
	}
	for name, i := range intervals {
		if i.Senders >= leastSenders {
			m.senders[name] += i.Senders
		}
	}
	for name, senders := range m.senders {
		if senders > m.senders[m.name] {
			m.name = name
		}
	}
}
