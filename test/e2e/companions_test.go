package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

func TestShardMovesOnlyADeadNodesNamesAndNeverFails(t *testing.T) {
	r := rig.New(t)
	r.Certificate()
	var nodes []*rig.Server
	var to string
	for n := 1; n <= 3; n++ {
		nodes = append(nodes, r.CoreDNS(".:{PORT} {\n\ttemplate IN A {\nanswer \"{{ .Name }} 1 A "+mirror(n)+"\"\n}\n}"))
		to += " " + nodes[n-1].Addr()
	}
	front := r.CoreDNS(".:{PORT} {\n\tprometheus {METRICS}\n\tshard ." + to + " {\nhealth_check 50ms\n}\n}")
	homes := func() (all string) {
		for i := range 90 {
			all += front.Addresses(fmt.Sprintf("Name%d.test.", i))()
		}
		return all
	}
	before := homes()
	nodes[1].Crash()
	during := homes()
	for i := range before {
		if len(during) != 90 || !strings.Contains(before, "2") || before[i] != '2' && during[i] != before[i] {
			t.Fatalf("\n%s became\n%s", before, during)
		}
	}
	front.AwaitLog("is down", 1)
	r.Equal(homes()+fmt.Sprint(front.Metric("coredns_shard_node_up")), during+"2")
	nodes[1].Restart()
	r.Await(before, homes)

	for _, scheme := range []string{"tls", "https", "quic"} {
		node := r.CoreDNS(scheme + "://.:{PORT} {\n\ttls cert.pem key.pem\n\twhoami\n}")
		secure := r.CoreDNS(".:{PORT} {\n\tshard . " + scheme + "://127.0.0.1%www.example.com:" + node.Port + " {\ntls cert.pem\n}\n}")
		r.Equal(scheme+outcome(secure.Ask(www, dns.TypeA)), scheme+"NOERROR")
	}
}

func TestAutottlLengthensABusyNameAndLetsItCool(t *testing.T) {
	for _, backend := range []string{"dss", "file"} {
		t.Run(backend, func(t *testing.T) {
			s := newSite(t, "hot A 127.0.0.1\ncold A 127.0.0.1\n"+map[string]string{"dss": mirrors("www", "80", 0)}[backend])
			options := "autottl {\n\treview 200ms\n\tmax_queries 10\n\tmax_ttl 20m\n\tstate list\n\t}"
			corefile := liveCorefile("", options)
			if backend == "file" {
				corefile = "example.com:{PORT} {\n\tprometheus {METRICS}\n\t" + options + "\n\tfile db\n}"
			}
			server := s.CoreDNS(corefile)
			ttl := func(name string) string { return brief(server.Ask(name+".example.com.", dns.TypeA).Answer) }
			s.Await("hot 1200 A 127.0.0.1", func() string {
				if live := ttl("www"); backend == "dss" {
					s.Equal(live, "www 10 A 127.0.0.1")
				}
				return ttl("hot")
			})
			s.Equal(ttl("cold"), "cold 300 A 127.0.0.1")
			server.AwaitLog("hot.example.com. A is listed with TTL 1200", 1)

			listed := func() bool { return server.Metric("coredns_autottl_listed_ttl_seconds", "hot.") > 300 }
			server.Reload(strings.NewReplacer("200ms", "1h", "state list", "").Replace(corefile))
			afterReload := listed()
			server.Reload(strings.Replace(corefile, "200ms", "1h", 1))
			server.Crash()
			server.Restart()
			s.Equal(fmt.Sprint(afterReload, listed()), "true true")
			server.Reload(corefile)
			server.AwaitLog("hot.example.com. A is back at its default TTL", 1)
		})
	}
}
