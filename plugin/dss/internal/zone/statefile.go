package zone

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/journal"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// StateFile returns the state file to use, or "". One that exists is used even
// if nothing is live, or its serial and its drains would be forgotten.
func (c *Config) StateFile() string { return c.stateFile(false) }

// stateFile is told whether there is state to carry over.
func (c *Config) stateFile(hasState bool) string {
	path := c.StatePath
	if path == "" {
		// The zone file's whole path, since two may have one name.
		path = filepath.Join(c.StateDirectory, c.besideZoneFile())
	}
	needed := hasState || c.Policy.Live() || exists(path) || c.usesStateDirectory() && exists(c.besideZoneFile())
	if c.NoState || !needed {
		return ""
	}
	return path
}

func (c *Config) besideZoneFile() string { return c.Path + ".state" }

func (c *Config) usesStateDirectory() bool { return c.StatePath == "" && c.StateDirectory != "" }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// open returns nil if the zone is to do without a state file.
func (c *Config) open(path string) (*journal.Opened, error) {
	if path == "" {
		return nil, nil
	}
	if c.usesStateDirectory() {
		_ = os.MkdirAll(filepath.Dir(path), 0o700) // opening the file reports a failure
	}
	opened, err := journal.Open(path, c.Origin)
	if errors.Is(err, store.ErrUnavailable) && c.StatePath == "" && c.Policy.Clustered {
		log.Warningf("%s goes on with etcd alone, so its serial does not survive a restart: %v", c.Origin, err)
		return nil, nil
	}
	return opened, err
}

// openStateFor is for an edit that makes the zone live.
func (z *Zone) openStateFor(fresh *content.Content) error {
	config := z.config.Load()
	if z.journal.Path() != "" || config.Policy.Live() || !config.isLiveWith(fresh) {
		return nil
	}
	opened, err := config.open(config.stateFile(true))
	if opened != nil {
		z.journal.Use(opened)
	}
	if opened != nil && opened.HasSerial {
		z.publisher.Follow(opened.Serial)
	}
	return err
}

// readAdopted returns what a server without a state directory has left beside the zone
// file, unless the file just opened has it already. That one stays as it is: it is
// seldom writable, and an older release can go back to it.
func (c *Config) readAdopted(opened *journal.Opened, path, inUse string) (store.Saved, error) {
	old := c.besideZoneFile()
	if opened == nil || !c.usesStateDirectory() || old == inUse || !exists(old) {
		return store.Saved{}, nil
	}
	if opened.HasSerial && !changedAfter(old, path) {
		return store.Saved{}, nil
	}
	saved, err := store.ReadFile(old, c.Origin)
	if err != nil {
		return saved, fmt.Errorf("cannot adopt %s into %s: %w; mend that, or move it away to start without its drains", old, path, err)
	}
	log.Infof("%s adopts %s, and keeps its state in %s", c.Origin, old, path)
	return saved, nil
}

func changedAfter(path, other string) bool {
	info, err := os.Stat(path)
	otherInfo, otherErr := os.Stat(other)
	return err == nil && otherErr == nil && info.ModTime().After(otherInfo.ModTime())
}

func (z *Zone) adopt(saved store.Saved) {
	z.state.Merge(saved.Items)
	if saved.HasSerial {
		z.publisher.Follow(saved.Serial)
	}
}
