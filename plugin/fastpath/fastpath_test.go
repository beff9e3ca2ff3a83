package fastpath

import (
	"strings"
	"testing"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"

	"github.com/coredns-dss/dss/plugin/internal/chain"
)

func TestAWorkerIsBusyOnlyAtAHighRate(t *testing.T) {
	var p pace
	now := time.Unix(0, 0)
	for _, c := range []struct {
		gap    time.Duration
		isBusy bool
	}{{100 * time.Microsecond, false}, {10 * time.Microsecond, true}, {time.Millisecond, false}, {30 * time.Microsecond, true}, {time.Hour, false}} {
		for range 500 {
			now = now.Add(c.gap)
			p.note(1, now)
		}
		if p.isBusy != c.isBusy {
			t.Errorf("a packet every %v: busy = %v", c.gap, p.isBusy)
		}
	}
}

func TestSteeringIsMendedEverMoreSeldom(t *testing.T) {
	var s steering
	now := time.Unix(0, 0)
	count := func(reviews int, hasStrays func(int) bool) (mends int) {
		for i := range reviews {
			now = now.Add(reviewInterval)
			if s.isAmiss(hasStrays(i), now) {
				mends++
			}
		}
		return mends
	}
	if mends := count(100, func(i int) bool { return i%2 == 0 }); mends != 0 {
		t.Errorf("%d times for strays that did not last", mends)
	}
	if mends := count(3600, func(int) bool { return true }); mends != 15 {
		t.Errorf("%d times in an hour", mends)
	}
}

type named struct {
	chain.Refuser
	name string
}

func (n named) Name() string { return n.name }

func TestAnUnknownPluginCountsOnlyBeforeDSS(t *testing.T) {
	inspectNames := func(names ...string) error {
		config := new(dnsserver.Config)
		for _, name := range names {
			config.AddPlugin(func(plugin.Handler) plugin.Handler { return named{name: name} })
		}
		_, err := inspect(config)
		return err
	}
	if err := inspectNames("errors", "stranger", "dss"); err == nil || !strings.Contains(err.Error(), "go round stranger") {
		t.Errorf("got %v", err)
	}
	if err := inspectNames("errors", "dss", "stranger"); err != nil {
		t.Error(err)
	}
}
