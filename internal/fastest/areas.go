package fastest

import (
	"math"
	"sync/atomic"
)

// Without areas, two minutes of invented subnets make simulated requests at 80% load take over four times as long.
const (
	// cellsPerRadius makes an area about 2,000 km across, which is about what one mirror serves.
	cellsPerRadius = 3
	side           = 2*cellsPerRadius + 1
	// An area's answers count up to this many times its usual rate, which allows for chance.
	allowedRate = 1.2
	// What it has not used is saved for a burst, up to some answers and a part of a TTL's, since caches ask in step.
	leastBurst, burstPart = 4, 0.25
	// The usual rate follows at most this many times itself, and a few answers more in each TTL.
	// So a lasting rise doubles it within seven minutes, and a flood of two adds a fifth.
	mostGrowth, leastGrowth = 1.5, 2
	// recentOver evens out the bursts, over two default TTLs. Without it and burstPart, a TTL of a minute swings.
	recentOver = 20
)

// areas lets each part of the world count only as many answers as it usually asks for.
// Queries that bring no clients, such as for invented subnets, then take the place of
// real ones nearby, and add nothing. Subnets and resolvers are kept apart.
type areas [2 * side * side * side]area

// area is a token bucket that queries need not lock.
type area struct {
	asked         atomic.Uint32 // in this step
	withheld      atomic.Uint32 // the complement of how many count, so that at first all do
	saved         float64
	recent, usual float64 // answers a second
}

func (all *areas) admit(p Place, isSubnet bool) bool {
	cell := func(v float32) int { return int((v + 1) * cellsPerRadius) }
	index := 2 * ((cell(p.x)*side+cell(p.y))*side + cell(p.z))
	if isSubnet {
		index++
	}
	a := &all[index]
	return a.asked.Add(1) <= ^a.withheld.Load()
}

// step ends a second. In the first minute every answer counts, and the usual rate is their mean.
func (all *areas) step(ttl, age float64) {
	for i := range all {
		a := &all[i]
		if a.asked.Load() == 0 && a.usual == 0 && a.recent == 0 && age > firstMinute {
			continue // as most are, in the sea
		}
		asked := float64(a.asked.Swap(0))
		approach(&a.recent, asked, recentOver)
		if age < firstMinute {
			approach(&a.usual, asked, age)
			a.saved = leastBurst
			continue
		}
		approach(&a.usual, min(a.recent, mostGrowth*a.usual+leastGrowth/ttl), usualOver)
		a.saved -= min(asked, math.Floor(a.saved))
		a.saved = min(a.saved, leastBurst+burstPart*a.usual*ttl) + allowedRate*a.usual
		a.withheld.Store(^uint32(a.saved))
	}
}
