// Package rank orders mirrors by load and distance. It does no I/O.
package rank

import (
	"math"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// SPREAD's constants.
const (
	// nearEnough is added to each response, so that 1 ms against 2 ms is no
	// reason to send everyone to one mirror.
	nearEnough = 10 * time.Millisecond
	// distancePower is the exponent on distance at full IMPACT. More is faster when mirrors are idle, and slower when they are
	// busy: in simulation, 3, 3.5 and 4 were 10%, 7% and 5% slower than METRIC at 10% load, and took 1.19, 1.34 and 1.53 s at 80%.
	distancePower = 3.5
)

// Candidate is a mirror that answered. Response is 0 if it was not probed.
type Candidate struct {
	Load, Impact uint8
	Response     time.Duration
}

// Score is how a candidate compares with the others.
type Score struct {
	LoadTerm     float64 // LOAD / max LOAD
	DistanceTerm float64 // IMPACT / 255 × RESPONSE / max RESPONSE
	Share        float64 // chance of coming first under SPREAD
}

// Metric returns the published METRIC. The lowest is the best.
func (s Score) Metric() float64 { return s.LoadTerm + s.DistanceTerm }

// Scores returns the score of each candidate, in the same order.
func Scores(candidates []Candidate) []Score {
	var maxLoad uint8
	var nearest, farthest time.Duration
	for _, c := range candidates {
		maxLoad, farthest = max(maxLoad, c.Load), max(farthest, c.Response)
		if c.Response > 0 && (nearest == 0 || c.Response < nearest) {
			nearest = c.Response
		}
	}
	scores := make([]Score, len(candidates))
	total := 0.0
	for i, c := range candidates {
		impact := float64(c.Impact) / math.MaxUint8
		nearness := float64(nearest+nearEnough) / float64(max(c.Response, nearest)+nearEnough)
		scores[i] = Score{
			LoadTerm:     ratio(float64(c.Load), float64(maxLoad)),
			DistanceTerm: impact * ratio(float64(c.Response), float64(farthest)),
			Share:        Headroom(c.Load) * math.Pow(nearness, distancePower*impact),
		}
		total += scores[i].Share
	}
	for i := range scores {
		scores[i].Share /= total
	}
	return scores
}

func ratio(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return part / whole
}

// Headroom returns (256 − LOAD) / 256, which is never 0.
func Headroom(load uint8) float64 { return fastest.Headroom(load) }

// Draw moves count items to the front, drawn one by one without replacement in
// proportion to their weights. The random function returns values in [0, 1).
func Draw[Item comparable](items []Item, count int, weight func(Item) float64, random func() float64) {
	fastest.DrawWeighted(items, count, weight, random)
}
