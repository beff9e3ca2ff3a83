package fastest

import (
	"time"

	"github.com/coredns-dss/dss/internal/window"
)

// leastAllowed is how many answers a quota must allow in a minute to go by that. With
// fewer, one more would put its mirror a twentieth over, and it goes by the last hour.
const leastAllowed = 20

// Quotas counts the recent answers of one name and type, for max_share. The zero value is ready.
type Quotas struct{ total answerCount }

type answerCount struct {
	minute window.Minute
	hour   window.Hour
}

func (c *answerCount) add(part float64, now time.Time) {
	c.minute.Add(part, now)
	c.hour.Add(part, now)
}

// Quota is one mirror's part in that.
type Quota struct {
	of   *Quotas
	most float64
	own  answerCount
}

// Add takes the most that a mirror should get, up to 1. The mirrors without a limit have 0.
func (qs *Quotas) Add(most float64) *Quota { return &Quota{of: qs, most: most} }

// Most returns what Add was given. It takes nil.
func (q *Quota) Most() float64 {
	if q == nil {
		return 0
	}
	return q.most
}

func (q *Quota) count(part float64, now time.Time) {
	q.of.total.add(part, now)
	if q.most > 0 {
		q.own.add(part, now)
	}
}

// used returns the mirror's share of the answers, over the most that it should get.
func (q *Quota) used(now time.Time) float64 {
	if allowed := q.most * q.of.total.minute.Sum(now); allowed >= leastAllowed {
		return q.own.minute.Sum(now) / allowed
	}
	return q.own.hour.Sum(now) / (q.most * max(q.of.total.hour.Sum(now), 1))
}
