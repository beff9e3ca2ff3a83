// Package model predicts transfer times, and whether selecting a mirror pays.
// It does no I/O.
package model

import (
	"fmt"
	"math"
	"time"
)

// Variant names a form of Padhye's steady-state TCP model.
type Variant string

// The variants.
const (
	Published Variant = "published" // as in Tomić's dissertation
	Padhye    Variant = "padhye"    // as in the original paper
)

const (
	packetsPerACK  = 2.0
	retransmitWait = 3.0 // seconds
	segmentBytes   = 1460.0
	windowBytes    = 65535.0
)

// Transfer is one download.
type Transfer struct {
	RTT   time.Duration
	Loss  float64 // percent
	Bytes int64
	Delay time.Duration // the server's own
}

// Seconds returns the predicted time of the transfer.
func (t Transfer) Seconds(variant Variant) (float64, error) {
	switch {
	case variant != Published && variant != Padhye:
		return 0, fmt.Errorf("variant %q: expected %s or %s", variant, Published, Padhye)
	case t.RTT <= 0:
		return 0, fmt.Errorf("RTT %s: must be more than 0", t.RTT)
	case math.IsNaN(t.Loss) || t.Loss < 0 || t.Loss >= 100:
		return 0, fmt.Errorf("loss %g%%: must be at least 0 and under 100", t.Loss)
	case t.Bytes < 0:
		return 0, fmt.Errorf("%d bytes: must not be negative", t.Bytes)
	case t.Delay < 0:
		return 0, fmt.Errorf("delay %s: must not be negative", t.Delay)
	}
	rate := packetsPerSecond(variant, t.RTT.Seconds(), t.Loss/100)
	return float64(t.Bytes)/(segmentBytes*rate) + t.Delay.Seconds(), nil
}

// packetsPerSecond is the paper's B, with its one-letter names.
func packetsPerSecond(variant Variant, rtt, p float64) float64 {
	const b = packetsPerACK
	maxWindow := windowBytes / segmentBytes
	if variant == Published {
		maxWindow = windowBytes // the dissertation takes bytes as packets
	}
	if 1-p == 1 {
		return maxWindow / rtt // the limit as loss goes to 0
	}
	const k = (2 + b) / (3 * b)
	w := k + math.Sqrt(8*(1-p)/(3*b*p)+k*k)
	rounds := b/2*w + 1
	if w >= maxWindow {
		w = maxWindow
		rounds = b/8*w + (1-p)/(p*w) + 2
	}
	f := 1 + p*(1+p*(2+p*(4+p*(8+p*(16+p*32)))))
	q := timeoutChance(variant, p, w)
	return ((1-p)/p + w + q/(1-p)) / (rtt*rounds + q*retransmitWait*f/(1-p))
}

// timeoutChance is Q(w): that a loss shows as a timeout.
func timeoutChance(variant Variant, p, w float64) float64 {
	if w <= 3 {
		return 1 // too few packets for three duplicate ACKs; the formula goes negative
	}
	s, late := (1-p)*(1-p)*(1-p), 1-math.Pow(1-p, w-3)
	factor := 1 + s*late
	if variant == Published {
		factor = (1 + s) * late
	}
	return min(1, (1-s)*factor/(1-math.Pow(1-p, w)))
}

// SelectionCost returns the seconds that some rounds of probing take, from a
// record's TIME and REFRESH.
func SelectionCost(rounds int, wait, refresh time.Duration) float64 {
	return (math.Exp2(float64(rounds))-1)*wait.Seconds() + float64(rounds-1)*refresh.Seconds()
}

// EfficiencyIndex compares the mean time over all mirrors with the chosen
// one's plus the cost of selecting. Above 1, selecting pays.
func EfficiencyIndex(mean, chosen, cost float64) float64 { return mean / (chosen + cost) }

// BreakEven returns how long the chosen transfer must take for selecting to
// pay, if the times keep their ratio. It reports false if it never pays.
func BreakEven(mean, chosen, cost float64) (float64, bool) {
	if mean <= chosen {
		return 0, false
	}
	return cost * chosen / (mean - chosen), true
}
