package probe

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

type icmpFamily struct {
	unprivileged, raw, anyAddress string
	request, reply                icmp.Type
}

var (
	icmp4 = icmpFamily{"udp4", "ip4:icmp", "0.0.0.0", ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply}
	icmp6 = icmpFamily{"udp6", "ip6:ipv6-icmp", "::", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply}
)

func (f icmpFamily) open(t Target) (*icmp.PacketConn, net.Addr, error) {
	source := f.anyAddress
	if t.Source.IsValid() {
		source = t.Source.String()
	}
	if conn, err := icmp.ListenPacket(f.unprivileged, source); err == nil {
		return conn, &net.UDPAddr{IP: t.Address.AsSlice()}, nil
	}
	conn, err := icmp.ListenPacket(f.raw, source)
	if err != nil {
		// The cause is only quoted, so that it is not marked as local twice.
		return nil, nil, fmt.Errorf("%w: no ICMP socket (%s); add this user's group to the sysctl net.ipv4.ping_group_range, or grant CAP_NET_RAW",
			ErrLocal, err.Error())
	}
	return conn, &net.IPAddr{IP: t.Address.AsSlice()}, nil
}

func echo(ctx context.Context, t Target) (time.Duration, error) {
	family := icmp4
	if t.Address.Is6() {
		family = icmp6
	}
	conn, peer, err := family.open(t)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	// The kernel may change the ID, and a raw socket sees everyone's replies,
	// so the payload is what tells ours apart.
	token := []byte(rand.Text())
	request, err := (&icmp.Message{Type: family.request, Body: &icmp.Echo{ID: int(token[0])<<8 | int(token[1]), Data: token}}).Marshal(nil)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	if _, err := conn.WriteTo(request, peer); err != nil {
		return 0, err
	}
	for buffer := make([]byte, 256); ; {
		n, _, err := conn.ReadFrom(buffer)
		if err != nil {
			return 0, err
		}
		reply, err := icmp.ParseMessage(family.reply.Protocol(), buffer[:n])
		if err != nil || reply.Type != family.reply {
			continue
		}
		if body, ok := reply.Body.(*icmp.Echo); ok && bytes.Equal(body.Data, token) {
			return time.Since(start), nil
		}
	}
}
