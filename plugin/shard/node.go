package shard

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"regexp"
	"time"

	"github.com/coredns/coredns/plugin/pkg/parse"
	"github.com/coredns/coredns/plugin/pkg/proxy"
	"github.com/coredns/coredns/plugin/pkg/transport"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"
)

// These are forward's defaults.
const (
	idleExpiry     = 10 * time.Second
	connectTimeout = 2 * time.Second
)

// withServerName matches forward's tls://ADDRESS%NAME[:PORT].
var withServerName = regexp.MustCompile(`^((?:tls|quic|https)://[^%]+)%([^:\]]+)(.*)$`)

type node struct {
	*proxy.Proxy
	requests, failures prometheus.Counter
}

// newNodes takes one TO, which may be a file in the form of resolv.conf.
func newNodes(from, to string, tlsConfig *tls.Config) ([]*node, error) {
	if m := withServerName.FindStringSubmatch(to); m != nil {
		to, tlsConfig = m[1]+m[3], tlsConfig.Clone()
		tlsConfig.ServerName = m[2]
	}
	hosts, err := parse.HostPortOrFile(to)
	if err != nil {
		return nil, fmt.Errorf("%w; names are mapped by the nodes' addresses, so give those", err)
	}
	var nodes []*node
	for _, host := range hosts {
		protocol, hostPort := parse.Transport(host)
		// One spelling, or two servers could map names differently.
		address, err := netip.ParseAddrPort(hostPort)
		if err != nil || protocol == transport.GRPC || protocol == transport.HTTPS3 {
			return nil, fmt.Errorf("%q: expected ADDRESS[:PORT], alone or after tls://, https:// or quic://", host)
		}
		p := proxy.NewProxy(pluginName, address.String(), protocol)
		if protocol == transport.HTTPS {
			p.SetHTTPClient(&http.Client{Transport: http.DefaultTransport.(*http.Transport).Clone(), Timeout: connectTimeout})
			p.SetDOHHost(tlsConfig.ServerName)
		}
		if protocol != transport.DNS {
			own := tlsConfig.Clone()
			own.ClientSessionCache = tls.NewLRUClientSessionCache(1)
			p.SetTLSConfig(own)
		}
		p.SetExpire(idleExpiry)
		nodes = append(nodes, &node{p, requests.WithLabelValues(from, p.Addr()), failures.WithLabelValues(from, p.Addr())})
	}
	return nodes, nil
}

func (n *node) exchange(ctx context.Context, state request.Request) (*dns.Msg, error) {
	n.requests.Inc()
	// The proxy itself would wait up to 30 s for a TCP connection, and 5 s for QUIC.
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	for {
		reply, _, _, err := n.Connect(ctx, state, proxy.Options{})
		// Each such error uses up one idle connection, so this ends.
		if !errors.Is(err, proxy.ErrCachedClosed) {
			return reply, err
		}
	}
}
