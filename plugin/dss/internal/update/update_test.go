package update

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/zonetest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const www = "www.test."

func dssFor(address string, load uint8, flags record.Flags) dns.RR {
	d := record.DSS{Address: netip.MustParseAddr(address), Load: load, Flags: flags, Service: record.Service{Protocol: record.TCP, Port: 80}}
	return d.RR(www, 10)
}

func rr(text string) dns.RR {
	one, _ := dns.NewRR(text)
	return one
}

// send applies a message as it comes from the wire, and returns its rcode and the mirrors as they then are.
func send(t *testing.T, view View, by facts.Signature, build func(*dns.Msg)) string {
	m := new(dns.Msg).SetUpdate(zonetest.Origin)
	build(m)
	packed, err := m.Pack()
	if err = errors.Join(err, m.Unpack(packed)); err != nil {
		t.Fatal(err)
	}
	text := "NOERROR"
	if _, err := Apply(t.Context(), m, []View{view}, by); err != nil {
		text = dns.RcodeToString[err.(*live.Refusal).Rcode] //nolint:errorlint // as Apply says
	}
	for _, mirror := range view.View().Live[www].Answer().Mirrors {
		text += fmt.Sprint(", ", mirror.State(), " ", mirror.Load)
	}
	return text
}

func TestARefusedMessageChangesNothing(t *testing.T) {
	z, keys := zonetest.Start(t, zonetest.TwoMirrors, nil)
	good := dssFor("127.0.0.1", 99, 0)
	for _, one := range []struct {
		why    string
		add    func(*dns.Msg, []dns.RR)
		record dns.RR
		want   string
	}{
		{"outside the grant", (*dns.Msg).Insert, dssFor("127.0.0.2", 99, 0), "REFUSED"},
		{"another type", (*dns.Msg).Insert, rr(www + " A 127.0.0.9"), "REFUSED"},
		{"a delete alone", (*dns.Msg).Remove, dssFor("127.0.0.2", 0, 0), "REFUSED"},
		{"deleting the RRset", (*dns.Msg).RemoveRRset, good, "REFUSED"},
		{"another zone", (*dns.Msg).Insert, rr("a.example. A 127.0.0.9"), "NOTZONE"},
		{"name not in use", (*dns.Msg).NameUsed, rr("x.test. A 127.0.0.9"), "NXDOMAIN"},
		{"name in use", (*dns.Msg).NameNotUsed, rr("test. A 127.0.0.9"), "YXDOMAIN"},
		{"no such RRset", (*dns.Msg).RRsetUsed, rr(www + " TXT x"), "NXRRSET"},
		{"RRset exists", (*dns.Msg).RRsetNotUsed, good, "YXRRSET"},
		{"part of an RRset", (*dns.Msg).Used, dssFor("127.0.0.1", 0, 0), "NXRRSET"},
	} {
		got := send(t, View{z, keys}, facts.Signature{Key: "fra."}, func(m *dns.Msg) {
			m.Insert([]dns.RR{good})
			one.add(m, []dns.RR{one.record})
		})
		if got != one.want+", up 0, up 0" {
			t.Errorf("%s: got %s", one.why, got)
		}
	}
}

func TestTheKeySaysWhatARecordMeansAndTheTimeWhetherItCounts(t *testing.T) {
	z, keys := zonetest.Start(t, zonetest.TwoMirrors, nil)
	for _, step := range []struct {
		by     facts.Signature
		record dns.RR
		want   string
	}{
		{facts.Signature{Key: "fra.", Time: 2, MAC: "a"}, dssFor("127.0.0.1", 50, record.Drained), "NOERROR, up 50, up 0"},
		{facts.Signature{Key: "ops.", Time: 1, MAC: "b"}, dssFor("127.0.0.2", 70, record.Drained), "NOERROR, up 50, drained 0"},
		{facts.Signature{Key: "fra.", Time: 1, MAC: "c"}, dssFor("127.0.0.1", 60, 0), "BADTIME, up 50, drained 0"},
		{facts.Signature{Key: "ops.", Time: 1, MAC: "d"}, dssFor("127.0.0.2", 0, 0), "NOERROR, up 50, up 0"},
		{facts.Signature{Key: "ops.", Time: 1, MAC: "b"}, dssFor("127.0.0.2", 70, record.Drained), "NOERROR, up 50, up 0"},
	} {
		if got := send(t, View{z, keys}, step.by, func(m *dns.Msg) { m.Insert([]dns.RR{step.record}) }); got != step.want {
			t.Errorf("%v: got %s, want %s", step.by, got, step.want)
		}
	}
}
