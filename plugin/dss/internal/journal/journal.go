package zone

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
)

// flushInterval is how much of the reports a crash can lose.
const flushInterval = 500 * time.Millisecond

// files holds the open state files by path. Zones may share one.
var files lifecycle.Pool[string, *store.File]

type disk struct {
	path    string
	file    *store.File // nil without a state file
	release func()
	failing bool
}

// StateFile returns the state file to use, or "". One that exists is used even
// if nothing is live, or its serial and its drains would be forgotten.
func (c *Config) StateFile() string {
	path := cmp.Or(c.StatePath, c.Path+".state")
	if _, err := os.Stat(path); c.NoState || err != nil && !c.Policy.Live() {
		return ""
	}
	return path
}

// openDisk changes to the config's state file, and carries the state over.
func (z *Zone) openDisk(config *Config) error {
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	path := config.StateFile()
	if path == z.disk.path {
		return nil
	}
	if path == "" {
		z.closeDisk()
		return nil
	}
	file, release, err := files.Acquire(path, func() (*store.File, error) { return store.OpenFile(path) })
	if errors.Is(err, store.ErrUnavailable) && config.StatePath == "" && len(config.Etcd.Endpoints) > 0 {
		log.Warningf("%s goes on with etcd alone, so its serial does not survive a restart: %v", z.Origin, err)
		z.closeDisk()
		return nil
	}
	if err != nil {
		return err
	}
	saved, err := file.Load(z.Origin)
	if err != nil {
		release()
		return fmt.Errorf("state file %s: %w", path, err)
	}
	z.closeDisk()
	z.disk = disk{path: path, file: file, release: release}
	if saved.HasSerial {
		z.serial.restore(saved.Serial)
	}

	z.mu.Lock()
	defer z.mu.Unlock()
	carried := z.table.Items()
	z.table.Merge(saved.Items, true, time.Now())
	z.pending.disk = idSet{}
	z.pending.disk.addAll(carried)
	if z.View() != nil {
		z.pending.AnswerChanged(true) // so that the serial is stored here too
	}
	return nil
}

func (z *Zone) closeDisk() {
	if z.disk.file == nil {
		return
	}
	z.flushLocked()
	z.disk.release()
	z.disk = disk{}
	z.mu.Lock()
	defer z.mu.Unlock()
	z.pending.disk = nil
}

func (z *Zone) flush() {
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	z.flushLocked()
}

func (z *Zone) flushLocked() {
	_ = z.writeBehind(&z.pending.disk, z.save) // save has logged it, and it is tried again
}

// save needs storeMu.
func (z *Zone) save(items []live.Item) error {
	if z.disk.file == nil {
		return nil
	}
	return z.noteDisk(z.disk.file.Save(z.Origin, items))
}

// noteDisk counts each failure, and logs when failures start and stop.
func (z *Zone) noteDisk(err error) error {
	if err != nil {
		z.metrics.storeErrors.Inc()
		if err = fmt.Errorf("cannot write %s: %w", z.disk.path, err); !z.disk.failing {
			log.Error(err)
		}
	} else if z.disk.failing {
		log.Infof("%s can be written again", z.disk.path)
	}
	z.disk.failing = err != nil
	return err
}
