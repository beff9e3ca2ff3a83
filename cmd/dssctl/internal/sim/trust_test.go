package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/coredns-dss/dss/internal/fastest"
)

// runLying has a mirror claim 1 ms to everyone, up to a time or until it has reported some networks.
func (r *loop) runLying(liar int, from, to float64, networks int) (now float64) {
	s := &r.servers[liar]
	for now = from; now < to && len(s.sent)-len(s.due) < networks; {
		now = s.sampleAt - 1e-6
		r.runUntil(now)
		for i := range s.due {
			s.due[i].RoundTrip = 1
		}
		r.takeReports(s.sampleAt)
	}
	return now
}

// liarsGain returns the part of the others' clients that a mirror gains, in the ten minutes after it has reported 50 networks.
func liarsGain(l Layout, liar int, stream uint64) float64 {
	const utilisation, watched, enough, never = 0.1, 600, 50, 1 << 30
	lying := newLoop(l, utilisation*l.capacity(), "fastest", harderWorld(), stream)
	honest := newLoop(l, utilisation*l.capacity(), "fastest", harderWorld(), stream)
	start := lying.runLying(liar, 0, 2*3600, enough)
	honest.runUntil(start)
	requests := func(r *loop) float64 { return r.servers[liar].work * l.Mirrors[liar].Capacity }
	lyingBefore, honestBefore := requests(lying), requests(honest)
	honest.runUntil(lying.runLying(liar, start, start+watched, never))
	own := requests(honest) - honestBefore
	return (requests(lying) - lyingBefore - own) / (honest.rate*watched - own)
}

// misplace has the database put some of the networks in any other city.
func (r *loop) misplace(part float64, random *rand.Rand) {
	for i := range r.caches {
		if c := &r.caches[i]; c.isSubnet && random.Float64() < part {
			c.client.Place = r.Sites[random.IntN(len(r.Sites))].place()
		}
	}
	for i := range r.nameServers {
		r.nameServers[i] = newNameServer(r.Layout, r.caches, r.Params)
	}
}

// runMisplaced returns the mean response time, and how many mirrors were ever disbelieved.
func runMisplaced(l Layout, utilisation float64, stream uint64) (seconds float64, disbelieved int) {
	r := newLoop(l, utilisation*l.capacity(), "fastest", harderWorld(), stream)
	r.misplace(0.15, rand.New(rand.NewPCG(stream, 0)))
	ever := map[*fastest.Site]bool{}
	counted := (r.Duration - r.WarmUp).Minutes()
	for minute := 1.0; minute <= r.Duration.Minutes(); minute++ { // a verdict lasts longer
		if mean := r.runUntil(60 * minute); minute > r.WarmUp.Minutes() {
			seconds += mean / counted
		}
		for _, site := range r.nameServers[0].rttMap.Sites().Doubted() {
			if site.Trust() == fastest.Disbelieved {
				ever[site] = true
			}
		}
	}
	return seconds, len(ever)
}

func TestAMirrorThatClaimsToBeNearToAllGainsLittle(t *testing.T) {
	for i, l := range unseenWorlds(3) {
		for liar := range 3 {
			if gain := liarsGain(l, liar, uint64(i)); !(gain < 0.05) {
				t.Errorf("world %d: mirror %d gains %.3f", i, liar, gain)
			}
		}
	}
}

func TestMisplacedNetworksGetNoMirrorDisbelieved(t *testing.T) {
	for i, l := range unseenWorlds(4) {
		if _, disbelieved := runMisplaced(l, 0.1, uint64(i)); disbelieved > 0 {
			t.Errorf("world %d: %d mirrors", i, disbelieved)
		}
	}
}

func BenchmarkTrust(b *testing.B) {
	layouts := benchmarkLayouts(b)
	var gains []float64
	most := 0.0
	for i, l := range layouts {
		for liar := range l.Mirrors {
			gains = append(gains, liarsGain(l, liar, uint64(i)))
			most = max(most, gains[len(gains)-1])
		}
	}
	fmt.Printf("\n%d liars gain %.1f%% of the others' clients, and at most %.1f%%\n", len(gains), 100*mean(gains), 100*most)
	for _, utilisation := range []float64{0.1, 0.5} {
		var seconds, best float64
		disbelieved := 0
		for i, l := range layouts {
			one, count := runMisplaced(l, utilisation, uint64(i))
			seconds += one
			disbelieved += count
			best += optimum(l, utilisation*l.capacity(), harderWorld())
		}
		fmt.Printf("at %.0f%%, with 15%% misplaced: %.3f of the optimum; %d mirrors disbelieved\n", 100*utilisation, seconds/best, disbelieved)
	}
}
