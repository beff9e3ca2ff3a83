// Package linkload says how far a host's outgoing link holds back its clients. The agent and
// the simulator share it. It does no I/O and reads no clock. docs/fastest.md has the method.
//
// Rates are in bits a second.
package linkload

import (
	"math"
	"time"
)

const (
	// fastEnough is the rate of the fastest client at which a busy link counts as half full: twice a common line's.
	fastEnough = 200e6
	// peakMargin lets a link count as busy below its peak, which bursts and retransmissions have raised.
	peakMargin = 1.3
	// enoughSenders are unlikely all to be slow by themselves.
	enoughSenders = 5
	// throughout is the part of an interval that counts as all of it. A listing takes time, and the kernel counts in ticks.
	throughout = 0.9
	// shortestBurst is some of those ticks. Less says nothing, and a shaper lets a burst through at any rate.
	shortestBurst = 50 * time.Millisecond

	// So many senders share one bottleneck if the fastest gets under so many times their mean. Lines differ by more,
	// and behind a switch that drops, the fastest gets up to three times its share.
	crowd, evenShares = 20, 3
	// halfLife undoes a peak that is 100 times too high in seven minutes.
	halfLife = time.Minute
)

// Interval is what a link has done between two samples.
type Interval struct {
	Length time.Duration
	Sent   float64 // the rate of the whole interface
	// Top is the rate of the fastest client, over the time in which it was being sent to.
	Top float64
	// Senders is how many connections were sending, on average.
	Senders float64
	// Sustained is set if one of them did so throughout.
	Sustained bool
}

// RateOf returns a connection's rate, from the bits that its client has acknowledged and the time for which it was sending.
func RateOf(bits float64, sending time.Duration) float64 {
	return bits / max(sending, shortestBurst).Seconds()
}

// IsThroughout reports whether a connection that was sending for some time makes the interval sustained.
func (i Interval) IsThroughout(sending time.Duration) bool {
	return sending.Seconds() >= throughout*i.Length.Seconds()
}

// shortfall is 1 if no client gets anything, and falls as the fastest gets more.
func (i Interval) shortfall() float64 { return fastEnough / (fastEnough + i.Top) }

// evidence is from 0 to 1. A few slow clients prove nothing about a link.
func (i Interval) evidence() float64 {
	if !i.Sustained {
		return 0
	}
	return min(i.Senders/enoughSenders, 1)
}

// isShared reports whether the clients' rates show that the link is full, whatever it has carried before.
func (i Interval) isShared() bool { return i.Senders >= crowd && i.Top < evenShares*i.Sent/i.Senders }

// AtRate returns the load, from 0 to 1, of a link whose rate is known.
func (i Interval) AtRate(rate float64) float64 { return min(i.Sent/rate, 1) * i.shortfall() }

// Peak stands in for a rate that is not known: the most that the link has carried in an interval.
type Peak float64

// Load learns from an interval, and returns its load, from 0 to 1.
func (p *Peak) Load(i Interval) float64 {
	// A local backup or a slower link leaves a peak that would hide a full link.
	if i.isShared() {
		*p *= Peak(math.Exp2(-i.Length.Seconds() / halfLife.Seconds()))
	}
	*p = max(*p, Peak(i.Sent))
	if *p == 0 {
		return 0
	}
	return min(peakMargin*i.Sent/float64(*p), 1) * i.evidence() * i.shortfall()
}
