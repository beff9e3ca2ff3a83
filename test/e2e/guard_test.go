//go:build linux

package e2e

import (
	"encoding/binary"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

func TestThousandsOfIdleAndSlowConnectionsStopNothing(t *testing.T) {
	s := newSite(t, "")
	s.Rig = s.Under(s.Program("prlimit"), "--nofile=1024")
	port, status := s.Port(), s.Port()
	records := mirrors("www", port, 0, 0) + "$GENERATE 1-3000 big TXT $\n"
	s.push("db", records)
	dying := listen(s.Rig, mirror(1)+":"+port)
	listen(s.Rig, mirror(2)+":"+port)
	server := s.CoreDNS(liveCorefile("check interval 200ms\nreload 100ms\nstatus "+status, "guard", "timeouts {\n\t\tread 1m\n\t\tidle 1m\n\t}", "transfer {\n\t\tto *\n\t}"))
	s.Await("1 UDP, 2 TCP", sockets(server))

	query, err := new(dns.Msg).SetQuestion("big.example.com.", dns.TypeTXT).Pack()
	s.Must(err)
	framed := append(binary.BigEndian.AppendUint16(nil, uint16(len(query))), query...)
	for i := range 5000 {
		conn, err := net.Dial("tcp", server.Addr())
		s.Must(err)
		defer conn.Close()
		switch {
		case i%250 == 0: // it asks, and reads nothing
			_, _ = conn.Write([]byte(strings.Repeat(string(framed), 100)))
		case i%2 == 0: // it sends a part
			_, _ = conn.Write(framed[:5])
		}
	}
	s.Await("512", func() string { return fmt.Sprint(server.Metric("coredns_guard_tcp_connections")) })

	s.Await("1 2", server.Addresses(www))
	dying.Close()
	s.Await("2", server.Addresses(www))
	s.push("db", records+"new A 127.0.0.9\n")
	s.Await("9", server.Addresses("new.example.com."))
	s.Equal(strings.TrimSpace(s.Run("dig", "+tcp", "+short", "-p", server.Port, "@127.0.0.1", www)), mirror(2))
	if transfer := s.Run("dig", "-p", server.Port, "@127.0.0.1", "example.com", "AXFR"); !strings.Contains(transfer, "XFR size: 30") {
		t.Errorf("%.500s", transfer)
	}
	if page := s.Run("dssctl", "status", ":"+status); !strings.Contains(page, "guard is at its cap of TCP connections") {
		t.Error(page)
	}
	if strings.Contains(server.Log(), "too many open files") {
		t.Error("descriptors ran out")
	}
}

func TestAResolverValidatesEveryNameThoughItsNetworkIsPastTheRate(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0, 0)+mirrors("all", "80", make([]int, 100)...)+"$GENERATE 1-20 txt TXT $\n")
	stem, _ := signingKey(s)
	server := s.CoreDNS(liveCorefile("steer 3 www", "guard {\n\t\trate 1\n\t}", "fastpath", "dnssec {\n\t\tkey file "+stem+"\n\t}"))
	unbound := s.Unbound(server, fmt.Sprintf("cache-max-ttl: 0\n\ttrust-anchor-file: %q", s.Path(stem+".key")))
	for range 5 {
		for _, c := range []struct {
			name    string
			qtype   uint16
			records int
		}{{"www", dns.TypeA, 3}, {"all", dns.TypeA, 100}, {"txt", dns.TypeTXT, 20}, {"none", dns.TypeA, 0}} {
			query := new(dns.Msg).SetQuestion(c.name+"."+rig.Zone, c.qtype)
			query.AuthenticatedData = true
			reply, _, err := (&dns.Client{Net: "tcp", Timeout: 20 * time.Second}).Exchange(query, unbound.Addr())
			if err != nil || !reply.AuthenticatedData || len(reply.Answer) != c.records {
				t.Fatalf("%s: %v\n%.600v", c.name, err, reply)
			}
		}
	}
	if server.Metric("coredns_guard_limited_replies_total", `"truncated"`) == 0 {
		t.Error("nothing was limited")
	}
}
