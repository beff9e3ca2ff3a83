package autottl

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

var (
	listedTTL = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "coredns_autottl_listed_ttl_seconds", Help: "The TTL of each listed record set, and why it last changed.",
	}, []string{"block", "name", "type", "reason"})
	periodQueries = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "coredns_autottl_period_queries", Help: "Queries in the last review period.",
	}, []string{"block"})
	periodDuplicates = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "coredns_autottl_period_duplicates", Help: "Duplicates in the last review period.",
	}, []string{"block"})
)

// reviewer holds the list and the running period. It outlives Corefile reloads.
type reviewer struct {
	block   string
	counter *counter
	list    atomic.Pointer[controlList]

	mu    sync.Mutex // two instances overlap in a reload
	began time.Time
}

func newReviewer(block string) *reviewer {
	r := &reviewer{block: block, counter: newCounter(), began: time.Now()}
	r.list.Store(&controlList{})
	return r
}

func (r *reviewer) Close() {
	for _, gauge := range []*prometheus.GaugeVec{listedTTL, periodQueries, periodDuplicates} {
		gauge.DeletePartialMatch(prometheus.Labels{"block": r.block})
	}
}

func (r *reviewer) run(ctx context.Context, c *config) {
	for ctx.Err() == nil {
		lifecycle.Sleep(ctx, r.reviewIfDue(c))
	}
}

// reviewIfDue returns the time until the next review.
func (r *reviewer) reviewIfDue(c *config) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	if left := c.review - time.Since(r.began); left > 0 {
		return left
	}
	r.began = time.Now()
	p, before := r.counter.take(), *r.list.Load()
	after := control(before, p, c.limits)
	r.publish(after)
	periodQueries.WithLabelValues(r.block).Set(p.total.queries)
	periodDuplicates.WithLabelValues(r.block).Set(p.total.duplicates)
	if logChanges(before, after, p) && c.statePath != "" {
		if err := saveList(c.statePath, after); err != nil {
			log.Errorf("cannot save the list: %v", err)
		}
	}
	return c.review
}

func (r *reviewer) publish(list controlList) {
	r.list.Store(&list)
	listedTTL.DeletePartialMatch(prometheus.Labels{"block": r.block})
	for set, entry := range list {
		listedTTL.WithLabelValues(r.block, set.name, dns.Type(set.rrtype).String(), entry.reason).Set(float64(entry.ttl))
	}
}

// logChanges reports whether there were any.
func logChanges(before, after controlList, p period) (changed bool) {
	for set, entry := range after {
		if c := p.sets[set]; entry.ttl != before[set].ttl {
			changed = true
			log.Infof("%s %s is listed with TTL %d: %s (%.0f of the zone's %.0f queries, %.0f duplicates)", set.name, dns.Type(set.rrtype),
				entry.ttl, strings.ReplaceAll(entry.reason, "_", " "), c.queries, p.total.queries, c.duplicates)
		}
	}
	for set := range before {
		if _, stays := after[set]; !stays {
			changed = true
			log.Infof("%s %s is back at its default TTL, and leaves the list", set.name, dns.Type(set.rrtype))
		}
	}
	return changed
}
