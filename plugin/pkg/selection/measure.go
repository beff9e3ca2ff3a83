package selection

import (
	"context"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// measurement probes and ranks the mirrors of one name.
type measurement struct {
	prober   *prober
	deadline time.Time
	maxAge   time.Duration // of a series that may be shared
	pending  []trial       // neither answered nor failed when their group was left
	starved  bool          // a mirror was not probed in time, through no fault of its own

	prices  *fastest.ClientPrices
	policy  Policy
	mirrors []Mirror
	early   func([]Mirror) // takes the ranking so far, once; nil if nobody wants it
}

func loadsOf(mirrors []Mirror) (loads []fastest.AddressLoad) {
	for _, m := range mirrors {
		if m.HasRecord() && m.State.Usable() && m.Err == nil {
			loads = append(loads, fastest.AddressLoad{Address: m.Address, Load: m.Record.Load})
		}
	}
	return loads
}

// trial is one mirror's part in a group.
type trial struct {
	mirror *Mirror
	target probe.Target
	plan   schedule
	impact uint8
	rounds []*series
}

// outcome adds up the rounds. The error is the first round's, whose TIMEOUT counts.
func (t *trial) outcome() (sum tally) {
	for _, s := range slices.Backward(t.rounds) {
		round := s.read()
		sum = tally{sum.sent + round.sent, sum.answered + round.answered, sum.total + round.total, round.err, round.firstSent}
	}
	return sum
}

func (t *trial) candidate(outcome tally) rank.Candidate {
	return rank.Candidate{Load: t.mirror.Record.Load, Impact: t.impact, Response: outcome.total / time.Duration(max(outcome.answered, 1))}
}

func (t *trial) answered() bool { return t.plan.count == 0 || t.outcome().answered > 0 }

// byRecords probes one group after another, until one has an answer.
func (m *measurement) byRecords(ctx context.Context, mirrors []Mirror) {
	m.mirrors = mirrors
	for _, group := range groups(mirrors) {
		lastResort := !group[0].State.Usable()
		if lastResort && slices.ContainsFunc(mirrors, func(m Mirror) bool { return m.State.Usable() }) || time.Now().After(m.deadline) {
			return
		}
		var trials []trial
		for _, mirror := range group {
			if d := mirror.Record; mirror.HasRecord() {
				target := probe.Target{Source: mirror.Source, Address: mirror.Address, Service: d.Service}
				trials = append(trials, trial{mirror: mirror, target: target, plan: scheduleOf(d), impact: d.Impact})
			}
		}
		if m.probeGroup(ctx, trials) {
			return
		}
	}
}

// byDistance ranks mirrors without records, by the first method that any answers.
func (m *measurement) byDistance(ctx context.Context, mirrors []Mirror, methods []probe.Target) {
	group := slices.Concat(groups(mirrors)...)
	for _, target := range methods {
		m.pending = nil
		trials := make([]trial, len(group))
		for i, mirror := range group {
			mirror.State, mirror.Err = Unranked, nil
			target.Source, target.Address = mirror.Source, mirror.Address
			trials[i] = trial{mirror: mirror, target: target, plan: plainSchedule, impact: math.MaxUint8}
		}
		if m.probeGroup(ctx, trials) || time.Now().After(m.deadline) {
			return
		}
	}
}

// byServices ranks mirrors without records by the first service that any answers on, and requires the rest.
func (m *measurement) byServices(ctx context.Context, mirrors []Mirror, services []record.Service) {
	untried := slices.Clone(mirrors)
	for i, service := range services {
		if tried, isServed := m.try(ctx, untried, service); isServed {
			copy(mirrors, tried)
			m.require(ctx, mirrors, untried, services[i+1:])
			return
		}
	}
}

// require unranks the mirrors that lack a service which another has.
func (m *measurement) require(ctx context.Context, mirrors, untried []Mirror, services []record.Service) {
	m.early = nil
	for _, service := range services {
		tried, isServed := m.try(ctx, untried, service)
		for i := range mirrors {
			if isServed && mirrors[i].State == Ranked && tried[i].State != Ranked {
				mirrors[i] = tried[i]
			}
		}
	}
}

// try ranks copies of the mirrors by one service.
func (m *measurement) try(ctx context.Context, mirrors []Mirror, service record.Service) (tried []Mirror, isServed bool) {
	pending := m.pending
	tried = slices.Clone(mirrors)
	m.byDistance(ctx, tried, []probe.Target{{Service: service}})
	m.pending = pending // these trials have ended with the wait
	return tried, slices.ContainsFunc(tried, func(m Mirror) bool { return m.State == Ranked })
}

// probeGroup runs one or two rounds, and reports whether it ranked any mirror.
func (m *measurement) probeGroup(ctx context.Context, trials []trial) bool {
	var wait, refresh, timeout time.Duration
	for _, t := range trials {
		wait, refresh, timeout = max(wait, t.plan.wait), max(refresh, t.plan.refresh), max(timeout, t.plan.timeout)
	}
	start := time.Now()
	limit, cancel := context.WithTimeout(ctx, min(timeout, time.Until(m.deadline)))
	defer cancel()

	first := m.startRound(ctx, trials, 1)
	stopWatching := m.watch(limit, trials, wait)
	await(limit, first, wait)
	stopWatching()
	open := func(t trial) bool { return t.outcome().err == nil }
	again := wait+refresh < timeout && !anyAnswered(trials) && slices.ContainsFunc(trials, open)
	if again && lifecycle.Sleep(limit, refresh) && !anyAnswered(trials) {
		await(limit, m.startRound(ctx, trials, 2), 2*wait)
	}
	return m.settle(trials, time.Since(start))
}

func anyAnswered(trials []trial) bool {
	return slices.ContainsFunc(trials, func(t trial) bool { return t.answered() })
}

func (m *measurement) startRound(ctx context.Context, trials []trial, round int) (started []*series) {
	for i := range trials {
		if t := &trials[i]; t.plan.count > 0 && t.outcome().err == nil {
			s := m.prober.start(ctx, t.target, t.plan, round, m.maxAge)
			t.rounds, started = append(t.rounds, s), append(started, s)
		}
	}
	return started
}

// await returns when no probe is outstanding, or after the wait.
func await(ctx context.Context, all []*series, wait time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for _, s := range all {
		select {
		case <-s.done:
		case <-ctx.Done():
		}
	}
}

func (m *measurement) settle(trials []trial, elapsed time.Duration) bool {
	var ranked []*Mirror
	var candidates []rank.Candidate
	var addresses []netip.Addr
	for _, t := range trials {
		mirror, outcome := t.mirror, t.outcome()
		if outcome.answered > 0 || t.plan.count == 0 {
			candidates = append(candidates, t.candidate(outcome))
			addresses = append(addresses, mirror.Address)
			mirror.State = Ranked
			mirror.RTT = candidates[len(candidates)-1].Response
			ranked = append(ranked, mirror)
			continue
		}
		if outcome.err == nil && outcome.sent > 0 && elapsed >= t.plan.timeout {
			outcome.err = errSilent // its series ends at this same moment
		}
		mirror.Err, m.starved = outcome.err, m.starved || outcome.sent == 0
		if outcome.failed() && mirror.State == Unranked {
			mirror.State = Unavailable
		} else if outcome.err == nil {
			m.pending = append(m.pending, t)
		}
	}
	for i, score := range m.pricedScores(candidates, addresses) {
		ranked[i].Score = score
	}
	return len(ranked) > 0
}

// pricedScores counts each address's price for its share. METRIC stays as it was published.
func (m *measurement) pricedScores(candidates []rank.Candidate, addresses []netip.Addr) []rank.Score {
	scores := rank.Scores(candidates)
	for i := range candidates {
		candidates[i].Response = m.prices.WithPrice(addresses[i], candidates[i].Response)
	}
	for i, priced := range rank.Scores(candidates) {
		scores[i].Share = priced.Share
	}
	return scores
}
