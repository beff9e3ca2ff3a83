package client

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// Dialer connects to the best mirror of a name. When a mirror fails it takes
// the next, and when one is slow it races the next. Names without DSS, address
// literals and hosts-file entries go to Base unchanged. The zero value works.
type Dialer struct {
	// Selector ranks the mirrors. Nil means one of the Dialer's own.
	Selector *Selector
	// Base makes the connections. Its Resolver is asked, and its Timeout and Deadline cover selection too.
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
	if !ok || selector.Policy.Check() != nil {
		return d.plain(selector).DialContext(ctx, network, address)
	}
	ctx, cancel := d.bound(ctx)
	defer cancel()
	c := &call{Dialer: d, selector: selector, name: key.Name, key: key, network: network, address: address}
	if selector.Server == "" && d.Base.Resolver != nil { // which may know other names than the selector's other users
		c.key.Name = fmt.Sprintf("%s %p", key.Name, d.Base.Resolver)
	}
	if result := selector.engine().Cached(c.key); result != nil {
		return c.connect(ctx, result)
	}
	return c.dialCold(ctx)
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
