package fastest

import (
	"math"
	"sync/atomic"
	"time"
)

// The price's constants. They were chosen on made-up worlds. A price that moves faster settles sooner after a cold start, but swings at a TTL of a minute.
const (
	// basePrice sets the scale. A queue makes each request more cost the others
	// 1/(1 − load)² times what it does when idle, and a settled price follows that.
	basePrice = 5
	// beyondFull keeps the step finite at a LOAD of 255.
	beyondFull = 1.02
	// maxPrice is above any difference in distance. More would only take long to come down.
	maxPrice = 1000
	// firstLoad caps the load that a first report is believed to stand at.
	firstLoad = 0.8
	// mostSurcharge is added at once to a mirror that is full. The price would take minutes to turn the clients away.
	mostSurcharge = 150

	// priceRate is slow beside the minute for which clients keep an address, or the price would swing.
	priceRate = 0.001
	// priceHaste speeds up a price that is far from explaining the load.
	priceHaste = 2
	// leastFirstPrice spreads the clients out while the mirrors' sizes are unknown.
	leastFirstPrice = 60
	// halfLoad is the LOAD from which a mirror has a surcharge, and no twin.
	halfLoad = 128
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

// gap is above 0 while a mirror is fuller than its price explains.
func (p Price) gap(load uint8) float64 {
	settled := 1 - math.Sqrt(basePrice/(float64(p)+basePrice)) // the load at which this price stays
	return math.Log((beyondFull - settled) / (beyondFull - float64(load)/math.MaxUint8))
}

func (p Price) grown(by float64) Price {
	return Price(min(max((float64(p)+basePrice)*math.Exp(by)-basePrice, 0), maxPrice))
}

// ramp rises gently at first, from 0 at a load to 1 at the highest.
func ramp(load, from uint8) float64 {
	excess := float64(max(int(load)-int(from), 0)) * (1 / float64(math.MaxUint8-from))
	return excess * excess
}

// Cost returns what a mirror's load adds to its round trip.
func (m *Mirror) Cost() float64 { return float64(m.Price) + mostSurcharge*ramp(m.Load, halfLoad) }

// AtomicPrice is a name server's price for a mirror. One goroutine moves it, and queries read it.
type AtomicPrice struct{ bits atomic.Uint64 }

// NewAtomicPrice takes a mirror's first report.
func NewAtomicPrice(load uint8) *AtomicPrice {
	m := new(AtomicPrice)
	m.Set(max(FirstPrice(load), leastFirstPrice))
	return m
}

// Price returns the price.
func (m *AtomicPrice) Price() Price { return Price(math.Float64frombits(m.bits.Load())) }

// Set is for a price that was stored.
func (m *AtomicPrice) Set(p Price) { m.bits.Store(math.Float64bits(float64(p))) }

// Follow takes a load that has held for some seconds.
func (m *AtomicPrice) Follow(load uint8, elapsed time.Duration) {
	price := m.Price()
	gap := price.gap(load)
	rate := priceRate * (1 + priceHaste*gap*gap)
	m.Set(price.grown(gap * rate * elapsed.Seconds()))
}
