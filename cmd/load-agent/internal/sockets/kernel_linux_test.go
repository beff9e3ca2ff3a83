package sockets

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// connect returns a function that closes both ends.
func connect(t *testing.T, listener net.Listener, from string) func() {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	client, err := dialer.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	served, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	return func() {
		client.Close()
		served.Close()
	}
}

func listen(t *testing.T, address string) (net.Listener, uint16) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener, netip.MustParseAddrPort(listener.Addr().String()).Port()
}

func TestTheKernelTellsOfOpenAndOfShortConnections(t *testing.T) {
	if offset := unsafe.Offsetof(unix.TCPInfo{}.Min_rtt); offset != minRTTAt {
		t.Fatalf("min_rtt is at %d", offset)
	}
	if smoothed, acked := unsafe.Offsetof(unix.TCPInfo{}.Rtt), unsafe.Offsetof(unix.TCPInfo{}.Bytes_acked); smoothed != smoothedAt || acked != ackedAt {
		t.Fatalf("rtt is at %d, and bytes_acked at %d", smoothed, acked)
	}
	var info unix.TCPInfo
	if unsafe.Offsetof(info.Unacked) != unackedAt || unsafe.Offsetof(info.Busy_time) != busyAt || unsafe.Offsetof(info.Rwnd_limited) != stalledAt {
		t.Fatal("unacked, busy_time or rwnd_limited is elsewhere")
	}
	ipv4, port4 := listen(t, "127.0.0.1:0")
	ipv6, port6 := listen(t, "[::1]:0")
	other, _ := listen(t, "127.0.0.1:0")
	ports := []uint16{port4, port6}
	defer connect(t, ipv4, "127.1.0.1")()
	defer connect(t, ipv6, "::1")()
	defer connect(t, other, "127.2.0.1")()
	var open []Connection
	if err := listOpen(ports, func(c Connection) { open = append(open, c) }); err != nil {
		t.Fatal(err)
	}
	if len(open) != 2 || open[0].Remote.String() != "127.1.0.1" || open[0].Local.String() != "127.0.0.1" || open[1].Remote.String() != "::1" || open[0].RoundTrip <= 0 {
		t.Errorf("got %v", open)
	}

	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	var first Connection
	var watching sync.WaitGroup
	watching.Go(func() {
		err := watchClosing(ctx, ports, func(c Connection) {
			if ctx.Err() == nil {
				first = c
			}
			cancel()
		})
		if err != nil {
			t.Error(err)
		}
	})
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		connect(t, other, "127.2.0.1")()
		connect(t, ipv4, "127.3.0.1")()
	}
	watching.Wait()
	if first.Remote.String() != "127.3.0.1" || first.RoundTrip <= 0 || !first.IsClosed || first.Port != port4 {
		t.Errorf("got %v", first)
	}
}

func TestAPortHasAListenerUntilThatCloses(t *testing.T) {
	for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
		listener, port := listen(t, address)
		listen(t, address) // on another port, which must not count
		if has, err := HasListener(port); !has || err != nil {
			t.Errorf("%s, listening: got %v, %v", address, has, err)
		}
		listener.Close()
		if has, err := HasListener(port); has || err != nil {
			t.Errorf("%s, closed: got %v, %v", address, has, err)
		}
	}
}
