// Package zone runs one zone: it reloads the file, applies updates, ends
// leases, keeps the stores current, and freezes snapshots for transfers.
package zone

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/plugin/dss/internal/check"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

const (
	// tickInterval bounds how late a lease ends, and how often the serial rises.
	tickInterval = 200 * time.Millisecond
	// SampleInterval is the time between the loads in a history.
	SampleInterval = 5 * time.Second
)

var log = clog.NewWithPlugin("dss")

type identity struct{ origin, path string }

// zones holds one Zone for each origin and file in the process.
var zones lifecycle.Pool[identity, *Zone]

// Zone is a running zone. It outlives Corefile reloads.
//
// Locks are taken in this order: drainMu, storeMu, mu. Queries take none.
type Zone struct {
	Origin, Path string
	view         atomic.Pointer[View]
	snapshot     atomic.Pointer[snapshot]
	metrics      zoneMetrics
	stale        atomic.Bool // the zone file was refused

	// Only CoreDNS's start and stop touch these, or the reloader between them.
	configs  []*Config // of each instance that holds the zone; the last is in force
	tasks    lifecycle.Tasks
	checker  check.Checker
	lastSeen []zonefile.File

	drainMu sync.Mutex // one drain at a time, from its plan to its commit
	replica replica
	closed  bool

	storeMu sync.Mutex // the state file and the serial
	disk    disk
	serial  serial
	changed chan struct{} // wakes the notifier

	mu      sync.Mutex
	table   *live.Table
	pending pending
}

// Acquire returns the running zone for a config, and puts the config in force
// until it is released. The content is nil if the file is missing.
func Acquire(config *Config, content *Content) (z *Zone, release func(), err error) {
	z, releaseZone, err := zones.Acquire(identity{config.Origin, config.Path}, func() (*Zone, error) { return newZone(config), nil })
	if err != nil {
		return nil, nil, err
	}
	release = func() {
		defer releaseZone()
		wasInForce := z.configs[len(z.configs)-1] == config
		z.configs = slices.DeleteFunc(z.configs, func(c *Config) bool { return c == config })
		if wasInForce && len(z.configs) > 0 { // the reload failed
			if err := z.apply(z.configs[len(z.configs)-1], config, nil); err != nil {
				log.Errorf("%s: %v", z.Origin, err)
			}
		}
	}
	var previous *Config
	if len(z.configs) > 0 {
		previous = z.configs[len(z.configs)-1]
	}
	z.configs = append(z.configs, config)
	if err := z.apply(config, previous, content); err != nil {
		release()
		return nil, nil, err
	}
	return z, release, nil
}

func newZone(config *Config) *Zone {
	z := &Zone{Origin: config.Origin, Path: config.Path, metrics: newZoneMetrics(config.Origin), changed: make(chan struct{}, 1)}
	z.table = live.NewTable(&z.pending)
	z.replica.resync = make(chan struct{}, 1)
	z.checker.Verdict = func(job *check.Job, failure string) {
		z.mu.Lock()
		defer z.mu.Unlock()
		for _, id := range job.Records {
			z.table.SetCheck(id, failure)
		}
	}
	z.checker.Warn = func(job *check.Job, err error) {
		log.Warningf("no verdict on %s of %s: %v", job.Address, job.Records[0].Name, err)
	}
	return z
}

// View returns what to answer from, or nil if no zone file has loaded yet.
func (z *Zone) View() *View { return z.view.Load() }

// Close stops the zone, and stores what is not yet stored.
func (z *Zone) Close() {
	// The listeners outlast us at shutdown.
	z.drainMu.Lock()
	z.closed = true
	z.drainMu.Unlock()
	z.tasks.Stop()
	z.checker.Stop()
	z.stopReplica()
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	z.closeDisk()
}

// apply puts a config in force. The previous one and the content may be nil.
func (z *Zone) apply(config, previous *Config, content *Content) error {
	z.tasks.Stop()
	if err := z.openDisk(config); err != nil {
		return err
	}
	if content != nil && !z.wants(content) {
		content = nil
	}
	if view := z.View(); content == nil && view != nil && !reflect.DeepEqual(config.Policy, previous.Policy) {
		content = view.Content
	}
	if content != nil {
		if err := z.load(config, content); err != nil {
			return err
		}
	}
	z.startReplica(config)

	if config.Reload > 0 {
		z.tasks.Every(config.Reload, func(ctx context.Context) { z.reload(ctx, config) })
	}
	if config.History {
		z.tasks.Every(SampleInterval, func(context.Context) {
			z.mu.Lock()
			defer z.mu.Unlock()
			z.table.Sample()
		})
	}
	if len(config.Notify) > 0 {
		z.tasks.Go(func(ctx context.Context) { z.notify(ctx, config.Notify) })
	}
	if config.Policy.Live() || z.disk.file != nil {
		// Apart, so that a slow disk holds no dead mirror in.
		z.tasks.Every(tickInterval, func(context.Context) { z.expire() })
		z.tasks.Every(tickInterval, func(context.Context) { z.raiseSerial(config.Policy.TTL) })
		z.tasks.Every(flushInterval, func(context.Context) { z.flush() })
	}
	return nil
}

// load serves new content, or the same under a new policy. If the serial cannot
// be stored, nothing changes.
func (z *Zone) load(config *Config, content *Content) error {
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	serial, err := z.nextSerial(content, config.Policy.Live())
	if err != nil {
		return err
	}

	z.mu.Lock()
	view := newView(z.Origin, content, z.table.Load(content.Names, content.Signed, config.Policy, time.Now()), config.Policy.TTL)
	view.current.Store(content.soaWith(serial))
	z.snapshot.Store(&snapshot{view: view, soa: view.SOA(), answers: view.answers()})
	z.view.Store(view)
	z.mu.Unlock()

	z.checker.Start(check.Jobs(content.Names, &config.Policy))
	wake(z.changed)
	wake(z.replica.resync)
	return nil
}

func (z *Zone) expire() {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.table.Expire(time.Now())
}

// wake leaves a signal, unless one is waiting.
func wake(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// sleep reports false if the context ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
