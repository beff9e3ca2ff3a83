package fastest

import (
	"slices"
	"sync/atomic"
)

const (
	// quotaFade takes a 30th off each second, which leaves answers as old on average as a minute's are.
	quotaFade = 30
	// leastAllowed is how many answers the smallest quota must allow before any are
	// forgotten. With fewer, one more would put its mirror far over.
	leastAllowed = 20 * oneAnswer
)

// Quotas counts the recent answers of one name and type, for max_share. The zero value is ready.
type Quotas struct {
	total atomic.Uint64
	all   []*Quota
}

// Quota is one mirror's part in that.
type Quota struct {
	of   *Quotas
	most float64
	own  atomic.Uint64
}

// Add is for each mirror, before any answer is counted. It takes the most that it should get, up to 1.
// The mirrors without a limit have 0.
func (qs *Quotas) Add(most float64) *Quota {
	q := &Quota{of: qs, most: most}
	if most > 0 {
		qs.all = append(qs.all, q)
	}
	return q
}

// Step lets the counts fade. It is called once for each [StepInterval].
func (qs *Quotas) Step() {
	total := qs.total.Load()
	if slices.ContainsFunc(qs.all, func(q *Quota) bool { return q.most*float64(total) < leastAllowed }) {
		return
	}
	qs.total.Add(-(total / quotaFade))
	for _, q := range qs.all {
		q.own.Add(-(q.own.Load() / quotaFade))
	}
}

// Most returns what Add was given. It takes nil.
func (q *Quota) Most() float64 {
	if q == nil {
		return 0
	}
	return q.most
}

func (q *Quota) count(part uint64) {
	q.of.total.Add(part)
	q.own.Add(part)
}

// used returns the mirror's share of the answers, over the most that it should get.
func (q *Quota) used() float64 {
	return float64(q.own.Load()) / (q.most * float64(max(q.of.total.Load(), 1)))
}
