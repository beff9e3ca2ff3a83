package bench

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

// The agents report for the whole zone, as those of `dssctl init` do, and their load keeps changing.
func BenchmarkStatusPage(b *testing.B) {
	for _, release := range []string{"ours", rig.SecondRelease, rig.ThirdRelease} {
		b.Run(release, func(b *testing.B) { benchmarkStatusPage(b, release) })
	}
}

func benchmarkStatusPage(b *testing.B, release string) {
	const pages = 61
	r, core := newRig(b)
	if release != "ours" {
		core = core.Released(release)
	}
	r.Write("db", apex+names("m", 100000, 4, true))
	port := r.Port()
	server := core.CoreDNS(block(tsig, liveDSS("db", "steer 1", "policy fastest", "status :"+port)))
	for i := range 4 {
		r.Start("load-agent", "--zone", "example.com", "--address", address(i).String(), "--key-file", "agent.key", "--server", server.Addr(),
			"--source", `exec:date +0.%N`, "--smooth", "0").AwaitLog(": ok", 1)
	}
	start, before := time.Now(), cpuTime(server.Pid)
	time.Sleep(30 * time.Second)
	share := (cpuTime(server.Pid) - before).Seconds() / time.Since(start).Seconds()

	var times []float64
	var page string
	for range pages {
		start := time.Now()
		page = r.Get("http://127.0.0.1:" + port + "/")
		times = append(times, 1000*time.Since(start).Seconds())
		if !strings.Contains(page, "400,000 up") || len(server.Ask("m99999.example.com.", dns.TypeA).Answer) != 1 {
			b.Fatalf("a mirror was taken out, or a query lost:\n%.4000s", page)
		}
		time.Sleep(500 * time.Millisecond)
	}
	fmt.Printf("\n100,000 names with four agents: %.0f%% of a core, peak %.0f MB; the page has %d KB, and takes %.0f ms, at worst of %d %.0f ms\n",
		100*share, megabytes(server.Pid, "VmHWM"), len(page)/1000, median(times), pages, slices.Max(times))
}
