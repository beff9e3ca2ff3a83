package source

import "time"

// epoch turns the monotonic clock into a counter.
var epoch = time.Now()

func clock() float64 { return time.Since(epoch).Seconds() }

// rate turns two growing counters into how fast one grows against the other.
type rate struct {
	part, whole float64
	primed      bool
}

func (r *rate) next(part, whole float64) (float64, error) {
	last := *r
	*r = rate{part, whole, true}
	if !last.primed || part < last.part || whole <= last.whole {
		return 0, ErrNoBaseline
	}
	return (part - last.part) / (whole - last.whole), nil
}

// rates follows a changing set of counters against the clock.
type rates map[string]rate

// highest returns the highest rate. A counter that has just appeared is passed
// over, but one that went backwards spoils the sample.
func (r *rates) highest(counters map[string]float64, now float64) (float64, error) {
	previous, known, highest := *r, 0, 0.0
	var spoiled error
	*r = rates{}
	for name, counter := range counters {
		one, seen := previous[name]
		value, err := one.next(counter, now)
		if (*r)[name] = one; !seen {
			continue
		}
		if known, highest = known+1, max(highest, value); err != nil {
			spoiled = err
		}
	}
	if known == 0 {
		return 0, ErrNoBaseline
	}
	return highest, spoiled
}
