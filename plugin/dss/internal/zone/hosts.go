package zone

import (
	"sync"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// setLookups tells the resolver which hosts there are now.
func (z *Zone) setLookups() { z.resolver.Set(z.state.Remotes(), z.config.Load().Resolvers) }

// lookupQueue has each host's last lookup. They are taken in together, since each time costs a pass over all hosts.
type lookupQueue struct {
	sync.Mutex
	byHost map[string]live.Lookup
}

func (z *Zone) queueLookup(host string, l live.Lookup) {
	z.lookups.Lock()
	defer z.lookups.Unlock()
	if z.lookups.byHost == nil {
		z.lookups.byHost = map[string]live.Lookup{}
	}
	z.lookups.byHost[host] = l
	z.alarms.lookups.Set(time.Now())
}

func (z *Zone) takeLookups() {
	z.lookups.Lock()
	lookups := z.lookups.byHost
	z.lookups.byHost = nil
	z.lookups.Unlock()
	if len(lookups) == 0 {
		return
	}
	z.state.SetLookups(lookups)
	z.steering.PlaceMirrors(z.state.Places())
	z.logFindings()
}
