package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestAnAlarmRunsAtItsEarliestTimeOnTheGrainAndNeverTwiceAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		at := func(milliseconds time.Duration) time.Time { return start.Add(milliseconds * time.Millisecond) }
		var a Alarm
		var runs []time.Duration
		a.Set(at(10)) // it is stopped
		a.Start(100*time.Millisecond, func() {
			runs = append(runs, time.Since(start))
			time.Sleep(250 * time.Millisecond)
		})
		for _, due := range []time.Duration{900, 130, 500} {
			a.Set(at(due))
		}
		time.Sleep(time.Until(at(210)))
		a.Set(time.Time{})
		time.Sleep(time.Until(at(2000)))
		a.Set(time.Now())
		time.Sleep(time.Until(at(2110)))
		a.Set(time.Now())
		a.Stop()
		stopped := time.Since(start)
		time.Sleep(time.Hour)
		if got := fmt.Sprint(runs, stopped); got != "[200ms 450ms 2.1s] 2.35s" {
			t.Error(got)
		}
	})
}

func TestEveryKeepsItsPaceUntilTheStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tasks Tasks
		runs := 0
		time.Sleep(time.Millisecond)
		tasks.Every(time.Second, func(context.Context) {
			runs++
			time.Sleep(300 * time.Millisecond)
		})
		time.Sleep(100*time.Second + 900*time.Millisecond)
		tasks.Stop()
		time.Sleep(time.Hour)
		if runs != 100 {
			t.Error(runs)
		}
	})
}

type closeCounter struct{ closes int }

func (c *closeCounter) Close() { c.closes++ }

func TestAPoolOpensEachKeyOnceAndAllSideBySide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p Pool[int, *closeCounter]
		var releases [6]func()
		var opening sync.WaitGroup
		start := time.Now()
		for i := range releases {
			opening.Go(func() {
				_, releases[i], _ = p.Acquire(i%3, func() (*closeCounter, error) {
					time.Sleep(time.Second)
					return new(closeCounter), nil
				})
			})
		}
		opening.Wait()
		if _, _, err := p.Acquire(9, func() (*closeCounter, error) { return nil, errors.ErrUnsupported }); err == nil {
			t.Error("a failure was lost")
		}
		values := p.Values()
		for _, release := range releases {
			release()
		}
		if got := fmt.Sprint(time.Since(start), len(values), *values[0], p.Values()); got != "1s 3 {1} []" {
			t.Error(got)
		}
	})
}
