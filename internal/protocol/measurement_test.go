package protocol

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
)

var example = Measurement{
	Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1")},
	Measurements: []fastest.Measurement{
		{Network: netip.MustParsePrefix("198.51.100.0/24"), RoundTrip: 25.6},
		{Network: netip.MustParsePrefix("2001:db8:7::/48"), RoundTrip: 0.1},
	},
}

const sender = "01 01 04c0000201 "

func TestTheWireFormat(t *testing.T) {
	packed, err := example.Update("example.com.").Pack()
	if err != nil {
		t.Fatal(err)
	}
	var received dns.Msg
	if err := received.Unpack(packed); err != nil || !IsMeasurement(&received) || len(received.Ns) > 0 {
		t.Fatalf("got %v, %v", received, err)
	}
	got, err := ReadMeasurement(&received)
	want := strings.ReplaceAll(sender+"03c63364 0100 0620010db80007 0001", " ", "")
	if err != nil || !reflect.DeepEqual(got, example) || hex.EncodeToString(example.pack()) != want {
		t.Errorf("got %v as %x, %v", got, example.pack(), err)
	}
}

func TestMalformedMessagesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "expected version 1",
		"02 01 04c0000201":            "expected version 1",
		"01 00":                       "expected one address",
		"01 02 04c0000201 04c0000202": "expected one address",
		"01 01 04c00002":              "address 1: expected 4 or 16 bytes",
		sender + "04c6336401 0100":    "network 1: expected the 3 bytes",
		sender + "03c63364 0100 03c6": "network 2: expected the 3 bytes",
		sender + "03c63364 01":        "network 1, 198.51.100.0/24: expected a round trip",
		sender + "03c63364 0000":      "more than 0",
		sender + strings.Repeat("03c63364 0100", MaxNetworks+1): "more than 4096 networks",
	} {
		data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		if _, err := unpack(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s gave %v", text, err)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(example.pack())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := unpack(data); err == nil && !bytes.Equal(m.pack(), data) {
			t.Errorf("%x came back as %x", data, m.pack())
		}
	})
}
