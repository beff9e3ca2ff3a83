// Package fastpath answers the plain UDP queries of dss zones straight from the
// wire, in batches. See README.md.
package fastpath

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/limit"
	"github.com/coredns-dss/dss/plugin/internal/socket"
)

const pluginName = "fastpath"

var log = clog.NewWithPlugin(pluginName)

func init() { plugin.Register(pluginName, setup) }

// config is what one Corefile has for one address.
type config struct {
	routes  routes
	limiter *limit.Limiter // nil without guard
}

type listener = socket.Listener[config]

var listeners = socket.Pool[config]{Log: log, Open: openGroup, Otherwise: "the chain answers all queries"}

func setup(c *caddy.Controller) error {
	for c.Next() { // init writes the word, so a script that adds it may find it there
		if len(c.RemainingArgs()) > 0 || c.NextBlock() {
			return plugin.Error(pluginName, c.Err("it takes no arguments and no options"))
		}
	}
	block, err := coredns.ReadPreceding(dnsserver.GetConfig(c))
	place := fmt.Sprintf("%s:%d", c.File(), c.Line())
	switch {
	case errors.Is(err, coredns.ErrNoDSS):
		return plugin.Error(pluginName, c.Err(err.Error()))
	case err != nil:
		standAside(place, err.Error())
	case !coredns.HasPlainDNS(c):
		standAside(place, "it is for plain DNS, and its server block has only other transports")
	default:
		instanceOf(c).blocks[c.ServerBlockIndex] = block
	}
	return nil
}

func standAside(place, reason string) {
	log.Warningf("%s: fastpath stands aside, and the chain answers: %s", place, reason)
}

// instance is what one Corefile asks for.
type instance struct {
	blocks   map[int]*coredns.Preceding // by their index
	hook     *coredns.ServeHook
	limiters limit.Limiters

	// By the server's name, from the start on:
	sites  map[string][]coredns.Site
	claims map[string]*socket.Claim[config]
}

type instanceKey struct{}

func instanceOf(c *caddy.Controller) *instance {
	if own, ok := c.Get(instanceKey{}).(*instance); ok {
		return own
	}
	own := &instance{blocks: map[int]*coredns.Preceding{}, limiters: limit.Of(c), sites: map[string][]coredns.Site{}, claims: map[string]*socket.Claim[config]{}}
	c.Set(instanceKey{}, own)
	own.hook = coredns.OnServe(c, own.serve)
	coredns.OnPlan(c, func() error {
		own.plan(coredns.ByServer(coredns.Sites(c)))
		return nil
	})
	coredns.Manage(c, own.start)
	return own
}

// plan picks each address on which a block with fastpath has UDP.
func (own *instance) plan(servers map[string][]coredns.Site) {
	for name, sites := range servers {
		if !slices.ContainsFunc(sites, func(site coredns.Site) bool { return own.blocks[site.Block] != nil }) {
			continue
		}
		if reason := cmp.Or(socket.Obstacle(name, servers), own.clash(sites)); reason != "" {
			standAside(name, reason)
		} else {
			own.sites[name] = sites
		}
	}
}

func (own *instance) start() (stop func(), err error) {
	coredns.CloseLeakedSockets() // one that nobody reads would get all updates
	for name := range own.sites {
		own.claims[name] = listeners.Claim(name)
	}
	return own.stop, nil
}

func (own *instance) serve(server *dnsserver.Server) dns.DecorateWriter {
	claim := own.claims[server.Addr]
	if claim == nil {
		return nil
	}
	limiter := own.limiters[server.Addr]
	bufferSize := uint16(dns.MaxMsgSize)
	if limiter != nil {
		bufferSize = limit.BufferSize
	}
	claim.Serve(server, config{newRoutes(server.Addr, own.sites[server.Addr], own.blocks, bufferSize), limiter})
	return func(w dns.Writer) dns.Writer { return misrouteWatcher{w, claim.Listener} }
}

func (own *instance) stop() {
	for _, c := range own.claims {
		c.Release()
	}
}
