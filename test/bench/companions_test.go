package bench

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

func BenchmarkCompanions(b *testing.B) {
	r, core := newRig(b)
	r.Write("db", apex+names("m", 1000, 4, true)+names("p", 1000, 4, false))
	mirrored, others := queriesFor(r, "m", 1000), queriesFor(r, "p", 1000)
	var nodes string
	for range 3 { // NSD, because it takes the least from the load's core
		nodes += " " + r.NSD(r.Port(), "\tzonefile: "+r.Write("exported", r.Run("dssctl", "export", "db"))+"\n").Addr()
	}
	with := func(name, queries string, directives ...string) *contender {
		return &contender{name: name, server: core.CoreDNS(block(directives...)), queries: queries}
	}
	resolver := with("cache, forward", mirrored, "cache", "forward ."+nodes)
	filter := with("dssfilter, cache, forward", mirrored, "dssfilter {\n\t\tallow_private\n\t}", "cache", "forward ."+nodes)
	forward, shard := with("forward", others, "forward ."+nodes), with("shard", others, "shard ."+nodes)
	dss := with("dss", others, "dss db")
	autottl := with("autottl, dss", others, "autottl {\n\t\treview 1s\n\t\tmax_queries 20000\n\t}", "dss db")
	race(r, resolver, filter, forward, shard, dss, autottl)
	if kept := filter.server.Addresses("m1.example.com.")(); len(strings.Fields(kept)) != 2 {
		b.Errorf("dssfilter did not filter: %s", kept)
	}
	compare(filter, resolver, "0.80")
	compare(shard, forward, "0.95")
	compare(autottl, dss, "0.90")
}

func BenchmarkShardHitRate(b *testing.B) {
	r, _ := newRig(b)
	r.Write("db", apex+"* 3600 IN A 127.0.0.1\n")
	origin := r.CoreDNS(block("dss db"))
	const queries = 200000
	var text strings.Builder
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 1, 100000)
	for range queries {
		fmt.Fprintf(&text, "n%d.example.com A\n", zipf.Uint64())
	}
	file := r.Write("zipf", text.String())
	fmt.Println()
	for _, front := range []string{"shard two_level", "shard rendezvous", "forward random", "forward round_robin", "forward sequential"} {
		var resolvers []*rig.Server
		var nodes string
		for i := range 4 {
			resolvers = append(resolvers, r.CoreDNS(block("prometheus {METRICS}", "cache {\n\t\tsuccess 5120\n\t}", "forward . "+origin.Addr())))
			nodes += " " + resolvers[i].Addr()
		}
		plugin, policy, _ := strings.Cut(front, " ")
		server := r.CoreDNS(block(plugin + " ." + nodes + " {\n\t\tpolicy " + policy + "\n\t}"))
		dnsperf(r, server, file, "-n", "1")
		hits := 0.0
		for _, resolver := range resolvers {
			hits += resolver.Metric("coredns_cache_hits_total")
		}
		time.AfterFunc(time.Second, resolvers[0].Crash)
		killed := dnsperf(r, server, file, "-l", "4")
		fmt.Printf("%-20s hit rate %.1f%%; with a resolver killed, %.0f errors and %.0f lost in %.0f queries\n",
			front, 100*hits/queries, killed.completed-killed.noError, killed.lost, killed.completed)
		for _, s := range append(resolvers, server) {
			s.Stop()
		}
	}
}
