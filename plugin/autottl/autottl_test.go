package autottl

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/miekg/dns"
)

type liveName string

func (n liveName) IsLive(name string) bool { return name == string(n) }

func TestWhichAnswersChange(t *testing.T) {
	config, err := parse(caddy.NewTestController("dns", "autottl test {\nmax_queries 1\ndefault_ttl 1m\nfixed 1h fixed.test live.test\n}"))
	if err != nil {
		t.Fatal(err)
	}
	config.live, config.reviewer = liveName("live.test."), newReviewer("test")
	list := controlList{}
	for _, name := range []string{"hot", "live", "signed", "cached", "fixed"} {
		list[rrset{name + ".test.", dns.TypeA}] = listing{ttl: 600}
	}
	config.reviewer.publish(list)
	for name, want := range map[string]uint32{"HOT.test.": 600, "cold.test.": 60, "fixed.test.": 3600, "live.test.": 10, "signed.test.": 10, "cached.test.": 10, "other.": 10} {
		stored := test.A(name + " 10 IN A 192.0.2.1")
		backend := plugin.HandlerFunc(func(_ context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
			m := new(dns.Msg).SetReply(r)
			if m.Authoritative, m.Answer = name != "cached.test.", []dns.RR{stored}; name == "signed.test." {
				m.Answer = append(m.Answer, &dns.RRSIG{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeRRSIG}})
			}
			return 0, w.WriteMsg(m)
		})
		w := dnstest.NewRecorder(&test.ResponseWriter{})
		_, err := (&handler{config, backend}).ServeDNS(t.Context(), w, new(dns.Msg).SetQuestion(name, dns.TypeA))
		if got := w.Msg.Answer[0].Header().Ttl; err != nil || got != want || stored.Hdr.Ttl != 10 {
			t.Errorf("%s: TTL %d, want %d; the backend's is %d", name, got, want, stored.Hdr.Ttl)
		}
	}
}

func TestADuplicateIsTheSameAskerWithANewID(t *testing.T) {
	c, set := newCounter(), rrset{"a.", 1}
	for _, q := range []struct{ client, id byte }{{1, 1}, {1, 1}, {2, 5}, {1, 2}} {
		c.add(query{netip.AddrFrom4([4]byte{3: q.client}), uint16(q.id), set, set, 5}, nil)
	}
	if got := c.take().sets[set]; got != (count{4, 1, 5}) || len(c.take().sets) != 0 {
		t.Errorf("got %+v", got)
	}
}

func flood(c *counter, names int, busy rrset) {
	for i := range names {
		set := rrset{fmt.Sprintf("%d.some-long-random-label.example.com.", i), 1}
		if i > names/2 && i%500 == 0 {
			set = busy
		}
		c.add(query{netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 1, set, set, 5}, nil)
	}
}

func TestABusySetIsFoundInAFloodOfNames(t *testing.T) {
	c, busy := newCounter(), rrset{"busy.", 1}
	flood(c, 200000, busy)
	if p := c.take(); len(p.sets) > maxCounted || p.sets[busy].queries != 199 {
		t.Errorf("%d sets, and %v for the busy one", len(p.sets), p.sets[busy])
	}
}

func BenchmarkMillionNamesAndClients(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e6
	}
	for b.Loop() {
		before, c := heap(), newCounter()
		flood(c, 1e6, rrset{"busy.", 1})
		b.ReportMetric(heap()-before, "MB")
		runtime.KeepAlive(c)
	}
}

func TestStateFormat1StillOpens(t *testing.T) {
	list, err := loadList("testdata/format1.json")
	if want := (listing{ttl: 1200, defaultTTL: 300, reason: zoneQueries}); err != nil || len(list) != 1 || list[rrset{"www.example.com.", dns.TypeA}] != want {
		t.Errorf("got %v, %v", list, err)
	}
}

func TestBadStateIsRefusedAndLeftAlone(t *testing.T) {
	for content, want := range map[string]string{`{"autottl_format": 2}`: "newer", `{"autottl_format": 1, "se`: "damaged", `{}`: "not autottl's"} {
		path := filepath.Join(t.TempDir(), "state")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := (&config{statePath: path}).start("test")
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), want) || string(after) != content {
			t.Errorf("%s gave %v and became %s", content, err, after)
		}
	}
}
