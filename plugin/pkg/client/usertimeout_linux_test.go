package client

import (
	"net"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

func TestStatelessSetsTheUserTimeout(t *testing.T) {
	at := netip.MustParseAddrPort(listen(t, "127.0.0.1:0").Addr().String())
	for d, want := range map[record.DSS]int{
		{Timeout: 9000}: 0, {Timeout: 9000, Flags: record.Stateless}: 9000, {Timeout: 100, Flags: record.Stateless}: 5000,
	} {
		c := call{Dialer: new(Dialer), selector: new(Selector), network: "tcp"}
		c.key.Service = record.Service{Protocol: record.TCP, Port: at.Port()}
		conn, err := c.dialMirror(t.Context(), Mirror{Address: at.Addr(), Record: d})
		if err != nil {
			t.Fatal(err)
		}
		file, err := conn.(*net.TCPConn).File()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := unix.GetsockoptInt(int(file.Fd()), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT); got != want {
			t.Errorf("%v: got %d, %v", d, got, err)
		}
		file.Close()
		conn.Close()
	}
}
