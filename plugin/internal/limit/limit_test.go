package limit

import (
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var start = time.Unix(1e9, 0)

func newLimiter(rate uint32) *Limiter {
	return &Limiter{Rate: rate, Table: new(Table), Activity: NewActivity("test", new(History))}
}

func allowed(l *Limiter, sender string, now time.Time) (count int) {
	for range 10 {
		if l.Allow(netip.MustParseAddr(sender), now) {
			count++
		}
	}
	return count
}

func TestEachNetworkHasTheRateInEachSecond(t *testing.T) {
	for _, c := range []struct {
		first, second string
		later         time.Duration
		want          int
	}{
		{"192.0.2.1", "192.0.2.255", 999 * time.Millisecond, 0},
		{"192.0.2.1", "192.0.2.1", time.Second, 3},
		{"192.0.2.1", "192.0.2.1", -time.Millisecond, 0},
		{"192.0.2.1", "192.0.2.1", -time.Hour, 3},
		{"192.0.2.1", "192.0.3.1", 0, 3},
		{"2001:db8:0:100::1", "2001:db8:0:1ff::2", 0, 0},
		{"2001:db8:0:100::1", "2001:db8:0:200::1", 0, 3},
		{"192.0.2.1", "192.0.2.53", 0, 10},
	} {
		l := newLimiter(3)
		l.Exempt = []netip.Prefix{netip.MustParsePrefix("192.0.2.53/32")}
		if first, second := allowed(l, c.first, start), allowed(l, c.second, start.Add(c.later)); first != 3 || second != c.want {
			t.Errorf("%+v: got %d and %d", c, first, second)
		}
	}
	if got := allowed(newLimiter(0), "192.0.2.1", start); got != 10 {
		t.Errorf("rate 0 allows %d of 10", got)
	}
}

func TestWorkersTogetherGetNoMoreThanTheRate(t *testing.T) {
	l := newLimiter(5000)
	var total atomic.Int64
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			for range 500 {
				total.Add(int64(allowed(l, "192.0.2.1", start)))
			}
		})
	}
	if workers.Wait(); total.Load() != 5000 {
		t.Error(total.Load())
	}
}

func TestThePageTellsOfALimitForAMinute(t *testing.T) {
	l := newLimiter(3)
	check := func(after time.Duration, want ...string) {
		t.Helper()
		found := l.history.Findings(start.Add(after))
		if len(found) != len(want) {
			t.Fatalf("got %v, want %v", found, want)
		}
		for i, f := range found {
			if !strings.HasPrefix(fmt.Sprint(f.Level, ": ", f.Text), want[i]) {
				t.Errorf("got %v, want %s", f, want[i])
			}
		}
	}
	allowed(l, "192.0.2.1", start)
	check(0)
	l.Count(&Tally{shrunk: 1}, start)
	check(0, "note: guard is shrinking large UDP replies; the last network to reach the rate is 192.0.2.0/24")
	l.Count(&Tally{truncated: 1}, start)
	l.CountEviction(start)
	check(59*time.Second, "warning: guard is truncating", "warning: guard is at its cap")
	check(time.Minute)
}
