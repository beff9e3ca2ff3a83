package dss

import (
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/internal/subnet"
)

func init() { plugin.Register(pluginName, setup) }

// setup starts nothing: a reload that fails later would leave it running.
func setup(c *caddy.Controller) error {
	block := dnsserver.GetConfig(c)
	served := subnet.Install(c)
	encodings := attach.Install(c)
	zones := map[string]*blockZone{}
	for c.Next() {
		s, err := readDirective(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		for _, z := range s.zones {
			if zones[z.config.Origin] != nil {
				return plugin.Error(pluginName, c.Errf("%s is served twice in this server block", z.config.Origin))
			}
			zones[z.config.Origin] = z
			encodings.Set(z.config.Origin, z.full)
		}
	}
	for origin, z := range zones {
		served.Add(block, origin, z.steering)
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(zones)), func(z *blockZone) bool { return z.keys.Any() }) {
		block.AllowOpcode(dns.OpcodeUpdate)
		installSignatureReader(block)
	}
	c.OnStartup(func() error {
		for _, z := range zones {
			z.signer = findSigner(block, z.config.Origin)
		}
		return nil
	})
	block.AddPlugin(func(next plugin.Handler) plugin.Handler { return &handler{next, zones} })
	return nil
}

// steering is final once all blocks are read: a later one may give the zone its policy.
func (s *corefileZone) steering() subnet.Steering {
	return subnet.Steering{PerQuery: s.config.Policy.Steered.Any(), PerClient: s.config.Policy.Fastest}
}
