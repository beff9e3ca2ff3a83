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

// misfitting has mirror 0, which is at 0°, measure networks from 100° on: some as if it were beside each, and the rest truly.
func (f *fixture) misfitting(first, misfits, others int) Trust {
	var measurements []Measurement
	for i := range misfits + others {
		address := netip.AddrFrom4([4]byte{10, byte(first + i), byte(100 + i%4*20), 0})
		m := Measurement{NetworkOf(address), 1}
		if i >= misfits {
			address = netip.AddrFrom4([4]byte{10, byte(first + i), 1, 0})
			m = Measurement{NetworkOf(address), 10}
		}
		measurements = append(measurements, m)
	}
	if err := f.Learn(mirrorAddress(0), measurements, f.now); err != nil {
		f.t.Fatal(err)
	}
	return f.Sites().Of(mirrorAddress(0)[0]).Trust()
}

func TestHowManyMisfitsItTakes(t *testing.T) {
	for _, c := range []struct {
		why           string
		before, after [2]int // misfits and others
		pause         time.Duration
		isDisbelieved bool
	}{
		{"too few", [2]int{15, 10}, [2]int{}, 0, false},
		{"enough", [2]int{16, 10}, [2]int{}, 0, true},
		{"too small a part", [2]int{19, 29}, [2]int{}, 0, false},
		{"just over two fifths", [2]int{20, 28}, [2]int{}, 0, true},
		{"over a quarter keeps it so", [2]int{20, 28}, [2]int{0, 7}, time.Hour, true},
		{"a quarter of the last 48 does not", [2]int{20, 28}, [2]int{0, 8}, time.Hour, false},
		{"nor do old ones", [2]int{20, 28}, [2]int{}, 6*time.Hour + time.Second, false},
	} {
		f := newFixture(t, 0)
		f.RTTMap = NewRTTMap(alongEquator)
		f.misfitting(0, c.before[0], c.before[1])
		f.now = f.now.Add(c.pause)
		if got := f.misfitting(100, c.after[0], c.after[1]); (got == Disbelieved) != c.isDisbelieved {
			t.Errorf("%s: verdict %d", c.why, got)
		}
	}
}

func TestWhereARoundTripCanBeFrom(t *testing.T) {
	// Light goes 1,000 km and back in 10 ms, and a database may be 300 km off. A degree is 111 km.
	sample := placedSample{place: onEquator(0), roundTrip: 10}
	if !sample.fits(onEquator(11), 0) || sample.fits(onEquator(12), 0) {
		t.Error("it should fit up to 1,300 km away")
	}
	// The mirror is looked for up to 1,500 km from a client, however long that one's round trip.
	far := placedSamples{{place: onEquator(0), roundTrip: 100}, {place: onEquator(20), roundTrip: 1}, {place: onEquator(-20), roundTrip: 1}}
	if got := far.fewestMisfits(Place{}); got != 1 {
		t.Errorf("%d misfits", got)
	}
}

func TestADisbelievedMirrorCountsAsTwiceAsFar(t *testing.T) {
	f := newFixture(t, 0)
	f.allMeasure()
	f.Sites().Of(mirrorAddress(0)[0]).trust.Store(uint32(Disbelieved))
	f.distances("10.1.1.1", "g", 16)
}
