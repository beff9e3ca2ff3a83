package fastpath

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	_ "github.com/coredns/coredns/plugin/metrics"
	"github.com/miekg/dns"

	_ "github.com/coredns-dss/dss/plugin/dss"
	_ "github.com/coredns-dss/dss/plugin/guard"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/test/embedded"
	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
)

const zone = `$TTL 300
@ SOA ns admin 1 2 3 4 5
 NS ns
ns A 127.0.0.1
alias CNAME near
svc HTTPS 1 near ipv4hint=127.0.0.1
kid NS ns
flat ALIAS near
$GENERATE 1-40 txt TXT $
`

func TestAnsweringAllocatesNothing(t *testing.T) {
	r := embedded.New(t)
	text := zone
	for _, name := range []string{"www", "near", "*.wild"} {
		text += name + " A 127.0.0.1\n A 127.0.0.2\n DSS 127.0.0.1 0 0 0 0 0 TCP 80 0 0 0 0\n DSS 127.0.0.2\n"
	}
	corefile := fmt.Sprintf("example.com:{PORT} {\nprometheus 127.0.0.1:%s\ndss %s {\nsteer auto near\nsteer 1 *.wild\nmax_share 50%% 127.0.0.1\nroute 192.0.2.0/25 DE unknown to 127.0.0.2 127.0.0.1\nstate none\npolicy fastest\ngeoip %s\n}\nfastpath\nguard {\nrate 1\n}\n}", r.Port(),
		r.Write("db", text), r.Write("city.mmdb", string(geodb.Bytes(t, 4, geodb.City("192.0.2.0/24", 1, 1), geodb.City("127.0.0.1/32", 2, 2)))))
	r.Must(r.Start(corefile))
	l := listeners.Claim("dns://" + r.Server.Addr())
	defer l.Release()
	r.Until("serving", func() bool { return l.Target() != nil })

	var packets [][]byte
	for _, name := range []string{"www", "WWW", "near", "alias", "flat", "svc", "x.wild", "ns", "none", "x.kid", "txt"} {
		for _, qtype := range []uint16{dns.TypeA, dns.TypeAAAA, dns.TypeHTTPS, dns.TypeTXT, 65363} {
			packet, err := rig.SubnetQuery(name+".example.com.", qtype, "192.0.2.0/24").Pack()
			r.Must(err)
			packets = append(packets, packet)
		}
	}
	a := newAnswerer(l.Target().Config)
	now := time.Now()
	room := make([]byte, 0, replyRoom)
	count := testing.AllocsPerRun(200, func() {
		for i, packet := range packets {
			a.read(i, packet, netip.IPv6Loopback())
		}
		a.begin(now)
		for i := range packets {
			if a.answer(i, room) == nil {
				t.Fatalf("%x went to the chain", packets[i])
			}
		}
		a.end()
	})
	if count > 0 {
		t.Errorf("%v allocations for a batch", count)
	}
}

// faulty panics as a batch begins, and would answer otherwise.
type faulty struct{}

func (faulty) Begin([]*wirequery.Query)           { panic("a fault") }
func (faulty) Respond([]byte, int) ([]byte, bool) { return []byte{1}, false }
func (faulty) End()                               {}

func TestAPanicAtTheStartOfABatchLeavesItToTheChain(t *testing.T) {
	a := newAnswerer(config{})
	batch := &routeBatch{route: new(route), responder: faulty{}}
	a.inUse = []*routeBatch{batch}
	a.positions[0] = position{routeBatch: batch}
	a.begin(time.Now())
	if reply := a.answer(0, nil); reply != nil {
		t.Errorf("got %x", reply)
	}
}
