package fastest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// tally is what many answers of steer auto have given each mirror, as parts of them.
type tally struct {
	clients []float64 // if they take any address of a set
	first   []float64 // if they take the first
	in      []float64
	sizes   [maxSet + 1]float64
}

func (f *fixture) drawSets(count int) tally {
	f.decision.Count = Auto
	f.rate("10.1.1.1")
	random := rand.New(rand.NewPCG(1, 2))
	got := tally{clients: make([]float64, len(f.mirrors)), first: make([]float64, len(f.mirrors)), in: make([]float64, len(f.mirrors))}
	one := 1 / float64(count)
	for range count {
		set, exploring := f.decision.Draw(random.Float64)
		if len(slices.Compact(slices.Sorted(slices.Values(set)))) != len(set) || exploring && len(set) != 1 {
			f.t.Fatalf("got %v, exploring: %v", set, exploring)
		}
		got.sizes[len(set)] += one
		got.first[set[0]] += one
		for _, mirror := range set {
			got.clients[mirror] += one / float64(len(set))
			got.in[mirror] += one
		}
	}
	return got
}

func isNear(got, want, within float64) bool { return math.Abs(got-want) <= within }

func TestSetsKeepEveryShare(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		f := newFixture(t, rapid.SliceOfN(rapid.Float64Range(0, 20), 1, 9).Draw(r, "longitudes")...)
		for i := range f.mirrors {
			f.mirrors[i].Load = rapid.Uint8Range(100, 180).Draw(r, "load")
		}
		if rapid.Bool().Draw(r, "measuring") {
			f.allMeasure()
			f.learn(0, 40, "10.1.1.1")
		}
		got := f.drawSets(20000)
		inSets := f.decision.InSets()
		for i, rating := range f.decision.Ratings {
			if !isNear(got.clients[i], rating.Share, 0.01) || !isNear(got.first[i], rating.Share, 0.01) || !isNear(got.in[i], inSets[i], 0.025) {
				r.Fatalf("mirror %d has a share of %.3f and should be in %.3f of the sets; got %+v", i, rating.Share, inSets[i], got)
			}
		}
	})
}

func TestTenEqualMirrorsGetATenthEach(t *testing.T) {
	for _, load := range []uint8{0, 200} {
		f := newFixture(t, make([]float64, 10)...)
		for i := range f.mirrors {
			f.mirrors[i].Load = load
		}
		got := f.drawSets(20000)
		if slices.Min(got.clients) < 0.095 || slices.Max(got.clients) > 0.105 || !isNear(got.sizes[4], 1, 1e-6) {
			t.Errorf("at LOAD %d: %+v", load, got)
		}
	}
}

func TestTwinsAlwaysGoOutTogether(t *testing.T) {
	for why, c := range map[string]struct {
		change   func(*Mirror)
		together bool
	}{
		"7 ms farther":     {func(*Mirror) {}, true},
		"dearer":           {func(m *Mirror) { m.Load, m.Price = halfLoad-1, 30 }, true},
		"13 ms farther":    {func(m *Mirror) { m.Place = onEquator(7.5) }, false},
		"at half load":     {func(m *Mirror) { m.Load = halfLoad }, false},
		"smaller":          {func(m *Mirror) { m.Weight = 0.5 }, false},
		"capped":           {func(m *Mirror) { m.Capped = true }, false},
		"starting":         {func(m *Mirror) { m.Withheld = 0.1 }, false},
		"a worse priority": {func(m *Mirror) { m.Tier = 1 }, false},
	} {
		f := newFixture(t, 0, 90, 4)
		c.change(&f.mirrors[2])
		got := f.drawSets(1000)
		if isTogether := isNear(got.in[2], 1, 1e-6); isTogether != c.together || !isNear(got.in[0], 1, 1e-6) || got.in[1] > 0 {
			t.Errorf("the third is %s: they are in %.3f of the answers", why, got.in)
		}
	}
}
