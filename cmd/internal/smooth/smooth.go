// Package smooth averages load over time, for the agent and its simulation.
package smooth

import (
	"math"
	"time"
)

// Average is an exponential moving average that starts at its first value.
type Average struct {
	Over    time.Duration // the time constant; 0 is off
	value   float64
	started bool
}

// Add takes a value from 0 to 1 that held for the time elapsed, and returns the average as LOAD.
func (a *Average) Add(value float64, elapsed time.Duration) uint8 {
	if a.started && a.Over > 0 {
		value += (a.value - value) * math.Exp(-elapsed.Seconds()/a.Over.Seconds())
	}
	a.value, a.started = value, true
	return uint8(math.Round(value * math.MaxUint8))
}
