package selection

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/rank"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Under SPREAD, the mirrors that have not answered yet may be left out of a first
// choice when they could have no more than this of it: each, and together.
const (
	mostOfOne = 0.04
	mostOfAll = 0.10
)

// lookFraction spaces the looks at the probes, by the time so far. Time alone can settle a choice.
const lookFraction = 32

// contender is a mirror while its group is being probed. One that is silent is
// at least as far away as its Response says.
type contender struct {
	rank.Candidate
	isSilent bool
}

// isSpreadSettled takes the shares that the contenders would have if the silent ones answered now.
func isSpreadSettled(contenders []contender, scores []rank.Score) bool {
	total := 0.0
	for i, c := range contenders {
		if !c.isSilent {
			continue
		}
		total += scores[i].Share
		if scores[i].Share > mostOfOne {
			return false
		}
	}
	return total <= mostOfAll
}

// isMetricSettled reports whether the best of those that have answered stays the
// best, whichever others answer before the wait is over. They change the maxima too.
func isMetricSettled(contenders []contender, wait time.Duration) bool {
	var answered []rank.Candidate
	var known, highest rank.Candidate // the maxima so far, and at most
	for _, c := range contenders {
		highest = higher(highest, c.Candidate)
		if !c.isSilent {
			answered = append(answered, c.Candidate)
			known = higher(known, c.Candidate)
		}
	}
	highest.Response = max(highest.Response, wait)
	best := slices.MinFunc(answered, func(a, b rank.Candidate) int {
		return cmp.Compare(metric(a, known), metric(b, known))
	})
	for _, c := range contenders {
		least := higher(known, c.Candidate)
		// The difference is linear in the reciprocal of each maximum, so the corners decide.
		for _, load := range []uint8{least.Load, highest.Load} {
			for _, response := range []time.Duration{least.Response, highest.Response} {
				if maxima := (rank.Candidate{Load: load, Response: response}); metric(c.Candidate, maxima) < metric(best, maxima) {
					return false
				}
			}
		}
	}
	return true
}

func higher(a, b rank.Candidate) rank.Candidate {
	return rank.Candidate{Load: max(a.Load, b.Load), Response: max(a.Response, b.Response)}
}

// metric is a candidate's METRIC among others that have these maxima.
func metric(c, maxima rank.Candidate) float64 {
	return rank.Scores([]rank.Candidate{c, maxima})[0].Metric()
}

// watch runs awaitChoice beside the round, so that its pauses never delay the whole ranking.
func (m *measurement) watch(ctx context.Context, trials []trial, wait time.Duration) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() { m.awaitChoice(ctx, trials, wait) })
	return func() {
		cancel()
		watcher.Wait()
	}
}

// awaitChoice gives the ranking so far once the silent mirrors no longer matter.
// It returns then, or when none is silent.
func (m *measurement) awaitChoice(ctx context.Context, trials []trial, wait time.Duration) {
	for start := time.Now(); m.early != nil; {
		contenders, of := contendersOf(trials)
		anySilent := slices.ContainsFunc(contenders, func(c contender) bool { return c.isSilent })
		anyAnswered := slices.ContainsFunc(contenders, func(c contender) bool { return !c.isSilent })
		if anyAnswered && (!anySilent || m.isSettled(contenders, of, wait)) {
			m.early(m.rankingSoFar(contenders, of))
			m.early = nil
		}
		if !anySilent || m.early == nil || !lifecycle.Sleep(ctx, max(time.Millisecond, time.Since(start)/lookFraction)) {
			return
		}
	}
}

// contendersOf leaves out the trials that have failed, and returns the mirror of each other.
func contendersOf(trials []trial) (contenders []contender, of []*Mirror) {
	for _, t := range trials {
		outcome := t.outcome()
		c := contender{Candidate: t.candidate(outcome), isSilent: outcome.answered == 0 && t.plan.count > 0}
		if c.isSilent && outcome.err != nil {
			continue
		}
		if c.isSilent && outcome.sent > 0 {
			c.Response = time.Since(outcome.firstSent)
		}
		contenders = append(contenders, c)
		of = append(of, t.mirror)
	}
	return contenders, of
}

func (m *measurement) scores(contenders []contender, of []*Mirror) []rank.Score {
	candidates := make([]rank.Candidate, len(contenders))
	addresses := make([]netip.Addr, len(contenders))
	for i, c := range contenders {
		candidates[i] = c.Candidate
		addresses[i] = of[i].Address
	}
	return m.pricedScores(candidates, addresses)
}

func (m *measurement) isSettled(contenders []contender, of []*Mirror, wait time.Duration) bool {
	isFlagged := slices.ContainsFunc(of, func(m *Mirror) bool { return m.Record.Flags.Has(record.Spread) })
	if m.policy == Spread || m.policy == "" && isFlagged {
		return isSpreadSettled(contenders, m.scores(contenders, of))
	}
	return isMetricSettled(contenders, wait)
}

func (m *measurement) rankingSoFar(contenders []contender, of []*Mirror) []Mirror {
	var answered []contender
	var mirrors []*Mirror
	for i, c := range contenders {
		if !c.isSilent {
			answered = append(answered, c)
			mirrors = append(mirrors, of[i])
		}
	}
	scores := m.scores(answered, mirrors)
	ranking := slices.Clone(m.mirrors)
	for i := range ranking {
		if j := slices.Index(mirrors, &m.mirrors[i]); j >= 0 {
			ranking[i].State = Ranked
			ranking[i].RTT = answered[j].Response
			ranking[i].Score = scores[j]
		}
	}
	return ranking
}
