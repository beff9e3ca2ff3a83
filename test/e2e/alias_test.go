package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

// byName has host lines, and aliases within the zone and into example.net.
const byName = `fra A 127.0.0.1
    AAAA ::1
    LOC 50 N 8 E 0m
ams A 127.0.0.2
    LOC 50 N 8 E 0m
syd A 127.0.0.3
    LOC 34 S 151 E 0m
www DSS fra 0 0 0 0 0 TCP 80 0 0 0 0
    DSS ams
    DSS syd
web ALIAS www
@   ALIAS www.example.net.
    MX 1 web
`

// aliasSite serves that zone beside example.net, which has the same mirrors and the keys.
func aliasSite(t *testing.T) (_ site, corefile func(options, others string) string) {
	s := newSite(t, byName)
	net, _, _ := strings.Cut(s.Read("db"), "web ALIAS")
	s.Write("net", strings.Replace(net, "example.com", "example.net", 1))
	return s, func(options, others string) string {
		zone := func(origin, file, others string) string {
			return origin + ":{PORT} {\n" + others + "\n\tdss " + file + " {\nkeys keys.conf\nadmin ops\nagent agent fra\nttl 1s\n" + options + "\n}\n}\n"
		}
		return zone("example.com", "db", others) + zone("example.net", "net", "")
	}
}

func TestAnAliasGivesItsTargetsRepliesOnTheChainAndOnFastpath(t *testing.T) {
	s, corefile := aliasSite(t)
	const options = "state none\nsteer auto\npolicy fastest\nplace 50 8 192.0.2.0/24\nroute 198.51.100.0/24 to syd only"
	chain, fast := s.CoreDNS(corefile(options, "cache")), s.CoreDNS(corefile(options, "prometheus {METRICS}\nfastpath"))
	// The names have one length, so that the replies differ only in the question.
	replies := func(server *rig.Server, name string, qtype uint16, subnet string) map[string]bool {
		m := rig.SubnetQuery(name, qtype, subnet)
		m.Id = 1
		packet, err := m.Pack()
		s.Must(err)
		to, all := dial(s.Rig, server.Addr()), map[string]bool{}
		for range 40 {
			all[fmt.Sprintf("%x", strings.ReplaceAll(string(to.send(packet)), "\x03web", "\x03www"))] = true
		}
		return all
	}
	for _, subnet := range []string{"192.0.2.0/24", "198.51.100.0/24"} {
		for _, qtype := range []uint16{dns.TypeA, dns.TypeAAAA, record.Type} {
			want := replies(chain, www, qtype, subnet)
			for _, server := range []*rig.Server{chain, fast} {
				if diff := cmp.Diff(want, replies(server, "web.example.com.", qtype, subnet)); diff != "" {
					t.Errorf("%s from %s; -target +alias:\n%s", dns.Type(qtype), subnet, diff)
				}
			}
			if diff := cmp.Diff(replies(chain, rig.Zone, qtype, subnet), replies(fast, rig.Zone, qtype, subnet)); diff != "" {
				t.Errorf("the apex's %s from %s; -chain +fast:\n%s", dns.Type(qtype), subnet, diff)
			}
		}
	}
	s.Await("480", func() string { return fmt.Sprint(answeredFast(fast)) })
	s.Equal(scoped(askFrom(chain, "198.51.100.0/24", rig.Zone, dns.TypeA)), "127.0.0.3 198.51.100.0/24/24")
	s.Equal(fmt.Sprint(fast.Metric("coredns_dss_mirror_info", `host="fra.example.com."`)), "2")
}

func TestHostLinesAndAliasesReachStockServers(t *testing.T) {
	s, corefile := aliasSite(t)
	ports := [3]string{s.Port(), s.Port(), s.Port()}
	server := s.CoreDNS(corefile("", "transfer {\n\tto 127.0.0.1:"+strings.Join(ports[:], " 127.0.0.1:")+"\n\t}"))
	secondaries := s.Secondaries(server, ports)
	everywhere := func(want string) {
		for name, secondary := range secondaries {
			s.Await(name+": "+want, func() string {
				return name + ": " + secondary.Addresses(rig.Zone)() + "; " + secondary.Loads(rig.Zone)() + "; " + secondary.Addresses("web.example.com.")()
			})
		}
	}
	everywhere("1 2 3; 0 0 0 0; 1 2 3")
	s.Run("dssctl", "drain", "--zone", "example.net", "ams", "--key-file", "ops.key", "--server", server.Addr())
	everywhere("1 3; 0 0/drained 0 0; 1 2 3")
	s.Must(server.Report(s.agent, "www.example.net.", mirror(1), 9, 0, time.Hour))
	server.Stop()
	server.Restart()
	s.Run("dssctl", zoneDrainArgs("drain", server, "fra")...)
	everywhere("1 3; 9 0/drained 0 0; 2 3")

	s.Write("db", s.Read("db")+"www DSS mirror.example.org.\n")
	exported := s.Try("dssctl", "export", "db")
	if !strings.Contains(exported.Stderr, "the ALIAS of example.com. is left out") || !strings.Contains(exported.Stderr, "the host mirror.example.org. of www.example.com. is left out") {
		t.Error(exported.Stderr)
	}
	file := s.Write("exported", exported.Stdout)
	for _, stock := range []*rig.Server{
		s.BIND(s.Port(), "recursion no;", `zone "example.com" { type primary; file "`+file+`"; };`),
		s.Knot(s.Port(), "zone:\n  - domain: example.com\n    file: "+file+"\n"),
		s.NSD(s.Port(), "\tzonefile: "+file+"\n"),
	} {
		s.Await("1 2 3", stock.Addresses("web.example.com."))
	}
}

func TestAliasesValidate(t *testing.T) {
	s, corefile := aliasSite(t)
	stem, delv := signingKey(s)
	server := s.CoreDNS(corefile("steer 1", "dnssec {\n\tkey file "+stem+"\n\t}"))
	unbound := s.Unbound(server, `aggressive-nsec: yes`+"\n\ttrust-anchor-file: \""+s.Path(stem+".key")+`"`)
	// The empty answer comes first, so that its NSEC is in the cache for the others.
	for _, name := range []string{rig.Zone, "web.example.com.", www} {
		for _, qtype := range []uint16{dns.TypeTXT, dns.TypeA, dns.TypeAAAA, record.Type} {
			if reply := askSigned(unbound, name, qtype); !reply.AuthenticatedData || (len(reply.Answer) == 0) != (qtype == dns.TypeTXT) {
				t.Errorf("got %v", reply)
			}
		}
		delv(server, name, "A")
	}
}

func TestADrainByNameHoldsOnReleasedServers(t *testing.T) {
	for _, release := range []string{rig.FirstRelease, rig.SecondRelease} {
		t.Run(release, func(t *testing.T) {
			s := newSite(t, mirrors("www", "80", 0, 0, 0))
			const hosts = "fra A 127.0.0.1\nams A 127.0.0.3\nwww DSS ams 0 0 0 2 5 TCP 80 500 5 1000 0\n DSS fra\n"
			s.push("named", hosts)
			etcd := s.Etcd("http")
			corefile := func(state string) string { return liveCorefile("state etcd " + etcd.URL + "\nstate " + state) }
			old := s.Released(release).CoreDNS(corefile("old"))
			ours := s.CoreDNS(strings.Replace(corefile("ours"), "dss db", "dss named", 1))
			s.Fails(1, "takes no mirror's name", "dssctl", zoneDrainArgs("drain", old, "fra")...)
			s.Run("dssctl", append(drainArgs("drain", old, mirror(2)), "--reason", "which it passes over")...)
			s.Run("dssctl", drainArgs("undrain", old, mirror(2))...)

			s.Run("dssctl", zoneDrainArgs("drain", ours, "fra")...)
			s.Await("2 3", old.Addresses(www))
			s.push("named", hosts+"fra A 127.0.0.2\n")
			s.reload(ours, "")
			s.Await("3", old.Addresses(www))
			s.Run("dssctl", drainArgs("drain", old, mirror(3))...)
			s.Run("dssctl", drainArgs("undrain", old, mirror(3))...)
			if release == rig.FirstRelease {
				s.Run("dssctl", drainArgs("undrain", old, mirror(1))...)
			} else {
				s.Run("dssctl", zoneDrainArgs("undrain", old, mirror(1))...)
			}
			s.Await("3", old.Addresses(www))
			ours.Stop()
			ours.Restart()
			holds(s.Rig, time.Second, "3 3", func() string { return old.Addresses(www)() + " " + ours.Addresses(www)() })
			s.Run("dssctl", zoneDrainArgs("undrain", ours, "fra")...)
			s.Await("1 2 3", old.Addresses(www))
		})
	}
}
