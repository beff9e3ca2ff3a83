// Package zone runs the views of a zone. It joins the parts that each own some
// state, and carries them through Corefile reloads.
package zone

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/check"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/journal"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/publish"
	"github.com/coredns-dss/dss/plugin/dss/internal/replica"
	"github.com/coredns-dss/dss/plugin/dss/internal/state"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
)

const (
	// tickInterval bounds how late a lease ends, and how often the serial rises.
	tickInterval = 200 * time.Millisecond
	// SampleInterval is the time between the loads in a history.
	SampleInterval = 5 * time.Second
)

var log = clog.NewWithPlugin("dss")

// Zone is one running view of a zone. It outlives Corefile reloads, and the name of its file.
type Zone struct {
	Origin string
	config atomic.Pointer[Config]
	view   atomic.Pointer[content.View]
	stale  atomic.Bool // the zone file was refused

	state     *state.State
	journal   *journal.Journal
	replica   *replica.Replica
	publisher *publish.Publisher
	checker   *check.Checker
	steering  *steering.Steering
	metrics   counters

	// Only a reload touches these, or the tasks between two reloads.
	tasks   lifecycle.Tasks
	watcher content.Watcher
	loaded  *live.Policy // the one that the view was made with

	drainMu sync.Mutex // one drain at a time, from its plan to its commit
	closed  bool
}

func newZone(origin string) *Zone {
	z := &Zone{Origin: origin, state: state.New(), metrics: newCounters(origin)}
	z.journal = journal.New(origin, z.state, z.metrics.storeErrors.Inc)
	z.replica = replica.New(origin, z.state, z.metrics.storeErrors.Inc)
	z.publisher = publish.New(z.state, z.journal.StoreSerial)
	z.checker = check.New(z.takeVerdict)
	z.steering = steering.New(origin, func(locate fastest.Locator) {
		z.state.With(func(table *live.Table) { table.SetLocator(locate, time.Now()) })
	})
	return z
}

// View returns what to answer from, or nil if no zone file has loaded yet.
func (z *Zone) View() *content.View { return z.view.Load() }

// Path returns the path of the zone file.
func (z *Zone) Path() string { return z.config.Load().Path }

// With runs a function that has the live table to itself.
func (z *Zone) With(use func(*live.Table)) { z.state.With(use) }

// Steering returns the zone's chooser of mirrors.
func (z *Zone) Steering() *steering.Steering { return z.steering }

// Transfer is [publish.Publisher.Transfer].
func (z *Zone) Transfer(serial uint32) (<-chan []dns.RR, error) { return z.publisher.Transfer(serial) }

// close stops the zone, and stores what is not yet stored.
func (z *Zone) close() {
	// The listeners outlast us at shutdown.
	z.drainMu.Lock()
	z.closed = true
	z.drainMu.Unlock()
	z.tasks.Stop()
	z.checker.Stop()
	z.replica.Configure(replica.Config{})
	z.journal.Use(nil)
	z.steering.Use(nil, "")
}

// change is a config that is ready to be put in force. All that can fail has been done.
type change struct {
	Setup
	zone      *Zone
	keepsFile bool
	stateFile *journal.Opened // unless it keeps the one it has; nil for none
	adopted   store.Saved
	databases *steering.Opened // nil unless the policy is fastest
}

// prepare changes nothing that is served or stored.
func (z *Zone) prepare(setup Setup) (*change, error) {
	current := z.journal.Path()
	path := setup.Config.stateFile(current != "")
	c := &change{Setup: setup, zone: z, keepsFile: path == current}
	var err error
	if setup.Config.Policy.Fastest {
		c.databases, err = steering.Open(setup.Config.Steering)
	}
	if err == nil && !c.keepsFile {
		c.stateFile, err = setup.Config.open(path)
	}
	if err == nil {
		c.adopted, err = setup.Config.readAdopted(c.stateFile, path, current)
	}
	if err != nil {
		c.discard()
		return nil, err
	}
	return c, nil
}

func (c *change) discard() {
	c.databases.Release()
	if c.stateFile != nil {
		c.stateFile.Release()
	}
}

// commit puts the config in force. An error says that the content is not served;
// the zone runs all the same, and tries again.
func (c *change) commit() error {
	z := c.zone
	z.tasks.Stop()
	z.journal.Flush() // or reloads in quick succession would keep putting it off
	if before := z.config.Swap(c.Config); before != nil && before.Path != c.Config.Path {
		log.Infof("%s moves from %s to %s, with its state and its serial", z.Origin, before.Path, c.Config.Path)
	}
	if !c.keepsFile {
		z.journal.Use(c.stateFile)
	}
	if c.stateFile != nil && c.stateFile.HasSerial {
		z.publisher.Follow(c.stateFile.Serial)
	}
	z.adopt(c.adopted)
	z.steering.Use(c.databases, z.journal.Path())
	err := z.takeContent(c.Content)
	z.publisher.Raise(c.Config.Policy.TTL) // if it has to follow another's serial
	z.replica.Configure(c.Config.Etcd)
	z.startTasks(c.Config)
	return err
}

func (z *Zone) adopt(saved store.Saved) {
	z.state.With(func(table *live.Table) { table.Merge(saved.Items, true, time.Now()) })
	if saved.HasSerial {
		z.publisher.Follow(saved.Serial)
	}
}

func (z *Zone) startTasks(config *Config) {
	if config.Reload > 0 {
		z.tasks.Every(config.Reload, z.reload)
	}
	if config.Policy.Fastest {
		z.tasks.Every(steering.MaintainInterval, func(context.Context) { z.steering.Maintain() })
	}
	if config.Policy.Fastest && config.Reload > 0 {
		z.tasks.Every(config.Reload, func(context.Context) { z.steering.Refresh() })
	}
	if config.History {
		z.tasks.Every(SampleInterval, func(context.Context) { z.state.With((*live.Table).Sample) })
	}
	if len(config.Notify) > 0 {
		z.tasks.Go(func(ctx context.Context) { z.publisher.Notify(ctx, config.Notify) })
	}
	if len(config.Policy.Checks) > 0 {
		z.tasks.Every(membersInterval, z.followMembers)
	}
	if config.Policy.Live() || z.journal.Path() != "" {
		// Apart, so that a slow disk holds no dead mirror in.
		z.tasks.Every(tickInterval, z.tick)
		z.tasks.Every(tickInterval, func(context.Context) { z.publisher.Raise(config.Policy.TTL) })
		z.tasks.Every(journal.FlushInterval, func(context.Context) { z.journal.Flush() })
	}
}

func (z *Zone) tick(context.Context) {
	z.state.With(func(table *live.Table) { table.Tick(time.Now()) })
}

// hasOldPolicy reports whether the view was made under options that are no longer in force.
func (z *Zone) hasOldPolicy() bool {
	return z.loaded != nil && !reflect.DeepEqual(*z.loaded, z.config.Load().Policy)
}
