package e2e

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

// awaitStart is for a script that has started coredns with its output in the file log.
const awaitStart = "for try in $(seq 300); do grep -q CoreDNS-1 log && break; sleep .1; done\n"

func TestEachAddressOfANameServerGetsDrainsAndReports(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0)+"ns A 127.0.0.2\nns AAAA fd00::53\n")
	s.Write("db2", s.Read("db"))
	s.Write("resolv.conf", "nameserver 127.0.0.1\n")
	s.Write("load", "0.2")
	server := func(address, file string) string {
		return "example.com:53 {\nbind " + address + "\ndss " + file + " {\nkeys agent.key ops.key\nagent agent 127.0.0.0/8\nadmin ops\n}\n}\n"
	}
	// Each in a process of its own, or they would be views of one zone.
	s.Write("first", server("127.0.0.1", "db"))
	s.Write("second", server("127.0.0.2", "db2"))
	script := strings.NewReplacer("coredns", s.Program("coredns"), "dssctl", s.Program("dssctl"), "load-agent", s.Program("load-agent")).Replace(`
		mount --bind resolv.conf /etc/resolv.conf || exit
		coredns -conf first >log & first=$!
		` + awaitStart + `rm log
		coredns -conf second >log & second=$!
		` + awaitStart + `
		dssctl drain www.example.com 127.0.0.2 --key-file ops.key 2>warnings | cut -c1-55; echo "warnings: $(grep -c 'no route' warnings)"
		load-agent --name www.example.com --address 127.0.0.1 --key-file agent.key --source file:load --smooth 0 2>agent.log & agent=$!
		for try in $(seq 300); do [ $(grep -c ': ok' agent.log) = 2 ] && break; sleep .1; done
		echo "warnings: $(grep -c 'no route' agent.log)"
		for at in 127.0.0.1 127.0.0.2; do dig +short @$at www.example.com; dig +short @$at www.example.com TYPE65363 | grep -c 7F0000010033; done
		kill $agent; wait $agent; kill $second; wait $second
		dssctl undrain www.example.com 127.0.0.2 --key-file ops.key >/dev/null 2>&1; echo "with one down: $?"
		kill $first`)
	out := s.Isolated().Run("unshare", "--mount", "sh", "-c", script)
	s.Equal(strings.Join(strings.Fields(out), " "), "ns.example.com.:53 at 127.0.0.1:53 drained ns.example.com.:53 at 127.0.0.2:53 drained "+
		"ns.example.com.:53 at [fd00::53]:53 unreachable: this warnings: 1 warnings: 1 127.0.0.1 1 127.0.0.1 1 with one down: 1")
}

// holdingUpdates relays datagrams, and calls a function before it passes the first update on.
func holdingUpdates(r *rig.Rig, to *rig.Server, meanwhile func()) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	r.Must(err)
	done := make(chan struct{})
	r.Cleanup(func() {
		conn.Close()
		<-done
	})
	go func() {
		defer close(done)
		packet := make([]byte, 512)
		for n, from, err := conn.ReadFrom(packet); err == nil; n, from, err = conn.ReadFrom(packet) {
			if packet[2]>>3 == dns.OpcodeUpdate && meanwhile != nil {
				meanwhile()
				meanwhile = nil
			}
			_, _ = conn.WriteTo(to.Send(packet[:n]).Packed, from) // the sender reports a loss
		}
	}()
	return conn.LocalAddr().String()
}

func TestOnAStockPrimaryAnAdminsWordHoldsAgainstAReport(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0))
	server := s.BIND(s.Port(), "recursion no;", fmt.Sprintf(`%s zone "example.com" { type primary; file "%s"; update-policy { grant * zonesub TYPE65363; }; };`,
		s.Read("keys.conf"), s.Write("exported", s.Run("dssctl", "export", "db"))))
	s.Await("0", server.Loads(www))
	load := 0
	report := func(address string) {
		load++
		s.Run("load-agent", "--once", "--name", www, "--address", mirror(1), "--key-file", "agent.key", "--server", address,
			"--source", "file:"+s.Write("load", fmt.Sprint(float64(load)/255)))
	}
	admin := func(verb, address string) {
		s.Run("dssctl", verb, www, mirror(1), "--key-file", "ops.key", "--server", address)
	}
	for range 3 {
		for _, step := range [][2]string{{"drain", "/drained"}, {"undrain", ""}} {
			report(holdingUpdates(s.Rig, server, func() { admin(step[0], server.Addr()) }))
			s.Equal(server.Loads(www)(), fmt.Sprint(load, step[1]))
		}
	}

	// Two records, as a writer leaves them that does not look again.
	s.Equal(outcome(server.Send(s.signed(newUpdate(dssFor(1, 200, record.Drained)), s.ops, time.Now()))), "NOERROR")
	report(server.Addr())
	s.Equal(server.Loads(www)(), fmt.Sprint(load, "/drained"))
}

func TestShardPassesASilentNodeOnEveryTransport(t *testing.T) {
	r := rig.New(t)
	r.Certificate()
	r.Program("nft")
	corefile := ""
	for i, scheme := range []string{"dns", "tls", "https", "quic"} {
		node, options := fmt.Sprintf("%s://127.0.0.1%%d:%d", scheme, 5400+i), "tls cert.pem\ntls_servername www.example.com\n"
		corefile += fmt.Sprintf(".:%d {\nshard . %s %s {\nmax_fails 0\n%s}\n}\n", 5300+i, fmt.Sprintf(node, 1), fmt.Sprintf(node, 2), options)
		certificate := map[bool]string{true: "tls cert.pem key.pem\n"}[i > 0]
		corefile += fmt.Sprintf("%s://.:%d {\nbind 127.0.0.11\n%swhoami\n}\n", scheme, 5400+i, certificate)
	}
	r.Write("Corefile", corefile)
	out := r.Isolated(`nft "add table inet t; add chain inet t i { type filter hook input priority 0; }; add rule inet t i ip daddr 127.0.0.12 drop"`).Run("sh", "-c",
		r.Program("coredns")+" >log & server=$!\n"+awaitStart+`
		(for port in 5300 5301 5302 5303; do for how in +tcp +notcp; do for name in a b c d; do
			dig $how +time=5 +tries=1 @127.0.0.1 -p $port $name.test | grep -o 'status: [A-Z]*\|timed out\|Query time: [2-4]...' | cut -c1-15 &
		done; done; done; wait) | sort | uniq -c; kill $server`)
	if !strings.Contains(out, "32 status: NOERROR") || !strings.Contains(out, "Query time") {
		t.Errorf("got\n%s", out)
	}
}
