package fastest

import (
	"math"
	"sync/atomic"
	"time"
)

// rttSample is a round trip, with when it was measured and by whom, in one word:
// queries read it without a lock, and ten million fit in 40 MB. Zero is none.
type rttSample uint32

// The sizes of a sample are a stored format.
const (
	whoBits  = 10
	stepBits = 9
	tickBits = 13

	// A round trip is stored in steps of 1.7%, from 0.5 ms to 3.5 s.
	leastRoundTrip   = 0.5
	stepsPerDoubling = 40

	// tickLength makes ticks wrap after 11 days, well beyond lifetime.
	tickLength = 2 * time.Minute

	// lately is how long a sample needs no second look. A route that has changed is then found within the hour.
	lately = tick(20 * time.Minute / tickLength)
	// lifetime is how long it is better than none: a network that comes only on some weekdays keeps it.
	lifetime = tick(7 * 24 * time.Hour / tickLength)
	// never is the age of a sample that does not exist.
	never = tick(math.MaxUint16)
)

// tick is a coarse time, or the difference of two.
type tick uint16

func tickOf(t time.Time) tick {
	return tick(t.Unix()/int64(tickLength/time.Second)) % (1 << tickBits)
}

func (t tick) duration() time.Duration { return time.Duration(t) * tickLength }

// since counts a time just ahead as no time ago: a writer may have read the clock after us.
func (t tick) since(then tick) tick {
	const ahead = 1<<tickBits - tick(time.Hour/tickLength)
	age := (t - then) % (1 << tickBits)
	if age >= ahead {
		return 0
	}
	return age
}

var roundTrips = func() (table [1 << stepBits]float64) {
	for step := range table {
		table[step] = leastRoundTrip * math.Exp2(float64(step)/stepsPerDoubling)
	}
	return table
}()

func newRTTSample(who SiteID, roundTrip float64, at tick) rttSample {
	step := math.Round(stepsPerDoubling * math.Log2(max(roundTrip/leastRoundTrip, 1)))
	return rttSample(min(step, 1<<stepBits-1)).by(who).at(at)
}

func (f rttSample) who() SiteID        { return SiteID(f >> (stepBits + tickBits)) }
func (f rttSample) when() tick         { return tick(f>>stepBits) % (1 << tickBits) }
func (f rttSample) roundTrip() float64 { return roundTrips[f%(1<<stepBits)] }

func (f rttSample) by(who SiteID) rttSample {
	return f%(1<<(stepBits+tickBits)) | rttSample(who)<<(stepBits+tickBits)
}

func (f rttSample) at(when tick) rttSample {
	const mask = (1<<tickBits - 1) << stepBits
	return f&^mask | rttSample(when)<<stepBits
}

func (f rttSample) age(now tick) tick {
	if f == 0 {
		return never
	}
	return now.since(f.when())
}

// Lines of one provider and city differ by a part of the round trip, and by the few milliseconds between fibre and DSL.
const jitterFactor, jitter = 1.3, 5

// disagrees reports whether two round trips differ by more than a line's jitter. None disagrees with nothing.
func (f rttSample) disagrees(other rttSample) bool {
	a, b := f.roundTrip(), other.roundTrip()
	return f != 0 && other != 0 && max(a, b) > jitterFactor*min(a, b)+jitter
}

// rowLength is how many mirrors are remembered for a network. A row then has 48 bytes.
const rowLength = 11

// row is the samples of one network, or of one neighbourhood, by site. It has one writer.
type row struct {
	samples [rowLength]atomic.Uint32
	asked   atomic.Uint32 // 1 + the tick of the last query, or 0
}

// samples is a row as it was read.
type samples [rowLength]rttSample

// read takes nil.
func (r *row) read() (all samples) {
	if r != nil {
		for i := range all {
			all[i] = rttSample(r.samples[i].Load())
		}
	}
	return all
}

func (all *samples) of(site SiteID) rttSample {
	for _, f := range all {
		if f.who() == site {
			return f
		}
	}
	return 0
}

func (all *samples) isEmpty() bool { return *all == samples{} }

func (all *samples) isFull() bool {
	for _, f := range all {
		if f == 0 {
			return false
		}
	}
	return true
}

// put returns the sample that the site had. In a full row, the farthest mirror makes way.
func (r *row) put(f rttSample) rttSample {
	all := r.read()
	place := 0
	for i, other := range all {
		if other.who() == f.who() {
			r.samples[i].Store(uint32(f))
			return other
		}
		if all[place] != 0 && (other == 0 || other.roundTrip() > all[place].roundTrip()) {
			place = i
		}
	}
	r.samples[place].Store(uint32(f))
	return 0
}
