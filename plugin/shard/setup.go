package shard

import (
	"context"
	"crypto/tls"
	"slices"
	"strings"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	coretls "github.com/coredns/coredns/plugin/pkg/tls"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

// refreshInterval is how soon a verdict of the health checks reaches the table.
const refreshInterval = 100 * time.Millisecond

type options struct {
	rendezvous  bool
	healthCheck time.Duration
	maxFails    int
	tls         *tls.Config
	serverName  string
}

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	for c.Next() {
		nodes, o, err := parseStanza(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		coredns.Manage(c, func() (func(), error) { return nodes.start(o.healthCheck), nil })
		dnsserver.GetConfig(c).AddPlugin(func(next plugin.Handler) plugin.Handler { return &handler{nodes, next} })
	}
	return nil
}

func parseStanza(c *caddy.Controller) (*cluster, *options, error) {
	args := c.RemainingArgs()
	if len(args) < 2 || len(plugin.Host(args[0]).NormalizeExact()) != 1 {
		return nil, nil, c.Err("expected shard FROM TO..., where FROM is one zone")
	}
	o := &options{healthCheck: 500 * time.Millisecond, maxFails: 2, tls: new(tls.Config)}
	if err := o.read(c); err != nil {
		return nil, nil, err
	}
	o.tls.ServerName = o.serverName

	all := &cluster{from: plugin.Host(args[0]).NormalizeExact()[0], maxFails: uint32(o.maxFails)}
	for _, to := range args[1:] {
		nodes, err := newNodes(all.from, to, o.tls)
		if err != nil {
			return nil, nil, c.Err(err.Error())
		}
		all.nodes = append(all.nodes, nodes...)
	}
	if len(all.nodes) > maxNodes {
		return nil, nil, c.Errf("%d nodes are more than the limit of %d", len(all.nodes), maxNodes)
	}
	slices.SortFunc(all.nodes, func(a, b *node) int { return strings.Compare(a.Addr(), b.Addr()) })
	var addresses []string
	for _, n := range all.nodes {
		if slices.Contains(addresses, n.Addr()) {
			return nil, nil, c.Errf("%s is listed twice", n.Addr())
		}
		addresses = append(addresses, n.Addr())
	}
	all.table.Store(newTable(addresses, o.rendezvous))
	return all, o, nil
}

func (o *options) read(c *caddy.Controller) error {
	return corefile.Options{
		"policy":       corefile.Either(&o.rendezvous, "two_level", "rendezvous"),
		"health_check": corefile.Duration(&o.healthCheck, time.Millisecond),
		"max_fails":    corefile.Count(&o.maxFails, 0),
		"tls": func(args []string) error {
			paths, err := corefile.TLSFiles(c, args)
			if err == nil {
				o.tls, err = coretls.NewTLSConfigFromArgs(paths...)
			}
			return err
		},
		"tls_servername": corefile.Word(&o.serverName, "one host name"),
	}.Read(c)
}

func (c *cluster) start(healthCheck time.Duration) (stop func()) {
	for _, n := range c.nodes {
		n.Start(healthCheck)
	}
	c.refresh()
	var tasks lifecycle.Tasks
	tasks.Every(refreshInterval, func(context.Context) { c.refresh() })
	return func() {
		tasks.Stop()
		for _, n := range c.nodes {
			n.Stop()
			nodeUp.DeleteLabelValues(c.from, n.Addr()) // after a reload, the next refresh sets it again
		}
	}
}
