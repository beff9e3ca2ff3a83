package fastest

import (
	"math"
	"sync/atomic"
)

const (
	// cellsPerRadius makes an area about 2,000 km across.
	cellsPerRadius = 3
	side           = 2*cellsPerRadius + 1
	// An area's answers count up to this many times its usual rate, and a trickle more in each TTL.
	allowedRate, trickle = 1.2, 0.1
	// What it has not used is saved for a burst, up to some answers and a part of a TTL's.
	leastBurst, burstPart = 4, 0.25
	// The usual rate follows at most this many times itself, and a few answers more in each TTL.
	// So a lasting rise is taken in, and a flood of minutes is not.
	mostGrowth, leastGrowth = 1.5, 2
	// recentOver is the time in seconds that evens out the bursts.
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

// step ends a second. While it is learning, every answer counts, and the usual rate is the mean over some seconds.
func (all *areas) step(ttl float64, isLearning bool, over float64) {
	for i := range all {
		a := &all[i]
		asked := float64(a.asked.Swap(0))
		approach(&a.recent, asked, recentOver)
		if isLearning {
			approach(&a.usual, asked, over)
			a.saved = leastBurst
			a.withheld.Store(0)
			continue
		}
		approach(&a.usual, min(a.recent, mostGrowth*a.usual+leastGrowth/ttl), usualOver)
		a.saved -= min(asked, math.Floor(a.saved))
		a.saved = min(a.saved, leastBurst+burstPart*a.usual*ttl) + allowedRate*a.usual + trickle/ttl
		a.withheld.Store(^uint32(a.saved))
	}
}
