package selection

import (
	"context"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	ms      = time.Millisecond
	refused = -1
	noRoute = -2
)

// network fakes the probes. An address that it has no round trip for is silent.
type network struct {
	mu             sync.Mutex
	rtt            map[string]time.Duration
	sent           map[string]int
	inFlight, peak int
	fetches        int
}

func (n *network) probe(ctx context.Context, t probe.Target) (time.Duration, error) {
	name := strings.TrimPrefix(t.Address.String(), "192.0.2.")
	if t.Source.IsValid() {
		name += " from " + t.Source.String()
	}
	n.mu.Lock()
	n.sent[name]++
	n.inFlight++
	n.peak = max(n.peak, n.inFlight)
	rtt, ok := n.rtt[name]
	n.mu.Unlock()
	defer func() { n.mu.Lock(); n.inFlight--; n.mu.Unlock() }()
	switch {
	case !ok || t.Service.Protocol == record.ICMP:
		rtt = time.Hour
	case rtt == refused:
		return 0, syscall.ECONNREFUSED
	case rtt == noRoute:
		return 0, probe.ErrLocal
	}
	if !lifecycle.Sleep(ctx, rtt) {
		return 0, ctx.Err()
	}
	return rtt, nil
}

// facts reads DSS lines that inherit from 4 probes 5 ms apart, TIME 200, REFRESH 20 and TIMEOUT 1000.
func facts(lines ...string) Facts {
	base, _ := record.Parse(strings.Fields("::1 0 0 255 4 5 TCP 80 200 20 1000 0"), nil)
	f := Facts{TTL: 10 * time.Second}
	for _, line := range lines {
		fields := strings.Fields(line)
		if !strings.ContainsAny(fields[0], ".:") {
			fields[0] = "192.0.2." + fields[0]
		}
		d, err := record.Parse(fields, &base)
		if err != nil {
			panic(err)
		}
		f.Addresses, f.Records = append(f.Addresses, d.Address), append(f.Records, d)
	}
	return f
}

type rig struct {
	*Engine
	*network
}

func newRig(t *testing.T, config Config, rtt map[string]time.Duration) rig {
	n := &network{rtt: rtt, sent: map[string]int{}}
	config.Probe = n.probe
	r := rig{New(config), n}
	t.Cleanup(r.Close)
	return r
}

// pick returns the mirrors with their states, and how long they took.
func (r rig) pick(name string, f Facts) string {
	start := time.Now()
	result, err := r.Select(context.Background(), Key{Name: name}, func(context.Context) (Facts, error) {
		r.network.mu.Lock()
		defer r.network.mu.Unlock()
		r.fetches++
		return f, nil
	})
	if err != nil {
		return err.Error()
	}
	var out string
	for _, m := range result.Order(nil, "") {
		out += fmt.Sprintf("%s %s, ", strings.TrimPrefix(m.Address.String(), "192.0.2."), m.State)
	}
	return out + time.Since(start).String()
}

func TestProbingAndRanking(t *testing.T) {
	const rest = " 0 0 255 4 5 TCP 80 200 20 1000 "
	type rtts = map[string]time.Duration
	hidden, foreign := facts("1", "2", "10.0.0.1"), facts("1", "2")
	hidden.Addresses, foreign.Addresses = hidden.Addresses[:1], facts("9").Addresses
	for name, c := range map[string]struct {
		facts Facts
		rtt   rtts
		want  string
	}{
		"ranks when the last probe is back": {facts("1 0 255 127", "2 0 127 127", "3 0 63 63"), rtts{"1": 30 * ms, "2": 10 * ms, "3": 20 * ms}, "3 ranked, 2 ranked, 1 ranked, 45ms"},
		"a refusal costs nothing":           {facts("1", "2 1", "3 2"), rtts{"1": refused, "2": 10 * ms}, "2 ranked, 3 unranked, 1 unavailable, 25ms"},
		"silence costs TIME":                {facts("1", "2"), rtts{"2": 10 * ms}, "2 ranked, 1 unranked, 200ms"},
		"a second round, twice as long":     {facts("1", "2 1"), rtts{"1": 300 * ms}, "1 ranked, 2 unranked, 535ms"},
		"then the next priority":            {facts("1", "2 1"), rtts{"2": 10 * ms}, "2 ranked, 1 unranked, 645ms"},
		"a group is left at TIMEOUT":        {facts("1 0 0 255 4 5 TCP 80 200 20 300", "2 1"), rtts{"2": 10 * ms}, "2 ranked, 1 unavailable, 325ms"},
		"nobody answers":                    {facts("2 1", "1 0"), rtts{"1": refused, "2": refused}, "2 unavailable, 1 unavailable, 0s"},
		"our own error is no verdict":       {facts("2001:db8::1", "1"), rtts{"2001:db8::1": noRoute, "1": ms}, "1 ranked, 2001:db8::1 unranked, 16ms"},
		"REQUEST 0 ranks by LOAD":           {facts("1 0 9 255 0", "2 0 8 255 0"), nil, "2 ranked, 1 ranked, 0s"},
		"down and drained are not probed":   {facts("1"+rest+"drained", "2"+rest+"down", "3"), rtts{"3": ms}, "3 ranked, 2 down, 1 drained, 16ms"},
		"down is used when none is left":    {facts("1"+rest+"drained", "2"+rest+"down", "3"), rtts{"1": ms, "2": ms, "3": refused}, "2 ranked, 3 unavailable, 1 drained, 16ms"},
		"another version is ignored":        {facts("1"+rest+"1", "2"+rest+"1"), nil, "1 unranked, 2 unranked, 0s"},
		"DSS adds public addresses":         {hidden, rtts{"1": 9 * ms, "2": ms}, "2 ranked, 1 ranked, 24ms"},
		"but not past a blocklist":          {foreign, nil, "9 unranked, 0s"},
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := newRig(t, Config{}, c.rtt).pick("a", c.facts); got != c.want {
				t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
			}
		})
	}
}

func TestDeadMirrorCostsOncePerTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, f := newRig(t, Config{}, map[string]time.Duration{"2": ms}), facts("1", "2")
		r.pick("a", f)
		time.Sleep(time.Second)
		if got := r.pick("a", f); got != "2 ranked, 1 unavailable, 0s" {
			t.Errorf("after TIMEOUT: %s", got)
		}
		for range 20 {
			time.Sleep(3 * time.Second)
			if got := r.pick("a", f); !strings.HasSuffix(got, ", 0s") {
				t.Fatalf("a name in use had to wait: %s", got)
			}
		}
		time.Sleep(time.Hour)
		synctest.Wait()
		if r.fetches < 7 || r.fetches > 8 || r.Cached(Key{Name: "a"}) != nil {
			t.Errorf("%d fetches in a minute of use and an hour of none", r.fetches)
		}
	})
}

func TestCallersAndNamesShareProbes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Config{}, map[string]time.Duration{"1": ms})
		var wg sync.WaitGroup
		for i := range 100 {
			wg.Go(func() { r.pick(fmt.Sprint(i%10), facts("1")) })
		}
		if wg.Wait(); r.fetches != 10 || r.sent["1"] != 4 {
			t.Errorf("%d fetches, %d probes", r.fetches, r.sent["1"])
		}
	})
}

func TestPrivateAddressesAreNeitherProbedNorPreferred(t *testing.T) {
	f := facts("127.0.0.1", "10.0.0.1", "169.254.169.254", "::ffff:10.0.0.1", "fd00::1", "224.0.0.1", "100.64.0.1", "0.0.0.0", "1 9")
	for want, allow := range map[string][]netip.Prefix{"map[1:4]": nil, "map[10.0.0.1:4 ::ffff:10.0.0.1:4]": {netip.MustParsePrefix("10.0.0.0/8")}} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, Config{AllowPrivate: allow}, map[string]time.Duration{"1": ms, "10.0.0.1": ms})
			if got := r.pick("a", f); fmt.Sprint(r.sent) != want || strings.HasPrefix(got, "1 ranked") != (allow == nil) {
				t.Errorf("probed %v and gave %s", r.sent, got)
			}
		})
	}
}

func TestGreedyRecordsStayWithinBounds(t *testing.T) {
	// With this many fake timers on several threads, Go 1.26's race runtime itself can crash.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, priorities := range []int{1, 250} {
		synctest.Test(t, func(t *testing.T) {
			r, start := newRig(t, Config{}, nil), time.Now()
			var wg sync.WaitGroup
			for name := range 20 {
				var lines []string
				for i := range 500 {
					lines = append(lines, fmt.Sprintf("2001:db8:%d::%d %d 0 0 255 0 TCP 80 60000 60000 60000", name, i, i%priorities))
				}
				wg.Go(func() { r.pick(fmt.Sprint(name), facts(lines...)) })
			}
			wg.Wait()
			took := time.Since(start)
			r.Close()
			if took > maxWait || r.peak > maxProbesInFlight || len(r.sent) == 0 || len(r.sent) > 20*maxMirrorsProbed {
				t.Errorf("%s, %d in flight, %d mirrors", took, r.peak, len(r.sent))
			}
			for address, sent := range r.sent {
				if sent > maxProbesPerMirror {
					t.Fatalf("%s got %d probes", address, sent)
				}
			}
		})
	}
}

func TestTableAndProbeRateAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, start := newRig(t, Config{}, map[string]time.Duration{}), time.Now()
		const names = maxNames + 100
		for i := range names {
			address := fmt.Sprintf("2001:db8::%x", i+1)
			r.network.mu.Lock()
			r.rtt[address] = refused
			r.network.mu.Unlock()
			r.pick(address, facts(address))
		}
		if least := (names - maxProbesInFlight - 1) * time.Second / probesPerSecond; r.Len() != maxNames || time.Since(start) < least {
			t.Errorf("%d names held after %s", r.Len(), time.Since(start))
		}
	})
}

func TestSourcesAreRankedTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sources := []netip.Addr{netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2"), netip.MustParseAddr("fd00::1")}
		r := newRig(t, Config{Sources: sources}, map[string]time.Duration{
			"1 from 10.0.0.1": 30 * ms, "1 from 10.0.0.2": 20 * ms, "2 from 10.0.0.1": 40 * ms, "2 from 10.0.0.2": 10 * ms,
		})
		got := r.pick("a", facts("1", "2"))
		if best := r.Cached(Key{Name: "a"}).mirrors[0]; got != "2 ranked, 1 ranked, 1 ranked, 2 ranked, 55ms" || best.Source != sources[1] {
			t.Errorf("got %s, first from %s", got, best.Source)
		}
	})
}

func TestNamesWithoutDSSTryEachMethod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		methods := []probe.Target{{Service: record.Service{Protocol: record.ICMP}}, {Service: record.Service{Protocol: record.TCP, Port: 80}}}
		r := newRig(t, Config{Methods: methods}, map[string]time.Duration{"1": 20 * ms, "2": 10 * ms})
		if got := r.pick("a", Facts{Addresses: facts("1", "2").Addresses}); got != "2 ranked, 1 ranked, 1.06s" {
			t.Errorf("got %s", got)
		}
	})
}

func TestSpreadDrawsForEachUse(t *testing.T) {
	r := newRig(t, Config{}, nil)
	r.pick("a", facts("1 0 0 0 0 0 TCP 80 0 0 0 spread", "2 0 192 0 0 0 TCP 80 0 0 0 spread"))
	for policy, want := range map[Policy]int{"": 8000, Metric: 10000} {
		first := 0
		for range 10000 {
			if r.Cached(Key{Name: "a"}).Order(nil, policy)[0].Record.Load == 0 {
				first++
			}
		}
		if first < want-250 || first > want+250 {
			t.Errorf("policy %q: the idle mirror came first %d times", policy, first)
		}
	}
}

func TestFieldTrialPicksTheBestForAllSixClients(t *testing.T) {
	for client, rtt := range [][2]time.Duration{{21, 62}, {17, 16}, {85, 28}, {23, 54}, {11, 10}, {11, 9}} {
		synctest.Test(t, func(t *testing.T) {
			x, y := rtt[0]*ms, rtt[1]*ms
			r := newRig(t, Config{}, map[string]time.Duration{"1": x, "2": y, "3": x, "4": y})
			want := "2 ranked"
			if slices.Contains([]int{1, 4}, client+1) {
				want = "1 ranked"
			}
			if got := r.pick("a", facts("3 0 255", "4 0 255", "1", "2")); !strings.HasPrefix(got, want) {
				t.Errorf("client %d: %s", client+1, got)
			}
		})
	}
}
