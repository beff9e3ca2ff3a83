package bench

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
)

// firstNumber gives all names one length.
const firstNumber = 100000

func evenNames(prefix string, count int, withDSS bool) string {
	return namesFrom(prefix, firstNumber, count, 4, withDSS)
}

// evenQueries asks for each of those names in random order, with EDNS, as resolvers do.
func evenQueries(r *rig.Rig, prefix string, count int) (queries [][]byte) {
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(count) {
		packed, err := new(dns.Msg).SetQuestion(fmt.Sprintf("%s%d.example.com.", prefix, firstNumber+n), dns.TypeA).SetEdns0(1232, false).Pack()
		r.Must(err)
		queries = append(queries, packed)
	}
	return queries
}

func flooded(name string, server *rig.Server, queries [][]byte, rcode int) *contender {
	return &contender{name: name, server: server, generate: func(r *rig.Rig) perfResult {
		return newFlood(r, server, queries).saturate(rcode, time.Duration(*seconds)*time.Second)
	}}
}

func faster(a, b *contender) *contender {
	if median(a.rates) > median(b.rates) {
		return a
	}
	return b
}

func BenchmarkFastpathPeers(b *testing.B) {
	r, core := newRig(b)
	plain := r.Write("plain", apex+evenNames("m", 1000, false)+evenNames("p", 1000, false))
	r.Write("db", apex+evenNames("m", 1000, true)+evenNames("p", 1000, false))
	ours, theirs := core.CoreDNS(block("dss db", "fastpath")), gdnsd(core, r.Read("plain"), "")
	knot := core.Knot(r.Port(), "zone:\n  - domain: example.com\n    file: "+plain+"\n")
	nsd := core.NSD(r.Port(), "\tzonefile: "+plain+"\n")

	mirrored := evenQueries(r, "m", 1000)
	attached, without := flooded("fastpath, with DSS", ours, mirrored, 0), flooded("gdnsd", theirs, mirrored, 0)
	counted := flooded("fastpath, with DSS and prometheus", core.CoreDNS(block("prometheus {METRICS}", "dss db", "fastpath")), mirrored, 0)
	race(r, attached, without, counted)
	compare(attached, without, "1.0")
	compare(counted, attached, "none")

	for _, work := range []struct {
		name    string
		queries [][]byte
		rcode   int
	}{{"other names", evenQueries(r, "p", 1000), dns.RcodeSuccess}, {"missing names", evenQueries(r, "x", 200000), dns.RcodeNameError}} {
		fast := flooded("fastpath, "+work.name, ours, work.queries, work.rcode)
		peers := []*contender{flooded("Knot", knot, work.queries, work.rcode), flooded("NSD", nsd, work.queries, work.rcode)}
		race(r, fast, peers[0], peers[1])
		compare(fast, faster(peers[0], peers[1]), "0.9")
	}
}

// BenchmarkFastpathUnsaturated has dnsperf's core for its limit, so the CPU a query is what counts.
func BenchmarkFastpathUnsaturated(b *testing.B) {
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1000, 4, true))
	queries := queriesFor(r, "m", 1000)
	ours := &contender{name: "fastpath, with DSS", server: core.CoreDNS(block("dss db", "fastpath")), queries: queries}
	theirs := &contender{name: "gdnsd", server: gdnsd(core, apex+names("m", 1000, 4, false), ""), queries: queries}
	race(r, ours, theirs)
	compare(ours, theirs, "1.0")
}

func BenchmarkFastpathScale(b *testing.B) {
	r, core := newRig(b)
	var contenders []*contender
	for _, count := range []int{100000, 1000} {
		file := r.Write(fmt.Sprint("db", count), apex+evenNames("m", count, true))
		server := core.CoreDNS(block(tsig, liveDSS(file, "lease 1h"), "fastpath"))
		contenders = append(contenders, flooded(fmt.Sprint("fastpath, live names: ", count), server, evenQueries(r, "m", count), 0))
	}
	race(r, contenders...)
	compare(contenders[0], contenders[1], "0.9")
}

// inMaxMindLayout rewrites a database of either layout for gdnsd, with the same places.
func inMaxMindLayout(r *rig.Rig, path string) string {
	reader, err := maxminddb.Open(path)
	r.Must(err)
	defer reader.Close()
	var entries []geodb.Entry
	type place struct {
		Latitude  float64 `maxminddb:"latitude"`
		Longitude float64 `maxminddb:"longitude"`
	}
	records := map[place]geodb.Entry{}
	for network := range reader.Networks() {
		var at place
		r.Must(network.DecodePath(&at, "location"))
		if at == (place{}) {
			r.Must(network.Decode(&at))
		}
		if records[at].Record == nil {
			records[at] = geodb.City("", at.Latitude, at.Longitude)
		}
		entries = append(entries, geodb.Entry{Prefix: network.Prefix().String(), Record: records[at].Record})
	}
	r.Must(os.WriteFile(r.Path("city.mmdb"), geodb.Bytes(r.TB, 6, entries...), 0o600))
	return r.Path("city.mmdb")
}

// BenchmarkFastpathRoutes has 800 routes by prefix and 300 by country and state, each with three tiers.
func BenchmarkFastpathRoutes(b *testing.B) {
	if *geoip == "" {
		b.Skip("it needs a city database: make bench GEOIP=FILE")
	}
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1, fleet, true))
	reader, err := maxminddb.Open(*geoip)
	r.Must(err)
	defer reader.Close()
	random := rand.New(rand.NewPCG(1, 2))
	clients := map[string]bool{}
	for len(clients) < 800 {
		clients[netip.PrefixFrom(clientNetwork(random.IntN(networks)), 12+random.IntN(13)).Masked().String()] = true
	}
	for len(clients) < 1100 {
		var at struct {
			Country string `maxminddb:"country_code"`
			State   string `maxminddb:"state1"`
		}
		r.Must(reader.Lookup(clientNetwork(random.IntN(networks))).Decode(&at))
		if at.State != "" && !strings.Contains(at.State, ",") && random.IntN(3) == 0 {
			at.Country += "-" + at.State
		}
		if at.Country != "" {
			clients[at.Country] = true
		}
	}
	var routes []string
	for word := range clients {
		order := random.Perm(fleet)
		routes = append(routes, fmt.Sprintf("route %q to %s,%s %s %s", word, address(order[0]), address(order[1]), address(order[2]), address(order[3])))
	}
	queries := subnetQueries(r)
	start := func(name string, more ...string) *contender {
		return flooded(name, core.CoreDNS(block(tsig, liveDSS("db", fastestOptions(append(more, "geoip "+*geoip, "state none")...)...), "fastpath")), queries, 0)
	}
	with, without := start("1,100 routes", routes...), start("none")
	race(r, with, without)
	compare(with, without, "0.9")
}

func BenchmarkFastpathGeography(b *testing.B) {
	if *geoip == "" {
		b.Skip("it needs a city database: make bench GEOIP=FILE")
	}
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1, fleet, true))
	var sites, places, addresses string
	for i := range fleet {
		latitude, longitude := placeOf(i)
		sites += fmt.Sprintf("m%d ", i)
		places += fmt.Sprintf("m%d => [%d %d] ", i, latitude, longitude)
		addresses += fmt.Sprintf("m%d => %s ", i, address(i))
	}
	plugin := fmt.Sprintf("plugins => { geoip => {\nmaps => { world => { geoip2_db => %q, datacenters => [%s], auto_dc_coords => { %s } } }\n"+
		"resources => { m0 => { map => world, dcmap => { %s } } }\n} }\n", inMaxMindLayout(r, *geoip), sites, places, addresses)
	queries := subnetQueries(r)
	theirs := flooded("gdnsd's geoip", gdnsd(core, apex+"m0 10 DYNA geoip!m0\n", plugin), queries, 0)
	corefile := block(tsig, liveDSS("db", fastestOptions("geoip "+*geoip, "state none")...), "fastpath")
	ours := flooded("fastpath, steer auto", core.CoreDNS(corefile), queries, 0)
	released := core.Released(rig.SecondRelease).CoreDNS(strings.Replace(corefile, "steer auto", "steer 1", 1))
	before := flooded("steer 1 of "+rig.SecondRelease, released, queries, 0)
	race(r, ours, theirs, before)
	compare(ours, theirs, "0.92")
	compare(ours, before, "1.0")
}

// BenchmarkFastpathFlood sends twice what the server can take, while agents report with short leases.
func BenchmarkFastpathFlood(b *testing.B) {
	const agents, during = 4, 30 * time.Second
	r, core := newRig(b)
	r.Write("db", apex+evenNames("m", 1000, true)+fmt.Sprintf("$GENERATE %d-%d a$ CNAME elsewhere.invalid.\n", firstNumber, firstNumber+999))
	server := core.CoreDNS(block("prometheus {METRICS}", tsig, liveDSS("db"), "fastpath"))
	var running []*rig.Process
	for i := range agents {
		running = append(running, r.Start("load-agent", "--name", fmt.Sprintf("m%d.example.com", firstNumber), "--address", address(i).String(), "--key-file", "agent.key",
			"--server", server.Addr(), "--source", "file:"+r.Write("load", "0.5"), "--interval", "1s", "--lease", "3s"))
		running[i].AwaitLog(": ok", 1)
	}
	most := newFlood(r, server, evenQueries(r, "m", 1000)).saturate(0, 3*time.Second).rate
	fmt.Printf("\nit takes %.0f queries a second\n", most)
	for prefix, kind := range map[string]string{"m": "plain queries", "a": "queries for the chain"} {
		reports := server.Metric("coredns_dss_updates_total", `"NOERROR"`)
		var sizes []float64
		var watching sync.WaitGroup
		watching.Go(func() {
			for range 5 {
				time.Sleep(during / 5)
				sizes = append(sizes, megabytes(server.Pid, "VmRSS"))
			}
		})
		sent := newFlood(r, server, evenQueries(r, prefix, 1000)).overwhelm(2*most, during)
		watching.Wait()
		reports = server.Metric("coredns_dss_updates_total", `"NOERROR"`) - reports
		fmt.Printf("%.0f %s a second: MB %.0f; %.0f reports applied, of at least %d due; %d mirrors taken out\n",
			sent, kind, sizes, reports, agents*int(during.Seconds()), strings.Count(server.Log(), "is down"))
	}
}
