package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/rig"
)

const m0 = "m0.example.com."

func agentKey(r *rig.Rig) report.Key {
	key, err := report.ReadKey(r.Path("agent.key"))
	r.Must(err)
	return key
}

// slowest returns how long it takes until all servers give an answer.
func slowest(r *rig.Rig, servers []*rig.Server, want string, get func(*rig.Server, string) func() string) time.Duration {
	start := time.Now()
	for _, s := range servers {
		r.Await(want, get(s, m0))
	}
	return time.Since(start).Round(time.Millisecond)
}

func BenchmarkSecondaries(b *testing.B) {
	const ttl, lease = 10 * time.Second, 3 * time.Second
	r, _ := newRig(b)
	r.Write("db", apex+names("m", 1, 2, true))
	ports, key := [3]string{r.Port(), r.Port(), r.Port()}, agentKey(r)
	primary := r.CoreDNS(block(tsig, "transfer {\n\t\tto 127.0.0.1:"+strings.Join(ports[:], " 127.0.0.1:")+"\n\t}", liveDSS("db")))
	named := r.Secondaries(primary, ports)
	all := []*rig.Server{named["BIND"], named["Knot"], named["NSD"]}
	slowest(r, all, "0 10", (*rig.Server).Loads)
	var loads, deaths []time.Duration
	for load := range uint8(3) {
		// Each comes just after a new serial, which is the worst moment.
		r.Must(primary.Report(key, m0, "127.0.0.1", 100+load, 0, time.Hour))
		loads = append(loads, slowest(r, all, fmt.Sprint(100+load, " 10"), (*rig.Server).Loads))
	}
	for range 3 {
		r.Must(primary.Report(key, m0, "127.0.0.1", 102, 0, lease))
		deaths = append(deaths, slowest(r, all, "2", (*rig.Server).Addresses))
		r.Must(primary.Report(key, m0, "127.0.0.1", 102, 0, time.Hour))
		slowest(r, all, "1 2", (*rig.Server).Addresses)
	}
	before := strings.Count(primary.Log(), "Outgoing transfer")
	for load, end := uint8(0), time.Now().Add(3*ttl); time.Now().Before(end); load++ {
		r.Must(primary.Report(key, m0, "127.0.0.1", load, 0, time.Hour))
		time.Sleep(200 * time.Millisecond)
	}
	fmt.Printf("\non all three secondaries: a new LOAD after at most %s (ttl %s), a dead mirror gone after at most %s (lease %s); %.1f transfers per secondary and ttl\n",
		slices.Max(loads), ttl, slices.Max(deaths), lease, float64(strings.Count(primary.Log(), "Outgoing transfer")-before)/9)
}

func BenchmarkCluster(b *testing.B) {
	r, _ := newRig(b)
	r.Write("db", apex+names("m", 1, 1, true))
	etcd, key := r.Etcd("http"), agentKey(r)
	var servers []*rig.Server
	for i := range 3 {
		servers = append(servers, r.CoreDNS(block(tsig, liveDSS("db", "state etcd "+etcd.URL, fmt.Sprint("state s", i)))))
	}
	var times []time.Duration
	for load := range uint8(60) {
		r.Must(servers[load%3].Report(key, m0, "127.0.0.1", load, 0, 0))
		times = append(times, slowest(r, servers, fmt.Sprint(load), (*rig.Server).Loads))
	}
	fmt.Printf("\nthree servers agree after %s, at most %s\n", median(times), slices.Max(times))
}

func BenchmarkSoak(b *testing.B) {
	r, core := newRig(b)
	zone := apex + names("m", 1000, 4, true)
	r.Write("db", zone)
	server := core.CoreDNS(block(tsig, liveDSS("db", "reload 500ms")))
	ctx, cancel := context.WithCancel(b.Context())
	var beside sync.WaitGroup
	beside.Go(func() { newUpdater(r, server).thousandASecond(ctx) })
	checked, wrong := 0, 0
	beside.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			a, err := server.Ask(fmt.Sprintf("m%d.example.com.", checked%1000), dns.TypeA).Attached()
			inOrder := slices.EqualFunc(a.Records, []int{0, 1, 2, 3}, func(d record.DSS, i int) bool { return d == dssOf(i, d.Load) })
			if checked++; err != nil || !inOrder || len(a.Addresses) != 4 {
				wrong++
			}
		}
	})
	beside.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			r.Write("db", zone+fmt.Sprintf("t TXT %09d\n", i))
			time.Sleep(1500 * time.Millisecond)
			server.Reload("")
		}
	})
	fmt.Println()
	for range 6 {
		result := dnsperf(r, server, queriesFor(r, "m", 1000), "-l", "15")
		fmt.Printf("%.0f queries, %.0f errors, %.0f lost; resident %.0f MB\n", result.completed, result.completed-result.noError, result.lost, megabytes(server.Pid, "VmRSS"))
	}
	cancel()
	beside.Wait()
	fmt.Printf("%d zone reloads, %d Corefile reloads; %d of %d answers checked in full were wrong\n",
		strings.Count(server.Log(), "reloaded"), strings.Count(server.Log(), "Reloading complete"), wrong, checked)
}

func BenchmarkFirstSelection(b *testing.B) {
	r, core := newRig(b)
	port, zone := r.Port(), apex
	for i := range 4 {
		listener, err := net.Listen("tcp", address(i).String()+":"+port)
		r.Must(err)
		b.Cleanup(func() { listener.Close() }) // the backlog takes the probes
		zone += fmt.Sprintf("m0 A %s\n DSS %[1]s 0 0 255 4 5 TCP %s 2000 5 5000 0\n", address(i), port)
	}
	r.Write("db", zone)
	server := core.CoreDNS(block("dss db"))
	var times []float64
	for range 21 {
		var result struct {
			Elapsed float64 `json:"elapsed_ms"`
		}
		r.Must(json.Unmarshal([]byte(r.Run("dssctl", "select", m0, "--json", "--allow-private", "--server", server.Addr())), &result))
		times = append(times, result.Elapsed-15)
	}
	fmt.Printf("\na first selection takes %.1f ms, at most %.1f, beyond its 15 ms of probe schedule, lookups and round trips included\n", median(times), slices.Max(times))
}
