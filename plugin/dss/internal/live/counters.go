package live

import (
	"math"
	"time"

	"github.com/coredns-dss/dss/internal/counters"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// A price may drift from the stored one by a part of it, and by some milliseconds.
const priceSlack, leastDrift = 0.1, 1

// prepareCounters is for a new zone or policy. What has been learnt of the addresses stays.
func (t *Table) prepareCounters() {
	t.countedTTL = 0
	if !t.policy.Fastest || len(t.policy.Agents)+len(t.policy.MaxShares) == 0 {
		t.counters = nil
	} else if t.counters == nil {
		t.counters = counters.NewZone()
	}
}

// pricesOf returns the price of each of the records that have just been gathered.
func (t *Table) pricesOf(n *name) []*fastest.AtomicPrice {
	if t.counters == nil {
		return nil
	}
	prices := make([]*fastest.AtomicPrice, len(t.records))
	for i := range t.records {
		if f := &t.records[i]; f.Report != nil && !f.Report.Expired {
			prices[i] = t.priceFor(counters.Key{Name: n.Owner, Address: f.Address}, f.Report)
		}
	}
	return prices
}

// priceFor returns the price that goes with a report in force.
func (t *Table) priceFor(key counters.Key, report *facts.Entry) *fastest.AtomicPrice {
	held := t.facts.Of(key.Address)
	if report == held.InZone().Wide(facts.Report) {
		key.Name = policy.EveryName
	}
	if price := t.counters.Price(key); price != nil {
		return price
	}
	if stored := held.In(key.Name).Wide(facts.Pricing); stored != nil {
		return t.counters.StartPrice(key, stored.Price)
	}
	return t.counters.StartPrice(key, fastest.FirstPrice(report.Load))
}

func (t *Table) forgetPrice(key counters.Key) {
	if t.counters != nil {
		t.counters.ForgetPrice(key)
	}
}

// isStepping is false once no agent has reported for a while. A zone then costs nothing.
func (t *Table) isStepping() bool {
	return t.counters != nil && (t.isReported || t.counters.NeedsSteps())
}

// step moves the prices and the forecasts, once for each interval that has ended.
func (t *Table) step(now time.Time) {
	if !t.isStepping() || now.Sub(t.steppedAt) < fastest.StepInterval {
		return
	}
	t.steppedAt = t.steppedAt.Add(fastest.StepInterval)
	if now.Sub(t.steppedAt) >= fastest.StepInterval {
		t.steppedAt = now // we know nothing of a longer pause
	}
	t.reports = t.appendReports(t.reports[:0])
	t.isReported = len(t.reports) > 0
	t.counters.Step(t.reports, t.countedTTL)
	for _, r := range t.reports {
		t.storePrice(r.Key, now)
	}
}

// appendReports leaves out a mirror that is down, which so keeps the price that it had.
func (t *Table) appendReports(reports []counters.Report) []counters.Report {
	for address, held := range t.facts.Addresses {
		for owner, named := range held.Names {
			load, ok := named.RunningLoad()
			if !ok {
				continue
			}
			r := counters.Report{Key: counters.Key{Name: owner, Address: address}, Load: load, Signer: named.Latest(facts.Report).Signer()}
			if hosts := t.hosts.of[address]; len(hosts) > 0 {
				r.Host = hosts[0]
			}
			reports = append(reports, r)
		}
	}
	return reports
}

func (t *Table) storePrice(key counters.Key, now time.Time) {
	price := t.counters.Price(key)
	if price == nil {
		return
	}
	id := facts.WideID(key.Name, key.Address, facts.Pricing)
	var stored fastest.Price
	if entry := t.Entry(id); entry != nil {
		stored = entry.Price
	}
	if math.Abs(float64(price.Price()-stored)) > priceSlack*float64(stored)+leastDrift {
		t.facts.Put(facts.Item{ID: id, Entry: &facts.Entry{Version: now.UnixNano(), Price: price.Price()}}, false)
	}
}

func (t *Table) sweepCounters() {
	if t.counters != nil {
		t.counters.Keep(func(key counters.Key) bool { return t.facts.Of(key.Address).In(key.Name).Latest(facts.Report) != nil }, t.Has)
	}
}
