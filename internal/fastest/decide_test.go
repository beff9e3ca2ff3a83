package fastest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// exploring compares each mirror's share for exploring, in percent.
func (f *fixture) exploring(why, client, want string) {
	f.t.Helper()
	var shares []string
	for _, r := range f.rate(client) {
		shares = append(shares, fmt.Sprintf("%.2g", 100*r.Exploring))
	}
	if got := fmt.Sprint(shares); got != want {
		f.t.Errorf("%s: got %s, want %s", why, got, want)
	}
}

func TestWhoIsExplored(t *testing.T) {
	const client, resolver = "10.1.1.1", "10.1.53.1"
	f := newFixture(t, 0, 40)
	f.learn(0, 100, client)
	f.exploring("it does not measure", client, "[0 0]")
	f.allMeasure()
	f.exploring("it could be better", client, "[0 5]")
	f.mirrors[1].Load = roomBelow
	f.exploring("it has no room", client, "[0 0]")
	f.mirrors[1].Load = 0
	f.mirrors[1].Price = 105
	f.exploring("its price rules it out", client, "[0 0]")
	f.mirrors[1].Price = 0
	f.mirrors[1].Tier = 1
	f.exploring("it is a standby", client, "[0 0]")
	f.mirrors[1].Tier = 0
	f.mirrors[1].Withheld = 0.5
	f.exploring("it has a slow start", client, "[0 0]")
	f.mirrors[1].Withheld = 0
	f.learn(0, 25, "10.2.1.1")
	f.exploring("it is too far to be better", "10.2.1.1", "[0 0.25]")

	f.learn(1, 200, client)
	f.exploring("it was measured lately", client, "[0 0]")
	f.exploring("and so for the neighbours", resolver, "[0 0]")
	f.now = f.now.Add(time.Hour)
	f.exploring("it has stopped measuring", client, "[0 0]")
	f.allMeasure()
	f.exploring("its figure has aged", client, "[0 2]")
	f.learn(0, 25, client)
	f.exploring("and it is too far to be better", client, "[0 0.25]")
	f.learn(0, 15, "10.3.1.1")
	f.exploring("the client has too little to gain", "10.3.1.1", "[0 0]")
}

func TestExploringBacksOffUntilSomethingIsLearnt(t *testing.T) {
	const resolver = "10.1.53.1"
	f := newFixture(t, 0, 40, 80)
	f.allMeasure()
	f.learn(0, 200, "10.1.2.1") // so that the others could be better
	random := rand.New(rand.NewPCG(1, 2))
	explored := func() (count int) {
		for range 20000 {
			f.rate(resolver)
			if _, exploring := f.decision.Draw(random.Float64); exploring {
				f.NoteExploring(locate(netip.MustParseAddr(resolver)))
				count++
			}
		}
		return count
	}
	if first, later := explored(), explored(); first < 50 || first > 150 || later == 0 || later > 30 {
		t.Errorf("%d of 20,000 answers explored, and then %d", first, later)
	}
	f.learn(0, 200, "10.1.1.1")
	if r := f.rate(resolver); math.Abs(r[1].Exploring+r[2].Exploring-0.05) > 1e-9 {
		t.Errorf("got %v", r)
	}
}

func TestAWorsePriorityTakesOnlyTheOverflow(t *testing.T) {
	f := newFixture(t, 90, 100, 0, 0)
	f.mirrors[2].Tier = 1
	f.mirrors[3].Tier = 7
	for loads, want := range map[[3]uint8]string{
		{255, Saturated, 0}: "0.00 0.00", {255, 243, 0}: "0.20 0.00", {255, 255, 0}: "0.75 0.00", {255, 255, 255}: "0.19 0.56",
	} {
		for i, load := range loads {
			f.mirrors[i].Load = load
		}
		if r := f.rate("10.1.1.1"); fmt.Sprintf("%.2f %.2f", r[2].Share, r[3].Share) != want {
			t.Errorf("%v gave %v", loads, r)
		}
	}
}

func TestEveryShortRunOfAnswersFollowsTheShares(t *testing.T) {
	f := newFixture(t, 10, 10, 10)
	f.mirrors[0].Weight = 6
	f.mirrors[1].Weight = 3
	f.decision.Count = 2
	for range 100 {
		var counts [3]float64
		for range 20 {
			f.rate("10.1.1.1")
			chosen, _ := f.decision.Draw(rand.Float64)
			counts[chosen[0]]++
			if len(chosen) != 2 || chosen[0] == chosen[1] {
				t.Fatalf("got %v", chosen)
			}
		}
		if math.Abs(counts[0]-12) > 1 || math.Abs(counts[2]-2) > 1 {
			t.Fatalf("got %v of 20", counts)
		}
	}
}

func TestSharesAreSoundWhateverIsKnown(t *testing.T) {
	clients := rapid.SampledFrom([]string{"10.1.1.1", "10.1.2.1", "172.16.0.1", "172.16.1.1", "2001:db8::1"})
	rapid.Check(t, func(r *rapid.T) {
		f := newFixture(t, rapid.SliceOfN(rapid.Float64Range(-180, 180), 1, 20).Draw(r, "longitudes")...)
		for i := range f.mirrors {
			m := &f.mirrors[i]
			m.Load = rapid.Uint8().Draw(r, "load")
			m.Price = Price(rapid.Float64Range(0, maxPrice).Draw(r, "price"))
			m.Weight = rapid.Float64Range(0.001, 1e6).Draw(r, "weight")
			for _, client := range rapid.SliceOfN(clients, 0, 3).Draw(r, "measured") {
				f.learn(i, rapid.Float64Range(0.01, 7000).Draw(r, "round trip"), client)
			}
		}
		var shares, exploring float64
		for _, rating := range f.rate(clients.Draw(r, "client")) {
			shares += rating.Share
			exploring += rating.Exploring
			if !(rating.Share > 0 && rating.RoundTrip > 0) {
				r.Fatalf("got %v", rating)
			}
		}
		if !(math.Abs(shares-1) < 1e-9 && exploring < 0.05+1e-9) {
			r.Fatalf("the shares make %g, and %g explores", shares, exploring)
		}
	})
}

func TestDecidingAllocatesNothing(t *testing.T) {
	f := newFixture(t, 0, 10, 20, 30)
	f.allMeasure()
	f.learn(0, 20, "10.1.1.1")
	f.rate("10.1.1.1")
	client := locate(netip.MustParseAddr("10.1.2.1"))
	for _, f.decision.Count = range []int{2, Auto} {
		allocations := testing.AllocsPerRun(100, func() {
			f.Decide(&f.decision, client, f.now)
			f.decision.Draw(rand.Float64)
		})
		if allocations > 0 {
			t.Errorf("%g allocations with a count of %d", allocations, f.decision.Count)
		}
	}
}

func TestWhenAndHowFarExploringReaches(t *testing.T) {
	const client = "10.1.1.1"
	f := newFixture(t, 0, 40) // the second is 79 ms away by its place, and at best 47
	f.allMeasure()
	f.learn(0, 46, client)
	f.exploring("no path could be better", client, "[0 0.25]")
	f.learn(0, 49, client)
	f.exploring("a straight one would", client, "[0 5]")
	f.now = f.now.Add(10 * time.Minute)
	f.exploring("it has said nothing for ten minutes", client, "[0 0]")

	f.learn(1, 200, client)
	f.now = f.now.Add(22 * time.Minute)
	f.allMeasure()
	f.exploring("its round trip is over 20 minutes old", client, "[0 2]")
	for range 1000 {
		f.NoteExploring(locate(netip.MustParseAddr(client)))
	}
	f.exploring("nothing has come of many tries", client, "[0 0.031]")
}
