package record

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"pgregory.net/rapid"
)

func mustParse(t *testing.T, text string) DSS {
	t.Helper()
	d, err := Parse(strings.Fields(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestWireForms(t *testing.T) {
	d := mustParse(t, "192.0.2.4 1 100 255 4 5 tcp HTTP 2000 5 5000 Stateless,spread")
	const fields = "0164ff0400050006005007d000051388a000"
	if got := hex.EncodeToString(d.AppendFull(nil)); got != "c0000204"+fields {
		t.Errorf("full form is %s", got)
	}
	if got := hex.EncodeToString(d.AppendCompact(nil, 0x54)); got != "c054"+fields {
		t.Errorf("compact form is %s", got)
	}
}

func TestTextAndWireRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{full4Len, full6Len}).Draw(t, "size")
		rdata := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "rdata")
		d, ok := UnpackFull(rdata)
		if !ok || !slices.Equal(d.AppendFull(nil), rdata) {
			t.Fatalf("wire round trip gave %v", d)
		}
		if got, err := Parse(strings.Fields(d.String()), nil); err != nil || got != d {
			t.Fatalf("%v read back as %v, %v", d, got, err)
		}
		if got, ok := FromRR(dns.Copy(d.RR("a.", 1))); !ok || got != d {
			t.Fatalf("%v came out of its RR as %v", d, got)
		}
	})
}

func TestNearMissesSayWhatWasExpected(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "ADDRESS: missing",
		"mirror1 0":                          "ADDRESS: expected the mirror's IPv4 or IPv6 address",
		"fe80::1%eth0":                       "ADDRESS: expected",
		"::1 0 50%":                          `LOAD: expected a whole number from 0 to 255, found "50%"`,
		"::1 256":                            "PRIORITY: expected",
		"::1 0 0 0 4 5ms":                    "INTERVAL: expected milliseconds",
		"::1 0 0 0 4 TCP 80 2000 5 5000 0":   "INTERVAL: expected milliseconds",
		"::1 0 0 0 4 5 SCTP":                 "PROTOCOL: expected ICMP, TCP, UDP",
		"::1 0 0 0 4 5 TCP webb":             "PORT: expected",
		"::1 0 0 0 4 5 TCP 80 2000 5 5000":   "FLAGS: missing",
		"::1 0 0 0 4 5 TCP 80 1 1 1 sprad":   "FLAGS: expected",
		"::1 0 0 0 4 5 TCP 80 1 1 1 0 down":  "FLAGS: expected the line to end",
		"::1 0 0 0 4 5 TCP 80 1 1 1 0x10000": "FLAGS: expected",
	} {
		if _, err := Parse(strings.Fields(text), nil); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestOtherLengthsAreNotOurs(t *testing.T) {
	for n := range 60 {
		rr := &dns.RFC3597{Hdr: dns.RR_Header{Rrtype: Type}, Rdata: strings.Repeat("00", n)}
		if _, ok := FromRR(rr); ok != (n == 22 || n == 34) {
			t.Errorf("length %d: full = %v", n, ok)
		}
		if IsCompact(rr) != (n == 20) {
			t.Errorf("length %d: compact = %v", n, IsCompact(rr))
		}
	}
}

func TestPickPrefersServiceThenDefaultThenLast(t *testing.T) {
	address := netip.MustParseAddr("192.0.2.1")
	on := func(port uint16, flags Flags) DSS {
		return DSS{Address: address, Service: Service{TCP, port}, Flags: flags}
	}
	for _, c := range []struct {
		records     []DSS
		asked, want uint16
	}{
		{[]DSS{on(80, 0), on(25, Default)}, 80, 80},
		{[]DSS{on(80, Default), on(25, 0)}, 443, 80},
		{[]DSS{on(80, 0), on(25, 0)}, 443, 25},
	} {
		if got := Pick(c.records, Service{TCP, c.asked}); len(got) != 1 || got[0].Service.Port != c.want {
			t.Errorf("%v for port %d: got %v", c.records, c.asked, got)
		}
	}
}

// reply is an answer for "a." with one address at offset 0x13 and one compact record.
func reply(pointer string) []byte {
	b, _ := hex.DecodeString("000084000001000100000001" + "01610000010001" + "c00c000100010000000a0004c0000201" +
		"c00cff5300010000000a0014" + pointer + "007f00040005000600500000000000000000")
	return b
}

func TestAttachedResolvesOnlyTruePointers(t *testing.T) {
	got, err := Attached(reply("c013"))
	if err != nil || len(got) != 1 || got[0].Address.String() != "192.0.2.1" || got[0].Load != 127 {
		t.Fatalf("got %v, %v", got, err)
	}
	for _, pointer := range []string{"c014", "c00c", "0013", "ffff"} {
		if got, err := Attached(reply(pointer)); err == nil {
			t.Errorf("pointer %s gave %v", pointer, got)
		}
	}
	for n := range len(reply("c013")) {
		if got, err := Attached(reply("c013")[:n]); err == nil && len(got) > 0 {
			t.Errorf("the first %d bytes gave %v", n, got)
		}
	}
}

func FuzzAttached(f *testing.F) {
	f.Add(reply("c013"))
	f.Fuzz(func(t *testing.T, message []byte) {
		records, _ := Attached(message)
		for _, d := range records {
			if !d.Address.IsValid() {
				t.Fatalf("a record without an address: %v", d)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("2001:db8::1 0 0 0 4 5 TCP https 2000 5 5000 stateless,down")
	f.Fuzz(func(t *testing.T, text string) {
		d, err := Parse(strings.Fields(text), nil)
		if err != nil {
			return
		}
		if again, err := Parse(strings.Fields(d.String()), nil); err != nil || again != d {
			t.Fatalf("%v read back as %v, %v", d, again, err)
		}
	})
}
