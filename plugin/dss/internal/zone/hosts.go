package zone

import (
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// setLookups tells the resolver which hosts there are now.
func (z *Zone) setLookups() {
	var hosts []string
	z.state.With(func(table *live.Table) { hosts = table.Remotes() })
	z.resolver.Set(hosts, z.config.Load().Resolvers)
}

func (z *Zone) takeLookup(host string, l live.Lookup) {
	z.state.With(func(table *live.Table) {
		if table.SetLookup(host, l, time.Now()) {
			z.steering.PlaceMirrors(table.Places())
		}
	})
	z.logFindings()
}

func (z *Zone) hasAgentFor(address netip.Addr) (has bool) {
	z.state.With(func(table *live.Table) { has = table.HasAgentFor(address) })
	return has
}
