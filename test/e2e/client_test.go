package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

func ranking(r *rig.Rig, server *rig.Server, more ...string) string {
	var result struct {
		Mirrors []struct {
			Address, State string
			Load           int
		}
	}
	out := r.Run("dssctl", append([]string{"select", "alias.example.com", "--json", "--allow-private", "--server", server.Addr()}, more...)...)
	r.Must(json.Unmarshal([]byte(out), &result))
	return strings.ReplaceAll(fmt.Sprint(result.Mirrors), "127.0.0.", "")
}

// mirroredZone serves www with four mirrors, of which the least loaded refuses connections.
func mirroredZone(r *rig.Rig, more ...string) *rig.Server {
	port := r.Port()
	for n := 1; n <= 3; n++ {
		listen(r, mirror(n)+":"+port)
	}
	r.Write("db", apex+mirrors("www", port, 30, 10, 20, 0)+"alias CNAME www\n"+strings.Join(more, ""))
	return r.CoreDNS(plainCorefile)
}

func TestTheSameRankingThroughEveryResolver(t *testing.T) {
	const want = "[{2 ranked 10} {3 ranked 20} {1 ranked 30} {4 unavailable 0}]"
	for name, start := range map[string]func(*rig.Rig, *rig.Server) *rig.Server{
		"direct":  func(_ *rig.Rig, s *rig.Server) *rig.Server { return s },
		"Unbound": func(r *rig.Rig, s *rig.Server) *rig.Server { return r.Unbound(s, "") },
		"BIND": func(r *rig.Rig, s *rig.Server) *rig.Server {
			return r.BIND(r.Port(), "forward only; forwarders { 127.0.0.1 port "+s.Port+"; };", "")
		},
		"dnsmasq": func(r *rig.Rig, s *rig.Server) *rig.Server {
			return r.Peer(r.Port(), "port={PORT}\nlisten-address=127.0.0.1\nbind-interfaces\nno-resolv\nno-hosts\nserver=127.0.0.1#"+s.Port+"\n", "dnsmasq", "-d", "-C")
		},
		"forward": func(r *rig.Rig, s *rig.Server) *rig.Server {
			return r.CoreDNS(".:{PORT} {\n\tloadbalance\n\tcache\n\tforward . " + s.Addr() + "\n}")
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			server := start(r, mirroredZone(r))
			for range 4 {
				r.Equal(ranking(r, server), want)
			}
			if name == "direct" || name == "Unbound" {
				r.Equal(ranking(r, server, "--attached"), want)
			}
		})
	}
}

func TestFilterWithAndWithoutCache(t *testing.T) {
	for _, cache := range []string{"", "cache"} {
		t.Run("with "+cache, func(t *testing.T) {
			r := rig.New(t)
			upstream := mirroredZone(r, "www DSS 127.0.0.2 0 99 0 0 0 TCP 25 0 0 0 0\n")
			start := func(options string) *rig.Server {
				return r.CoreDNS(".:{PORT} {\n\tprometheus {METRICS}\n\tloadbalance\n\tdssfilter {\n" + options + "\n}\n\t" + cache + "\n\tforward . " + upstream.Addr() + "\n}")
			}
			resolver := start("allow_private 127.0.0.0/8")
			r.Equal(brief(resolver.Ask(www, dns.TypeA).Extra), "") // the upstream's pointers are stale
			// The line for port 25 is the second mirror's default, and asks for no probes.
			r.Await("1 3", resolver.Addresses("Alias.example.com."))
			r.Equal(ranking(r, resolver, "--attached"), "[{3 ranked 20} {1 ranked 30}]")
			r.Equal(fmt.Sprint(resolver.Metric("coredns_dssfilter_probes_total", "answered")), "4")
			attached, _ := start("allow_private\nkeep 3\nwait 5s").Ask(www, dns.TypeA).Attached()
			r.Equal(fmt.Sprint(len(attached.Addresses), len(attached.Records)), "3 4")
			r.Equal(outcome(resolver.Ask("none.example.com.", dns.TypeA))+fmt.Sprint(len(resolver.Ask(www, record.Type).Answer)), "NXDOMAIN5")

			wary := start("wait 5s")
			r.Equal(brief(wary.Ask(www, dns.TypeA).Extra), "")
			r.Equal(fmt.Sprint(wary.Addresses(www)(), "; ", wary.Metric("coredns_dssfilter_probes_total")), "1 2 3 4; 0")
		})
	}
}

func TestDssctlResultsAndExitStatus(t *testing.T) {
	r := rig.New(t)
	server := mirroredZone(r)
	r.Write("bad", apex+"a A x\nb DSS ::1\n")
	r.Fails(1, "bad:6: A: expected one IPv4 address, found \"x\"\nbad:7: DSS PRIORITY: missing", "dssctl", "check", "bad")
	r.Fails(1, `"ok":false`, "dssctl", "check", "--json", "missing")
	r.Fails(0, "add the flag spread", "dssctl", "check", "db")
	r.Fails(1, "has no DSS records", "dssctl", "lookup", "ns.example.com", "--server", server.Addr())
	r.Fails(0, "see --allow-private", "dssctl", "select", www, "--server", server.Addr())
	for _, line := range []string{"", "frob", "check", "check a --frob", "select a --policy best --server ::1", "drain a 1.2.3 --key-file k --server ::1", "keygen a/b",
		"model", "model --rtt 9", "model --rtt -9ms", "model --rtt 9ms --loss 100", "model --mirror load=1", "simulate --utilisation 100",
		"simulate --source net", "simulate --traffic files", "simulate --traffic downloads --source disk", "simulate --traffic downloads --policy optimum"} {
		r.Fails(2, "--help", "dssctl", strings.Fields(line)...)
	}
	lookup := r.Run("dssctl", "lookup", www, "--server", server.Addr())
	if r.Equal(r.Run("dssctl", "lookup", www, "--attached", "--server", server.Addr()), lookup); !strings.Contains(lookup, "127.0.0.2  0         10 ") {
		t.Error(lookup)
	}
	exported := r.Run("dssctl", "export", "db")
	r.Equal(r.Run("dssctl", "export", r.Write("exported", exported)), exported)
	r.Equal(r.Run("dssctl", "model", "--rtt", "9ms", "--loss", "0.01:1:0.99", "--csv"), "rtt_ms,loss_percent,bytes,seconds\n9,0.01,1000000,0.071502\n9,1,1000000,1.574012\n")
	r.Run("named-checkzone", "-i", "none", "example.com", "exported")
	r.Run("nsd-checkzone", "example.com", "exported")
}
