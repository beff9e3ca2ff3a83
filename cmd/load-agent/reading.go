package main

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// reading is what the agent has to say.
type reading struct {
	load    uint8
	hasLoad bool
	condition
	farewell bool // the agent is stopping
}

// reportable is true of DOWN even without a load.
func (r reading) reportable() bool { return r.hasLoad || r.down }

func (r reading) edit(d *record.DSS) {
	d.Load = r.load
	d.Flags = d.Flags.With(record.Down, r.down || slices.Contains(r.downOnly, d.Address))
	if !r.hasLoad {
		d.Load = math.MaxUint8
	}
}

func (r reading) String() string {
	var d record.DSS
	if r.edit(&d); r.down {
		return fmt.Sprintf("LOAD %d DOWN", d.Load)
	}
	if len(r.downOnly) > 0 {
		return fmt.Sprintf("LOAD %d, and DOWN for %s", d.Load, r.downOnly)
	}
	return fmt.Sprintf("LOAD %d", d.Load)
}

// latestReading passes the latest reading from the sampler and the health check to the reporters.
type latestReading struct {
	mu      sync.Mutex
	reading reading
	news    chan struct{}
}

// read returns the reading, and a channel that closes on news that should not
// wait for the next report.
func (b *latestReading) read() (reading, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.news == nil {
		b.news = make(chan struct{})
	}
	return b.reading, b.news
}

func (b *latestReading) postLoad(load uint8, hasLoad bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if hasLoad && !b.reading.hasLoad {
		b.announce()
	}
	b.reading.load = load
	b.reading.hasLoad = hasLoad
}

func (b *latestReading) postCondition(c condition) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if c.down != b.reading.down || !slices.Equal(c.downOnly, b.reading.downOnly) {
		b.announce()
	}
	b.reading.condition = c
}

func (b *latestReading) announce() {
	if b.news != nil {
		close(b.news)
		b.news = nil
	}
}
