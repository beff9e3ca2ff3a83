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
