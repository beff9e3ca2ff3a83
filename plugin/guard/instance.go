package guard

import (
	"cmp"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/limit"
	"github.com/coredns-dss/dss/plugin/internal/socket"
)

// maxDefaultTCP is for all addresses together.
const maxDefaultTCP = 10000

// table is for the whole process, so that neither a second address nor a reload gives a network more.
var table limit.Table

// instance is what one Corefile asks for.
type instance struct {
	blocks   map[int]*options // by their index
	limiters limit.Limiters
	tcp      map[string]*tcpClaim // by the server's name, from the start on
}

type tcpClaim struct {
	*socket.Claim[tcpConfig]
	config tcpConfig
	strays [256]atomic.Uint32 // their ports
}

// noteStray is for a query that has come by CoreDNS's own listener. A connection counts once:
// it may be older than our listener, and then opening that anew would only cut the others.
func (c *tcpClaim) noteStray(remote net.Addr) {
	if from, ok := remote.(*net.TCPAddr); ok && c.strays[from.Port%len(c.strays)].Swap(uint32(from.Port)) != uint32(from.Port) {
		c.NoteMisrouted()
	}
}

type instanceKey struct{}

func instanceOf(c *caddy.Controller) *instance {
	if own, ok := c.Get(instanceKey{}).(*instance); ok {
		return own
	}
	own := &instance{blocks: map[int]*options{}, limiters: limit.Of(c), tcp: map[string]*tcpClaim{}}
	c.Set(instanceKey{}, own)
	// In every block, since any of them may share an address with this one.
	for _, block := range coredns.Blocks(c) {
		coredns.Guard.Install(c, block, func(next plugin.Handler) plugin.Handler { return own.newHandler(block, next) })
	}
	coredns.OnServe(c, own.serve)
	coredns.OnPlan(c, func() error { return own.plan(coredns.ByServer(coredns.Sites(c))) })
	coredns.Manage(c, own.start)
	return own
}

func (own *instance) start() (stop func(), err error) {
	coredns.CloseLeakedSockets() // one would take the number of ours
	for name, claim := range own.tcp {
		claim.Claim = listeners.Claim(name)
	}
	return own.stop, nil
}

func (own *instance) plan(servers map[string][]coredns.Site) error {
	guarded, err := own.optionsByServer(servers)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	descriptors := descriptorLimit()
	total := 0
	for name, o := range guarded {
		limiter := &limit.Limiter{Rate: uint32(o.rate), Exempt: o.exempt, Table: &table, Activity: limit.NewActivity(name, &limit.Latest)}
		own.limiters[name] = limiter
		if reason := socket.Obstacle(name, servers); reason != "" {
			log.Warningf("%s: TCP connections have no cap: %s", name, reason)
			continue
		}
		config := tcpConfig{limiter: limiter, socketsBefore: max(servers[name][0].NumSockets, 1)}
		config.cap = cmp.Or(o.tcp, defaultCap(descriptors, len(guarded)))
		total += config.cap
		own.tcp[name] = &tcpClaim{config: config}
	}
	if total >= descriptors {
		log.Warningf("tcp allows %d connections, and this process may have only %d descriptors; lower the one, or raise the other", total, descriptors)
	}
	return nil
}

// defaultCap is for each of some addresses.
func defaultCap(descriptors, addresses int) int {
	return max(min(descriptors/2, maxDefaultTCP)/addresses, 1)
}

func (own *instance) optionsByServer(servers map[string][]coredns.Site) (map[string]*options, error) {
	guarded := map[string]*options{}
	for name, sites := range servers {
		for _, site := range sites {
			o, earlier := own.blocks[site.Block], guarded[name]
			switch {
			case o == nil:
			case earlier == nil:
				guarded[name] = o
			case !o.isSame(earlier):
				return nil, fmt.Errorf("%s: the guard at %s has other options for %s; one guard holds for all blocks on an address", o.place, earlier.place, name)
			}
		}
	}
	return guarded, nil
}

func (own *instance) serve(server *dnsserver.Server) dns.DecorateWriter {
	if claim := own.tcp[server.Addr]; claim != nil {
		claim.Serve(server, claim.config)
	}
	return nil
}

func (own *instance) stop() {
	for _, claim := range own.tcp {
		claim.Release()
	}
}
