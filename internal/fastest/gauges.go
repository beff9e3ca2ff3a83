package fastest

import "time"

// longestSlowStart is how long a mirror that was down for long takes to get all its clients back. By then its reports show the first.
const longestSlowStart = time.Minute

// SlowStart gives a mirror its clients back little by little.
type SlowStart struct {
	From   time.Time
	Length time.Duration
}

// SlowStartAfter lasts as long as an outage did, since a short one has left nothing cold.
func SlowStartAfter(outage time.Duration, now time.Time) SlowStart {
	return SlowStart{now, min(outage, longestSlowStart)}
}

// End returns when the mirror has all its clients.
func (s SlowStart) End() time.Time { return s.From.Add(s.Length) }

// oneAnswer is the unit of the counts that queries add to. Sets of two to four divide it.
const oneAnswer = 3 << 14

// Gauges are what changes of a mirror between two reports. Each may be nil.
type Gauges struct {
	Price     *AtomicPrice // nil unless it reports
	Forecast  *Forecast
	Quota     *Quota // nil unless a mirror of its name has a max_share
	SlowStart *SlowStart
}

// Apply takes a mirror with its reported load, and makes it ready for a decision.
func (g *Gauges) Apply(m *Mirror, now time.Time) {
	m.Silent = g.Price == nil
	if g.Price != nil {
		m.Price = g.Price.Price()
	}
	if g.Price != nil && g.Forecast != nil {
		m.Load = g.Forecast.expected(m.Load)
	}
	if g.Quota.Most() > 0 {
		m.Capped = true
		m.QuotaUsed = g.Quota.used(now)
	}
	if s := g.SlowStart; s != nil {
		m.Withheld = min(max(1-now.Sub(s.From).Seconds()/s.Length.Seconds(), 0), 1)
	}
}

// Count takes an answer that has this mirror among some, as [Lookahead.Classify] has classed it.
func (g *Gauges) Count(class Class, among int, now time.Time) {
	if g.Forecast != nil && class == Demand {
		g.Forecast.given.Add(uint64(oneAnswer / among))
	}
	if g.Quota != nil && class != Repeat {
		g.Quota.count(1/float64(among), now)
	}
}
