// Package lifecycle ties a plugin's work to the CoreDNS instance that owns it.
//
// A Corefile reload starts the new instance before it stops the old one, and
// if the new one then fails, nothing tells it to stop.
package lifecycle

import (
	"context"
	"sync"
	"time"

	"github.com/coredns/caddy"
)

// Manage runs start when the instance starts. The function that start returns
// runs once, when the instance stops or fails to come up.
func Manage(c *caddy.Controller, start func() (stop func(), err error)) {
	var own callback
	c.OnStartup(func() error {
		stop, err := start()
		if err != nil {
			return err
		}
		own.stop = sync.OnceFunc(stop)
		// Only the instance being replaced hears of a failed reload. Ours is the last.
		if all := caddy.Instances(); len(all) > 1 {
			previous := all[len(all)-2]
			previous.OnRestartFailed = append(previous.OnRestartFailed, own.run)
		}
		return nil
	})
	c.OnShutdown(own.run)
}

// callback has no stop function unless the start succeeded.
type callback struct{ stop func() }

func (c *callback) run() error {
	if c.stop != nil {
		c.stop()
	}
	return nil
}

// Tasks owns goroutines. The zero value is ready, and so is a stopped one.
// Its methods are for one goroutine at a time.
type Tasks struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Go runs a task until its context ends.
func (t *Tasks) Go(task func(context.Context)) {
	if t.ctx == nil {
		t.ctx, t.cancel = context.WithCancel(context.Background())
	}
	ctx := t.ctx
	t.running.Go(func() { task(ctx) })
}

// Every runs a step at each interval.
func (t *Tasks) Every(interval time.Duration, step func(context.Context)) {
	t.Go(func(ctx context.Context) {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				step(ctx)
			case <-ctx.Done():
				return
			}
		}
	})
}

// Stop ends all tasks and waits for them.
func (t *Tasks) Stop() {
	if t.ctx != nil {
		t.cancel()
		t.running.Wait()
		t.ctx = nil
	}
}
