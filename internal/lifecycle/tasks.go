// Package lifecycle gives goroutines and shared values an owner that ends them.
package lifecycle

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// Tasks owns goroutines. The zero value is ready, and so is a stopped one.
// Its methods are for one goroutine at a time.
type Tasks struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	alarms  []*Alarm
}

func (t *Tasks) context() context.Context {
	if t.ctx == nil {
		t.ctx, t.cancel = context.WithCancel(context.Background())
	}
	return t.ctx
}

// Go runs a task until its context ends.
func (t *Tasks) Go(task func(context.Context)) {
	ctx := t.context()
	t.running.Go(func() { task(ctx) })
}

// Every runs a step at each interval, give or take a little.
func (t *Tasks) Every(interval time.Duration, step func(context.Context)) {
	const coarsestGrain, grainsInInterval = 200 * time.Millisecond, 5
	ctx, alarm := t.context(), new(Alarm)
	next := time.Now().Add(interval)
	alarm.Start(min(interval/grainsInInterval, coarsestGrain), func() {
		step(ctx)
		if next = next.Add(interval); next.Before(time.Now()) {
			next = time.Now()
		}
		alarm.Set(next)
	})
	alarm.Set(next)
	t.alarms = append(t.alarms, alarm)
}

// Stop ends all tasks and waits for them.
func (t *Tasks) Stop() {
	if t.ctx == nil {
		return
	}
	t.cancel()
	for _, alarm := range t.alarms {
		alarm.Stop()
	}
	t.running.Wait()
	t.alarms = nil
	t.ctx = nil
}

// Sleep reports false if the context has ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return ctx.Err() == nil
	}
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// GrowStack has the stack grow now, for a new goroutine that would outgrow it anyway. That
// costs by the frame, and at its start there are few.
//
//go:noinline
func GrowStack() {
	var room [3072]byte // too much for a stack of 4 KiB, and little enough for one of 8
	runtime.KeepAlive(&room)
}
