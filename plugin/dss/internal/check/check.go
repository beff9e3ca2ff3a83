// Package check probes mirrors from the server, and turns the results into verdicts.
package check

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
)

const maxInFlight = 256

// Checker checks one zone's targets. Its Start and Stop are for one goroutine at a time.
type Checker struct {
	// Verdict gets why a job's target is down, or "" if it is up, after each check.
	Verdict func(job *Job, failure string)
	// Warn hears once of a target that cannot be probed from here.
	Warn func(job *Job, err error)
	// Probe replaces the network.
	Probe func(context.Context, Target) error

	tasks lifecycle.Tasks
	mu    sync.Mutex
	state map[Target]*state
}

type state struct {
	health  probe.Health
	failure string
	warned  bool
}

// Start replaces the jobs. A target that stays keeps its run of results.
func (c *Checker) Start(jobs map[Target]*Job) {
	c.Stop()
	if c.state == nil {
		c.state = map[Target]*state{}
	}
	maps.DeleteFunc(c.state, func(target Target, _ *state) bool { return jobs[target] == nil })
	byInterval := map[time.Duration][]*Job{}
	for target, job := range jobs {
		if c.state[target] == nil {
			c.state[target] = new(state)
		}
		byInterval[job.Interval] = append(byInterval[job.Interval], job)
	}
	slots := make(chan struct{}, maxInFlight)
	for interval, group := range byInterval {
		c.tasks.Go(func(ctx context.Context) { c.run(ctx, group, interval, slots) })
	}
}

// Stop ends all checks and waits for them.
func (c *Checker) Stop() { c.tasks.Stop() }

// run spreads the jobs evenly over each interval.
func (c *Checker) run(ctx context.Context, jobs []*Job, interval time.Duration, slots chan struct{}) {
	var running sync.WaitGroup
	defer running.Wait()
	for start := time.Now(); ; start = start.Add(max(interval, time.Since(start))) {
		for i, job := range jobs {
			select {
			case <-time.After(time.Until(start.Add(interval / time.Duration(len(jobs)) * time.Duration(i)))):
			case <-ctx.Done():
				return
			}
			slots <- struct{}{} // a probe gives its slot back when ctx ends
			running.Go(func() {
				defer func() { <-slots }()
				c.check(ctx, job)
			})
		}
	}
}

func (c *Checker) check(ctx context.Context, job *Job) {
	limit, cancel := context.WithTimeout(ctx, job.Timeout)
	defer cancel()
	send := c.Probe
	if send == nil {
		send = overNetwork
	}
	err := send(limit, job.Target)
	if ctx.Err() != nil {
		return
	}
	if err != nil && limit.Err() != nil {
		err = errors.New("no answer in " + job.Timeout.String())
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.state[job.Target]
	if errors.Is(err, probe.ErrLocal) {
		if !s.warned {
			c.Warn(job, err)
		}
		s.warned = true
		return
	}
	if s.warned = false; s.health.Observe(err == nil) {
		if s.failure = ""; err != nil {
			s.failure = "the check failed: " + err.Error()
		}
	}
	c.Verdict(job, s.failure)
}

func overNetwork(ctx context.Context, t Target) (err error) {
	if t.URL != "" {
		_, err = probe.HTTP(ctx, t.URL, t.Address)
	} else {
		_, err = probe.RoundTrip(ctx, probe.Target{Address: t.Address, Service: t.Service})
	}
	return err
}
