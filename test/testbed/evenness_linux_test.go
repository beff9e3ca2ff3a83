package testbed

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coredns-dss/dss/test/rig"
)

var mirrorInText = regexp.MustCompile(`10\.\d\.0\.1`)

// setClients are commands that print the mirror that they have reached.
var setClients = []struct {
	name    string
	runs    int
	command string
}{
	{"curl", 200, "curl -sSf --noproxy '*' $URL"},
	{"apt", 200, "rm -f got; /usr/lib/apt/apt-helper -o Acquire::http::Proxy=DIRECT -o APT::Sandbox::User=root download-file $URL got >/dev/null && cat got"},
	{"Chromium", 24, "chromium --headless --no-sandbox --disable-gpu --no-proxy-server --no-first-run --disable-background-networking " +
		"--disable-component-update --user-data-dir=$(mktemp -d -p .) --dump-dom $URL"},
}

// spread returns how often each mirror was reached, and how often none.
func spread(client *rig.Rig, command string, runs int) string {
	counts := map[string]int{}
	for range runs {
		counts[mirrorInText.FindString(client.With("URL=http://www.example.com/address").Try("sh", "-c", command).Stdout)]++
	}
	failed := counts[""]
	delete(counts, "")
	return fmt.Sprintf("%v of %d; %d failed", slices.Sorted(maps.Values(counts)), runs, failed)
}

// BenchmarkEvenness shows how clients spread over one set of four while their resolver keeps it, and what they do when three are dead.
func BenchmarkEvenness(b *testing.B) {
	n := newNetwork(b)
	cities := slices.Repeat(mirrorCities[:1], 4)
	n.initSite(cities)
	n.Write("Corefile", strings.Replace(n.Read("Corefile"), "steer auto", "steer auto\nttl 1h", 1))
	var services []*rig.Process
	for i := range cities {
		services = append(services, n.host(map[string]float64{mirrorAddress(i): 100}).Start("host", "-serve", "idle"))
		services[i].AwaitLog("listening", 1)
	}
	startFromInit(n.host(map[string]float64{nameServer: 100}), nameServer)
	u := user{address: parisClient}
	u.Rig = n.host(map[string]float64{u.address: 100})

	fmt.Println()
	for i, kind := range rig.Resolvers {
		resolver := fmt.Sprintf("10.101.%d.53", 53+i)
		n.startResolver(kind, resolver, "")
		fmt.Printf("%-9s %-9s %s\n", kind, "first", spread(u.Rig, "dig +short www.example.com @"+resolver, 200))
		for _, c := range setClients {
			fmt.Printf("%-9s %-9s %s\n", kind, c.name, spread(u.through(resolver), c.command, c.runs))
		}
	}
	for _, service := range services[1:] {
		service.Crash()
	}
	for _, c := range setClients {
		fmt.Printf("three dead, %-9s %s\n", c.name, spread(u.through("10.101.53.53"), c.command, c.runs/2))
	}
}
