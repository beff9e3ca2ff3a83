package zone

import (
	"fmt"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// Config is what all server blocks of one Corefile say of a zone.
type Config struct {
	Origin, Path string
	Policy       live.Policy
	Reload       time.Duration
	Steered      bool
	History      bool // keep past loads for a status page

	StatePath string // empty for the default, beside the zone file
	NoState   bool
	Etcd      store.EtcdConfig
	Server    string // this server's name in etcd

	Notify []func() error // one for each server block with transfer
}

// Admit refuses a signed zone whose answers the options would change.
func (c *Config) Admit(content *Content) error {
	if content.Signed && (c.Policy.Live() || c.Steered) {
		return fmt.Errorf("%s is signed, and agent, admin, check, steer and etcd would break its signatures; "+
			"serve the unsigned file and let the dnssec plugin sign the answers", c.Path)
	}
	return nil
}
