package fastest

import (
	"math"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

// Mirror is an address that could be answered.
type Mirror struct {
	Place  Place
	Site   *Site // nil if it has never measured
	Load   uint8
	Price  Price
	Weight float64 // its size
	// Tier is 0 for the priority in use and better ones, and rises with each worse one.
	Tier int
}

// Rating is how a mirror stands for one client.
type Rating struct {
	RoundTrip float64
	Source    Source
	Share     float64 // the chance of coming first in an answer
	Exploring float64 // the part of Share that is only there to learn

	byPlace float64
	figures [Measured + 1]figure
	urgency urgency
}

// Decision is the working space for one client, and can be used again. Fill in
// Mirrors, in the order of their tiers, and call [Atlas.Decide].
type Decision struct {
	Mirrors []Mirror
	Ratings []Rating // for each mirror
	// Scope is the length of the widest prefix around the client in which the
	// atlas tells no networks apart. Two such prefixes are the same or disjoint.
	Scope int

	tries *tries
	key   neighbourhood
	turns *turns
	order []int
}

// Decide rates the mirrors for a client.
func (a *Atlas) Decide(d *Decision, client Client, now time.Time) {
	d.Ratings = slices.Grow(d.Ratings[:0], len(d.Mirrors))[:len(d.Mirrors)]
	clear(d.Ratings)
	d.tries = a.tries.Load()
	d.turns = &a.turns
	d.key = client.neighbourhood()
	d.Scope = 0
	var own, shared figures
	mixed := false
	if d.tries != nil {
		e := a.edition.Load()
		network, sharedBits := e.networks.find(keyOf(client.Address))
		// Less the family's bit, plus the one that tells it from the nearest.
		d.Scope = min(sharedBits, NetworkOf(client.Address).Bits())
		network.noteAsked(tickOf(now))
		own = network.read()
		if n := e.neighbourhoods.get(d.key); n != nil {
			shared = n.read()
			mixed = n.mixed.Load()
		}
	}
	d.estimate(client, &own, &shared)
	d.weigh()
	if d.tries != nil {
		d.explore(knowledge{measured: !own.isEmpty(), mixed: mixed, full: own.isFull() || shared.isFull()}, now)
	}
}

// weigh shares the answers out, tier by tier.
func (d *Decision) weigh() {
	left := 1.0
	for start := 0; start < len(d.Mirrors) && left > 0; {
		end := start
		leastLoad := uint8(math.MaxUint8)
		for ; end < len(d.Mirrors) && d.Mirrors[end].Tier == d.Mirrors[start].Tier; end++ {
			leastLoad = min(leastLoad, d.Mirrors[end].Load)
		}
		passedOn := 0.0
		if end < len(d.Mirrors) {
			passedOn = left * mostOverflow * ramp(leastLoad, saturated)
		}
		share(d.Mirrors[start:end], d.Ratings[start:end], left-passedOn)
		left = passedOn
		start = end
	}
}

const (
	// saturated is the LOAD above which a mirror has no room: 90%.
	saturated = 230
	// mostOverflow is the part of a tier's answers that goes to the next when all of it is full.
	mostOverflow = 0.75
	// nearEnough keeps 1 ms against 2 ms from being a reason to send everyone to one mirror.
	nearEnough = 8
)

// share divides a part of the answers among the mirrors of a tier.
func share(mirrors []Mirror, ratings []Rating, whole float64) {
	total := 0.0
	for i := range mirrors {
		m := &mirrors[i]
		ratings[i].Share = m.Weight * rank.Headroom(m.Load) / eighthPower(ratings[i].RoundTrip+m.Cost()+nearEnough)
		total += ratings[i].Share
	}
	for i := range ratings {
		ratings[i].Share *= whole / total
	}
}

func eighthPower(x float64) float64 {
	x *= x
	x *= x
	return x * x
}

// Draw returns the indexes of up to count mirrors, drawn by their shares, and
// whether the first is there to explore. The random function returns values in
// [0, 1). The result holds until the next call.
func (d *Decision) Draw(count int, random func() float64) (chosen []int, exploring bool) {
	d.order = slices.Grow(d.order[:0], len(d.Ratings))
	for i := range d.Ratings {
		if d.Ratings[i].Share > 0 {
			d.order = append(d.order, i)
		}
	}
	share := func(i int) float64 { return d.Ratings[i].Share }
	rank.Draw(d.order, 1, share, func() float64 { return d.turns.next(d.key) })
	rank.Draw(d.order[1:], count-1, share, random)
	first := &d.Ratings[d.order[0]]
	exploring = first.Exploring > 0 && random()*first.Share < first.Exploring
	if exploring {
		d.tries.tried(d.key)
	}
	return d.order[:min(count, len(d.order))], exploring
}
