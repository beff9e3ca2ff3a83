package dss

import (
	"maps"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/attach"
)

func init() { plugin.Register(pluginName, setup) }

// setup starts nothing: a reload that fails later would leave it running.
func setup(c *caddy.Controller) error {
	block := dnsserver.GetConfig(c)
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
