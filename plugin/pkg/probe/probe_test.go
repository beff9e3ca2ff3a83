package probe

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/outside"
)

func target(protocol record.Protocol, at net.Addr) Target {
	endpoint := netip.MustParseAddrPort(at.String())
	return Target{Address: endpoint.Addr(), Service: record.Service{Protocol: protocol, Port: endpoint.Port()}}
}

func TestTCPUsesTheSourceAndFailsOnRefusal(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	to := target(record.TCP, listener.Addr())
	to.Source = netip.MustParseAddr("127.0.0.9")
	if _, err := RoundTrip(t.Context(), to); err != nil {
		t.Fatal(err)
	}
	conn, err := listener.Accept()
	if err != nil || !strings.HasPrefix(conn.RemoteAddr().String(), "127.0.0.9:") {
		t.Fatalf("got %v, %v", conn, err)
	}
	conn.Close()
	listener.Close()
	if _, err := RoundTrip(t.Context(), to); !errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, ErrLocal) {
		t.Errorf("a closed port gave %v", err)
	}
	to.Source = netip.MustParseAddr("198.51.100.77") // not ours, so the bind fails and nothing is sent
	if _, err := RoundTrip(t.Context(), to); !errors.Is(err, ErrLocal) {
		t.Errorf("a foreign source gave %v", err)
	}
}

func TestUDPReplySilenceAndRefusal(t *testing.T) {
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		if _, peer, err := server.ReadFrom(make([]byte, 99)); err == nil {
			_, _ = server.WriteTo([]byte("x"), peer)
		}
	}()
	to := target(record.UDP, server.LocalAddr())
	if _, err := RoundTrip(t.Context(), to); err != nil {
		t.Errorf("a reply gave %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := RoundTrip(ctx, to); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("silence gave %v", err)
	}
	server.Close()
	for _, to.ClosedPort = range []bool{false, true} {
		if _, err := RoundTrip(t.Context(), to); (err == nil) != to.ClosedPort {
			t.Errorf("ClosedPort %v gave %v", to.ClosedPort, err)
		}
	}
}

func TestICMP(t *testing.T) {
	for _, address := range []string{"127.0.0.1", "::1"} {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		rtt, err := RoundTrip(ctx, Target{Address: netip.MustParseAddr(address), Service: record.Service{Protocol: record.ICMP}})
		cancel()
		if errors.Is(err, ErrLocal) {
			outside.Missing(t, err.Error())
		}
		if err != nil || rtt <= 0 {
			t.Errorf("%s: %v, %v", address, rtt, err)
		}
	}
}

func TestHTTPSendsTheURLsHostToTheAddress(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.Host, "www.invalid:") || r.URL.Path != "/ok" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()
	for path, passes := range map[string]bool{"/ok": true, "/other": false} {
		url := strings.Replace(server.URL, "127.0.0.1", "www.invalid", 1) + path
		if _, err := HTTP(t.Context(), url, netip.MustParseAddr("127.0.0.1")); (err == nil) != passes {
			t.Errorf("%s gave %v", path, err)
		}
	}
}

func TestExpectationsNarrowAnHTTPCheck(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusAccepted)
		_, _ = w.Write([]byte("all is well" + strings.Repeat(" ", 64<<10) + "late"))
	}))
	defer server.Close()
	for _, c := range []struct {
		expect Expect
		want   string
	}{
		{Expect{Statuses: []int{200, 202}, Body: "is well"}, "<nil>"},
		{Expect{Statuses: []int{200}}, "HTTP status 202"},
		{Expect{Body: "late"}, `the body lacks "late"`},
	} {
		if _, err := c.expect.HTTP(t.Context(), server.URL, netip.Addr{}); fmt.Sprint(err) != c.want {
			t.Errorf("%v gave %v", c.expect, err)
		}
	}
}

func TestHealthNeedsThreeFailuresAndTwoPasses(t *testing.T) {
	const results, verdicts = "--+---+-++-", "uuuuudddduu"
	var h Health
	for i := range results {
		if h.Observe(results[i] == '+'); h.Down() != (verdicts[i] == 'd') {
			t.Fatalf("after %s: down = %v", results[:i+1], h.Down())
		}
	}
}
