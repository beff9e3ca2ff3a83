package fastpath

import (
	"testing"
	"time"
)

func TestAWorkerIsBusyOnlyAtAHighRate(t *testing.T) {
	var p pace
	now := time.Unix(0, 0)
	for _, c := range []struct {
		gap    time.Duration
		isBusy bool
	}{{100 * time.Microsecond, false}, {10 * time.Microsecond, true}, {time.Millisecond, false}, {30 * time.Microsecond, true}, {time.Hour, false}} {
		for range 500 {
			now = now.Add(c.gap)
			p.note(1, now)
		}
		if p.isBusy != c.isBusy {
			t.Errorf("a packet every %v: busy = %v", c.gap, p.isBusy)
		}
	}
}

func TestSteeringIsMendedEverMoreSeldom(t *testing.T) {
	var s repairTimer
	now := time.Unix(0, 0)
	count := func(reviews int, isMisrouted func(int) bool) (mends int) {
		for i := range reviews {
			now = now.Add(reviewInterval)
			if s.isAmiss(isMisrouted(i), now) {
				mends++
			}
		}
		return mends
	}
	if mends := count(100, func(i int) bool { return i%2 == 0 }); mends != 0 {
		t.Errorf("%d times for strays that did not last", mends)
	}
	if mends := count(3600, func(int) bool { return true }); mends != 15 {
		t.Errorf("%d times in an hour", mends)
	}
}
