package steering

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/geo"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

var (
	answersBySource = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_fastest_answers_total", Help: "Answers under policy fastest, by where the first mirror's distance came from.",
	}, []string{"zone", "source"})
	exploringAnswers = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_exploring_answers_total", Help: "Those of them that were given to learn a round trip.",
	}, []string{"zone"})
)

type counters struct {
	bySource  [len(fastest.Sources)]prometheus.Counter
	exploring prometheus.Counter
}

func newCounters(origin string) (c counters) {
	for source, label := range fastest.Sources {
		c.bySource[source] = answersBySource.WithLabelValues(origin, label)
	}
	c.exploring = exploringAnswers.WithLabelValues(origin)
	return c
}

// Query asks for a name's addresses.
type Query struct {
	Owner      string
	Answer     *live.Answer
	Type       uint16 // A or AAAA
	Count      int
	Client     netip.Addr
	WantsScope bool
	Now        time.Time
}

// Choose appends the slots of the addresses for a client, and returns the length of
// the prefix for which they are drawn alike. It takes no lock. Under policy headroom that is 0.
// The decision is room to work in.
func (s *Steering) Choose(slots []int, q *Query, d *fastest.Decision) (_ []int, scope int) {
	g := s.current.Load()
	answer := q.Answer
	candidates := answer.Candidates(q.Type)
	if g == nil || len(candidates) == 0 {
		return answer.Steer(slots, q.Type, q.Count, rand.Float64), 0
	}
	now := q.Now
	client, alike := g.locator.Locate(q.Client)
	g.decide(d, candidates, client, now)
	chosen, exploring := d.Draw(q.Count, rand.Float64)

	g.counters.bySource[d.Ratings[chosen[0]].Source].Inc()
	if exploring {
		g.counters.exploring.Inc()
	} else if g.Plotted {
		g.sightings.note(q.Owner, client, candidates[chosen[0]].Address, now)
	}
	if q.WantsScope && hasChoice(d) {
		scope = max(alike, d.Scope)
	}
	for _, candidate := range chosen {
		slots = append(slots, candidates[candidate].Slot)
	}
	answer.NoteFirst(candidates[chosen[0]].Slot)
	return slots, scope
}

func (g *ground) decide(d *fastest.Decision, candidates []live.Candidate, client fastest.Client, now time.Time) {
	sites := g.atlas.Sites()
	d.Mirrors = slices.Grow(d.Mirrors[:0], len(candidates))[:len(candidates)]
	for i := range candidates {
		candidates[i].Rate(&d.Mirrors[i])
		d.Mirrors[i].Site = sites.Of(candidates[i].Address)
	}
	g.atlas.Decide(d, client, now)
}

// Prefetch prepares for choosing for some clients.
func (s *Steering) Prefetch(p *geo.Prefetcher, clients []netip.Addr) {
	if g := s.current.Load(); g != nil {
		g.locator.Prefetch(p, clients)
	}
}

// hasChoice reports whether more than one mirror has a share. That is the same for all clients.
func hasChoice(d *fastest.Decision) bool { return len(d.Ratings) > 1 && d.Ratings[1].Share > 0 }
