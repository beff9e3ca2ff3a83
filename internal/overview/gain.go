package overview

import "fmt"

// Gain is an estimate, from a sample of the recent answers under policy fastest. Times are means, in milliseconds.
type Gain struct {
	Answers    float64 `json:"answers"`     // the weight of the sample
	Known      float64 `json:"known_share"` // the part of it with a distance, which the rest is of
	Measured   float64 `json:"measured_share"`
	RoundTrip  float64 `json:"rtt_ms"`
	RoundRobin float64 `json:"round_robin_rtt_ms"`
	Nearest    float64 `json:"nearest_rtt_ms"`
}

// SumGains returns nil if no zone has one.
func SumGains(zones []Zone) *Gain {
	var sum Gain
	for _, z := range zones {
		if g := z.Gain; g != nil {
			known := g.Answers * g.Known
			sum.Answers += g.Answers
			sum.Known += known
			sum.Measured += known * g.Measured
			sum.RoundTrip += known * g.RoundTrip
			sum.RoundRobin += known * g.RoundRobin
			sum.Nearest += known * g.Nearest
		}
	}
	known := sum.Known
	if known == 0 {
		return nil
	}
	return &Gain{sum.Answers, known / sum.Answers, sum.Measured / known, sum.RoundTrip / known, sum.RoundRobin / known, sum.Nearest / known}
}

// String gives the three times.
func (g Gain) String() string {
	return fmt.Sprintf("Estimated round trip of recent answers: %.0f ms. Round robin would give %.0f ms, and the nearest mirror %.0f ms.", g.RoundTrip, g.RoundRobin, g.Nearest)
}

// Basis says how far to trust them.
func (g Gain) Basis() string {
	text := fmt.Sprintf("%.0f%% of that is measured, and the rest is guessed from places.", 100*g.Measured)
	if unknown := 100 * (1 - g.Known); unknown >= 1 {
		text += fmt.Sprintf(" It leaves out the %.0f%% of answers that had no distance.", unknown)
	}
	return text
}
