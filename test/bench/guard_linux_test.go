package bench

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

// BenchmarkGuardCost has one sender, so all its large replies are past the rate, and are shrunk.
func BenchmarkGuardCost(b *testing.B) {
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1, fleet, true)+evenNames("n", 1000, true))
	steered := liveDSS("db", fastestOptions("state none", "place 0 0 0.0.0.0/1", "place 40 100 128.0.0.0/1")...)
	for _, work := range []struct {
		name    string
		queries [][]byte
		rcode   int
	}{
		{"steered", subnetQueries(r), dns.RcodeSuccess},
		{"four mirrors", evenQueries(r, "n", 1000), dns.RcodeSuccess},
		{"missing names", evenQueries(r, "x", 200000), dns.RcodeNameError},
	} {
		corefile := func(more ...string) string {
			return block(append(more, tsig, strings.Replace(steered, "steer auto", "steer auto m0", 1), "fastpath")...)
		}
		with := flooded("guard, "+work.name, core.CoreDNS(corefile("guard")), work.queries, work.rcode)
		without := flooded("none", core.CoreDNS(corefile()), work.queries, work.rcode)
		race(r, with, without)
		compare(with, without, "0.97")
		with.server.Stop()
		without.server.Stop()
	}
}

// BenchmarkGuardFloods sends each kind of query to three servers that allow 200 a second, while Unbound asks from the same address.
func BenchmarkGuardFloods(b *testing.B) {
	r := rig.New(b)
	r.Key("agent")
	r.Write("db", apex+names("m", 1, fleet, true)+names("all", 1, 50, true)+
		"$GENERATE 1-40 txt TXT some-text-of-no-use-$\n$GENERATE 1-13 kid NS ns$.kid\n$GENERATE 1-13 ns$.kid A 127.0.0.$\n")
	stem := strings.TrimSpace(r.Run("dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "-f", "KSK", rig.Zone))
	r.Run("dnssec-signzone", "-q", "-S", "-z", "-o", rig.Zone, "-f", "signed", r.Write("exported", r.Run("dssctl", "export", "db")))
	steered := strings.Replace(liveDSS("db", fastestOptions()...), "steer auto", "steer auto m0", 1)
	servers := []struct {
		name string
		*rig.Server
	}{
		{"ours", r.CoreDNS(block(tsig, steered, "guard", "fastpath", "dnssec {\n\t\tkey file "+stem+"\n\t}"))},
		{"Knot", r.Knot(r.Port(), "mod-rrl:\n  - id: on\n    rate-limit: 200\ntemplate:\n  - id: default\n    global-module: mod-rrl/on\n"+
			"zone:\n  - domain: example.com\n    file: "+r.Path("signed")+"\n")},
		{"BIND", r.BIND(r.Port(), "recursion no; rate-limit { responses-per-second 200; };", `zone "example.com" { type primary; file "`+r.Path("signed")+`"; };`)},
	}
	fmt.Printf("\n%-16s %-5s %8s %14s %10s %9s  %s\n", "", "", "out / in", "without large", "large / s", "answered", "Unbound")
	for _, kind := range []struct {
		what, name string
		qtype      uint16
		isSigned   bool
	}{
		{"steered", "m0", dns.TypeA, false}, {"50 addresses", "all0", dns.TypeA, false}, {"DSS", "m0", record.Type, false},
		{"TXT", "txt", dns.TypeTXT, false}, {"ANY", "txt", dns.TypeANY, false}, {"referral", "x.kid", dns.TypeA, false},
		{"missing", "none", dns.TypeA, false}, {"signed", "m0", dns.TypeA, true}, {"signed, missing", "none", dns.TypeA, true},
	} {
		query, err := new(dns.Msg).SetQuestion(kind.name+"."+rig.Zone, kind.qtype).SetEdns0(4096, kind.isSigned).Pack()
		r.Must(err)
		for _, s := range servers {
			unbound := r.Unbound(s.Server, fmt.Sprintf("cache-max-ttl: 0\n\ttrust-anchor-file: %q", r.Path(stem+".key")))
			var resolved, asked int
			var resolving sync.WaitGroup
			resolving.Go(func() { resolved, asked = resolveAll(unbound) })
			t := reflectOff(r, s.Server, query)
			resolving.Wait()
			unbound.Stop()
			in := float64(len(query))
			fmt.Printf("%-16s %-5s %8.2f %14.2f %10.0f %8.0f%%  %d of %d\n", kind.what, s.name, (t.smallBytes+t.largeBytes)/(in*t.sent),
				t.smallBytes/(in*(t.sent-t.large)), t.large/floodTime.Seconds(), 100*(t.small+t.large)/t.sent, resolved, asked)
		}
	}
}

const (
	floodRate = 4000
	floodTime = 5 * time.Second
)

// reflected is what a flood has brought back.
type reflected struct{ sent, small, smallBytes, large, largeBytes float64 }

func reflectOff(r *rig.Rig, server *rig.Server, query []byte) (t reflected) {
	conn, err := net.Dial("udp", server.Addr())
	r.Must(err)
	defer conn.Close()
	r.Must(conn.(*net.UDPConn).SetReadBuffer(1 << 22))
	r.Must(conn.SetReadDeadline(time.Now().Add(floodTime + time.Second)))
	var reading sync.WaitGroup
	reading.Go(func() {
		reply := make([]byte, dns.MaxMsgSize)
		for length, err := conn.Read(reply); err == nil; length, err = conn.Read(reply) {
			if length > 3*len(query) {
				t.large++
				t.largeBytes += float64(length)
			} else {
				t.small++
				t.smallBytes += float64(length)
			}
		}
	})
	for start := time.Now(); time.Since(start) < floodTime; time.Sleep(time.Millisecond) {
		for ; t.sent < floodRate*time.Since(start).Seconds(); t.sent++ {
			_, err := conn.Write(query)
			r.Must(err)
		}
	}
	reading.Wait()
	return t
}

// resolveAll counts the answers that are validated, once the flood has set in.
func resolveAll(resolver *rig.Server) (resolved, asked int) {
	time.Sleep(time.Second)
	for range 5 {
		for name, qtype := range map[string]uint16{"m0": dns.TypeA, "all0": dns.TypeA, "txt": dns.TypeTXT, "none": dns.TypeA} {
			query := new(dns.Msg).SetQuestion(name+"."+rig.Zone, qtype)
			query.AuthenticatedData = true
			if reply, _, err := (&dns.Client{Net: "tcp"}).Exchange(query, resolver.Addr()); err == nil && reply.AuthenticatedData {
				resolved++
			}
			asked++
		}
		time.Sleep(500 * time.Millisecond)
	}
	return resolved, asked
}
