package e2e

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/quic-go/quic-go"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

const plainCorefile = "example.com:{PORT} {\n\tdss db\n}"

func TestPublishedReplyByteForByte(t *testing.T) {
	r := rig.New(t)
	zone, err := os.ReadFile("../../zones/published.zone")
	r.Must(err)
	r.Write("db", string(zone))
	r.Write("db6", strings.NewReplacer(" A ", " AAAA ", "192.0.2.", "2001:db8::").Replace(string(zone)))
	query := &dns.Msg{MsgHdr: dns.MsgHdr{Id: 0x1234}, Question: []dns.Question{{Name: "server.example.com.", Qtype: dns.TypeA, Qclass: 1}}}
	r.Equal(hex.EncodeToString(r.CoreDNS(plainCorefile).Exchange(query).Packed), strings.Join(strings.Fields(`
		1234 8400 0001 0004 0000 0004
		0673 6572 7665 7207 6578 616d 706c 6503 636f 6d00 0001 0001
		c00c 0001 0001 0000 1c20 0004 c000 0201
		c00c 0001 0001 0000 1c20 0004 c000 0202
		c00c 0001 0001 0000 1c20 0004 c000 0203
		c00c 0001 0001 0000 1c20 0004 c000 0204
		c00c ff53 0001 0000 1c20 0014 c024 0000 0004 0005 0006 0050 07d0 0005 1388 0000
		c00c ff53 0001 0000 1c20 0014 c044 007f 0004 0005 0006 0050 07d0 0005 1388 0000
		c00c ff53 0001 0000 1c20 0014 c054 0064 ff04 0005 0006 0050 07d0 0005 1388 0000
		c00c ff53 0001 0000 1c20 0014 c024 0000 0004 000a 0006 0019 0bb8 000a 1388 0000`), ""))
	query.Question[0] = dns.Question{Name: "SeRVeR.example.COM.", Qtype: dns.TypeAAAA, Qclass: 1}
	r.Equal(fmt.Sprint(len(r.CoreDNS(strings.Replace(plainCorefile, "db", "db6", 1)).Exchange(query).Packed)), "276")
	r.Equal(fmt.Sprint(len(r.CoreDNS(strings.Replace(plainCorefile, "db", "db6 {\nencoding full\n}", 1)).Exchange(query).Packed)), "332")
}

func overConn(r *rig.Rig, conn net.Conn, query []byte) []byte {
	defer conn.Close()
	r.Must(conn.SetDeadline(time.Now().Add(20 * time.Second)))
	c := dns.Conn{Conn: conn, UDPSize: dns.MaxMsgSize}
	_, err := c.Write(query)
	r.Must(err)
	reply, err := c.ReadMsgHeader(nil)
	r.Must(err)
	return reply
}

func over(r *rig.Rig, transport, address string, config *tls.Config, query []byte) []byte {
	switch transport {
	case "tls":
		conn, err := tls.Dial("tcp", address, config)
		r.Must(err)
		return overConn(r, conn, query)
	case "https":
		web := http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
		response, err := web.Post("https://"+address+"/dns-query", "application/dns-message", bytes.NewReader(query))
		r.Must(err)
		defer response.Body.Close()
		reply, err := io.ReadAll(response.Body)
		r.Must(err)
		return reply
	case "quic":
		conn, err := quic.DialAddr(r.Context(), address, &tls.Config{RootCAs: config.RootCAs, NextProtos: []string{"doq"}}, nil)
		r.Must(err)
		defer func() { r.Must(conn.CloseWithError(0, "")) }()
		stream, err := conn.OpenStreamSync(r.Context())
		r.Must(err)
		_, err = stream.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(query))), query...))
		r.Must(err)
		r.Must(stream.Close())
		reply, err := io.ReadAll(stream)
		r.Must(err)
		return reply[2:]
	}
	conn, err := net.Dial(transport, address)
	r.Must(err)
	return overConn(r, conn, query)
}

func TestEveryPointerLandsOnItsOwnAddress(t *testing.T) {
	r := rig.New(t)
	config := r.Certificate()
	r.Write("db", apex+mirrors("www", "80", 1, 2, 3, 4)+mirrors("*.wild", "80", 1, 2, 3, 4)+mirrors(`a\.b`, "80", 1, 2, 3, 4)+"alias CNAME www\nfar CNAME x.wild\n")
	ports := map[string]string{"tls": r.Port(), "https": r.Port(), "quic": r.Port()}
	chain := " {\n\tloadbalance\n\trewrite name exact old.example.com www.example.com\n\trewrite name suffix .was.example.com .example.com\n" +
		"\tcache\n\tlog\n\tprometheus {METRICS}\n\tdss db\n"
	corefile := "example.com:{PORT}" + chain + "}\n"
	for transport, port := range ports {
		corefile += transport + "://example.com:" + port + chain + "\ttls cert.pem key.pem\n}\n"
	}
	server := r.CoreDNS(corefile)
	ports["udp"], ports["tcp"] = server.Port, server.Port
	for transport, port := range ports {
		for _, name := range []string{"www", "WwW", "old", "www.was", "Alias", "a.B.wild", "far", `a\.b`} {
			for _, edns := range []bool{false, true, true} {
				m := new(dns.Msg).SetQuestion(name+".eXample.com.", dns.TypeA)
				if m.Id = 0; edns {
					m.SetEdns0(1232, false)
				}
				query, _ := m.Pack()
				reply := over(r, transport, "127.0.0.1:"+port, config, query)
				records, err := record.Attached(reply)
				// Each has a compressed owner, and RDLENGTH 20.
				compact := bytes.Count(reply, []byte{0xff, 0x53, 0, 1})
				if r.Must(m.Unpack(reply)); err != nil || len(records) != 4 || compact != 4 || !record.IsCompact(m.Extra[0]) || (m.IsEdns0() != nil) != edns {
					t.Fatalf("%s, %s: %v\n%v", transport, name, err, m)
				}
				for _, d := range records {
					if d.Load != d.Address.As4()[3] {
						t.Fatalf("%s, %s: %v has another's load", transport, name, d)
					}
				}
			}
		}
	}
	if server.Metric("coredns_cache_hits_total") == 0 || server.Metric("coredns_dss_attachments_total", `"attached"`) != 5*8*3 {
		t.Error("the cache was not used, or the attachments not counted")
	}
}

func TestWhatDoesNotFitIsLeftOffWhole(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+mirrors("www", "80", make([]int, 20)...)+"$GENERATE 1-700 big AAAA ::$\nbig DSS ::700 0 0 0 0 0 1 0 0 0 0 0\n")
	server := r.CoreDNS(plainCorefile)
	shape := func(transport, name string, qtype uint16) string {
		m := new(dns.Msg).SetQuestion(name, qtype)
		query, _ := m.Pack()
		r.Must(m.Unpack(over(r, transport, server.Addr(), nil, query)))
		return fmt.Sprintf("%d+%d tc=%v", len(m.Answer), len(m.Extra), m.Truncated)
	}
	r.Equal(shape("udp", www, dns.TypeA), "20+0 tc=false")
	r.Equal(shape("tcp", www, dns.TypeA), "20+20 tc=false")
	r.Equal(shape("udp", www, record.Type), "14+0 tc=true")
	r.Equal(shape("tcp", www, record.Type), "20+0 tc=false")
	r.Equal(shape("tcp", "big.example.com.", dns.TypeAAAA), "700+0 tc=false") // beyond a pointer's reach
}

func TestLoopsANYAndTheEmptyApex(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+"a CNAME b\nb CNAME a\nd DNAME example.com.\nt TXT x\n*.w TXT w\n"+mirrors("www", "80", 0)+` TYPE65363 \# 2 abcd`+"\n")
	server := r.CoreDNS(plainCorefile)
	for question, want := range map[dns.Question]string{
		{Name: "", Qtype: dns.TypeA}:         "NOERROR ",
		{Name: "a.", Qtype: dns.TypeA}:       "NOERROR a 300 CNAME b, b 300 CNAME a",
		{Name: "t.d.d.", Qtype: dns.TypeTXT}: `NOERROR d 300 DNAME example.com., t.d.d 300 CNAME t.d, t.d 300 CNAME t, t 300 TXT "x"`,
		{Name: "t.", Qtype: dns.TypeANY}:     `NOERROR t 300 TXT "x"`,
		{Name: "x.w.", Qtype: dns.TypeANY}:   `NOERROR x.w 300 TXT "w"`,
		{Name: "www.", Qtype: dns.TypeANY}:   "NOERROR www 300 A 127.0.0.1",
		{Name: "w.", Qtype: dns.TypeANY}:     "NOERROR ",
		{Name: "none.", Qtype: dns.TypeANY}:  "NXDOMAIN ",
		{Name: "www.", Qtype: dns.TypeAAAA}:  "NOERROR ",
		{Name: "www.", Qtype: record.Type}:   `NOERROR www 300 CLASS1 TYPE65363 \# 22 7f0000010000000200050006005001f4000503e80000, www 300 CLASS1 TYPE65363 \# 2 abcd`,
	} {
		reply := server.Ask(question.Name+rig.Zone, question.Qtype)
		if r.Equal(outcome(reply)+" "+brief(reply.Answer), want); len(reply.Answer) == 0 && !strings.Contains(brief(reply.Ns), "SOA") {
			t.Errorf("%v has no SOA", question)
		}
	}
}

func TestFallthroughAndReadiness(t *testing.T) {
	r := rig.New(t)
	ready := "127.0.0.1:" + r.Port()
	server := r.CoreDNS("example.com:{PORT} {\n\tready " + ready + "\n\tdss db {\nfallthrough\nreload 50ms\n}\n\twhoami\n}")
	r.Equal(outcome(server.Ask(www, dns.TypeA))+" "+r.Get("http://"+ready+"/ready"), "SERVFAIL dss")
	r.Write("db", apex)
	r.Await("OK", func() string { return r.Get("http://" + ready + "/ready") })
	if reply := server.Ask(www, dns.TypeA); !strings.Contains(brief(reply.Extra), "SRV") {
		t.Errorf("whoami did not answer: %v", reply.Msg)
	}
}

func TestSteerSharesByHeadroom(t *testing.T) {
	r := rig.New(t)
	backup := "www A 127.0.0.9\n DSS 127.0.0.9 1 0\n"
	r.Write("db", apex+mirrors("www", "80", 0, 128, 224)+backup+mirrors("close", "80", 40, 41)+mirrors("two", "80", 0, 0, 0)+"alias CNAME www\n")
	server := r.CoreDNS("example.com:{PORT} {\n\tcache\n\tdss db {\nsteer 1\nsteer 2 two\n}\n}")
	for name, want := range map[string]map[string]float64{
		"www": {"1": 61.5, "2": 30.8, "3": 7.7}, "alias": {"1": 61.5, "2": 30.8, "3": 7.7},
		"close": {"1": 50, "2": 50}, "two": {"1 2": 33.3, "1 3": 33.3, "2 3": 33.3},
	} {
		got := map[string]float64{}
		for range 2500 {
			got[server.Addresses(name+".example.com.")()] += 100.0 / 2500
		}
		t.Logf("%s: %.3v", name, got)
		for answer, share := range got {
			if math.Abs(share-want[answer]) > 5 || len(got) != len(want) { // five standard deviations
				t.Errorf("%s: got %.3v, want %v", name, got, want)
			}
		}
	}
	r.Equal(server.Loads(www)(), "0 128 224 0")
	if answer, err := server.Ask(www, dns.TypeA).Attached(); err != nil || len(answer.Records) != 1 || answer.Records[0].Address != answer.Addresses[0] {
		t.Errorf("got %v, %v", answer, err)
	}
}

func TestNoPacketStopsTheServer(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 1, 2))
	server := s.CoreDNS(liveCorefile("", "cache", "loadbalance", "autottl {\n\tmax_queries 9\n\t}", "dssfilter"))
	update := newUpdate(dssFor(1, 1, 0))
	update.RRsetUsed([]dns.RR{dssFor(1, 0, 0)})
	update.Used([]dns.RR{&dns.A{Hdr: dns.RR_Header{Name: www, Rrtype: dns.TypeA}, A: net.IPv4(127, 0, 0, 1)}})
	plain, _ := update.Pack()
	query, _ := new(dns.Msg).SetQuestion(www, dns.TypeA).SetEdns0(512, true).Pack()
	conn, err := net.Dial("udp", server.Addr())
	s.Must(err)
	defer conn.Close()
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 20000 {
		packet := bytes.Clone([][]byte{plain, query}[i%2])
		for range random.IntN(4) {
			packet[random.IntN(len(packet))] = []byte{0, 1, 0xc0, 0xfe, 0xff, byte(random.Uint32())}[random.IntN(6)]
		}
		if random.IntN(8) == 0 {
			packet = packet[:random.IntN(len(packet))]
		}
		// Signed after the damage, so that it gets past the tsig plugin.
		if m := new(dns.Msg); i%4 < 2 && m.Unpack(packet) == nil {
			key := []string{s.agent.Secret, s.ops.Secret}[i%8/4]
			if signed, _, err := dns.TsigGenerate(m.SetTsig([]string{"agent.", "OPS."}[i%8/4], dns.HmacSHA256, 300, time.Now().Unix()), key, "", false); err == nil {
				packet = signed
			}
		}
		_, _ = conn.Write(packet)
		if i%50 == 0 && len(lookup.Read(server.Ask(www, record.Type).Msg).Records) != 2 {
			t.Fatalf("no answer after packet %d", i)
		}
	}
	s.Equal(fmt.Sprint(server.Metric("coredns_panics_total")), "0")
}
