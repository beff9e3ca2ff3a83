package socket

import (
	"testing"
	"time"
)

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
	count(3600, func(int) bool { return false })
	if mends := count(10, func(int) bool { return true }); mends != 4 {
		t.Errorf("%d times in 10 s, after a quiet hour", mends)
	}
}
