//go:build linux

package e2e

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

// sockets returns a function that counts the UDP sockets and the TCP listeners on a server's port.
func sockets(server *rig.Server) func() string {
	count := func(file string) int {
		table, _ := os.ReadFile(file)
		return strings.Count(string(table), fmt.Sprintf(": 0100007F:%04X 00000000:0000 ", netip.MustParseAddrPort(server.Addr()).Port()))
	}
	return func() string { return fmt.Sprintf("%d UDP, %d TCP", count("/proc/net/udp"), count("/proc/net/tcp")) }
}

// keepAsking fails the test if a query is lost before the returned function is called.
func keepAsking(r *rig.Rig, server *rig.Server, network string) (stop func()) {
	done := make(chan struct{})
	var asking sync.WaitGroup
	client := &dns.Client{Net: network, Timeout: 10 * time.Second}
	for _, name := range []string{"ns.example.com.", "out.example.com."} {
		asking.Go(func() {
			for sent := range 1000000 {
				select {
				case <-done:
					return
				case <-time.After(time.Millisecond):
				}
				if reply, _, err := client.Exchange(new(dns.Msg).SetQuestion(name, dns.TypeA), server.Addr()); err != nil || len(reply.Answer) != 1 {
					r.Errorf("query %d for %s by %s got %v, %v", sent, name, network, reply, err)
					return
				}
			}
		})
	}
	return sync.OnceFunc(func() {
		close(done)
		asking.Wait()
	})
}

func TestReloadsLoseNoQueryAndLeakNoSocket(t *testing.T) {
	const both, stock = "3 UDP, 2 TCP", "1 UDP, 1 TCP"
	r := rig.New(t).Under("env", "GOMAXPROCS=2")
	r.Write("db", apex+"out CNAME x.invalid.\n")
	taken := fmt.Sprintf("example.org:%d {\n\twhoami\n}\n", listen(r, "127.0.0.1:"+r.Port()).Addr().(*net.TCPAddr).Port)
	corefile := func(lines ...string) string {
		return "example.com:{PORT} {\n\tdss db\n\t" + strings.Join(lines, "\n\t") + "\n}\n"
	}
	server := r.CoreDNS(corefile("fastpath", "guard"))
	reload := func(corefile string, works bool, want string) {
		t.Helper()
		r.Equal(fmt.Sprint(server.Reload(corefile)), fmt.Sprint(works))
		r.Await(want, sockets(server))
	}
	r.Await(both, sockets(server))
	defer keepAsking(r, server, "udp")()
	for range 3 {
		// Without guard, CoreDNS's own listener closes its connections at a reload.
		stop := keepAsking(r, server, "tcp")
		defer stop()
		reload(corefile("fastpath", "guard {\n\t\ttcp 100\n\t}", "bufsize 600"), true, both)
		reload(corefile("fastpath", "guard 5"), false, both)
		reload(corefile("fastpath", "guard")+taken, false, both)
		reload(corefile("fastpath", "guard", "loadbalance"), true, "1 UDP, 2 TCP")
		reload(corefile(), true, stock)
		reload(corefile("fastpath", "guard")+taken, false, stock)
		stop()
		reload(corefile("fastpath", "guard"), true, both)
	}
	reload(corefile("fastpath", "bufsize 700"), true, "3 UDP, 1 TCP")
	r.Equal(fmt.Sprint(server.Ask(www, dns.TypeA).IsEdns0().UDPSize()), "700")
}

// As when a new server is started before the old one is stopped.
func TestOurSocketsGetTheirQueriesAgainAfterAnotherProcessLeaves(t *testing.T) {
	r := rig.New(t).Under("env", "GOMAXPROCS=1")
	r.Write("db", apex)
	old := r.CoreDNS(plainCorefile)
	next := r.CoreDNS("example.com:" + old.Port + " {\n\tprometheus {METRICS}\n\tdss db\n\tfastpath\n\tguard\n}")
	r.Await("3 UDP, 3 TCP", sockets(old))
	old.Crash()
	r.Until("answering on both", func() bool {
		r.Equal(old.Addresses("ns.example.com.")(), "1")
		conn, err := dns.Dial("tcp", old.Addr())
		r.Must(err)
		defer conn.Close()
		_, _, err = new(dns.Client).ExchangeWithConn(new(dns.Msg).SetQuestion(www, dns.TypeA), conn)
		return err == nil && answeredFast(next) > 0 && next.Metric("coredns_guard_tcp_connections") > 0
	})
	next.AwaitLog("opened anew", 2)
}

func TestNoClientCanHaveOurSocketsOpenedAnew(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex)
	server := r.CoreDNS("example.com:{PORT} {\n\tdss db\n\tfastpath\n}")
	// Two additional records send a query to CoreDNS's socket, as if it were signed.
	query := new(dns.Msg).SetQuestion("ns.example.com.", dns.TypeA).SetEdns0(1232, false)
	query.Extra = append(query.Extra, &dns.TXT{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeTXT, Class: dns.ClassINET}, Txt: []string{"x"}})
	for range 40 {
		r.Equal(fmt.Sprint(len(server.Exchange(query).Answer)), "1")
		time.Sleep(100 * time.Millisecond)
	}
	if strings.Contains(server.Log(), "opened anew") {
		t.Error("the sockets were opened anew")
	}
}
