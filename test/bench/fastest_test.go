package bench

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/rig"
)

var geoip = flag.String("geoip", "", "a real city database for IPv4")

const (
	fleet    = 10
	networks = 1000000
)

// clientNetwork spreads a million /24s over the unicast space. They are only named, in subnets and measurements.
func clientNetwork(i int) netip.Addr {
	n := 1<<16 + i*14
	return netip.AddrFrom4([4]byte{byte(n >> 16), byte(n >> 8), byte(n), 0})
}

func placeOf(mirror int) (latitude, longitude int) { return 50 - 10*mirror, 35*mirror - 160 }

func fastestOptions(more ...string) []string {
	options := []string{"steer auto", "policy fastest"}
	for i := range fleet {
		latitude, longitude := placeOf(i)
		options = append(options, fmt.Sprintf("place %d %d %s", latitude, longitude, address(i)))
	}
	return append(options, more...)
}

// measureAll has each mirror report on each network.
func measureAll(r *rig.Rig, server *rig.Server) {
	client := &report.Client{Server: server.Addr(), Key: agentKey(r)}
	random := rand.New(rand.NewPCG(1, 2))
	roundTrips := make([]report.RoundTrip, networks)
	for mirror := range fleet {
		for i, n := range random.Perm(networks) {
			roundTrips[i] = report.RoundTrip{Network: clientNetwork(n), Time: time.Duration(5+random.IntN(300)) * time.Millisecond}
		}
		r.Must(server.Report(client.Key, m0, address(mirror).String(), 100, 0, time.Hour))
		r.Must(client.SendRoundTrips(r.Context(), []string{m0}, []netip.Addr{address(mirror)}, roundTrips))
	}
}

func subnetQueries(r *rig.Rig) (queries [][]byte) {
	for _, n := range rand.Perm(networks)[:200000] {
		packed, err := rig.SubnetQuery(m0, dns.TypeA, clientNetwork(n).String()+"/24").Pack()
		r.Must(err)
		queries = append(queries, packed)
	}
	return queries
}

func BenchmarkMillionNetworks(b *testing.B) {
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1, fleet, true))
	server := core.CoreDNS(block("prometheus {METRICS}", tsig, liveDSS("db", fastestOptions()...)))
	show := func(when string, since time.Time) {
		fmt.Printf("%-26s %4.1f s; %.0f networks; resident %.0f MB, at most %.0f\n", when, time.Since(since).Seconds(),
			server.Metric("coredns_dss_measured_networks"), megabytes(server.Pid, "VmRSS"), megabytes(server.Pid, "VmHWM"))
	}
	start := time.Now()
	measureAll(r, server)
	show("\nten million round trips", start)
	start = time.Now()
	queries := subnetQueries(r)
	for range 5 {
		blast(r, server, queries)
	}
	show("queries at full rate", start)

	start = time.Now()
	more := make([]report.RoundTrip, networks/5)
	for i := range more {
		more[i] = report.RoundTrip{Network: netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, byte(i >> 16), byte(i >> 8), byte(i)}), Time: time.Millisecond}
	}
	r.Must((&report.Client{Server: server.Addr(), Key: agentKey(r)}).SendRoundTrips(r.Context(), []string{m0}, []netip.Addr{address(0)}, more))
	show("200,000 more", start)
	start = time.Now()
	server.Stop()
	server.Restart()
	show("a restart", start)
}

func BenchmarkFastestRate(b *testing.B) {
	if *geoip == "" {
		b.Skip("it needs a city database: make bench GEOIP=FILE")
	}
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1, fleet, true))
	queries := subnetQueries(r)
	start := func(name string, options ...string) *contender {
		began := time.Now()
		server := core.CoreDNS(block(tsig, liveDSS("db", append(options, "state none")...)))
		fmt.Printf("%s starts in %.1f s, with %.0f MB\n", name, time.Since(began).Seconds(), megabytes(server.Pid, "VmRSS"))
		return &contender{name: name, server: server, packed: queries}
	}
	fmt.Println()
	steer := start("steer", "steer 1")
	placed := start("fastest, city database", fastestOptions("geoip "+*geoip)...)
	measured := start("the same, a million networks measured", fastestOptions("geoip "+*geoip)...)
	measureAll(r, measured.server)
	race(r, steer, placed, measured)
	compare(placed, steer, "0.8")
	compare(measured, steer, "0.8")
	fmt.Printf("resident at the end: %.0f and %.0f MB\n", megabytes(placed.server.Pid, "VmRSS"), megabytes(measured.server.Pid, "VmRSS"))
}

// BenchmarkMeasuringAgent has 50,000 open connections from as many networks, and up to 1,000 short ones a second.
func BenchmarkMeasuringAgent(b *testing.B) {
	const processes, each, during = 4, 12500, 2 * time.Minute
	r, _ := newRig(b)
	r.Write("db", apex+names("m", 1, 1, true))
	server := r.CoreDNS(block("prometheus {METRICS}", tsig, liveDSS("db", fastestOptions()...)))
	longPort, shortPort := r.Port(), r.Port()
	long, short := address(0).String()+":"+longPort, address(0).String()+":"+shortPort
	for range processes {
		r.Start("holder", "-at", long).AwaitLog("ready", 1)
	}
	for i := range processes {
		r.Start("holder", "-at", long, "-first", fmt.Sprint(256+i*each), "-count", fmt.Sprint(each)).AwaitLog("ready", 1)
	}
	listener, err := net.Listen("tcp", short)
	r.Must(err)
	defer listener.Close()

	agent := r.Under("taskset", "-c", "0").Start("load-agent",
		"--name", m0, "--address", address(0).String(), "--key-file", "agent.key", "--server", server.Addr(), "--measure", longPort+","+shortPort,
		"--source", "cpu", "--source", "link:"+longPort, "--source", "link:"+shortPort)
	count := 0
	for end := time.Now().Add(during); time.Now().Before(end); count++ {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 250, byte(count), 1)}}
		client, err := dialer.Dial("tcp", short)
		r.Must(err)
		served, err := listener.Accept()
		r.Must(err)
		client.Close()
		served.Close()
		time.Sleep(time.Millisecond)
	}
	fmt.Printf("\nwith %.0f short connections a second: %.2f%% of a core, at most %.0f MB; the server knows %.0f of %d networks\n",
		float64(count)/during.Seconds(), 100*cpuTime(agent.Pid).Seconds()/during.Seconds(), megabytes(agent.Pid, "VmHWM"),
		server.Metric("coredns_dss_measured_networks"), processes*each+256)
}
