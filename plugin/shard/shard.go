// Package shard forwards each name to the same one of several resolvers, so
// that a cluster caches it once. See README.md.
package shard

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metadata"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/proxy"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
)

const (
	pluginName = "shard"
	// queryTimeout is forward's, for all tries together.
	queryTimeout = 5 * time.Second
)

var log = clog.NewWithPlugin(pluginName)

// cluster is the nodes of one shard directive.
type cluster struct {
	from     string
	nodes    []*node // in the order of their addresses
	maxFails uint32
	table    atomic.Pointer[table]
}

type handler struct {
	*cluster
	next plugin.Handler
}

func (*handler) Name() string { return pluginName }

func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	name := r.Question[0].Name
	if !dnsutil.Within(strings.ToLower(name), h.from) {
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	}
	state := request.Request{W: w, Req: r}
	hash, t, deadline := hashName(name), h.table.Load(), time.Now().Add(queryTimeout)
	var err error
	var tried nodeSet
	for range h.nodes {
		i := t.choose(hash, t.dead|tried)
		if i < 0 {
			i = t.choose(hash, tried) // the health checks may be wrong
		}
		n := h.nodes[i]
		metadata.SetValueFunc(ctx, "shard/upstream", n.Addr)
		var reply *dns.Msg
		switch reply, err = n.exchange(ctx, state); {
		case errors.Is(err, proxy.ErrInvalidRequest), err == nil && !state.Match(reply):
			return dns.RcodeFormatError, err
		case errors.Is(err, proxy.ErrUnsupportedRequest):
			return dns.RcodeNotImplemented, err
		case err == nil:
			return dns.RcodeSuccess, w.WriteMsg(reply)
		}
		if n.failures.Inc(); h.maxFails > 0 {
			n.Healthcheck()
		}
		// The next try goes where the name will go if this node is dead.
		if tried = tried.with(i); ctx.Err() != nil || time.Now().After(deadline) {
			break
		}
	}
	return dns.RcodeServerFailure, err
}

// refresh rebuilds the table if a node has changed state.
func (c *cluster) refresh() {
	t := c.table.Load()
	var dead nodeSet
	for i, n := range c.nodes {
		down, up := n.Down(c.maxFails), 1.0
		if down {
			dead, up = dead.with(i), 0
		}
		nodeUp.WithLabelValues(c.from, n.Addr()).Set(up)
		if down && !t.dead.has(i) {
			log.Warningf("%s is down; its names go to the other nodes", n.Addr())
		} else if !down && t.dead.has(i) {
			log.Infof("%s is up, and has its names back", n.Addr())
		}
	}
	if dead != t.dead {
		c.table.Store(t.withDead(dead))
	}
}
