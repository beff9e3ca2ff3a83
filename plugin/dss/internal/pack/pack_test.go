package pack

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/ecs"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const www = "www.example.com."

func parse(t *testing.T, m *dns.Msg) *wirequery.Query {
	packet, err := m.Pack()
	q := &wirequery.Query{Sender: netip.IPv6Loopback()}
	if err != nil || !q.Parse(packet) {
		t.Fatal(m, err)
	}
	return q
}

// replyWith has so many addresses, whose records are attached from the last to the first.
func replyWith(q *wirequery.Query, count int) (reply Reply, records []record.DSS) {
	reply.Addresses = authority.RRset{Type: dns.TypeA, TTL: 10}
	reply.AttachedTTL = 10
	for i := range count {
		reply.Addresses.Data = authority.AppendData(reply.Addresses.Data, []byte{127, 0, 0, byte(i)})
		last := count - 1 - i
		records = append(records, record.DSS{Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(last)}), Load: uint8(i)})
		reply.Attached = AppendAttachment(reply.Attached, &records[i], last)
	}
	reply.Query = q
	reply.Scope = ecs.NoScope
	reply.Result = &authority.Result{Name: q.Name, Answer: []authority.Part{{Owner: q.Name, RRset: reply.Addresses}}}
	return reply, records
}

func TestEachRecordFindsItsAddressInBothFormsAndByBothWays(t *testing.T) {
	q := parse(t, new(dns.Msg).SetQuestion("wWw.example.com.", dns.TypeA).SetEdns0(1232, false))
	for _, full := range []bool{false, true} {
		var p Packer
		var want []record.DSS
		p.Reply, want = replyWith(q, 3)
		p.Full = full
		packed, hasAttached := p.Pack(nil)
		m := new(dns.Msg)
		if err := m.Unpack(packed); err != nil || !hasAttached {
			t.Fatal(hasAttached, err)
		}
		if got, _ := record.Attached(packed); !slices.Equal(got, want) {
			t.Errorf("full %v: got %v", full, got)
		}
		if short := p.Mirrors.Pack(nil, q, ecs.NoScope); !full && !bytes.Equal(short, packed) {
			t.Errorf("the short way gave %x, the long one %x", short, packed)
		}
	}
}

func TestWhatDoesNotFitIsLeftOffOrLeftToTheChain(t *testing.T) {
	q := parse(t, new(dns.Msg).SetQuestion(www, dns.TypeA))
	for count, want := range map[int]string{9: "465 true", 10: "343 false", 20: "353 false", 40: "0 false"} {
		var p Packer
		p.Reply, _ = replyWith(q, count)
		packed, hasAttached := p.Pack(nil)
		if got := fmt.Sprint(len(packed), hasAttached); got != want {
			t.Errorf("%d addresses gave %s, want %s", count, got, want)
		}
	}
}

func TestNamesAreCompressedAsByTheLibrary(t *testing.T) {
	query := new(dns.Msg).SetQuestion(www, dns.TypeMX)
	want := new(dns.Msg).SetReply(query)
	want.Authoritative = true
	want.Compress = true
	set := authority.RRset{Type: dns.TypeMX, TTL: 60}
	for i := range 16 {
		host := fmt.Sprintf("mx%d.%s.example.com.", i, []string{"mail", "www"}[i%2])
		data, _ := authority.AppendName([]byte{0, 1}, host)
		set.Data = authority.AppendData(set.Data, data)
	}
	want.Answer = set.AppendRRs(nil, www)
	q := parse(t, query)
	p := Packer{Reply: Reply{Query: q, Result: &authority.Result{Answer: []authority.Part{{Owner: q.Name, RRset: set}}}}}
	got, _ := p.Pack(nil)
	if packed, _ := want.Pack(); !bytes.Equal(got, packed) {
		t.Errorf("got %x, want %x", got, packed)
	}
}
