// Package chain looks at the server blocks of a Corefile and at their plugins,
// for which CoreDNS has no interface.
package chain

import (
	"bytes"
	"context"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/caddy/caddyfile"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"
)

// Refuser answers as CoreDNS does for a block without a handler.
type Refuser struct{}

// Name implements [plugin.Handler].
func (Refuser) Name() string { return "dss_refuse" }

// ServeDNS implements [plugin.Handler].
func (Refuser) ServeDNS(context.Context, dns.ResponseWriter, *dns.Msg) (int, error) {
	return dns.RcodeRefused, nil
}

// Names returns the names of the handlers that a block has so far, in order. It
// makes each one once more, as CoreDNS does for each address, so it is only for
// the time of setup.
func Names(block *dnsserver.Config) []string {
	names := make([]string, len(block.Plugin))
	for i, construct := range block.Plugin {
		names[i] = construct(Refuser{}).Name()
	}
	return names
}

// Wrap puts a handler around a named one, if the block has that. It must keep the
// name, by which plugins find each other and prometheus labels responses.
func Wrap[Handler plugin.Handler](block *dnsserver.Config, name string, wrap func(Handler) plugin.Handler) {
	at := slices.Index(Names(block), name)
	if at < 0 {
		return
	}
	construct := block.Plugin[at]
	block.Plugin[at] = func(next plugin.Handler) plugin.Handler { return wrap(construct(next).(Handler)) }
}

// InsertAfter puts a handler right behind where a directive's is, or would be.
func InsertAfter(block *dnsserver.Config, directive string, construct plugin.Plugin) {
	later := dnsserver.Directives[slices.Index(dnsserver.Directives, directive)+1:]
	at := slices.IndexFunc(Names(block), func(name string) bool { return slices.Contains(later, name) })
	if at < 0 {
		at = len(block.Plugin)
	}
	block.Plugin = slices.Insert(block.Plugin, at, construct)
}

// Blocks returns the config that each block's plugins are set up in. It reads the
// Corefile again to count them: CoreDNS hands one out by its index, but has no list.
func Blocks(c *caddy.Controller) []*dnsserver.Config {
	own := []*dnsserver.Config{dnsserver.GetConfig(c)}
	instances := caddy.Instances()
	if len(instances) == 0 {
		return own
	}
	input := instances[len(instances)-1].Caddyfile()
	parsed, err := caddyfile.Parse(input.Path(), bytes.NewReader(input.Body()), nil)
	if err != nil {
		return own
	}
	var blocks []*dnsserver.Config
	for i := range parsed {
		blocks = append(blocks, configAt(c, i, 0))
	}
	return blocks
}

// Site is one zone and port of a server block.
type Site struct {
	*dnsserver.Config
	Block int // its index
}

// Sites returns those of all blocks. Asking for one
// that is not there adds it, so this is only for startup, when the servers are made.
func Sites(c *caddy.Controller) []Site {
	var sites []Site
	for block := 0; configAt(c, block, 0).Zone != ""; block++ {
		for key := 0; configAt(c, block, key).Zone != ""; key++ {
			sites = append(sites, Site{configAt(c, block, key), block})
		}
	}
	return sites
}

func configAt(c *caddy.Controller, block, key int) *dnsserver.Config {
	other := *c
	other.ServerBlockIndex = block
	other.ServerBlockKeyIndex = key
	return dnsserver.GetConfig(&other)
}
