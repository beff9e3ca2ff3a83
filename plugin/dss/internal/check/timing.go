package check

import (
	"slices"
	"time"
)

const (
	// retryInterval is the most time between the tries of a suspect.
	retryInterval = time.Second
	// A try is late after half as much again as the usual time, and this.
	lateMargin = 200 * time.Millisecond
)

// passTimes are how long a target's last passes took, oldest first.
type passTimes []time.Duration

func (p *passTimes) add(took time.Duration) {
	const kept = 5
	if len(*p) == kept {
		*p = slices.Delete(*p, 0, 1)
	}
	*p = append(*p, took)
}

// lateAfter goes by the median, which a lost packet does not move and a new route does.
func (p passTimes) lateAfter() time.Duration {
	if len(p) == 0 {
		return retryInterval
	}
	usual := slices.Sorted(slices.Values(p))[(len(p)-1)/2]
	return usual + usual/2 + lateMargin
}

// nextStep returns the first time after another that is some whole steps from an origin.
func nextStep(origin time.Time, step time.Duration, after time.Time) time.Time {
	past := (after.Sub(origin)%step + step) % step
	return after.Add(step - past)
}
