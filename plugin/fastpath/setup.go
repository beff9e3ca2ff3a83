// Package fastpath answers the plain UDP queries of dss zones straight from the
// wire, in batches. See README.md.
package fastpath

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
)

const pluginName = "fastpath"

var log = clog.NewWithPlugin(pluginName)

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	c.Next()
	if len(c.RemainingArgs()) > 0 || c.NextBlock() {
		return plugin.Error(pluginName, c.Err("it takes no arguments and no options"))
	}
	config := dnsserver.GetConfig(c)
	block, err := coredns.ReadPreceding(config)
	if err != nil {
		return plugin.Error(pluginName, c.Err(err.Error()))
	}
	if c.Next() {
		return plugin.Error(pluginName, plugin.ErrOnce)
	}
	if !isSupported {
		log.Warning("it works only on Linux; the chain answers all queries")
		return nil
	}
	own := instanceOf(c)
	own.blocks[c.ServerBlockIndex] = block
	config.UDPDecorateWriterFunc = own.serve
	return nil
}

// instance is what one Corefile asks for.
type instance struct {
	blocks map[int]*coredns.Preceding // by their index
	claims map[string]*claim          // by the server's address, from the start on
}

type instanceKey struct{}

func instanceOf(c *caddy.Controller) *instance {
	if own, ok := c.Get(instanceKey{}).(*instance); ok {
		return own
	}
	own := &instance{blocks: map[int]*coredns.Preceding{}, claims: map[string]*claim{}}
	c.Set(instanceKey{}, own)
	coredns.Manage(c, func() (func(), error) {
		tables, err := own.plan(coredns.Sites(c))
		if err != nil {
			return nil, plugin.Error(pluginName, err)
		}
		coredns.CloseLeakedSockets() // one that nobody reads would get all updates
		for address, routes := range tables {
			own.claims[address] = newClaim(address, routes)
		}
		return own.stop, nil
	})
	return own
}

// plan returns the routes of each address on which a block with fastpath has UDP.
func (own *instance) plan(sites []coredns.Site) (map[string]routes, error) {
	sharing := coredns.ByServer(sites)
	tables := map[string]routes{}
	served := map[int]bool{}
	for address, sites := range sharing {
		if !slices.ContainsFunc(sites, func(site coredns.Site) bool { return own.blocks[site.Block] != nil }) {
			continue
		}
		if err := own.checkNeighbours(sites); err != nil {
			return nil, fmt.Errorf("%s: %w", address, err)
		}
		if other := otherWildcard(address, sharing); other != "" {
			return nil, fmt.Errorf("%s and %s are one socket to the kernel; bind to one of them, which takes both IPv4 and IPv6", address, other)
		}
		tables[address] = newRoutes(address, sites, own.blocks)
		for _, site := range sites {
			served[site.Block] = true
		}
	}
	for index := range own.blocks {
		if !served[index] {
			return nil, errors.New("it is for plain DNS, and its server block has only other transports")
		}
	}
	return tables, nil
}

// otherWildcard returns another spelling of a wildcard address that is in use too, or "".
func otherWildcard(address string, sharing map[string][]coredns.Site) string {
	port := address[strings.LastIndexByte(address, ':'):]
	spellings := []string{"dns://" + port, "dns://0.0.0.0" + port, "dns://[::]" + port}
	for _, other := range spellings {
		if other != address && sharing[other] != nil && slices.Contains(spellings, address) {
			return other
		}
	}
	return ""
}

// serve is called once CoreDNS's own socket is bound, and so only if the Corefile has loaded.
func (own *instance) serve(server *dnsserver.Server) dns.DecorateWriter {
	return own.claims[server.Addr].serve(server)
}

func (own *instance) stop() {
	for _, c := range own.claims {
		c.release()
	}
}
