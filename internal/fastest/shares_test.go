package fastest

import (
	"fmt"
	"testing"
	"time"
)

// shares compares the mirrors' shares, in percent.
func (f *fixture) shares(why, want string) {
	f.t.Helper()
	var shares []float64
	for _, r := range f.rate("10.1.1.1") {
		shares = append(shares, 100*r.Share)
	}
	if got := fmt.Sprintf("%.0f", shares); got != want {
		f.t.Errorf("%s: got %s, want %s", why, got, want)
	}
}

func TestASilentMirrorCountsAtTheMeanOfItsPriority(t *testing.T) {
	f := newFixture(t, 0, 0, 0)
	f.mirrors[0].Load = 128
	f.mirrors[0].Price = 15
	f.mirrors[1].Silent = true
	f.mirrors[2].Tier = 1
	f.shares("an idle standby reports too", "[50 50 0]")
	f.mirrors[1].Load = 230
	f.shares("its own load is higher", "[100 0 0]")
}

func TestAMirrorOverItsMaxShareIsPassedOverUnlessAllAre(t *testing.T) {
	f := newFixture(t, 0, 170)
	f.mirrors[0].Capped = true
	f.mirrors[0].QuotaUsed = 0.5
	f.shares("it is at half of it", "[100 0]")
	f.mirrors[0].QuotaUsed = 1.01
	f.shares("it is over", "[0 100]")
	f.mirrors[1].Tier = 1
	f.shares("the other is a standby", "[0 100]")
	f.mirrors[1] = f.mirrors[0]
	f.shares("both are over", "[50 50]")
}

func TestASlowStartWithholdsClientsUnlessNoOtherHasRoom(t *testing.T) {
	f := newFixture(t, 0, 90)
	f.mirrors[0].Withheld = 1
	f.shares("it has just come back", "[0 100]")
	f.mirrors[0].Withheld = 0.25
	f.shares("three quarters of the time are over", "[75 25]")
	f.mirrors[1].Tier = 1
	f.shares("a standby has had its clients", "[75 25]")
	f.mirrors[1].Load = Saturated + 1
	f.shares("the other is full", "[100 0]")
	f.mirrors[1].Load = 0
	f.mirrors[1].Withheld = 0.5
	f.shares("both are starting", "[100 0]")
}

func TestAMirrorThatIsAFifthFartherGetsATenth(t *testing.T) {
	f := newFixture(t, 0, 0)
	f.mirrors[0].Price = 8  // which makes 20 ms with the way there, and the 4 that all have
	f.mirrors[1].Price = 12 // and 24
	f.shares("24 ms against 20", "[90 10]")
}

func TestASlowStartLastsAsLongAsTheOutageAndAtMostAMinute(t *testing.T) {
	back := time.Unix(1e9, 0)
	for outage, want := range map[time.Duration]float64{time.Second: 0, 30 * time.Second: 0.5, time.Hour: 0.75} {
		var m Mirror
		gauges := Gauges{SlowStart: new(SlowStartAfter(outage, back))}
		if gauges.Apply(&m, back.Add(15*time.Second)); m.Withheld != want {
			t.Errorf("15 s after an outage of %s, %g is withheld", outage, m.Withheld)
		}
	}
}

func TestAMachinesAddressesShareItsWeight(t *testing.T) {
	for _, count := range []int{1, Auto} {
		f := newFixture(t, 0, 0, 0, 0, 0)
		f.decision.Count = count
		for i := range 4 {
			f.mirrors[i].Others = 3
		}
		f.mirrors[4].Price = 0.01
		f.shares("four addresses against one", map[int]string{1: "[13 13 13 13 50]", Auto: "[12 12 12 12 50]"}[count])
	}
}
