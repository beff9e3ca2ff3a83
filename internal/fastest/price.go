package fastest

import (
	"math"
	"time"
)

// The price's constants. docs/measurements.md says how they were chosen.
const (
	// basePrice sets the scale. A queue makes each request more cost the others
	// 1/(1 − load)² times what it does when idle, and a settled price follows that.
	basePrice = 5
	// priceRate is slow beside an agent's smoothing and a TTL, or the price would swing.
	priceRate = 0.005
	// beyondFull keeps the step finite at a LOAD of 255.
	beyondFull = 1.02
	// maxPrice is above any difference in distance. More would only take long to come down.
	maxPrice = 1000
	// firstLoad caps the load that a first report is believed to stand at.
	firstLoad = 0.8
)

// Price is how much farther away a mirror counts for being full. LOAD says how
// full a mirror is but not how big, and the price finds out: it rises while the
// mirror is fuller than its price explains, and falls while it is emptier.
type Price float64

// FirstPrice is for a mirror without a history: the price that would stay at this load.
func FirstPrice(load uint8) Price {
	room := 1 - min(float64(load)/math.MaxUint8, firstLoad)
	return Price(basePrice/(room*room) - basePrice)
}

// After returns the price once a load has held for some seconds.
func (p Price) After(load uint8, elapsed time.Duration) Price {
	scaled := float64(p) + basePrice
	settled := 1 - math.Sqrt(basePrice/scaled) // the load at which this price stays
	gap := (beyondFull - settled) / (beyondFull - float64(load)/math.MaxUint8)
	scaled *= math.Pow(gap, priceRate*elapsed.Seconds())
	return Price(min(max(scaled-basePrice, 0), maxPrice))
}

// surcharge is added at once to a mirror that is about to overflow. The price
// would take minutes to turn the clients away.
func surcharge(load uint8) float64 {
	const from, most = 235, 150
	return most * ramp(load, from)
}

// ramp rises gently at first, from 0 at a load to 1 at the highest.
func ramp(load, from uint8) float64 {
	excess := max(float64(load)-float64(from), 0) / float64(math.MaxUint8-from)
	return excess * excess
}

// Cost returns what a mirror's load adds to its round trip.
func (m *Mirror) Cost() float64 { return float64(m.Price) + surcharge(m.Load) }
