// Package window sums up what has happened lately. Queries add without a lock, nothing has to
// let a sum fade, and once its span has passed without an addition it is exactly 0.
package window

import (
	"sync/atomic"
	"time"
)

// Sum tells of between five sixths of its span and all of it. The zero value is empty.
type Sum[Span span] struct {
	// Each has the number of its period in the high bits, and the units that were added in it below.
	buckets [periods]atomic.Uint64
}

// Minute has periods of 10 s.
type Minute = Sum[oneMinute]

// FiveMinutes has periods of 50 s.
type FiveMinutes = Sum[fiveMinutes]

// Hour has periods of ten minutes.
type Hour = Sum[oneHour]

// A span is an array of as many nothings as one of its periods has seconds. So the compiler knows the number, and need not divide.
type (
	oneMinute   [60 / periods]struct{}
	fiveMinutes [300 / periods]struct{}
	oneHour     [3600 / periods]struct{}
	span        interface {
		oneMinute | fiveMinutes | oneHour
	}
)

const (
	periods = 6
	// unitBits hold two million additions a second, and leave a period's number five years before it comes again.
	unitBits = 40
	unitMask = 1<<unitBits - 1
	// one can be divided among up to eight.
	one = 840
)

func (*Sum[Span]) period(now time.Time) uint64 {
	var seconds Span
	return uint64(now.Unix()) / uint64(len(seconds))
}

// Add takes a value that is not negative.
func (s *Sum[Span]) Add(value float64, now time.Time) {
	period := s.period(now)
	bucket := &s.buckets[period%periods]
	if old := bucket.Load(); old&^unitMask != period<<unitBits {
		bucket.CompareAndSwap(old, period<<unitBits) // or another has emptied it
	}
	bucket.Add(uint64(int64(value*one + 0.5)))
}

// Sum returns what has been added within the span.
func (s *Sum[Span]) Sum(now time.Time) float64 {
	current := s.period(now) << unitBits
	var units uint64
	for i := range s.buckets {
		if bucket := s.buckets[i].Load(); (current-bucket&^unitMask)>>unitBits < periods {
			units += bucket & unitMask
		}
	}
	return float64(units) / one
}
