// Package journal keeps a zone's state file in step with its live table.
package journal

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/state"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// FlushInterval is how much of the reports a crash can lose.
const FlushInterval = 500 * time.Millisecond

// maxTries bounds the rewrites of a file that keeps being taken away.
const maxTries = 3

var log = clog.NewWithPlugin("dss")

// files holds the open state files by path. Zones may share one.
var files lifecycle.Pool[string, *store.File]

// Opened is a state file that has been read for a zone, and not yet written.
type Opened struct {
	store.Saved
	Release    func()
	path       string
	file       *store.File
	generation int
}

// Open is the part of changing to a state file that can fail.
func Open(path, origin string) (*Opened, error) {
	file, release, err := files.Acquire(path, func() (*store.File, error) { return openFile(path) })
	if err != nil {
		return nil, err
	}
	opened := &Opened{Release: release, path: path, file: file}
	opened.generation, err = file.Settle()
	if err == nil {
		opened.Saved, err = file.Load(origin)
	}
	if err != nil {
		release()
		return nil, fmt.Errorf("state file %s: %w", path, err)
	}
	return opened, nil
}

func openFile(path string) (*store.File, error) {
	file, err := store.OpenFile(path)
	if !errors.Is(err, store.ErrLocked) {
		return file, err
	}
	// One of ours that was renamed to this path must let go of its lock.
	for _, other := range files.Values() {
		_, _ = other.Settle() // its own zones report a failure
	}
	return store.OpenFile(path)
}

// inUse counts the journals that have a file.
var inUse atomic.Int64

// WatchInterval is how often to flush though nothing has changed, to notice that the file has been taken away.
// That takes a system call, so it is the rarer the more zones there are.
func WatchInterval() time.Duration {
	const forEachZone = 3 * time.Millisecond
	return max(FlushInterval, time.Duration(inUse.Load())*forEachZone)
}

// Journal writes one zone's entries and serial. Without a file it writes nothing.
type Journal struct {
	origin string
	state  *state.State
	failed func() // counts a failure

	mu      sync.Mutex // taken before the state's lock
	opened  *Opened
	backlog *state.Backlog
	// complete is the generation of the file that has all but the backlog, or 0.
	complete  int
	serial    uint32
	hasSerial bool
	failing   atomic.Bool // read without the lock, which a slow disk holds
}

// New returns a journal without a file.
func New(origin string, s *state.State, failed func()) *Journal {
	return &Journal{origin: origin, state: s, failed: failed}
}

// Path returns the path of the file in use, or "".
func (j *Journal) Path() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.opened == nil {
		return ""
	}
	return j.opened.path
}

// Failing reports whether the last write has failed.
func (j *Journal) Failing() bool { return j.failing.Load() }

// Use changes to another file, or to none for nil. The table takes what that
// file has, and the file gets what the table has.
func (j *Journal) Use(next *Opened) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.opened != nil {
		j.flush()
		j.backlog.Close()
		j.opened.Release()
		inUse.Add(-1)
	}
	j.opened = next
	if next == nil {
		j.failing.Store(false)
		return
	}
	inUse.Add(1)
	j.complete = next.generation
	if len(j.state.Items()) > 0 || j.hasSerial {
		j.complete = 0
	}
	j.state.Merge(next.Items)
	j.backlog = j.state.LocalBacklog()
	if j.complete == 0 {
		j.backlog.Add(next.Items) // so that those which the table would not take are deleted
	}
	next.Items = nil
	j.flush()
}

// Flush writes what has changed, or all if the file has been taken away.
func (j *Journal) Flush() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.opened != nil {
		j.flush()
	}
}

// flush leaves a failure to the log, and to the next try.
func (j *Journal) flush() { _ = j.backlog.Write(j.save) }

// Commit stores entries that the table does not have yet, and then calls apply
// with the result. No older entry can overwrite them in between.
func (j *Journal) Commit(items []facts.Item, apply func(stored error)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.opened == nil {
		apply(nil)
		return
	}
	apply(j.save(items))
	j.backlog.Add(items) // in case the table has moved on since the plan
}

// StoreSerial returns once the serial is on disk, with all that has changed up to it.
func (j *Journal) StoreSerial(serial uint32) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.opened != nil {
		save := func(items []facts.Item) error {
			return j.write(store.Saved{Items: items, Serial: serial, HasSerial: true})
		}
		if err := j.note(j.backlog.Write(save)); err != nil {
			return err
		}
	}
	j.serial = serial
	j.hasSerial = true
	return nil
}

func (j *Journal) save(items []facts.Item) error {
	err := j.write(store.Saved{Items: items})
	if err == nil && len(items) == 0 {
		return nil // which may have written nothing, and so shows no recovery
	}
	return j.note(err)
}

func (j *Journal) write(changes store.Saved) error {
	err := store.ErrMoved
	for try := 0; try < maxTries && errors.Is(err, store.ErrMoved); try++ {
		err = j.writeOnce(changes)
	}
	return err
}

func (j *Journal) writeOnce(changes store.Saved) error {
	generation, err := j.opened.file.Settle()
	if err != nil {
		return err
	}
	if generation != j.complete {
		changes.Items = append(j.state.Items(), changes.Items...)
		if !changes.HasSerial {
			changes.Serial = j.serial
			changes.HasSerial = j.hasSerial
		}
	}
	if len(changes.Items) > 0 || changes.HasSerial {
		if err := j.opened.file.Save(j.origin, generation, changes); err != nil {
			return err
		}
	}
	j.complete = generation
	return nil
}

// note counts each failure, and logs when failures start and stop.
func (j *Journal) note(err error) error {
	wasFailing := j.failing.Swap(err != nil)
	if err == nil {
		if wasFailing {
			log.Infof("%s can be written again", j.opened.path)
		}
		return nil
	}
	j.failed()
	err = fmt.Errorf("cannot write %s: %w", j.opened.path, err)
	if !wasFailing {
		log.Error(err)
	}
	return err
}
