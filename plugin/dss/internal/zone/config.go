package zone

import (
	"fmt"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/replica"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
)

// Config is what all server blocks of one Corefile say of one view of a zone:
// of its origin, served from one file.
type Config struct {
	Origin, Path string
	Policy       live.Policy
	Steering     steering.Config // counts under Policy.Fastest
	Reload       time.Duration
	History      bool // keep past loads for a status page

	StatePath      string // empty for the default
	StateDirectory string // where the default is; empty for beside the zone file
	NoState        bool
	Etcd           replica.Config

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
