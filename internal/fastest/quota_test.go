package fastest

import (
	"testing"
	"time"
)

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
				gauges[chosen[0]].Count(Demand, 1, f.now)
				given[chosen[0]]++
			}
			f.now = f.now.Add(time.Second)
		}
		if share := given[0] / (given[0] + given[1]); share > 0.11 || share < 0.08 {
			t.Errorf("at %d answers a second it got %.3f", answersPerSecond, share)
		}
	}
}

func TestAQuotaGoesByTheLastMinuteIfThatHasEnoughAnswers(t *testing.T) {
	for answers, want := range map[int]float64{199: 100 / (0.1 * 299), 200: 0} {
		var quotas Quotas
		capped, free := quotas.Add(0.1), quotas.Add(0)
		now := time.Unix(1e9, 0)
		capped.count(100, now.Add(-5*time.Minute))
		free.count(float64(answers), now)
		if got := capped.used(now); !isNear(got, want, 1e-9) {
			t.Errorf("after %d answers it has used %g", answers, got)
		}
	}
}
