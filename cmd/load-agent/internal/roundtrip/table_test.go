package roundtrip

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
)

type fixture struct {
	*Table
	t   *testing.T
	now time.Time
}

func newFixture(t *testing.T) *fixture { return &fixture{NewTable(), t, time.Unix(1e9, 0)} }

func (f *fixture) see(client string, milliseconds time.Duration) {
	f.Add(netip.MustParseAddr(client), milliseconds*time.Millisecond, f.now)
}

// dueAfter compares what is due, once some seconds have passed.
func (f *fixture) dueAfter(seconds time.Duration, want string) {
	f.t.Helper()
	f.now = f.now.Add(seconds * time.Second)
	var due []string
	for _, r := range f.TakeDue(f.now) {
		due = append(due, fmt.Sprint(r.Network, " ", r.Time))
	}
	slices.Sort(due)
	if got := fmt.Sprint(due); got != want {
		f.t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyNewsIsDueAndOnlyAsAPrefix(t *testing.T) {
	f := newFixture(t)
	f.see("198.51.100.7", 30)
	f.see("198.51.100.7", 20)
	f.see("2001:db8:1:2::3", 5)
	f.dueAfter(5, "[198.51.100.0 20ms 2001:db8:1:: 5ms]")
	f.see("198.51.100.7", 21)
	f.dueAfter(5, "[]")
	f.dueAfter(50, "[]")
	f.dueAfter(5, "[198.51.100.0 21ms]")
	f.see("198.51.100.7", 90) // a new route
	f.dueAfter(5, "[198.51.100.0 90ms]")
	f.dueAfter(clientLife, "[]")
	if len(f.networks) > 0 {
		t.Errorf("%d networks are left", len(f.networks))
	}
}

func TestOneClientCannotMoveItsNetwork(t *testing.T) {
	f := newFixture(t)
	f.see("198.51.100.7", 20)
	f.see("2001:db8:1:100::1", 20)
	f.dueAfter(5, "[198.51.100.0 20ms 2001:db8:1:: 20ms]")
	for i := range 100 {
		f.see("198.51.100.66", 5000)
		f.see(fmt.Sprintf("2001:db8:1:2%02d::%[1]d", i), 5000)
		f.now = f.now.Add(time.Second)
	}
	f.dueAfter(5, "[198.51.100.0 20ms 2001:db8:1:: 20ms]")
}

func TestAFullTableMakesRoom(t *testing.T) {
	f := newFixture(t)
	for i := range maxNetworks + 10 {
		f.Add(netip.AddrFrom4([4]byte{byte(i >> 16), byte(i >> 8), byte(i), 1}), time.Millisecond, f.now)
	}
	if due := len(f.TakeDue(f.now)); due != MaxBatch || len(f.networks) != maxNetworks {
		t.Errorf("%d are due, of %d", due, len(f.networks))
	}
	f.TakeDue(f.now.Add(time.Minute))
	if len(f.networks) != maxNetworks-MaxBatch {
		t.Errorf("%d are left", len(f.networks))
	}
}

func towardsSecond(netip.Addr) (netip.Addr, error) { return netip.MustParseAddr("192.0.2.2"), nil }

func TestWhichConnectionsAreLeftOutAndWhy(t *testing.T) {
	const ms, µs = time.Millisecond, time.Microsecond
	own := netip.MustParseAddr("192.0.2.1")
	for _, c := range []struct {
		from, to        string
		least, smoothed time.Duration
		hasDelivered    bool
		want            string
	}{
		{"198.51.100.7", "192.0.2.1", 12 * ms, 300 * ms, true, "kept"}, // with a full queue
		{"198.51.100.7", "192.0.2.1", 12 * ms, 12 * ms, false, "kept"},
		{"198.51.100.7", "192.0.2.1", 300 * µs, 400 * µs, true, "kept"},
		{"10.0.0.7", "192.0.2.1", 300 * µs, 300 * µs, false, "kept"},
		{"198.51.100.7", "192.0.2.1", 20 * µs, 2 * ms, true, "SYN proxy"},
		{"198.51.100.7", "192.0.2.1", 20 * µs, 20 * µs, false, "SYN proxy"},
		{"127.0.0.1", "192.0.2.1", 20 * µs, 20 * µs, true, "loopback"},
		{"198.51.100.7", "192.0.2.9", 12 * ms, 12 * ms, true, "192.0.2.9, which is no --address"},
		{"192.0.2.1", "192.0.2.1", 20 * µs, 20 * µs, true, "passed over"},
	} {
		sites := NewSites([]netip.Addr{own}, func(netip.Addr) bool { return true }, towardsSecond)
		for range 3 {
			connection := sockets.Connection{Local: netip.MustParseAddr(c.to), Remote: netip.MustParseAddr(c.from), RoundTrip: c.least, Smoothed: c.smoothed, Acked: 1}
			if c.hasDelivered {
				connection.Acked = 1000
			}
			sites.Add(connection, time.Unix(1e9, 0))
		}
		got := "passed over"
		if err := sites.Blind(); err != nil {
			got = err.Error()
		} else if len(sites.All[0].networks) > 0 {
			got = "kept"
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestWhichSiteAConnectionCameTo(t *testing.T) {
	parse := func(texts ...string) (addresses []netip.Addr) {
		for _, text := range texts {
			addresses = append(addresses, netip.MustParseAddr(text))
		}
		return addresses
	}
	own := parse("2001:db8::1", "192.0.2.1", "192.0.2.2")
	for _, c := range []struct {
		local    []netip.Addr
		to, want string
	}{
		{own, "192.0.2.2", "[192.0.2.1 2001:db8::1]:0 [192.0.2.2]:1 "},
		{own, "2001:db8::1", "[192.0.2.1 2001:db8::1]:1 [192.0.2.2]:0 "},
		{own, "192.0.2.9", "[192.0.2.1 2001:db8::1]:0 [192.0.2.2]:0 "},    // another mirror on this host
		{own[:1], "10.0.0.5", "[192.0.2.1 2001:db8::1]:1 [192.0.2.2]:1 "}, // NAT
		{own, "0.0.0.0", "[192.0.2.1 2001:db8::1]:0 [192.0.2.2]:1 "},      // reset by the server, so it goes by the route
	} {
		sites := NewSites(own, func(address netip.Addr) bool { return slices.Contains(c.local, address) }, towardsSecond)
		remote := parse("198.51.100.7")[0]
		if c.to == "2001:db8::1" {
			remote = parse("2001:db8:7::7")[0]
		}
		sites.Add(sockets.Connection{Local: parse(c.to)[0], Remote: remote, RoundTrip: time.Millisecond}, time.Unix(1e9, 0))
		got := ""
		for _, site := range sites.All {
			got += fmt.Sprintf("%v:%d ", site.Addresses, len(site.networks))
		}
		if got != c.want {
			t.Errorf("to %s: got %s", c.to, got)
		}
	}
}
