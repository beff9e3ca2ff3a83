package fastest

import "time"

// SlowStart is how long a mirror that was down takes to get all its clients back. By then its reports show the first.
const SlowStart = time.Minute

// oneAnswer is the unit of the counts that queries add to. Sets of two to four divide it.
const oneAnswer = 3 << 14

// Gauges are what changes of a mirror between two reports. Each may be nil.
type Gauges struct {
	Price    *AtomicPrice // nil unless it reports
	Forecast *Forecast
	Quota    *Quota     // nil unless a mirror of its name has a max_share
	BackAt   *time.Time // when it came back from DOWN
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
		m.QuotaUsed = g.Quota.used()
	}
	if g.BackAt != nil {
		m.Withheld = min(max(1-now.Sub(*g.BackAt).Seconds()/SlowStart.Seconds(), 0), 1)
	}
}

// Count takes an answer that has this mirror among some, as [Lookahead.Classify] has classed it.
func (g *Gauges) Count(class Class, among int) {
	part := uint64(oneAnswer / among)
	if g.Forecast != nil && class == Demand {
		g.Forecast.given.Add(part)
	}
	if g.Quota != nil && class != Repeat {
		g.Quota.count(part)
	}
}
