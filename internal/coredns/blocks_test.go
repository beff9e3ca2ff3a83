package coredns

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/miekg/dns"
)

func TestEveryBlockCanBeFoundByItsIndex(t *testing.T) {
	var zones, sites []string
	c := newCoreDNS(t, func(c *caddy.Controller) {
		for _, block := range Blocks(c) {
			zones = append(zones, block.Zone)
		}
		c.OnStartup(action(func() {
			for _, site := range Sites(c) {
				sites = append(sites, fmt.Sprint(site.Zone, site.Block))
			}
		}))
	}, nil)
	imported := c.Write("imported", "d:"+c.Server.Port+" {\nbind 127.0.0.1\nwhoami\n}")
	c.Must(c.Start("(snippet) {\nwhoami\n}\n" + block("a") + "b:{PORT} c:{PORT} {\nimport snippet\n}\nimport " + imported))
	c.Equal(fmt.Sprint(zones, sites), "[a. b. d.] [a.0 b.1 c.1 d.2]")
}

func TestAServerIsNamedByItsTransportAndAddress(t *testing.T) {
	var names []string
	c := newCoreDNS(t, func(c *caddy.Controller) {
		c.OnStartup(action(func() { names = slices.Collect(maps.Keys(ByServer(Sites(c)))) }))
	}, says(func(ctx context.Context, _ dns.ResponseWriter, _ *dns.Msg) string { return metrics.WithServer(ctx) }))
	c.Must(c.Start(block("a")))
	c.Equal(strings.Join(names, " "), textOf(c.Server.Ask("a.", dns.TypeTXT).Msg))
}

func TestDSGoesToTheHighestSiteThatTakesIt(t *testing.T) {
	for routes, want := range map[bool]int{false: 0, true: 1} {
		c := newCoreDNS(t, func(c *caddy.Controller) {
			c.OnStartup(action(func() { RouteDS(Sites(c), func(site Site) bool { return routes && site.Zone == "b.a." }) }))
		}, saysAlways("ours"))
		c.Must(c.Start(block("b.a") + "a:{PORT} {\nwhoami\n}"))
		if got := len(c.Server.Ask("c.b.a.", dns.TypeDS).Answer); got != want {
			t.Errorf("routed %v: the lower block gave %d records", routes, got)
		}
		c.Stop()
	}
}

func TestHandlersRunInTheOrderOfTheList(t *testing.T) {
	var names []string
	c := newCoreDNS(t, func(c *caddy.Controller) {
		block := dnsserver.GetConfig(c)
		for _, h := range []Hidden{Attach, Subnet} {
			h.Install(c, block, func(next plugin.Handler) plugin.Handler { return renamed{next, h.Name()} })
		}
		ReadSignatures(c)
		AddKeys(c, nil)
		names = handlerNames(block)
	}, nil)
	c.Must(c.Start(block("a", "cache", "log")))
	c.Equal(strings.Join(names, " "), "dss_signature dss_attach dss_subnet log tsig cache")
}

type renamed struct {
	plugin.Handler
	name string
}

func (r renamed) Name() string { return r.name }
