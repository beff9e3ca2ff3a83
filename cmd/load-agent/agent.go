package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

const (
	// resampleWait is the pause after a sample that gave no load.
	resampleWait = 500 * time.Millisecond
	// rediscoverInterval is how often the zone's name servers are looked up again.
	rediscoverInterval = 10 * time.Minute
)

type agent struct {
	*flags
	key    report.Key
	change report.Change // without its name and its edit
	gauge  gauge
	health health
	board  board
	// lastAccepted is when any server last took a report, in Unix nanoseconds.
	lastAccepted atomic.Int64
}

func (a *agent) run(ctx context.Context) error {
	if a.once {
		return a.reportOnce(ctx)
	}
	stopMetrics, err := serveMetrics(a.metrics)
	if err != nil {
		return err
	}
	defer stopMetrics()
	var running sync.WaitGroup
	if !a.dryRun {
		running.Go(func() { a.superviseReporters(ctx) })
	}
	for ctx.Err() == nil {
		start, wait := time.Now(), a.interval
		r, _ := a.measure(ctx) // the gauge logs failed sources
		if a.board.post(r); !r.hasLoad {
			wait = resampleWait
		}
		if a.dryRun && r.reportable() && ctx.Err() == nil {
			fmt.Println(r)
		}
		sleep(ctx, wait-time.Since(start))
	}
	running.Wait()
	return nil
}

func (a *agent) measure(ctx context.Context) (r reading, err error) {
	r.down = a.health.down(ctx)
	if r.load, r.hasLoad, err = a.gauge.read(ctx); r.hasLoad {
		currentLoad.Set(float64(r.load))
	}
	reportedDown.Set(map[bool]float64{true: 1}[r.down])
	return r, err
}

// targets returns the names to report on, by server.
func (a *agent) targets(ctx context.Context, names []string) (map[string][]string, error) {
	if len(a.servers) == 0 {
		return report.Servers(ctx, lookup.Resolver{}, names)
	}
	targets := map[string][]string{}
	for _, server := range a.servers {
		targets[server] = names
	}
	return targets, nil
}

// superviseReporters keeps one reporter for each server, so that a slow or dead
// server holds up no other.
func (a *agent) superviseReporters(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	var current map[string][]string
	dismiss := make(chan struct{})
	var complaint complaint
	for ctx.Err() == nil {
		targets, err := a.targets(ctx, a.names)
		if err != nil {
			complaint.note(ctx, "discovery", "error", err)
			sleep(ctx, max(a.interval, time.Second))
			continue
		}
		if !maps.EqualFunc(targets, current, func(a, b []string) bool { return slices.Equal(a, b) }) {
			close(dismiss)
			running.Wait()
			current, dismiss = targets, make(chan struct{})
			for server, names := range targets {
				r := newReporter(a, server, names, dismiss)
				running.Go(func() { r.run(ctx) })
			}
		}
		sleep(ctx, rediscoverInterval)
	}
}

func (a *agent) reportOnce(ctx context.Context) error {
	r, err := a.measure(ctx)
	for tries := 0; !r.hasLoad && err == nil && tries < 3 && ctx.Err() == nil; tries++ {
		sleep(ctx, resampleWait)
		r, err = a.measure(ctx)
	}
	if !r.down && (err != nil || !r.hasLoad) {
		return errors.Join(errors.New("there is no load to report"), err)
	}
	if fmt.Println(r); a.dryRun {
		return nil
	}
	failures := 0
	for _, name := range a.names {
		targets, err := a.targets(ctx, []string{name})
		if err != nil {
			return err
		}
		change := a.change
		change.Name, change.Edit = name, r.edit
		for _, o := range report.SendAll(ctx, a.key, slices.Sorted(maps.Keys(targets)), len(a.servers) > 0, change) {
			if o.Secondary {
				log.Printf("warning: %s, taken for a secondary: %v", o.Server, o.Err)
			} else if o.Err != nil {
				log.Printf("error: %s: %v", o.Server, o.Err)
				failures++
			}
		}
	}
	if failures > 0 {
		return errors.New("not every server took the report")
	}
	return nil
}

// sleep ends early with the context.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
