package main

import (
	"fmt"
	"math"
	"sync"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// reading is what the agent has to say.
type reading struct {
	load     uint8
	hasLoad  bool
	down     bool
	farewell bool // the agent is stopping
}

// reportable is true of DOWN even without a load.
func (r reading) reportable() bool { return r.hasLoad || r.down }

func (r reading) edit(d *record.DSS) {
	if d.Load, d.Flags = r.load, d.Flags.With(record.Down, r.down); !r.hasLoad {
		d.Load = math.MaxUint8
	}
}

func (r reading) String() string {
	var d record.DSS
	if r.edit(&d); r.down {
		return fmt.Sprintf("LOAD %d DOWN", d.Load)
	}
	return fmt.Sprintf("LOAD %d", d.Load)
}

// board passes the latest reading from the sampler to the reporters.
type board struct {
	mu      sync.Mutex
	reading reading
	news    chan struct{}
}

// read returns the reading, and a channel that closes on news that should not
// wait for the next report.
func (b *board) read() (reading, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.news == nil {
		b.news = make(chan struct{})
	}
	return b.reading, b.news
}

func (b *board) post(r reading) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.news != nil && (r.down != b.reading.down || r.hasLoad && !b.reading.hasLoad) {
		close(b.news)
		b.news = nil
	}
	b.reading = r
}
