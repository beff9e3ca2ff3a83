package zone

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/journal"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/replica"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// Config is what all server blocks of one Corefile say of one view of a zone:
// of its origin, served from one file.
type Config struct {
	Origin, Path string
	Policy       live.Policy
	Steering     steering.Config // counts under Policy.Fastest
	Reload       time.Duration
	History      bool // keep past loads for a status page

	StatePath string // empty for the default, beside the zone file
	NoState   bool
	Etcd      replica.Config

	Blocks  []string          // names the server blocks, so that a reload can tell which view is which
	Secrets map[string]string // of the keys that have a grant, by name

	Notify []func() error // one for each server block with transfer
}

// Admit refuses a signed zone whose answers the options would change.
func (c *Config) Admit(content *content.Content) error {
	if content.Signed && (c.Policy.Live() || c.Policy.Steered.Any()) {
		return fmt.Errorf("%s is signed, and agent, admin, check, steer and etcd would break its signatures; "+
			"serve the unsigned file and let the dnssec plugin sign the answers", c.Path)
	}
	return nil
}

// StateFile returns the state file to use, or "". One that exists is used even
// if nothing is live, or its serial and its drains would be forgotten.
func (c *Config) StateFile() string { return c.stateFile(false) }

// stateFile is told whether there is state to carry over.
func (c *Config) stateFile(hasState bool) string {
	path := cmp.Or(c.StatePath, c.Path+".state")
	_, err := os.Stat(path)
	needed := err == nil || hasState || c.Policy.Live()
	if c.NoState || !needed {
		return ""
	}
	return path
}

// open returns nil if the zone is to do without a state file.
func (c *Config) open(path string) (*journal.Opened, error) {
	if path == "" {
		return nil, nil
	}
	opened, err := journal.Open(path, c.Origin)
	if errors.Is(err, store.ErrUnavailable) && c.StatePath == "" && c.Policy.Clustered {
		log.Warningf("%s goes on with etcd alone, so its serial does not survive a restart: %v", c.Origin, err)
		return nil, nil
	}
	return opened, err
}
