package steering

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/overview"
	"github.com/coredns-dss/dss/internal/window"
)

// gainPause is the least time between two answers that are looked at, so that a busy server pays nothing.
const gainPause = 10 * time.Millisecond

// gain sums up a sample of the recent answers, by the round trips that the server went by.
type gain struct {
	sampledAt atomic.Int64

	answers      window.FiveMinutes
	blind        window.FiveMinutes // those without a distance or a route
	unplacedIPv6 window.FiveMinutes // those for such a client without a place

	// Of the answers with a distance:
	known, measured            window.FiveMinutes
	given, roundRobin, nearest window.FiveMinutes
}

// gainSample is one answer. The zero value is none.
type gainSample struct {
	isTaken, isKnown, isMeasured bool
	isBlind, isUnplacedIPv6      bool
	given, roundRobin, nearest   float32
}

func (g *gain) isDue(now time.Time) bool {
	last := g.sampledAt.Load()
	return time.Duration(now.UnixNano()-last).Abs() >= gainPause && g.sampledAt.CompareAndSwap(last, now.UnixNano())
}

// sampleOf compares the chosen mirrors of one decision with those of the priority in use in another, which may be the same.
func sampleOf(made *fastest.Decision, chosen []int, all *fastest.Decision) gainSample {
	source := made.Ratings[chosen[0]].Source
	given, sum, count, nearest := 0.0, 0.0, 0.0, math.Inf(1)
	for _, i := range chosen {
		given += made.Ratings[i].RoundTrip / float64(len(chosen))
		nearest = min(nearest, made.Ratings[i].RoundTrip)
	}
	isKnown := false
	for i, rating := range all.Ratings {
		isKnown = isKnown || rating.Source != fastest.Unknown
		if all.Mirrors[i].Tier == all.Mirrors[0].Tier {
			sum += rating.RoundTrip
			count++
			nearest = min(nearest, rating.RoundTrip)
		}
	}
	return gainSample{
		isTaken: true, isKnown: source != fastest.Unknown, isMeasured: source >= fastest.Neighbours, isBlind: !isKnown,
		given: float32(given), roundRobin: float32(sum / count), nearest: float32(nearest),
	}
}

func (g *gain) add(s *gainSample, now time.Time) {
	count := func(sum *window.FiveMinutes, applies bool) {
		if applies {
			sum.Add(1, now)
		}
	}
	g.answers.Add(1, now)
	count(&g.blind, s.isBlind)
	count(&g.unplacedIPv6, s.isUnplacedIPv6)
	count(&g.known, s.isKnown)
	count(&g.measured, s.isMeasured)
	if s.isKnown {
		g.given.Add(float64(s.given), now)
		g.roundRobin.Add(float64(s.roundRobin), now)
		g.nearest.Add(float64(s.nearest), now)
	}
}

// Gain returns nil unless recent answers had a distance.
func (s *Steering) Gain() *overview.Gain {
	now := time.Now()
	current := s.current.Load()
	if current == nil || current.gain.known.Sum(now) < 1 {
		return nil
	}
	g := &current.gain
	known, answers := g.known.Sum(now), g.answers.Sum(now)
	return &overview.Gain{
		Answers: answers, Known: min(known/answers, 1), Measured: min(g.measured.Sum(now)/known, 1),
		RoundTrip: g.given.Sum(now) / known, RoundRobin: g.roundRobin.Sum(now) / known, Nearest: g.nearest.Sum(now) / known,
	}
}
