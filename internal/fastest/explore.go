package fastest

import (
	"math"
	"sync/atomic"
	"time"
)

// urgency is how much could be learnt by sending a client to a mirror.
type urgency uint8

const (
	settled  urgency = iota
	unlikely         // only a surprise would make it better
	doubtful         // it could be better, and its sample is old
	unheard          // it could be better, and has no sample that fits the client
)

// exploringShare is the share of answers for the most urgent mirrors. Together they stay under 1% of all answers in simulation.
var exploringShare = [...]float64{unlikely: 0.0025, doubtful: 0.02, unheard: 0.05}

const (
	// roomBelow is the LOAD from which a mirror gets no clients to learn from: 85%, just short of saturated.
	roomBelow = 217
	// worthFinding is the least that a client must stand to gain, since a detour costs a near one most.
	// At 0, simulated downloads on real round trips take 3% longer at half load.
	worthFinding = 20
	// straightest is the best that a path can be, against the estimate from its ends' places: light takes 10 ms of its 16.
	straightest = 0.6
)

// knowledge is what is known of a client beyond its samples.
type knowledge struct {
	measured bool // it has samples of its own, so those who get its answers are in it
	full     bool // a new sample would push another out
}

// explore moves a little of the shares to the mirrors that have most to tell.
func (d *Decision) explore(k knowledge, now time.Time) {
	best := math.Inf(1)
	for i := range d.Ratings {
		if d.Mirrors[i].Tier == 0 {
			best = min(best, d.Ratings[i].RoundTrip+d.Mirrors[i].Cost())
		}
	}
	at := tickOf(now)
	most := settled
	for i := range d.Ratings {
		r, m := &d.Ratings[i], &d.Mirrors[i]
		// One that gets as many answers anyway needs no more.
		if m.Tier == 0 && m.Load < roomBelow && m.Withheld == 0 && r.Share*m.addresses() < exploringShare[unheard] && m.Site.Measuring(now) {
			r.urgency = r.urgencyFor(k, best-m.Cost(), at)
			most = max(most, r.urgency)
		}
	}
	if most == settled {
		return
	}

	total := 0.0
	for i := range d.Ratings {
		if r := &d.Ratings[i]; r.urgency == most {
			r.Exploring = 1 / d.Mirrors[i].addresses()
			total += r.Exploring
		}
	}
	whole := exploringShare[most] * d.tries.backoff(d.key)
	for i := range d.Ratings {
		r := &d.Ratings[i]
		r.Exploring *= whole / total
		r.Share = r.Share*(1-whole) + r.Exploring
	}
}

// urgencyFor takes the round trip that the mirror would have to beat.
func (r *Rating) urgencyFor(k knowledge, toBeat float64, now tick) urgency {
	ownAge := r.samples[Measured].age(now)
	age := min(ownAge, r.samples[Neighbours].age(now))
	likely := r.byPlace*straightest < toBeat
	switch {
	case toBeat <= worthFinding, ownAge <= lately, age <= lately && !k.measured:
		return settled
	case k.full && ownAge == never:
		return unlikely
	case age == never && likely:
		return unheard
	case age > lately && likely:
		return doubtful
	}
	return unlikely
}

// tries counts, for each neighbourhood, the exploring answers since it last
// taught us something. Neighbourhoods that share a counter only explore sooner
// or later than they should.
type tries [1 << 18]atomic.Uint32

// At 5%, 16 tries take an hour for a cache that asks every 10 s. The last halving leaves two tries in seven hours.
const (
	triesPerHalving = 16
	maxHalvings     = 6
)

func (t *tries) counter(key neighbourhood) *atomic.Uint32 { return &t[uint64(key)%uint64(len(t))] }

// backoff falls from 1 while exploring teaches nothing, as for a resolver whose clients are elsewhere.
func (t *tries) backoff(key neighbourhood) float64 {
	halvings := min(t.counter(key).Load()/triesPerHalving, maxHalvings)
	return 1 / float64(uint(1)<<halvings)
}

// NoteExploring is for each exploring answer that is sent.
func (a *RTTMap) NoteExploring(client Client) {
	if c := a.tries.Load().counter(client.neighbourhood()); c.Load() < triesPerHalving*maxHalvings {
		c.Add(1)
	}
}

func (t *tries) learnt(client Client) {
	t.counter(client.neighbourhood()).Store(0)
	if !client.InDatabase {
		t.counter(Client{Address: client.Address}.neighbourhood()).Store(0)
	}
}

func (t *tries) relax() {
	for i := range t {
		if n := t[i].Load(); n > 0 {
			t[i].Store(n - min(n, triesPerHalving))
		}
	}
}
