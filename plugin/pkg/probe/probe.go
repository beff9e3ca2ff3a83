// Package probe times one round trip to a mirror.
package probe

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/sockerr"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// ErrLocal marks an error that this host raised before it sent anything, such
// as no route or no socket. It says nothing about the mirror. An ICMP error from
// the network is not local.
var ErrLocal = sockerr.ErrLocal

// Target says where a probe goes, and how.
type Target struct {
	Source  netip.Addr // local address; zero lets the system choose
	Address netip.Addr
	Service record.Service
	// ClosedPort makes a UDP port-unreachable count as the reply.
	ClosedPort bool
}

// Func sends one probe. [RoundTrip] is the real one.
type Func func(context.Context, Target) (time.Duration, error)

// RoundTrip times a TCP connect, an ICMP echo, or any reply to a UDP datagram.
// A refusal is an error, at once. Silence lasts until the context ends.
func RoundTrip(ctx context.Context, t Target) (rtt time.Duration, err error) {
	t.Address = t.Address.Unmap()
	switch t.Service.Protocol {
	case record.TCP:
		conn, rtt, err := Connect(ctx, t)
		if err == nil {
			conn.Close()
		}
		return rtt, err
	case record.UDP:
		rtt, err = datagram(ctx, t)
	case record.ICMP:
		rtt, err = echo(ctx, t)
	default:
		return 0, fmt.Errorf("%w: protocol %s has no probe", ErrLocal, t.Service.Protocol)
	}
	return rtt, t.explain(ctx, err)
}

func (t Target) explain(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return sockerr.MarkLocal(err, t.Source, t.Address)
}

func (t Target) endpoints() (local, remote netip.AddrPort) {
	return netip.AddrPortFrom(t.Source, 0), netip.AddrPortFrom(t.Address, t.Service.Port)
}

// Connect is [RoundTrip] for TCP, and leaves the connection open, without keep-alives.
func Connect(ctx context.Context, t Target) (net.Conn, time.Duration, error) {
	t.Address = t.Address.Unmap()
	local, remote := t.endpoints()
	dialer := net.Dialer{KeepAlive: -1}
	if t.Source.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(local)
	}
	start := time.Now()
	conn, err := dialer.DialContext(ctx, "tcp", remote.String())
	if err != nil {
		return nil, 0, t.explain(ctx, err)
	}
	return conn, time.Since(start), nil
}

func datagram(ctx context.Context, t Target) (time.Duration, error) {
	local, remote := t.endpoints()
	conn, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(local), net.UDPAddrFromAddrPort(remote))
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	payload := []byte("dss probe\n")
	if t.Service.Port == 53 {
		query := new(dns.Msg).SetQuestion(".", dns.TypeSOA)
		query.RecursionDesired = false
		if payload, err = query.Pack(); err != nil {
			return 0, err
		}
	}
	start := time.Now()
	if _, err = conn.Write(payload); err == nil {
		_, err = conn.Read(make([]byte, dns.DefaultMsgSize))
	}
	if t.ClosedPort && sockerr.IsRefused(err) {
		err = nil
	}
	return time.Since(start), err
}
