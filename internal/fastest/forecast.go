package fastest

import (
	"math"
	"sync/atomic"
	"time"
)

// The times are in seconds. The trials are of made-up worlds, and not of those that docs/measurements.md reports.
const (
	// longestTTL bounds what a forecast remembers. After it, the reports have long shown an answer.
	longestTTL = 120
	// heldPart of an answer's demand comes after its TTL, about heldFor later, as when clients keep an address
	// for a minute. With none, requests at 80% load take a quarter longer. With all, they do so at a TTL of a minute.
	heldPart, heldFor = 0.7, 20
	// reportLag is how far a report trails the demand: the agent's 30 s of smoothing, its interval, and some queueing.
	reportLag = 45
	// usualOver is the time over which we learn how much load an answer brings. It spans several such lags.
	usualOver = 300
	// trust leaves a part of each change to the reports, since answers differ in what they bring.
	// At 1, requests take 7% longer at a TTL of a minute.
	trust = 0.9
	// fewAnswers is the count at which a forecast is believed by half. At 0, downloads at 80% load take 8% longer.
	fewAnswers = 2
	// leastUsual is the floor of the usual answers in force. A mirror that has long had none would seem to be filled by one.
	leastUsual = 1
	// negligible is where a fading mean becomes 0, long before the processor slows down for its size.
	negligible = 1e-6
)

// Forecast expects the load that an address's answers will bring, and that its reports do not show yet.
// Queries count and read, and [Lookahead.Step] does the rest.
type Forecast struct {
	given atomic.Uint64 // since the last step
	ahead atomic.Int32  // to add to LOAD

	bySecond []float32 // the answers that have not expired, oldest first
	held     float64
	answers
	usualLoad  float64
	age, heard float64 // the steps so far, and those with a report in force
}

// answers is a count of those in force, as it stands and as it is averaged.
type answers struct {
	now      float64
	reported float64 // what the last report has seen of it
	usual    float64
}

func (a *answers) add(other answers) {
	a.now += other.now
	a.reported += other.reported
	a.usual += other.usual
}

func (f *Forecast) expected(load uint8) uint8 {
	return uint8(min(max(int32(load)+f.ahead.Load(), 0), math.MaxUint8))
}

// approach moves a mean towards a value by one step. Over 1 it is the value.
func approach(mean *float64, value, over float64) {
	*mean += (value - *mean) / over
	if *mean < negligible {
		*mean = 0
	}
}

// step takes in the last second's answers.
func (f *Forecast) step(m Machine, ttl int) {
	f.age++
	if expired := len(f.bySecond) + 1 - ttl; expired > 0 {
		f.bySecond = append(f.bySecond[:0], f.bySecond[expired:]...)
	}
	f.bySecond = append(f.bySecond, float32(f.given.Swap(0))/oneAnswer)
	unexpired := 0.0
	for _, count := range f.bySecond {
		unexpired += float64(count)
	}
	unexpired *= float64(ttl) / float64(len(f.bySecond)) // we have not seen a whole TTL yet
	approach(&f.held, unexpired, min(heldFor, f.age))
	f.now = (1-heldPart)*unexpired + heldPart*f.held

	// An agent's average starts at its first sample, so ours must too. Or an answer
	// would seem to bring far more than it does, and an idle mirror would count as full.
	if f.heard == 0 {
		f.reported = f.now
	}
	approach(&f.reported, f.now, reportLag)
	if m.Reports {
		f.heard++
		approach(&f.usual, f.reported, min(usualOver, f.heard))
		approach(&f.usualLoad, float64(m.Load), min(usualOver, f.heard))
	}
}

// foresee takes the answers of the whole machine, and of all machines.
func (f *Forecast) foresee(own, fleet answers) {
	if fleet.now == 0 {
		f.ahead.Store(0)
		return
	}
	// More queries for all mirrors alike move nobody.
	seen := fleet.reported / fleet.now
	unseen := own.now*seen - own.reported
	// While answers are few or have just set in, a load may have another cause, and chance would steer.
	belief := trust * min(seen, 1) * own.reported / (own.reported + fewAnswers)
	loadPerAnswer := f.usualLoad / max(own.usual, leastUsual)
	ahead := belief * loadPerAnswer * unseen
	f.ahead.Store(int32(math.Round(min(max(ahead, -math.MaxUint8), math.MaxUint8))))
}

// LoadAverage is an agent's smoothing: an exponential moving average that starts at its first value.
type LoadAverage struct {
	Over    time.Duration // the time constant; 0 is off
	value   float64
	started bool
}

// Add takes a value from 0 to 1 that held for the time elapsed, and returns the average as LOAD.
func (a *LoadAverage) Add(value float64, elapsed time.Duration) uint8 {
	if a.started && a.Over > 0 {
		value += (a.value - value) * math.Exp(-elapsed.Seconds()/a.Over.Seconds())
	}
	a.value = value
	a.started = true
	return uint8(math.Round(value * math.MaxUint8))
}
