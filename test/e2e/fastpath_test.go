//go:build linux

package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/randomzone"
	"github.com/coredns-dss/dss/test/rig"
)

var packetCount = flag.Int("packets", 6000, "random packets for each comparison of fastpath with the chain")

func answeredFast(server *rig.Server) float64 {
	return server.Metric("coredns_fastpath_packets_total", `"answered"`)
}

// datagrams sends packets to one server, one at a time.
type datagrams struct {
	*rig.Rig
	conn net.Conn
}

func dial(r *rig.Rig, address string) datagrams {
	conn, err := net.Dial("udp", address)
	r.Must(err)
	r.Cleanup(func() { conn.Close() })
	return datagrams{r, conn}
}

// send returns nil if no reply comes. It waits for none to a response, or to less than a header.
func (d datagrams) send(packet []byte) []byte {
	d.Must(d.conn.SetDeadline(time.Now().Add(10 * time.Second)))
	_, err := d.conn.Write(packet)
	d.Must(err)
	if len(packet) < 12 || packet[2]&0x80 != 0 {
		return nil
	}
	reply := make([]byte, 8192)
	n, _ := d.conn.Read(reply)
	return reply[:n]
}

func randomQuery(random *rand.Rand, name string, qtype uint16) []byte {
	m := new(dns.Msg).SetQuestion(name, qtype)
	if random.IntN(3) == 0 {
		subnets := []string{"198.51.100.0/24", "203.0.113.128/25", "0.0.0.0/0", "2001:db8::/56", "::ffff:198.51.100.0/120", "192.0.2.1/32"}
		m = rig.SubnetQuery(name, qtype, subnets[random.IntN(len(subnets))])
	} else if random.IntN(4) > 0 {
		m.SetEdns0(0, false)
	}
	m.Id = uint16(random.Uint32())
	m.RecursionDesired = random.IntN(2) == 0
	m.CheckingDisabled = random.IntN(4) == 0
	m.AuthenticatedData = random.IntN(4) == 0
	if opt := m.IsEdns0(); opt != nil {
		opt.SetUDPSize([]uint16{0, uint16(512 + random.IntN(1000)), 1232, 1232, 4096, 65535}[random.IntN(6)])
		opt.SetDo(random.IntN(2) == 0)
		others := []dns.EDNS0{&dns.EDNS0_COOKIE{Cookie: "0123456789abcdef"}, &dns.EDNS0_PADDING{Padding: []byte{0}}, &dns.EDNS0_NSID{}}
		if i := random.IntN(12); i < len(others) {
			opt.Option = append(opt.Option, others[i])
		}
	}
	packet, _ := m.Pack()
	if random.IntN(5) > 0 {
		return packet
	}
	for range random.IntN(3) {
		packet[random.IntN(len(packet))] = []byte{0, 1, 2, 0xc0, 0xff, byte(random.Uint32())}[random.IntN(6)]
	}
	return append(packet, 0)[:len(packet)+1-[]int{0, 1, 1, 1, random.IntN(len(packet))}[random.IntN(5)]]
}

// bulky has the names whose replies come near the size of a datagram.
func bulky() (text string, names []string) {
	for _, count := range []int{9, 10, 14, 25, 29, 45, 90} {
		name := fmt.Sprint("m", count)
		text += mirrors(name, "80", make([]int, count)...) + " AAAA ::1\n AAAA ::2\n HTTPS 1 . ipv4hint=127.0.0.1\n"
		text += fmt.Sprintf("$GENERATE 1-%d t%s TXT \"text\\009$\"\n$GENERATE 1-%[1]d t%[2]s MX \"1 $.M9\"\n$GENERATE 1-%[1]d t%[2]s A 127.0.0.$\n", count, name)
		text += fmt.Sprintf("to%s CNAME %s\n", name, strings.ToUpper(name))
		names = append(names, name, strings.ToUpper(name), "t"+name, "to"+name)
	}
	return text, names
}

// With one mirror up, or all drawn in one order, the draw is the same.
const sameDraw = "one A 127.0.0.1\n DSS 127.0.0.1 0 0 0 0 0 TCP 80 0 0 0 0\n DSS 127.0.0.1 0 0 0 0 0 TCP 25\n A 127.0.0.2\n DSS 127.0.0.2 1\n HTTPS 1 . ipv4hint=127.0.0.2\n" +
	"toone CNAME one\n*.pool DSS 127.0.1.0/24 0 0 0 0 0 TCP 80 0 0 0 0\n"

func TestFastpathRepliesAreTheChainsByteForByte(t *testing.T) {
	for kind, c := range map[string]struct {
		plugins, options string
		signing          []string
	}{
		"plain":   {},
		"full":    {plugins: "bufsize 700\n\tany\n\tnsid x", options: "encoding full\n\t\tsteer 1 one\n\t\tfallthrough b.example.com"},
		"fastest": {plugins: "errors\n\tcache\n\ttsig {\n\t\trequire AXFR\n\t}", options: "steer 2 one\n\t\tpolicy fastest\n\t\tplace 1 1 198.51.100.0/24"},
		"guard":   {plugins: "guard {\n\t\trate 0\n\t}", options: "steer 1 one"},
		"NSEC":    {signing: []string{"-P"}},
		"NSEC3":   {plugins: "guard {\n\t\trate 0\n\t}", signing: []string{"-P", "-3", "ab", "-H", "1"}},
	} {
		t.Run(kind, func(t *testing.T) {
			r := rig.New(t)
			z := randomzone.New(rig.Zone, uint64(len(kind)))
			text, names := bulky()
			names = append(names, "one", "ONE", "toone", "x.pool")
			r.Write("db", z.Text+text+sameDraw)
			if c.signing != nil {
				r.Run("dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "-f", "KSK", rig.Zone)
				r.Run("dnssec-signzone", append(c.signing, "-q", "-S", "-z", "-o", rig.Zone, "-f", "db", r.Write("exported", r.Run("dssctl", "export", "db")))...)
			}
			corefile := "example.com:{PORT} {\n\tprometheus {METRICS}\n\t" + c.plugins + "\n\tdss db {\n\t\t" + c.options + "\n\t}\n\tfastpath\n}\nc.example.com:{PORT} {\n\terratic {\n\t\tdrop 0\n\t}\n}"
			chain, fast := r.CoreDNS(strings.Replace(corefile, "fastpath", "", 1)), r.CoreDNS(corefile)
			toChain, toFast := dial(r, chain.Addr()), dial(r, fast.Addr())
			random := rand.New(rand.NewPCG(1, 2))
			for range *packetCount {
				name, qtype := z.Question()
				if random.IntN(2) == 0 {
					name = names[random.IntN(len(names))] + "." + rig.Zone
				}
				packet := randomQuery(random, name, qtype)
				if got, want := toFast.send(packet), toChain.send(packet); !bytes.Equal(got, want) {
					t.Fatalf("for %x\n got %x\nwant %x", packet, got, want)
				}
			}
			if t.Log(answeredFast(fast)); answeredFast(fast) < float64(*packetCount)/3 {
				t.Error("too few took the fast path")
			}
			if diff := cmp.Diff(counters(chain), counters(fast)); diff != "" {
				t.Errorf("-chain +fast:\n%s", diff)
			}
		})
	}
}

// counters lists those that must not tell which way a query went.
func counters(server *rig.Server) string {
	var lines []string
	for line := range strings.Lines(strings.ReplaceAll(server.Metrics(), ":"+server.Port, "")) {
		name, _, _ := strings.Cut(strings.TrimPrefix(line, "coredns_"), "{")
		if slices.Contains([]string{"dns_requests_total", "dns_do_requests_total", "dns_responses_total", "dss_attachments_total"}, name) {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "")
}

func TestFastpathGivesTheChainsSetsAndCountsEachOnce(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 1, 2, 3, 4)+"alias CNAME www\n")
	corefile := liveCorefile(twinPlaces + "state none")
	chain, fast := s.CoreDNS(corefile), s.CoreDNS(liveCorefile(twinPlaces+"state none", "fastpath"))
	const repeats = 150 // enough for each order of three
	replies := func(server *rig.Server, name string) map[string]bool {
		m := rig.SubnetQuery(name, dns.TypeA, inFrankfurt)
		m.Id = 1
		packet, err := m.Pack()
		s.Must(err)
		to, all := dial(s.Rig, server.Addr()), map[string]bool{}
		for range repeats {
			all[fmt.Sprintf("%x", to.send(packet))] = true
		}
		return all
	}
	for _, name := range []string{www, "WWW.example.com.", "alias.example.com."} {
		got, want := replies(fast, name), replies(chain, name)
		if diff := cmp.Diff(want, got); diff != "" || len(got) != 6 {
			t.Errorf("%s has %d replies; -chain +fast:\n%s", name, len(got), diff)
		}
	}
	s.Await(fmt.Sprint(3*repeats), func() string { return fmt.Sprint(answeredFast(fast)) })

	// This reply does not fit, so fastpath gives it up to the chain.
	s.push("db", mirrors("www", "80", make([]int, 60)...))
	s.reload(fast, liveCorefile("steer 60\npolicy fastest\nstate none", "fastpath"))
	before := fast.Metric("coredns_dss_fastest_answers_total")
	packet, err := new(dns.Msg).SetQuestion(www, dns.TypeA).Pack()
	s.Must(err)
	dial(s.Rig, fast.Addr()).send(packet)
	s.Equal(fmt.Sprint(fast.Metric("coredns_dss_fastest_answers_total")-before, answeredFast(fast)), fmt.Sprint(1, 3*repeats))
}

func TestFastpathSteersAndFollowsEveryChange(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server := s.With("GOMAXPROCS=2").CoreDNS(liveCorefile("steer 1\n\t\tpolicy fastest\n\t\treload 50ms\n\t\tplace 50 0 127.0.0.1 198.51.100.0/24\n\t\tplace -35 150 127.0.0.2", "fastpath"))
	// While our sockets are being opened, a report may come to one of them, and count as passed.
	s.Await("3 UDP, 1 TCP", sockets(server))
	ask := func() string {
		reply := server.Exchange(rig.SubnetQuery(www, dns.TypeA, "198.51.100.0/24"))
		answer, err := reply.Attached()
		s.Must(err)
		return fmt.Sprint(answer.Addresses, answer.Records[0].Load, reply.IsEdns0().Option)
	}
	for load := range uint8(50) {
		s.report(server, 1, load, 0)
		s.Equal(ask(), fmt.Sprintf("[127.0.0.1] %d [198.51.100.0/24/24]", load))
	}
	s.Run("dssctl", drainArgs("drain", server, mirror(1))...)
	s.Equal(ask(), "[127.0.0.2] 0 [198.51.100.0/24/24]")
	s.push("db", mirrors("www", "80", 0, 7))
	server.AwaitLog("reloaded", 1)
	s.Equal(ask(), "[127.0.0.2] 7 [198.51.100.0/24/24]")
	s.Await("54 0", func() string { // two are dssctl's, for the zone's name servers
		return fmt.Sprint(answeredFast(server), server.Metric("coredns_fastpath_packets_total", `"passed"`))
	})

	// Without OPT, a signed query comes to our sockets.
	query := new(dns.Msg).SetQuestion(www, record.Type).SetTsig(s.agent.Name, s.agent.Algorithm, 300, time.Now().Unix())
	if reply, _, err := (&dns.Client{TsigSecret: map[string]string{s.agent.Name: s.agent.Secret}}).Exchange(query, server.Addr()); err != nil || reply.IsTsig() == nil {
		t.Errorf("got %v, %v", reply, err)
	}
	for want, change := range map[string]func(){"BADSIG": func() { s.agent.Secret = s.ops.Secret }, "BADKEY": func() { s.agent.Name = "other." }} {
		key := s.agent
		change()
		s.Equal(outcome(server.Send(s.signed(new(dns.Msg).SetQuestion(www, dns.TypeA), s.agent, time.Now()))), want)
		s.agent = key
	}
}

func TestFastpathLeavesOtherPluginsTheirQueries(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0)+"acme NS ns\n")
	s.Write("db.acme", relativeApex+" TXT token\n")
	stem, delv := signingKey(s)
	server := s.CoreDNS(liveCorefile("", "fastpath", "dnssec {\n\t\tkey file "+stem+"\n\t}", "transfer {\n\t\tto *\n\t}", "cache",
		"dynupdate acme.example.com {\n\t\tfile db.acme\n\t\tallow ops. * TXT\n\t}"))
	delv(server, www, "A")
	s.Equal(brief(server.Ask("acme.example.com.", dns.TypeTXT).Answer), `acme 300 TXT "token"`)
	s.Equal(fmt.Sprint(len(server.Ask(rig.Zone, dns.TypeDNSKEY).Answer), answeredFast(server)), "1 0")
	s.Equal(server.Addresses(www)(), "1")
	s.Await("1", func() string { return fmt.Sprint(answeredFast(server)) })
}

func TestFastpathRepliesFromTheAddressAsked(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+"out CNAME x.invalid.\n")
	r.Write("Corefile", "example.com:53 {\nprometheus 127.0.0.1:9153\ndss db\nfastpath\n}\n")
	// dig drops a reply from another address.
	out := r.Isolated("ip addr add fd00::1 dev lo nodad", "ip addr add fd00::2 dev lo nodad").Run("sh", "-c", r.Program("coredns")+` >log & server=$!
		`+awaitStart+`sleep .3
		for pair in "127.0.0.1 @127.0.0.2" "127.0.0.2 @127.0.0.3" "fd00::1 @fd00::2" "fd00::2 @::1"; do
			for name in ns out; do dig +short +tries=1 -b $pair $name.example.com; done
		done
		curl -s 127.0.0.1:9153/metrics | grep '^coredns_fastpath' | cut -d' ' -f2; kill $server`)
	r.Equal(strings.Join(strings.Fields(out), " "), strings.Repeat("127.0.0.1 x.invalid. ", 4)+"4 0 4")
}
