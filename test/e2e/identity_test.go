package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/rig"
)

// dnsdistOfTheManual is its set-up, for the server at hand.
func dnsdistOfTheManual(s site, server *rig.Server) *rig.Server {
	page, err := os.ReadFile("../../docs/servers.md")
	s.Must(err)
	lines := regexp.MustCompile("(?s)```lua\n(.*?)```").FindStringSubmatch(string(page))[1]
	return s.Dnsdist(server, strings.Replace(lines, "127.0.0.1:5353", "{BACKEND}", 1))
}

func TestResolversGiveEachClientWhatADirectQueryDoes(t *testing.T) {
	const ttl = time.Second
	s := newSite(t, "www A 127.0.1.1\n DSS 127.0.1.1 0 0 0 2 5 TCP 80 500 5 1000 0\n A 127.0.1.2\n A 127.0.1.3\n")
	// The resolvers are in New York. Two mirrors are twins or far apart, so no answer is by chance.
	server := s.CoreDNS(liveCorefile(`steer auto
		policy fastest
		ttl 1s
		place 50.11 8.68 127.0.1.1 198.51.100.0/24 2001:db8:1::/48 10.1.0.0/16
		place 40.71 -74.01 127.0.1.2 127.0.0.1
		place -33.87 151.21 127.0.1.3 203.0.113.0/24 2001:db8:2::/48`, "fastpath"))
	backend := []netip.AddrPort{netip.MustParseAddrPort(server.Addr())}
	port := s.Port()
	recursor := s.StartResolver(rig.PowerDNSResolver, netip.MustParseAddrPort("127.0.0.1:"+port), backend,
		"edns-subnet-allow-list=example.com\nuse-incoming-edns-subnet=yes\nrefresh-on-ttl-perc=50")
	resolvers := map[string]*rig.Server{
		"Unbound":  s.Unbound(server, "module-config: \"subnetcache iterator\"\n\tsend-client-subnet: 127.0.0.1\n\tprefetch: yes"),
		"PowerDNS": s.Answering(port, recursor),
		"dnsdist":  dnsdistOfTheManual(s, server),
	}
	subnets := []string{
		"198.51.100.0/24", "203.0.113.0/24", "192.0.2.0/24", "10.1.7.0/24", "192.168.1.0/24", "100.64.7.0/24", "127.0.0.1/32",
		"2001:db8:1::/56", "2001:db8:2::/56", "2001:db8:3::/56", "fd00::/56", "2002:cb00:7100::/48",
	}
	address := func(from *rig.Server, subnet string) string {
		return fmt.Sprint(slices.SortedFunc(slices.Values(lookup.Read(askFrom(from, subnet, www, dns.TypeA).Msg).Addresses), netip.Addr.Compare))
	}
	random := rand.New(rand.NewPCG(1, 2))
	askAll := func(compares bool) {
		for _, i := range random.Perm(len(subnets)) {
			want := address(server, subnets[i])
			for name, resolver := range resolvers {
				if got := address(resolver, subnets[i]); compares && (got != want || got == "[]") {
					t.Errorf("%s gives %s %v, and a direct query %v", name, subnets[i], got, want)
				}
			}
		}
	}
	for _, change := range []string{"", "drain 127.0.1.3", "drain 127.0.1.1", "undrain 127.0.1.3", "undrain 127.0.1.1"} {
		if verb, mirror, ok := strings.Cut(change, " "); ok {
			s.Run("dssctl", zoneDrainArgs(verb, resolvers["dnsdist"], mirror)...)
		}
		for end := time.Now().Add(2*ttl + 100*time.Millisecond); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
			askAll(false)
		}
		askAll(true)
		askAll(true)
	}
}

func TestReportsPassDnsdistOrNameItAsTheCause(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server := s.CoreDNS(liveCorefile(twoPlaces))
	front := dnsdistOfTheManual(s, server)
	s.Write("load", "0.2")
	s.Run("load-agent", agentArgs(front, 1, "--once", "--source", "file:load")...)
	s.Must(measured(front, s.Rig, s.agent, 1, 30))
	s.Equal(server.Loads(www)(), "51 0")

	careless := s.Dnsdist(server, `newServer({address="{BACKEND}", useClientSubnet=true}):setUp()`)
	s.Fails(1, "as dnsdist does with useClientSubnet", "load-agent", agentArgs(careless, 1, "--once", "--source", "file:load")...)
	s.Fails(1, "as dnsdist does with useClientSubnet", "dssctl", drainArgs("drain", careless, mirror(1))...)
}

func TestEveryZoneOnTheAddressEchoesTheSubnet(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	s.Write("other", "@ 300 SOA a. b. 1 1 1 1 300\n NS a.\nwww A 127.0.0.9\nkid NS a.\n")
	elsewhere := s.Port()
	server := s.CoreDNS(liveCorefile(twoPlaces) + "dss.test:{PORT} {\n\tdss other\n}\nfast.test:{PORT} {\n\tdss other\n\tfastpath\n}\n" +
		"file.test:{PORT} {\n\tfile other\n}\nfile.test:" + elsewhere + " {\n\tfile other\n}\n")
	for _, zone := range []string{"dss.test.", "fast.test.", "file.test."} {
		s.Equal(zone+scoped(askFrom(server, inSydney, "www."+zone, dns.TypeA)), zone+"127.0.0.9 10.2.7.0/24/0")
		s.Equal(zone+scoped(askFrom(server, inSydney, "none."+zone, dns.TypeA)), zone+"10.2.7.0/24/0")
		s.Equal(zone+scoped(askFrom(server, inSydney, "a.kid."+zone, dns.TypeA)), zone+"10.2.7.0/24/0")
	}
	s.Equal(scoped(askFrom(&rig.Server{Process: server.Process, Port: elsewhere}, inSydney, "www.file.test.", dns.TypeA)), "127.0.0.9")
}

func TestRoundTripsThatMakeNoSenseAreNamed(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	liar, status := s.Key("liar"), s.Port()
	// Mirror 1 is in Frankfurt, with its latitude and longitude swapped.
	options := "steer 1\npolicy fastest\nplace 8.68 50.11 127.0.0.1\nplace -33.87 151.21 127.0.0.2\nstatus " + status
	var near, all []report.RoundTrip
	for i := range byte(50) {
		network := netip.AddrFrom4([4]byte{10, i, 0, 0})
		options += fmt.Sprintf("\nplace 50 %d %s/16", 8+3*int(i), network)
		all = append(all, report.RoundTrip{Network: network, Time: time.Millisecond})
		near = append(near, report.RoundTrip{Network: network, Time: time.Duration(5+4*int(i)) * time.Millisecond})
	}
	corefile := strings.Replace(liveCorefile(options), "127.0.0.0/8 ::1", "127.0.0.1\nagent liar 127.0.0.2 127.0.0.3", 1)
	server := s.CoreDNS(corefile)
	send := func(key report.Key, n int, roundTrips []report.RoundTrip) {
		s.Must((&report.Client{Server: server.Addr(), Key: key}).SendRoundTrips(s.Context(), []string{www}, []netip.Addr{netip.MustParseAddr(mirror(n))}, roundTrips))
	}
	send(s.agent, 1, near)
	send(liar, 2, all)
	send(liar, 3, all[:1])
	out := s.Run("dssctl", "status", ":"+status)
	for _, finding := range []string{"The place of 127.0.0.1 looks wrong", "The round trips of 127.0.0.2 are ignored"} {
		if !strings.Contains(out, "warning  "+finding) || !strings.Contains(server.Log(), finding) {
			t.Errorf("%q is missing from the log, or from:\n%s", finding, out)
		}
	}
	s.Equal(fmt.Sprint(server.Metric("coredns_dss_round_trips_doubted", mirror(2), "ignored"), " ", s.sources(status, "10.0.0.1")()), "1 measured geography measured")

	old := protocol.Measurement{Addresses: []netip.Addr{netip.MustParseAddr(mirror(1))}}.Update(rig.Zone)
	s.Equal(outcome(server.Send(s.signed(old.SetEdns0(1232, false), s.agent, time.Now().Add(-time.Minute)))), "BADTIME")

	s.reload(server, strings.Replace(corefile, "agent liar 127.0.0.2 127.0.0.3", "", 1))
	s.Equal(fmt.Sprint(server.Metric("coredns_dss_round_trips_doubted", mirror(2)), " ", s.sources(status, "10.0.0.1")()), "0 measured geography unknown")
}
