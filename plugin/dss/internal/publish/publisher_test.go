package publish_test

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/zonetest"
)

func TestTheSerialRisesAtOnceForAStateAndOncePerTTLForLoads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		z, _ := zonetest.Start(t, zonetest.TwoMirrors, nil)
		first := z.View().SOA().Serial
		report := func(load uint8, isDown bool) {
			id := facts.WideID(policy.EveryName, netip.MustParseAddr("127.0.0.1"), facts.Report)
			z.State().Merge([]facts.Item{{ID: id, Entry: &facts.Entry{Version: time.Now().UnixNano(), Scope: facts.ScopeAddress, Lease: 3600, Load: load, Down: isDown}}})
			time.Sleep(time.Second)
		}
		wantRises := func(why string, want uint32) {
			t.Helper()
			if got := z.View().SOA().Serial - first; got != want {
				t.Errorf("%s: it has risen by %d, want %d", why, got, want)
			}
		}
		report(9, false)
		report(0, false)
		time.Sleep(10 * time.Second)
		wantRises("a load that has come back", 0)
		report(9, false)
		wantRises("a new load", 1)
		report(8, false)
		wantRises("another within the TTL", 1)
		report(8, true)
		wantRises("DOWN", 2)
	})
}
