package selection

import (
	"context"
	"slices"
	"time"
)

// launch starts a measurement, unless one is under way or there is no room.
func (e *Engine) launch(en *entry) {
	if en.flight != nil || en.evicted || e.measurements == maxMeasurements || e.ctx.Err() != nil {
		return
	}
	e.measurements++
	f := e.newFlight()
	en.flight = f
	en.due = false
	e.running.Go(func() {
		start := time.Now()
		result, pending, err := e.measure(en, f)
		e.publish(en, result, err, time.Since(start))
		for _, t := range pending {
			<-t.rounds[0].done
			if outcome := t.outcome(); outcome.failed() {
				e.Demote(en.key, Mirror{Source: t.target.Source, Address: t.target.Address, State: Unranked}, Unavailable, outcome.err)
			}
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		e.measurements--
	})
}

func (e *Engine) measure(en *entry, f *Flight) (*Result, []trial, error) {
	ctx, cancel := context.WithTimeout(e.ctx, maxFetch)
	defer cancel()
	facts, err := en.fetch(ctx)
	if err != nil {
		return nil, nil, err
	}
	fetched := time.Now()
	mirrors := e.config.list(facts, en.key.Service)
	m := measurement{prober: e.prober, deadline: fetched.Add(maxWait), maxAge: max(facts.TTL/2, minShareAge), prices: &en.prices}
	switch {
	case slices.ContainsFunc(mirrors, func(m Mirror) bool { return m.HasRecord() }):
		close(f.mirrored)
		en.prices.See(loadsOf(mirrors), fetched)
		m.policy = e.config.Policy
		m.early = func(ranking []Mirror) { f.setEarly(newResult(ranking, fetched.Add(facts.TTL))) }
		untried := slices.Clone(mirrors)
		m.byRecords(e.ctx, mirrors)
		m.require(e.ctx, mirrors, untried, e.config.Required)
	case len(e.config.Required) > 0:
		m.byServices(e.ctx, mirrors, e.config.Required)
	default:
		m.byDistance(e.ctx, mirrors, e.config.Methods)
	}
	lifetime := max(facts.TTL-time.Since(fetched), minLifetime)
	if m.starved {
		lifetime = min(lifetime, starvedLifetime)
	}
	return newResult(mirrors, time.Now().Add(lifetime)), m.pending, nil
}

func (e *Engine) publish(en *entry, result *Result, err error, took time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	result = en.flight.finish(result, err)
	en.flight = nil
	if err != nil || en.evicted {
		return // an earlier result lasts out its TTL
	}
	en.result, en.used, en.due = result, false, false
	if en.timer != nil {
		en.timer.Stop()
	}
	lifetime := time.Until(result.Expires)
	en.timer = time.AfterFunc(max(lifetime-took-refreshMargin, lifetime/2), func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		if en.due = true; en.used {
			e.launch(en)
		}
	})
}
