package live

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

// lookahead is the counts of a zone's answers, which policy fastest corrects the loads by.
type lookahead struct {
	*fastest.Lookahead
	forecasts map[netip.Addr]*fastest.Forecast // of the addresses with a grant
	agentless fastest.Forecast                 // of all others together
	capped    map[*Name]bool                   // those with quotas
	isPaused  bool
	ttl       uint32 // the longest of a live name
}

// prepareLookahead is for a new zone or policy. What has been learnt of the addresses stays.
func (t *Table) prepareLookahead() {
	if !t.policy.Fastest || len(t.policy.Agents)+len(t.policy.MaxShares) == 0 {
		t.lookahead = nil
		return
	}
	if t.lookahead == nil {
		t.lookahead = &lookahead{Lookahead: new(fastest.Lookahead), forecasts: map[netip.Addr]*fastest.Forecast{}, isPaused: true}
	}
	t.lookahead.capped = map[*Name]bool{}
	t.lookahead.ttl = 0
}

// follow gives a steered name's new roster the counts that its answers go to.
func (l *lookahead) follow(n *Name, r *roster) {
	if !n.Live {
		return
	}
	r.lookahead = l.Lookahead
	if slices.ContainsFunc(r.slots, func(s slot) bool { return s.maxShare > 0 }) {
		r.quotas = new([2]fastest.Quotas)
		l.capped[n] = true
	} else {
		delete(l.capped, n)
	}
	for i := range r.slots {
		s := &r.slots[i]
		family := familyOfAddress(s.address)
		l.ttl = max(l.ttl, r.ttls[family])
		s.forecast = l.forecastOf(s)
		if r.quotas != nil {
			s.quota = r.quotas[family].Add(s.maxShare)
		}
	}
}

func (l *lookahead) forecastOf(s *slot) *fastest.Forecast {
	if !s.isGranted {
		return &l.agentless
	}
	if l.forecasts[s.address] == nil {
		l.forecasts[s.address] = new(fastest.Forecast)
	}
	return l.forecasts[s.address]
}

// isStepping is false while no agent reports and no share is capped. A zone then costs nothing.
func (t *Table) isStepping() bool {
	return t.lookahead != nil && (t.isReported || len(t.lookahead.capped) > 0)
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
	machines := t.machines()
	if t.lookahead.isPaused {
		t.lookahead.Clear(machines)
	}
	t.isReported = t.movePrices(now)
	t.lookahead.Step(machines, t.lookahead.ttl)
	if t.lookahead.isPaused = !t.isStepping(); t.lookahead.isPaused {
		t.lookahead.Clear(machines)
	}
	for n := range t.lookahead.capped {
		for family := range n.roster.quotas {
			n.roster.quotas[family].Step()
		}
	}
}

// reporter is what tells one agent from another. It reports each address on its own.
type reporter struct {
	key    string // empty if none reports
	load   uint8
	family int
}

// machines takes an address of each family to be one machine if one key reports the same load for both.
func (t *Table) machines() []fastest.Machine {
	machines := make([]fastest.Machine, 1, 1+len(t.lookahead.forecasts))
	machines[0].Forecasts = []*fastest.Forecast{&t.lookahead.agentless}
	single := map[reporter]int{} // the machines that have one address so far
	for address, forecast := range t.lookahead.forecasts {
		m, key := t.addresses[address].machine()
		family := familyOfAddress(address)
		partner := reporter{key, m.Load, 1 - family}
		if i, ok := single[partner]; ok && key != "" {
			machines[i].Forecasts = append(machines[i].Forecasts, forecast)
			delete(single, partner)
			continue
		}
		single[reporter{key, m.Load, family}] = len(machines)
		m.Forecasts = []*fastest.Forecast{forecast}
		machines = append(machines, m)
	}
	return machines
}

// machine returns the highest load that is reported for an address, and the key of its last report.
func (h stateByName) machine() (m fastest.Machine, key string) {
	var last *Entry
	for _, named := range h {
		if load, ok := named.runningLoad(); ok {
			m.Reports = true
			m.Load = max(m.Load, load)
			last = newest(last, named.latest(Report))
		}
	}
	if last == nil {
		return m, ""
	}
	return m, last.Signer()
}

func (t *Table) sweepForecasts() {
	if t.lookahead != nil {
		maps.DeleteFunc(t.lookahead.forecasts, func(address netip.Addr, _ *fastest.Forecast) bool { return !t.Has(address) })
	}
}
