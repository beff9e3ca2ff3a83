package client

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// minUserTimeout keeps a short TIMEOUT from ending connections that only hiccup.
const minUserTimeout = 5 * time.Second

// Dialer connects to the best mirror of a name. When a mirror fails it takes
// the next, and when one is slow it races the next. Names without DSS, address
// literals and hosts-file entries go to Base unchanged. The zero value works.
type Dialer struct {
	// Selector ranks the mirrors. Nil means one of the Dialer's own.
	Selector *Selector
	// Base makes the connections. Its Timeout and Deadline cover selection too.
	Base net.Dialer

	own Selector
}

// DialContext is [net.Dialer.DialContext] with mirror selection.
func (d *Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	selector := d.Selector
	if selector == nil {
		selector = &d.own
	}
	key, ok := keyOf(network, address)
	if !ok {
		return d.plain(selector).DialContext(ctx, network, address)
	}
	ctx, cancel := d.bound(ctx)
	defer cancel()

	// Whatever went wrong here, the plain dialer may manage, or words it as callers expect.
	mirrors, _ := selector.mirrors(ctx, key)
	mirrors = candidates(mirrors, network)
	if !slices.ContainsFunc(mirrors, func(m Mirror) bool { return m.HasRecord() }) {
		return d.plain(selector).DialContext(ctx, network, address)
	}
	return race{
		dial: func(ctx context.Context, m Mirror) (net.Conn, error) {
			return d.dialMirror(ctx, network, m, key.Service.Port)
		},
		demote: func(m Mirror, to selection.State, cause error) { selector.engine().Demote(key, m, to, cause) },
	}.run(ctx, mirrors)
}

// keyOf reports false for what DSS has no say in.
func keyOf(network, address string) (selection.Key, bool) {
	host, port, err := net.SplitHostPort(address)
	if _, notLiteral := netip.ParseAddr(host); err != nil || host == "" || notLiteral == nil {
		return selection.Key{}, false
	}
	service, err := record.ParseService(strings.TrimRight(network, "46") + "/" + port)
	ok := err == nil && (service.Protocol == record.TCP || service.Protocol == record.UDP)
	return selection.Key{Name: strings.ToLower(host), Service: service}, ok
}

func (d *Dialer) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline := d.Base.Deadline
	if byTimeout := time.Now().Add(d.Base.Timeout); d.Base.Timeout != 0 && (deadline.IsZero() || byTimeout.Before(deadline)) {
		deadline = byTimeout
	}
	if deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, deadline)
}

// candidates keeps the network's family, and of that the usable mirrors if there are any.
func candidates(mirrors []Mirror, network string) []Mirror {
	mirrors = slices.DeleteFunc(mirrors, func(m Mirror) bool {
		return strings.HasSuffix(network, "4") && !m.Address.Is4() || strings.HasSuffix(network, "6") && m.Address.Is4()
	})
	if end := slices.IndexFunc(mirrors, func(m Mirror) bool { return !m.State.Usable() }); end > 0 {
		return mirrors[:end]
	}
	return mirrors
}

// plain returns Base, asking the selector's server if it has no resolver of its own.
func (d *Dialer) plain(selector *Selector) *net.Dialer {
	base := d.Base
	if selector.Server != "" && base.Resolver == nil {
		base.Resolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			server, err := lookup.HostPort(selector.Server)
			if err != nil {
				return nil, err
			}
			return new(net.Dialer).DialContext(ctx, network, server)
		}}
	}
	return &base
}

func (d *Dialer) dialMirror(ctx context.Context, network string, m Mirror, port uint16) (net.Conn, error) {
	base := d.Base
	if source := netip.AddrPortFrom(m.Source, 0); m.Source.IsValid() {
		if base.LocalAddr = net.TCPAddrFromAddrPort(source); strings.HasPrefix(network, "udp") {
			base.LocalAddr = net.UDPAddrFromAddrPort(source)
		}
	}
	conn, err := base.DialContext(ctx, network, netip.AddrPortFrom(m.Address, port).String())
	if tcp, ok := conn.(*net.TCPConn); ok && m.Record.Flags.Has(record.Stateless) {
		setUserTimeout(tcp, max(time.Duration(m.Record.Timeout)*time.Millisecond, minUserTimeout))
	}
	return conn, err
}
