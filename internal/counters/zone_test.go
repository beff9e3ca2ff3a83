package counters

import (
	"fmt"
	"net/netip"
	"testing"
)

func report(address, signer, host string, load uint8) Report {
	return Report{Key: Key{Address: netip.MustParseAddr(address)}, Signer: signer, Host: host, Load: load}
}

func TestWhichAddressesAreOneMachine(t *testing.T) {
	for why, c := range map[string]struct {
		reports []Report
		want    string
	}{
		"both families of one agent": {[]Report{report("192.0.2.1", "a", "", 7), report("::1", "a", "", 7)}, "[2]"},
		"members that share a key":   {[]Report{report("192.0.2.1", "a", "", 7), report("192.0.2.2", "a", "", 7), report("::1", "a", "", 7)}, "[1 2]"},
		"all addresses of a host":    {[]Report{report("192.0.2.1", "a", "fra", 7), report("192.0.2.2", "a", "fra", 7), report("::1", "a", "fra", 7)}, "[3]"},
		"but not at other loads":     {[]Report{report("192.0.2.1", "a", "fra", 7), report("192.0.2.2", "a", "fra", 8)}, "[1 1]"},
	} {
		z := NewZone()
		for _, r := range c.reports {
			z.Forecast(r.Address, true)
		}
		z.Step(c.reports, 10)
		var sizes []int
		for _, m := range z.machines[1:] {
			sizes = append(sizes, len(m.Forecasts))
		}
		if got := fmt.Sprint(sizes); got != c.want {
			t.Errorf("%s: machines of %s addresses", why, got)
		}
	}
}

func TestAPriceFollowsItsOwnReportsAndGoesWithItsMirror(t *testing.T) {
	full, silent := report("192.0.2.1", "a", "", 255), report("192.0.2.2", "b", "", 0)
	z := NewZone()
	for _, r := range []Report{full, silent} {
		z.StartPrice(r.Key, 10)
		z.Forecast(r.Address, true)
	}
	z.Step([]Report{full}, 10)
	if rising, kept := z.Price(full.Key).Price(), z.Price(silent.Key).Price(); rising <= 10 || kept != 10 {
		t.Errorf("the prices are %g and %g", rising, kept)
	}
	z.Keep(func(key Key) bool { return key == full.Key }, func(address netip.Addr) bool { return address == full.Address })
	if z.Price(silent.Key) != nil || len(z.forecasts) != 1 || len(z.byAddress) != 1 {
		t.Errorf("%d prices and %d forecasts are left", len(z.prices), len(z.forecasts))
	}
}

func TestAQuotaGoesOnUnlessItsShareChanges(t *testing.T) {
	fra, nyc := Mirror{Host: "fra"}, Mirror{Host: "nyc"}
	first := NewQuotas(map[Mirror]float64{fra: 0.1, nyc: 0.1}, nil)
	next := NewQuotas(map[Mirror]float64{fra: 0.1, nyc: 0.2, {Host: "new"}: 0}, first)
	if next.Of(fra) != first.Of(fra) || next.Of(nyc).Most() != 0.2 {
		t.Error("it does not")
	}
}

func TestAZoneWaitsTenStepsForAReportBeforeItPauses(t *testing.T) {
	z := NewZone()
	stepsToPause := func() (steps int) {
		for ; z.NeedsSteps(); steps++ {
			z.Step(nil, 10)
		}
		return steps
	}
	atFirst := stepsToPause()
	z.Step([]Report{report("192.0.2.1", "a", "", 7)}, 10)
	if later := stepsToPause(); atFirst != 10 || later != 10 {
		t.Errorf("%d steps at first, and %d after a report", atFirst, later)
	}
}
