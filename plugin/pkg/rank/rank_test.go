package rank

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestPublishedMetricsAndOurShares(t *testing.T) {
	const ms = time.Millisecond
	want := []string{"0.411765 0.5125", "0.664052 0.4864", "1.498039 0.0011"}
	for i, s := range Scores([]Candidate{{63, 63, 20 * ms}, {127, 127, 10 * ms}, {255, 127, 30 * ms}}) {
		if got := fmt.Sprintf("%.6f %.4f", s.Metric(), s.Share); got != want[i] {
			t.Errorf("mirror %d: got %s, want %s", i, got, want[i])
		}
	}
}

func TestATermWhoseMaximumIsZeroIsZero(t *testing.T) {
	for _, s := range Scores([]Candidate{{0, 255, 0}, {0, 255, 0}}) {
		if s != (Score{Share: 0.5}) {
			t.Errorf("got %+v", s)
		}
	}
}

func TestDrawIsProportionalWithoutReplacement(t *testing.T) {
	const draws = 50000
	random := rand.New(rand.NewPCG(1, 2))
	seen := map[[3]float64]float64{}
	for range draws {
		weights := [3]float64{1, 3, 6}
		Draw(weights[:], 3, func(w float64) float64 { return w }, random.Float64)
		seen[weights] += 1.0 / draws
	}
	for order, got := range seen {
		if want := order[0] / 10 * order[1] / (10 - order[0]); math.Abs(got-want) > 0.01 || len(seen) != 6 {
			t.Errorf("%v: got %.3f, want %.3f", order, got, want)
		}
	}
}
