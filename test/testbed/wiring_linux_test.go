package testbed

import (
	"net/netip"
	"testing"
	"time"
)

const (
	// maxBacklog is how much a link buffers before it drops.
	maxBacklog = 200 * time.Millisecond
	defaultRTT = 20 * time.Millisecond
)

type path struct{ from, to netip.Addr }

// wiring decides when a packet arrives. Each address is on a link of its own.
type wiring struct {
	bitsPerSecond map[netip.Addr]float64
	rtts          map[path]time.Duration
	sendingUntil  map[netip.Addr]time.Time
	// A receiver's link is booked ahead, so it is booked for each sender apart: or one
	// sender's queue would hold up the others' packets. No scenario fills it from two.
	receivingUntil map[path]time.Time
}

func newWiring() wiring {
	return wiring{map[netip.Addr]float64{}, map[path]time.Duration{}, map[netip.Addr]time.Time{}, map[path]time.Time{}}
}

// arrival passes a packet through the sender's link and the receiver's, and then the delay.
// It reports false if the packet is lost.
func (w *wiring) arrival(p path, size int, now time.Time) (time.Time, bool) {
	up, down := w.bitsPerSecond[p.from], w.bitsPerSecond[p.to]
	sent, received := w.sendingUntil[p.from], w.receivingUntil[p]
	if up == 0 || down == 0 || sent.Sub(now) > maxBacklog || received.Sub(now) > maxBacklog {
		return time.Time{}, false
	}
	sent = crossed(now, sent, size, up)
	received = crossed(sent, received, size, down)
	w.sendingUntil[p.from] = sent
	w.receivingUntil[p] = received
	rtt, ok := w.rtts[p]
	if !ok {
		rtt = defaultRTT
	}
	return received.Add(rtt / 2), true
}

// crossed returns when a packet has crossed a link.
func crossed(arrives, free time.Time, size int, bitsPerSecond float64) time.Time {
	if free.After(arrives) {
		arrives = free
	}
	return arrives.Add(time.Duration(float64(size) * 8 / bitsPerSecond * float64(time.Second)))
}

func TestFullLinkHoldsUpOnlyItsOwnPackets(t *testing.T) {
	mirror, resolver, client := netip.MustParseAddr("10.1.0.1"), netip.MustParseAddr("10.2.0.1"), netip.MustParseAddr("10.9.0.1")
	w := newWiring()
	w.bitsPerSecond = map[netip.Addr]float64{mirror: 12e6, resolver: 100e6, client: 100e6}
	now := time.Unix(0, 0)

	taken := 0
	for range 1000 {
		if _, ok := w.arrival(path{mirror, client}, 1500, now); ok {
			taken++
		}
	}
	if taken != 200 {
		t.Errorf("the mirror's link took %d packets of 1 ms, want 200", taken)
	}
	due, ok := w.arrival(path{resolver, client}, 125, now)
	if want := defaultRTT/2 + 20*time.Microsecond; !ok || due.Sub(now) != want {
		t.Errorf("the resolver's reply: delivered %v, after %v, want %v", ok, due.Sub(now), want)
	}
}
