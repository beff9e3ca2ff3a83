// Package check probes mirrors from the server, and turns the results into verdicts.
package check

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/plugin/pkg/probe"
)

const (
	maxInFlight = 256
	// firstPace is the least time between the first tries of two new targets.
	firstPace = time.Millisecond
)

var log = clog.NewWithPlugin("dss")

// Checker checks one zone's targets.
type Checker struct {
	verdict func(job *Job, failure string)
	warn    func(job *Job, err error)
	probe   func(context.Context, Target) error

	ctx     context.Context
	cancel  context.CancelFunc
	slots   chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex
	watches map[Target]*watch
}

// watch is the checking of one target. It has one probe under way, or its timer set.
type watch struct {
	job    *Job
	timer  *time.Timer
	phase  float64 // the share of an interval that spreads the targets out
	warned bool
	run
}

// New returns a checker without targets. After each check that leaves a verdict,
// verdict gets why the job's target is down, or "" if it is up.
func New(verdict func(job *Job, failure string)) *Checker {
	c := &Checker{verdict: verdict, warn: logNoVerdict, probe: overNetwork, slots: make(chan struct{}, maxInFlight)}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.watches = map[Target]*watch{}
	return c
}

// Set replaces the jobs. A target that stays keeps its run of results and its
// turn. The jobs are asked for under the lock, so the last call has the latest.
func (c *Checker) Set(current func() map[Target]*Job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	jobs := current()
	for target, w := range c.watches {
		job := jobs[target]
		if job == nil {
			w.timer.Stop()
			delete(c.watches, target)
			continue
		}
		if job.Interval < w.job.Interval && w.timer.Stop() {
			w.timer.Reset(job.Interval)
		}
		w.job = job
	}
	count := len(jobs) - len(c.watches)
	started := 0
	for target, job := range jobs {
		if c.watches[target] != nil {
			continue
		}
		wait := time.Duration(started) * min(firstPace, job.Interval/time.Duration(count))
		started++
		w := &watch{job: job, phase: float64(started) / float64(count)}
		w.timer = time.AfterFunc(wait, func() { c.check(w) })
		c.watches[target] = w
	}
}

// Stop ends all checks for good, and waits for them.
func (c *Checker) Stop() {
	c.Set(func() map[Target]*Job { return nil })
	c.cancel()
	c.running.Wait()
}

func (c *Checker) check(w *watch) {
	job := c.begin(w)
	if job == nil {
		return
	}
	defer c.running.Done()
	c.slots <- struct{}{} // a probe gives its slot back when the context ends
	start := time.Now()
	err := c.try(job)
	<-c.slots

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.watches[job.Target] == w {
		wait := c.observe(w, err)
		w.timer.Reset(wait - time.Since(start))
	}
}

// begin returns nil if the target is no longer watched.
func (c *Checker) begin(w *watch) *Job {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.watches[w.job.Target] != w {
		return nil
	}
	c.running.Add(1)
	return w.job
}

func (c *Checker) try(job *Job) error {
	ctx, cancel := context.WithTimeout(c.ctx, job.Timeout)
	defer cancel()
	err := c.probe(ctx, job.Target)
	if err != nil && ctx.Err() != nil {
		return errors.New("no answer in " + job.Timeout.String())
	}
	return err
}

// observe takes a result, and returns the time from that try to the next.
func (c *Checker) observe(w *watch, err error) time.Duration {
	wasWarned := w.warned
	w.warned = errors.Is(err, probe.ErrLocal)
	if w.warned {
		if !wasWarned {
			c.warn(w.job, err)
		}
		return w.job.Interval
	}
	wasStarting := w.isStarting()
	w.add(err)
	if failure, ok := w.verdict(); ok {
		c.verdict(w.job, failure)
	}
	switch {
	case w.isStarting():
		return 0
	case wasStarting:
		return time.Duration(w.phase * float64(w.job.Interval))
	}
	return w.job.Interval
}

func logNoVerdict(job *Job, err error) {
	log.Warningf("no verdict on %s of %s: %v", job.Address, job.Records[0].Name, err)
}

func overNetwork(ctx context.Context, t Target) error {
	if t.URL == "" {
		_, err := probe.RoundTrip(ctx, probe.Target{Address: t.Address, Service: t.Service})
		return err
	}
	expect := probe.Expect{Body: t.Body}
	for text := range strings.SplitSeq(t.Statuses, ",") {
		if status, err := strconv.Atoi(text); err == nil {
			expect.Statuses = append(expect.Statuses, status)
		}
	}
	_, err := expect.HTTP(ctx, t.URL, t.Address)
	return err
}
