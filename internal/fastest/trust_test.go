package fastest

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"
)

// alongEquator puts 10.0.N.0/24 at N° east, and the mirror at 0°.
func alongEquator(address netip.Addr) Client {
	return Client{Address: address, Place: onEquator(float64(address.As4()[2] % 180)), InDatabase: true}
}

// report has mirror 0 measure the first 50 networks, and returns the verdict.
func (f *fixture) report(roundTrip func(longitude float64) float64) Trust {
	var measurements []Measurement
	for i := range byte(50) {
		measurements = append(measurements, Measurement{NetworkOf(netip.AddrFrom4([4]byte{10, 0, i, 0})), roundTrip(float64(i))})
	}
	if err := f.Learn(mirrorAddress(0), measurements, f.now); err != nil {
		f.t.Fatal(err)
	}
	return f.Sites().Of(mirrorAddress(0)[0]).Trust()
}

func trulyAt(mirror float64) func(float64) float64 {
	return func(client float64) float64 { return onEquator(mirror).RoundTripTo(onEquator(client)) }
}

func TestWhatAMirrorsFiguresSayTogether(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	someMisplaced := func(client float64) float64 {
		if random.Float64() < 0.15 {
			return 9
		}
		return trulyAt(0)(client)
	}
	for why, c := range map[string]struct {
		roundTrip func(float64) float64
		want      Trust
	}{
		"it is where it says":         {trulyAt(0), Believed},
		"some networks are misplaced": {someMisplaced, Believed},
		"it is elsewhere":             {trulyAt(45), Misplaced},
		"it is near to all":           {func(float64) float64 { return 1 }, Disbelieved},
	} {
		f := newFixture(t, 0)
		f.RTTMap = NewRTTMap(alongEquator)
		if got := f.report(c.roundTrip); got != c.want || (f.Len() == 0) != (c.want == Disbelieved) {
			t.Errorf("%s: verdict %d, with %d networks", why, got, f.Len())
		}
	}
}

func TestFiguresThatMakeNoSenseGoUntilTheyDo(t *testing.T) {
	f := newFixture(t, 0)
	f.RTTMap = NewRTTMap(alongEquator)
	f.report(trulyAt(0))
	f.report(func(float64) float64 { return 1 })
	if f.report(trulyAt(0)) != Disbelieved || f.Len() > 0 || f.Sites().Of(mirrorAddress(0)[0]).Measuring(f.now) {
		t.Errorf("it is believed at once, or its %d networks stay", f.Len())
	}
	f.now = f.now.Add(10 * time.Minute)
	if f.report(trulyAt(0)) != Believed || f.Len() != 50 {
		t.Errorf("it is not believed again, and has %d networks", f.Len())
	}
}

func TestFiguresGoWithTheirMirrorsGrant(t *testing.T) {
	f := newFixture(t, 0, 40)
	f.learn(0, 100, "10.1.1.1")
	f.learn(1, 1, "10.1.1.1", "10.2.1.1")
	if !f.Keep(func(address netip.Addr) bool { return address == mirrorAddress(0)[0] }, f.now) || f.Len() != 1 {
		t.Errorf("%d networks are left", f.Len())
	}
	f.learn(1, 0) // it gets its number again
	f.distances("10.1.1.1", "mg", 100, 171)
}
