package client

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/internal/sockerr"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// minUserTimeout keeps a short TIMEOUT from ending connections that only hiccup.
const minUserTimeout = 5 * time.Second

// call is one dial to a name.
type call struct {
	*Dialer
	selector               *Selector
	key                    selection.Key
	name, network, address string
}

func (c *call) dialCold(ctx context.Context) (net.Conn, error) {
	if c.key.Service.Protocol == record.TCP && canAdopt(&c.Base) {
		defer c.selector.spares.want(c.key.Service.Port)()
	}
	result, flight := c.selector.engine().Start(c.key, c.selector.fetch(c.name, c.Base.Resolver))
	if flight == nil {
		return c.connect(ctx, result)
	}
	if !isClosed(flight.Mirrored()) {
		conn, err := dialUnlessMirrored(ctx, *c.plain(c.selector), flight, c.network, c.address)
		if err == nil || !c.mayHaveMirrors(ctx, flight, err) {
			return conn, err
		}
	}
	return c.connect(ctx, c.choose(ctx, flight))
}

// mayHaveMirrors is for a plain dial that has failed, perhaps before the records came.
func (c *call) mayHaveMirrors(ctx context.Context, flight *selection.Flight, err error) bool {
	_, isLookup := errors.AsType[*net.DNSError](err)
	if !isLookup || c.selector.Server != "" { // or ours asks the same, and fails alike
		limit, cancel := context.WithTimeout(ctx, stragglerWait)
		defer cancel()
		select {
		case <-flight.Mirrored():
		case <-flight.Done():
		case <-limit.Done():
		}
	}
	return isClosed(flight.Mirrored()) && ctx.Err() == nil
}

// choose returns nil if that takes over half of the time that is left. Probes may
// be dropped where connections are not.
func (c *call) choose(ctx context.Context, flight *selection.Flight) *selection.Result {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	early, err := flight.Early(ctx)
	if err != nil {
		return nil
	}
	// It may have ranked only the other family.
	if first := ofFamily(c.selector.order(early), c.network); len(first) > 0 && first[0].State == selection.Ranked {
		return early
	}
	whole, _ := flight.Result(ctx)
	return cmp.Or(whole, early)
}

// connect takes a result that may be nil. Whatever went wrong, the plain dialer
// may manage, or words it as callers expect.
func (c *call) connect(ctx context.Context, result *selection.Result) (net.Conn, error) {
	var mirrors []Mirror
	if result != nil {
		mirrors = ofFamily(c.selector.order(result), c.network)
	}
	if !slices.ContainsFunc(mirrors, func(m Mirror) bool { return m.HasRecord() }) {
		return c.plain(c.selector).DialContext(ctx, c.network, c.address)
	}
	// The last resort has no address. It is the plain dialer, whose lookup may know newer ones.
	mirrors = append(mirrors, Mirror{State: selection.Unavailable})
	return race{dial: c.dialMirror, demote: c.demote}.run(ctx, mirrors)
}

func (c *call) demote(m Mirror, to selection.State, cause error) {
	if m.State.Usable() && !sockerr.IsLocal(cause, m.Source, m.Address) {
		c.selector.engine().Demote(c.key, m, to, cause)
	}
}

func ofFamily(mirrors []Mirror, network string) []Mirror {
	return slices.DeleteFunc(mirrors, func(m Mirror) bool {
		return strings.HasSuffix(network, "4") && !m.Address.Is4() || strings.HasSuffix(network, "6") && m.Address.Is4()
	})
}

func (c *call) dialMirror(ctx context.Context, m Mirror) (net.Conn, error) {
	if !m.Address.IsValid() {
		return c.plain(c.selector).DialContext(ctx, c.network, c.address)
	}
	conn, err := c.open(ctx, m)
	if tcp, ok := conn.(*net.TCPConn); ok && m.Record.Flags.Has(record.Stateless) {
		setUserTimeout(tcp, max(time.Duration(m.Record.Timeout)*time.Millisecond, minUserTimeout))
	}
	return conn, err
}

func (c *call) open(ctx context.Context, m Mirror) (net.Conn, error) {
	base := c.Base
	if canAdopt(&base) {
		if conn := c.selector.spares.take(probe.Target{Source: m.Source, Address: m.Address, Service: c.key.Service}); conn != nil {
			adopt(&base, conn)
			return conn, nil
		}
	}
	if source := netip.AddrPortFrom(m.Source, 0); m.Source.IsValid() && c.key.Service.Protocol == record.UDP {
		base.LocalAddr = net.UDPAddrFromAddrPort(source)
	} else if m.Source.IsValid() {
		base.LocalAddr = net.TCPAddrFromAddrPort(source)
	}
	return base.DialContext(ctx, c.network, netip.AddrPortFrom(m.Address, c.key.Service.Port).String())
}
