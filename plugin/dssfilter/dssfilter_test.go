package dssfilter

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// mirrors are what the upstream has. Only the names that start with "dss" have records.
var mirrors = map[string][]string{
	"dss.": {"192.0.2.30", "192.0.2.10", "192.0.2.20"}, "dssdead.": {"192.0.2.0", "198.51.100.0"},
	"dssprivate.": {"10.0.0.1", "127.0.0.1", "192.0.2.50"}, "plain.": {"192.0.2.30", "192.0.2.10", "192.0.2.20"},
}

func upstream(_ context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	m, q := new(dns.Msg).SetReply(r), r.Question[0]
	if q.Name == "alias." {
		m.Answer, q.Name = []dns.RR{test.CNAME("alias. 7200 IN CNAME dss.")}, "dss."
	}
	for _, address := range mirrors[q.Name] {
		if q.Qtype == dns.TypeA {
			m.Answer = append(m.Answer, test.A(q.Name+" 60 IN A "+address))
		} else if q.Qtype == record.Type && strings.HasPrefix(q.Name, "dss") {
			d, _ := record.Parse(strings.Fields(address+" 0 0 255 1 0 TCP 80 200 0 500 0"), nil)
			m.Answer = append(m.Answer, d.RR(q.Name, 60))
		}
	}
	if opt := r.IsEdns0(); opt != nil && opt.Do() {
		m.Answer = append(m.Answer, &dns.RRSIG{Hdr: dns.RR_Header{Name: q.Name, Rrtype: dns.TypeRRSIG}})
	}
	return 0, w.WriteMsg(m)
}

// newFilter fakes the probes: an address takes its last byte in milliseconds, and 0 refuses.
func newFilter(t *testing.T, options string) (*filter, *atomic.Int32) {
	config, err := parse(caddy.NewTestController("dns", "dssfilter . {\n"+options+"\n}"))
	if err != nil {
		t.Fatal(err)
	}
	probed := new(atomic.Int32)
	config.Probe = func(_ context.Context, target probe.Target) (time.Duration, error) {
		probed.Add(1)
		rtt := time.Duration(target.Address.As4()[3]) * time.Millisecond
		if time.Sleep(rtt); rtt == 0 {
			return 0, syscall.ECONNREFUSED
		}
		return rtt, nil
	}
	f := &filter{config, selection.New(config.Config), plugin.HandlerFunc(upstream)}
	t.Cleanup(f.engine.Close)
	return f, probed
}

func ask(t *testing.T, f *filter, name string, do bool) string {
	w, start := dnstest.NewRecorder(&test.ResponseWriter{}), time.Now()
	if _, err := f.ServeDNS(t.Context(), w, new(dns.Msg).SetQuestion(name, dns.TypeA).SetEdns0(1232, do)); err != nil {
		t.Fatal(err)
	}
	var out string
	for _, rr := range w.Msg.Answer {
		what := dns.Type(rr.Header().Rrtype).String()
		if address, ok := record.AddressOf(rr); ok {
			what = fmt.Sprint(address.As4()[3])
		}
		out += fmt.Sprintf("%s/%d ", what, rr.Header().Ttl)
	}
	return fmt.Sprintf("%sin %s", out, time.Since(start))
}

func TestFirstAndLaterAnswers(t *testing.T) {
	const unfiltered = "30/3 10/3 20/3 in 0s"
	for _, c := range []struct {
		options, name, first, later string
		probes                      int32
	}{
		{"", "dss.", unfiltered, "10/5 20/5 in 0s", 3},
		{"keep 1\nwait 1s", "dss.", "10/14 in 30ms", "10/4 in 0s", 3},
		{"keep 1\nwait 5ms", "dss.", "30/3 10/3 20/3 in 5ms", "10/4 in 0s", 3},
		{"keep 1\nmax_ttl 20s", "alias.", "CNAME/20 " + unfiltered, "CNAME/20 10/5 in 0s", 3},
		{"keep 1", "dssdead.", "0/3 0/3 in 0s", "0/5 0/5 in 0s", 2},
		{"", "dssprivate.", "1/3 1/3 50/3 in 0s", "50/5 in 0s", 1},
		{"keep 1\nallow_private 10.0.0.0/8", "dssprivate.", "1/3 1/3 50/3 in 0s", "1/5 in 0s", 2},
		{"", "plain.", unfiltered, "30/60 10/60 20/60 in 0s", 0},
		{"probe tcp:443", "plain.", unfiltered, "10/5 20/5 in 0s", 9},
		{"except dss", "alias.", "CNAME/7200 30/60 10/60 20/60 in 0s", "CNAME/7200 30/60 10/60 20/60 in 0s", 0},
		{"except alias", "alias.", "CNAME/7200 30/60 10/60 20/60 in 0s", "CNAME/7200 30/60 10/60 20/60 in 0s", 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			f, probed := newFilter(t, c.options)
			first := ask(t, f, c.name, false)
			time.Sleep(10 * time.Second)
			if later := ask(t, f, c.name, false); first != c.first || later != c.later || probed.Load() != c.probes {
				t.Errorf("%q, %s: got %q, then %q, with %d probes", c.options, c.name, first, later, probed.Load())
			}
		})
	}
}

// withPorts has the filter's probes answer only where an address has a port open. All answer ICMP.
func withPorts(t *testing.T, options string, isOpen func(lastByte byte, port uint16) bool) *filter {
	f, _ := newFilter(t, options)
	byLastByte := f.Probe
	f.Probe = func(ctx context.Context, target probe.Target) (time.Duration, error) {
		if target.Service.Protocol == record.TCP && !isOpen(target.Address.As4()[3], target.Service.Port) {
			return 0, syscall.ECONNREFUSED
		}
		return byLastByte(ctx, target)
	}
	f.engine = selection.New(f.Config)
	t.Cleanup(f.engine.Close)
	return f
}

func TestAnAddressThatServesIsNeverDroppedForOneThatDoesNot(t *testing.T) {
	const whole = "30/60 10/60 20/60 in 0s"
	for want, open := range map[string]map[uint16][]byte{
		"30/5 in 0s": {443: {30}},
		"20/5 in 0s": {443: {10, 20}, 80: {20, 30}},
		"10/5 in 0s": {80: {10, 30}},
		whole:        {443: {10}, 80: {20}},
		whole + " ":  {},
	} {
		synctest.Test(t, func(t *testing.T) {
			f := withPorts(t, "keep 1\nprobe icmp tcp:443 tcp:80", func(n byte, port uint16) bool { return slices.Contains(open[port], n) })
			ask(t, f, "plain.", false)
			time.Sleep(10 * time.Second)
			if got := ask(t, f, "plain.", false); got != strings.TrimSpace(want) {
				t.Errorf("%v: got %s", open, got)
			}
		})
	}
}

func TestTheOthersAreBackWithin30SecondsOfADeath(t *testing.T) {
	for diesAt := range 40 {
		synctest.Test(t, func(t *testing.T) {
			death := time.Now().Add(time.Duration(diesAt) * time.Second)
			f := withPorts(t, "probe tcp:80", func(n byte, _ uint16) bool { return n == 30 || time.Now().Before(death) })
			for ; time.Since(death) < time.Minute; time.Sleep(time.Second) {
				answer := ask(t, f, "plain.", false)
				var ttl time.Duration
				if _, err := fmt.Sscanf(answer, "10/%d", &ttl); err == nil && time.Since(death)+ttl*time.Second > 30*time.Second {
					t.Fatalf("%v after the death: %s", time.Since(death), answer)
				}
			}
		})
	}
}

func TestSignedAnswersToValidatorsStayWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, _ := newFilter(t, "wait 1s")
		ask(t, f, "dss.", false)
		if got := ask(t, f, "dss.", true); got != "30/60 10/60 20/60 RRSIG/0 in 0s" {
			t.Errorf("got %s", got)
		}
	})
}

func TestOnlyTheUpstreamsAddressesAreAnswered(t *testing.T) {
	address := func(n byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }
	known := []*selection.Mirror{
		{Address: address(1), State: selection.Ranked}, {Address: address(2), State: selection.Unranked}, {Address: address(3), State: selection.Down},
	}
	for want, offered := range map[string][]netip.Addr{"[192.0.2.2]": {address(3), address(2)}, "[]": {address(3), address(9)}} {
		var chosen []netip.Addr
		for _, m := range choose(slices.Clone(known), offered, 2) {
			chosen = append(chosen, m.Address)
		}
		if got := fmt.Sprint(chosen); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestListedPortsCountForNamesWithRecordsToo(t *testing.T) {
	for want, serving := range map[string][]byte{"30/5 in 0s": {30}, "10/5 20/5 in 0s": {}} {
		synctest.Test(t, func(t *testing.T) {
			f := withPorts(t, "probe tcp:443", func(n byte, port uint16) bool { return port == 80 || slices.Contains(serving, n) })
			ask(t, f, "dss.", false)
			time.Sleep(10 * time.Second)
			if got := ask(t, f, "dss.", false); got != want {
				t.Errorf("%v serve it: got %s", serving, got)
			}
		})
	}
}
