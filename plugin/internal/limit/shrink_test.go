package limit

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func records(t *testing.T, lines string) (rrs []dns.RR) {
	parser := dns.NewZoneParser(strings.NewReader("$TTL 5\n"+lines+"\n"), "example.", "")
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		rrs = append(rrs, rr)
	}
	if parser.Err() != nil {
		t.Fatal(parser.Err())
	}
	return rrs
}

func TestAReplyLosesWhatItCanDoWithoutAndIsElseTruncated(t *testing.T) {
	const (
		three    = "$GENERATE 1-3 www A 192.0.2.$"
		many     = "$GENERATE 1-30 www A 192.0.2.$"
		attached = "$GENERATE 1-3 www TYPE65363 \\\\# 2 000$"
		signed   = "\nwww RRSIG A 13 2 5 20300101000000 20200101000000 1 example. AAAA"
	)
	for name, c := range map[string]struct {
		answer, authority, additional string
		isDrawn                       bool
		option                        int
		want                          string
	}{
		"all mirrors":            {answer: three, additional: attached, want: "3 answers, options 0, TC false"},
		"a set":                  {answer: many, additional: attached, isDrawn: true, option: 4, want: "1 answers, options 1, TC false"},
		"behind a CNAME":         {answer: "x CNAME www\n" + many, isDrawn: true, want: "2 answers, options 0, TC false"},
		"too many":               {answer: many, option: 4, want: "0 answers, options 1, TC true"},
		"a signed set":           {answer: many + signed, isDrawn: true, want: "0 answers, options 0, TC true"},
		"drawn hints":            {answer: "www HTTPS 1 . ipv4hint=192.0.2.1", additional: many, isDrawn: true, want: "1 answers, options 0, TC false"},
		"a referral":             {authority: "kid NS www", additional: many, want: "0 answers, options 0, TC true"},
		"a CNAME and a referral": {answer: "www CNAME x.kid", authority: "kid NS www", additional: many, want: "0 answers, options 0, TC true"},
		"a very long NSID":       {answer: three, option: 200, want: "0 answers, options 0, TC true"},
	} {
		query := new(dns.Msg).SetQuestion("www.example.", dns.TypeA).SetEdns0(4096, true)
		m := new(dns.Msg).SetReply(query).SetEdns0(BufferSize, true)
		if c.option > 0 {
			m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_NSID{Code: dns.EDNS0NSID, Nsid: strings.Repeat("aa", c.option)}}
		}
		m.Compress = true
		m.Answer = records(t, c.answer)
		m.Ns = records(t, c.authority)
		m.Extra = append(records(t, c.additional), m.Extra...)
		packed, err := m.Pack()
		if err != nil {
			t.Fatal(err)
		}
		packed = new(Tally).Shrink(packed, query.Len(), c.isDrawn)
		small := &dns.Msg{Compress: true}
		if err := small.Unpack(packed); err != nil || small.Len() != len(packed) || IsLarge(len(packed), query.Len()) || len(small.Extra) != 1 || !small.IsEdns0().Do() {
			t.Fatalf("%s: %d bytes, %v\n%v", name, len(packed), err, small)
		}
		if got := fmt.Sprintf("%d answers, options %d, TC %v", len(small.Answer), len(small.IsEdns0().Option), small.Truncated); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAQueryNeverCountsForMoreThanItsPacket(t *testing.T) {
	subnet := func(data ...byte) dns.EDNS0 { return &dns.EDNS0_LOCAL{Code: dns.EDNS0SUBNET, Data: data} }
	for name, c := range map[string]struct {
		options []dns.EDNS0
		answer  string
		leftOut int
	}{
		"a cookie and a subnet":      {options: []dns.EDNS0{&dns.EDNS0_COOKIE{Cookie: "0123456789abcdef"}, subnet(0, 1, 24, 0, 192, 0, 2)}},
		"padding":                    {options: []dns.EDNS0{&dns.EDNS0_PADDING{Padding: make([]byte, 80)}}},
		"subnets without an address": {options: []dns.EDNS0{subnet(0, 2, 128, 0), subnet(0, 1, 32, 0), subnet(0, 0, 0, 0)}},
		"a record made of pointers":  {answer: "www NS www", leftOut: 14},
	} {
		query := new(dns.Msg).SetQuestion("www.example.", dns.TypeA).SetEdns0(4096, true)
		query.IsEdns0().Option = c.options
		query.Answer = records(t, c.answer)
		query.Compress = true
		packet, _ := query.Pack()
		if err := query.Unpack(packet); err != nil || lengthOf(query) != len(packet)-c.leftOut {
			t.Errorf("%s: %d bytes count as %d; %v", name, len(packet), lengthOf(query), err)
		}
	}
}
