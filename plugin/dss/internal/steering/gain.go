package steering

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/overview"
)

const (
	// gainPause is the least time between two answers that are looked at, so that a busy server pays nothing.
	gainPause = 10 * time.Millisecond
	// Each [MaintainInterval] takes this part off the sums, so they tell of about five minutes.
	fadeBy = 32
)

// fading is a sum in fixed point, which queries add to without a lock.
type fading struct{ units atomic.Int64 }

const unit = 1 << 16

func (f *fading) add(value float64) { f.units.Add(int64(value * unit)) }
func (f *fading) value() float64    { return float64(f.units.Load()) / unit }
func (f *fading) fade()             { f.units.Add(-f.units.Load() / fadeBy) }

// gain sums up a sample of the recent answers, by the round trips that the server went by.
type gain struct {
	sampledAt atomic.Int64

	answers      fading
	blind        fading // those without a distance or a route
	unplacedIPv6 fading // those for such a client without a place

	// Of the answers with a distance:
	known, measured            fading
	given, roundRobin, nearest fading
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

func (g *gain) add(s *gainSample) {
	count := func(sum *fading, applies bool) {
		if applies {
			sum.add(1)
		}
	}
	g.answers.add(1)
	count(&g.blind, s.isBlind)
	count(&g.unplacedIPv6, s.isUnplacedIPv6)
	count(&g.known, s.isKnown)
	count(&g.measured, s.isMeasured)
	if s.isKnown {
		g.given.add(float64(s.given))
		g.roundRobin.add(float64(s.roundRobin))
		g.nearest.add(float64(s.nearest))
	}
}

func (g *gain) fade() {
	for _, sum := range []*fading{&g.answers, &g.blind, &g.unplacedIPv6, &g.known, &g.measured, &g.given, &g.roundRobin, &g.nearest} {
		sum.fade()
	}
}

// Gain returns nil unless recent answers had a distance.
func (s *Steering) Gain() *overview.Gain {
	const faded = 1.0 / 16 // of one answer
	current := s.current.Load()
	if current == nil || current.gain.known.value() < faded {
		return nil
	}
	g := &current.gain
	known, answers := g.known.value(), g.answers.value()
	return &overview.Gain{
		Answers: answers, Known: min(known/answers, 1), Measured: min(g.measured.value()/known, 1),
		RoundTrip: g.given.value() / known, RoundRobin: g.roundRobin.value() / known, Nearest: g.nearest.value() / known,
	}
}
