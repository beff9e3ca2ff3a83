package zone

import (
	"context"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/journal"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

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
	path := setup.Config.stateFile(current != "" || setup.Config.isLiveWith(setup.Content))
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
	z.stopTasks()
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
	z.publisher.SetFinder(c.Config.transferFinder())
	err := z.takeContent(c.Content)
	if z.View() != nil { // or no grant by name would hold
		z.steering.Keep(z.hasAgentFor)
		z.setLookups()
	}
	z.publisher.Raise(c.Config.Policy.TTL) // if it has to follow another's serial
	z.replica.Configure(c.Config.Etcd)
	z.startTasks(c.Config)
	return err
}

func (z *Zone) startTasks(config *Config) {
	z.startTicks() // first, since a reload of the file may do so too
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
}

// startTicks does nothing unless they are needed, and do not run.
func (z *Zone) startTicks() {
	config := z.config.Load()
	if z.isTicking || !config.isLiveWith(z.served()) && z.journal.Path() == "" {
		return
	}
	z.isTicking = true
	// Apart, so that a slow disk holds no dead mirror in.
	z.ticks.Every(tickInterval, z.tick)
	z.ticks.Every(tickInterval, func(context.Context) { z.publisher.Raise(config.Policy.TTL) })
	z.ticks.Every(journal.FlushInterval, func(context.Context) { z.journal.Flush() })
}

func (z *Zone) stopTasks() {
	z.tasks.Stop()
	z.ticks.Stop()
	z.isTicking = false
}

func (z *Zone) tick(context.Context) {
	z.state.With(func(table *live.Table) { table.Tick(time.Now()) })
}
