package wirequery

import (
	"bytes"
	"net"
	"testing"

	"github.com/miekg/dns"
)

func packed(t testing.TB, change func(*dns.Msg)) []byte {
	m := new(dns.Msg).SetQuestion(`wWw.\@AZ[\193.Example.`, dns.TypeA).SetEdns0(1232, true)
	m.IsEdns0().Option = []dns.EDNS0{
		&dns.EDNS0_COOKIE{Cookie: "0123456789abcdef"},
		&dns.EDNS0_SUBNET{Family: 1, SourceNetmask: 22, Address: net.IPv4(192, 0, 4, 0)},
	}
	change(m)
	packet, err := m.Pack()
	if err != nil {
		t.Fatal(err)
	}
	return packet
}

var odd = map[string]func(*dns.Msg){
	"a response":    func(m *dns.Msg) { m.Response = true },
	"an update":     func(m *dns.Msg) { m.Opcode = dns.OpcodeUpdate },
	"class CH":      func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS },
	"no question":   func(m *dns.Msg) { m.Question = nil },
	"two questions": func(m *dns.Msg) { m.Question = append(m.Question, m.Question[0]) },
	"an answer":     func(m *dns.Msg) { m.Answer = m.Extra },
	"a signature":   func(m *dns.Msg) { m.SetTsig("k.", dns.HmacSHA256, 1, 1) },
	"EDNS 1":        func(m *dns.Msg) { m.IsEdns0().SetVersion(1) },
	"NSID":          func(m *dns.Msg) { m.IsEdns0().Option[0] = new(dns.EDNS0_NSID) },
	"two subnets":   func(m *dns.Msg) { m.IsEdns0().Option[0] = m.IsEdns0().Option[1] },
	"stray bits": func(m *dns.Msg) {
		m.IsEdns0().Option[1] = &dns.EDNS0_LOCAL{Code: dns.EDNS0SUBNET, Data: []byte{0, 1, 7, 0, 1}}
	},
}

func TestOnlyPlainQueriesAreTaken(t *testing.T) {
	var q Query
	packet := packed(t, func(*dns.Msg) {})
	if !q.Parse(packet) || q.Subnet.String() != "192.0.4.0/22" || !q.DNSSEC || string(q.Name) != "\x03www\x05@az[\xc1\x07example\x00" {
		t.Errorf("got %+v", q)
	}
	for end := range packet {
		if q.Parse(packet[:end]) {
			t.Errorf("took the first %d bytes", end)
		}
	}
	for name, change := range odd {
		if q.Parse(packed(t, change)) {
			t.Errorf("took %s", name)
		}
	}
}

// What we take, miekg/dns must read alike.
func FuzzParse(f *testing.F) {
	f.Add(packed(f, func(*dns.Msg) {}))
	f.Add(packed(f, func(m *dns.Msg) { m.Extra = nil }))
	for _, change := range odd {
		f.Add(packed(f, change))
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		var q Query
		if !q.Parse(packet) {
			return
		}
		var m dns.Msg
		if err := m.Unpack(packet); err != nil || len(m.Question) != 1 {
			t.Fatalf("miekg/dns gives %v", err)
		}
		name, _, _ := dns.UnpackDomainName(q.Name, 0)
		opt := m.IsEdns0()
		if name != dns.CanonicalName(m.Question[0].Name) || q.Type != m.Question[0].Qtype || q.HasEDNS != (opt != nil) {
			t.Fatalf("got %+v from %v", q, m)
		}
		if opt == nil {
			return
		}
		echo := &dns.OPT{Hdr: opt.Hdr}
		for _, option := range opt.Option {
			if option.Option() == dns.EDNS0SUBNET {
				echo.Option = append(echo.Option, option)
			}
		}
		want := make([]byte, 100)
		end, _ := dns.PackRR(echo, want, 0, nil, false)
		if got := q.AppendOPT(nil, 0); !bytes.Equal(got, want[:end]) {
			t.Fatalf("got %x, want %x", got, want[:end])
		}
	})
}
