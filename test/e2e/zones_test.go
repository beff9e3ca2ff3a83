package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

// relativeApex is for a zone of any name.
const relativeApex = "$TTL 300\n@ SOA ns.example.com. admin 1 3600 600 86400 300\n NS ns.example.com.\n"

func TestDSIsAnsweredByTheZoneThatDelegates(t *testing.T) {
	r := rig.New(t)
	r.Write("top", relativeApex+"mid NS ns\n DS 1 13 9 01\n")
	r.Write("mid", relativeApex+"low NS ns\n DS 2 13 9 02\n")
	r.Write("low", relativeApex+"kid NS ns\n DS 3 13 9 03\n")
	inBlocks := "low.mid.example.com:{PORT} {\n\tdss low\n}\nmid.example.com:{PORT} {\n\tdss mid\n}\n"
	for _, corefile := range []string{
		inBlocks + "example.com:{PORT} {\n\tdss top\n}",
		inBlocks + "example.com:{PORT} {\n\tfile top\n}",
		".:{PORT} {\n\tdss top example.com\n\tdss mid mid.example.com\n\tdss low low.mid.example.com\n}",
	} {
		server := r.CoreDNS(corefile)
		for name, want := range map[string]string{"mid": "1 13 9 01", "low.mid": "2 13 9 02", "kid.low.mid": "3 13 9 03"} {
			r.Equal(brief(server.Ask(name+".example.com.", dns.TypeDS).Answer), name+" 300 DS "+want)
		}
	}
}

func TestAliasesLeadToOtherZonesAndPlugins(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+"far CNAME www.example.org.\nloop CNAME loop.example.org.\nnone CNAME none.example.org.\nhost CNAME listed\nout CNAME x.invalid.\n"+
		"toempty CNAME empty\nx.empty TXT x\ntowild CNAME h.w\n*.w A 127.0.0.8\nonlywild CNAME i.w\n")
	r.Write("org", relativeApex+mirrors("www", "80", 0, 0)+"loop CNAME loop.example.com.\n")
	server := r.CoreDNS("example.com:{PORT} {\n\tprometheus {METRICS}\n\thosts none {\n\t\t127.0.0.9 listed.example.com empty.example.com h.w.example.com\n\t\tfallthrough\n\t}\n\tdss db\n}\n" +
		"example.org:{PORT} {\n\tdss org {\n\t\tsteer 1\n\t}\n}")
	far := server.Ask("far.example.com.", dns.TypeA)
	if answer, err := far.Attached(); err != nil || len(answer.Records) != 1 || answer.Records[0].Address != answer.Addresses[0] {
		t.Errorf("got %v, %v", far, err)
	}
	r.Equal(fmt.Sprint(server.Metric("coredns_dss_answers_total")), "1")
	for name, want := range map[string]string{
		"loop":     "NOERROR loop 300 CNAME loop.example.org., loop.example.org. 300 CNAME loop; ",
		"none":     "NXDOMAIN none 300 CNAME none.example.org.; example.org. 300 SOA ns admin.example.org. 1 3600 600 86400 300",
		"host":     "NOERROR host 300 CNAME listed, listed 3600 A 127.0.0.9; ",
		"toempty":  "NOERROR toempty 300 CNAME empty, empty 3600 A 127.0.0.9; ",
		"towild":   "NOERROR towild 300 CNAME h.w, h.w 3600 A 127.0.0.9; ",
		"onlywild": "NOERROR onlywild 300 CNAME i.w, i.w 300 A 127.0.0.8; ",
		"out":      "NOERROR out 300 CNAME x.invalid.; ",
	} {
		reply := server.Ask(name+".example.com.", dns.TypeA)
		r.Equal(outcome(reply)+" "+brief(reply.Answer)+"; "+brief(reply.Ns), want)
	}
}

const bothHints = " ipv4hint=127.0.0.1,127.0.0.2\n"

func TestHintsFollowDrainsEverywhere(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0)+" HTTPS 1 ."+bothHints+"alias CNAME www\nsvc SVCB 1 alias"+bothHints+"fixed HTTPS 1 ns"+bothHints)
	s.Write("org", relativeApex+"@ HTTPS 1 WWW.example.com."+bothHints)
	port := s.Port()
	server := s.CoreDNS(liveCorefile("", "cache", "autottl {\n\t\tmax_queries 9\n\t\tdefault_ttl 2h\n\t}", "transfer {\n\t\tto * 127.0.0.1:"+port+"\n\t}") +
		"example.org:{PORT} {\n\tdss org\n}")
	secondary := s.BIND(port, "recursion no;", `zone "example.com" { type secondary; primaries { 127.0.0.1 port `+server.Port+`; }; };`)
	hints := func(from *rig.Server, name string, qtype uint16) func() string {
		return func() string { return brief(from.Ask(name, qtype).Answer) }
	}
	s.Await(`www 10 HTTPS 1 . ipv4hint="127.0.0.1,127.0.0.2"`, hints(secondary, www, dns.TypeHTTPS))
	s.Equal(hints(server, www, dns.TypeHTTPS)(), `www 10 HTTPS 1 . ipv4hint="127.0.0.1,127.0.0.2"`)

	s.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	for _, from := range []*rig.Server{server, secondary} {
		s.Await(`www 10 HTTPS 1 . ipv4hint="127.0.0.1"`, hints(from, www, dns.TypeHTTPS))
		s.Equal(hints(from, "svc.example.com.", dns.TypeSVCB)(), `svc 10 SVCB 1 alias ipv4hint="127.0.0.1"`)
	}
	s.Equal(hints(server, "example.org.", dns.TypeHTTPS)(), `example.org. 10 HTTPS 1 WWW ipv4hint="127.0.0.1"`)
	s.Equal(hints(server, "fixed.example.com.", dns.TypeHTTPS)(), `fixed 7200 HTTPS 1 ns ipv4hint="127.0.0.1,127.0.0.2"`)
}

func TestHintsAreSteeredWithTheScopeOfAddresses(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+mirrors("www", "80", 0, 0)+"svc HTTPS 1 www"+bothHints)
	r.Write("org", relativeApex) // whose block is set up before any is known to steer
	server := r.CoreDNS("example.org:{PORT} {\n\tdss org\n}\nexample.com:{PORT} {\n\tcache\n\tdss db {\n\t\tsteer 1\n\t\tpolicy fastest\n" +
		"\t\tplace 50 0 127.0.0.1 198.51.100.0/24\n\t\tplace -35 150 127.0.0.2 203.0.113.0/24\n\t}\n}")
	for subnet, want := range map[string]string{"198.51.100.0/24": mirror(1), "203.0.113.0/24": mirror(2)} {
		scope := server.Exchange(rig.SubnetQuery(www, dns.TypeA, subnet)).IsEdns0().String()
		nearest := 0
		for range 50 {
			reply := server.Exchange(rig.SubnetQuery("svc.example.com.", dns.TypeHTTPS, subnet))
			address := reply.Extra[0].(*dns.A).A.String()
			r.Equal(brief(reply.Answer)+reply.IsEdns0().String(), `svc 300 HTTPS 1 www ipv4hint="`+address+`"`+scope)
			if address == want {
				nearest++
			}
		}
		if nearest < 40 || !strings.HasSuffix(scope, "/24/24") {
			t.Errorf("%s: %d of 50 had the nearest mirror, with %s", subnet, nearest, scope)
		}
	}
}

func TestHintsNeverComeFromAnotherView(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+"svc HTTPS 1 www.example.org. ipv4hint=127.0.0.9\n")
	r.Write("public", relativeApex+mirrors("www", "80", 0))
	r.Write("internal", relativeApex+"www A 127.0.0.2\n DSS 127.0.0.2 0 0 0 0 0 TCP 80 0 0 0 0\n")
	org := func(port, file, view string) string {
		return "example.org:" + port + " {\n\t" + view + "\n\tdss " + file + " {\n\t\tsteer 1\n\t}\n}\n"
	}
	const view = "view inside {\n\t\texpr true\n\t}"
	other := r.Port()
	for corefile, want := range map[string]string{
		"example.com:{PORT} example.com:" + other + " {\n\tdss db\n}\n" + org("{PORT}", "public", "") + org(other, "internal", ""): "9",
		plainCorefile + "\n" + org("{PORT}", "internal", view) + org("{PORT}", "public", ""):                                       "9",
		"example.com:{PORT} {\n\t" + view + "\n\tdss db\n}\n" + org("{PORT}", "internal", view) + org("{PORT}", "public", ""):      "2",
	} {
		server := r.CoreDNS(corefile)
		r.Equal(brief(server.Ask("svc.example.com.", dns.TypeHTTPS).Answer), `svc 300 HTTPS 1 www.example.org. ipv4hint="127.0.0.`+want+`"`)
		server.Stop()
	}
}
