package fastest

import "testing"

func TestAMirrorGetsItsMaxShareAndNoMore(t *testing.T) {
	for _, answersPerSecond := range []int{1, 1000} {
		f := newFixture(t, 0, 90)
		var quotas Quotas
		gauges := []Gauges{{Quota: quotas.Add(0.1)}, {Quota: quotas.Add(0)}}
		var given [2]float64
		for range 600 {
			for range answersPerSecond {
				gauges[0].Apply(&f.mirrors[0], f.now)
				gauges[1].Apply(&f.mirrors[1], f.now)
				f.rate("10.1.1.1")
				chosen, _ := f.decision.Draw(func() float64 { return 0 })
				gauges[chosen[0]].Count(Demand, 1)
				given[chosen[0]]++
			}
			quotas.Step()
		}
		if share := given[0] / (given[0] + given[1]); share > 0.11 || share < 0.08 {
			t.Errorf("at %d answers a second it got %.3f", answersPerSecond, share)
		}
	}
}
