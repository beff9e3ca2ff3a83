package attach

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

type replying struct{ reply *dns.Msg }

func (replying) Name() string { return "" }

func (h replying) ServeDNS(_ context.Context, w dns.ResponseWriter, _ *dns.Msg) (int, error) {
	return dns.RcodeSuccess, w.WriteMsg(h.reply)
}

// send passes a reply with so many mirrors through the front, and returns the records that a client finds.
func send(t *testing.T, count int, encodings *Encodings, change func(*dns.Msg)) (_ []record.DSS, size int) {
	query := new(dns.Msg).SetQuestion("wWw.test.", dns.TypeA)
	reply := new(dns.Msg).SetReply(query)
	for i := range count {
		d := record.DSS{Address: netip.AddrFrom4([4]byte{127, 0, 0, byte(i)}), Load: uint8(i)}
		reply.Answer = append(reply.Answer, test.A("www.test. 10 A "+d.Address.String()))
		reply.Extra = append(reply.Extra, d.RR("www.test.", 10))
	}
	change(reply)
	sent := dnstest.NewRecorder(new(test.ResponseWriter))
	_, err := (&front{replying{reply}, encodings, new(false)}).ServeDNS(t.Context(), request.NewScrubWriter(query, sent), query)
	packed, packErr := sent.Msg.Pack()
	if err := errors.Join(err, packErr, reply.Unpack(packed)); err != nil || reply.Truncated {
		t.Fatal(reply, err)
	}
	records, _ := record.Attached(packed)
	return records, len(packed)
}

func TestRecordsFollowWhatPluginsHaveDoneToTheAddresses(t *testing.T) {
	full := new(Encodings)
	full.Set("test.", true)
	for _, one := range []struct {
		why       string
		count     int
		encodings *Encodings
		change    func(*dns.Msg)
		records   int
		size      int
	}{
		{"untouched", 3, new(Encodings), func(*dns.Msg) {}, 3, 170},
		{"in the full form", 3, full, func(*dns.Msg) {}, 3, 176},
		{"reordered", 3, new(Encodings), func(m *dns.Msg) { slices.Reverse(m.Answer) }, 3, 170},
		{"one is removed", 3, new(Encodings), func(m *dns.Msg) { m.Answer = m.Answer[1:] }, 2, 122},
		{"too many", 12, new(Encodings), func(*dns.Msg) {}, 0, 314},
		{"signed", 1, new(Encodings), func(m *dns.Msg) {
			m.Answer = append(m.Answer, test.RRSIG("www.test. 10 RRSIG A 13 2 10 1 1 1 test. AAAA"))
		}, 0, 97},
	} {
		records, size := send(t, one.count, one.encodings, one.change)
		isMixedUp := func(d record.DSS) bool { return d.Address.As4()[3] != d.Load }
		if len(records) != one.records || size != one.size || slices.ContainsFunc(records, isMixedUp) {
			t.Errorf("%s: %d bytes, with %v", one.why, size, records)
		}
	}
}
