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

// BenchmarkEvenness shows how clients spread over one set of four, while their resolver keeps it.
func BenchmarkEvenness(b *testing.B) {
	const url = "http://www.example.com/address"
	n := newNetwork(b)
	cities := slices.Repeat(mirrorCities[:1], 4)
	n.initSite(cities)
	n.Write("Corefile", strings.Replace(n.Read("Corefile"), "steer auto", "steer auto\nttl 1h", 1))
	for i := range cities {
		n.host(map[string]float64{mirrorAddress(i): 100}).Start("host", "-serve", "idle").AwaitLog("listening", 1)
	}
	startFromInit(n.host(map[string]float64{nameServer: 100}), nameServer)
	u := user{address: "10.101.1.7"}
	u.Rig = n.host(map[string]float64{u.address: 100})

	fmt.Println()
	for i, kind := range rig.Resolvers {
		resolver := fmt.Sprintf("10.101.%d.53", 53+i)
		n.startResolver(kind, resolver, "")
		client := u.through(resolver)
		for _, c := range []struct {
			name    string
			runs    int
			command string
		}{
			{"the first address", 200, "dig +short www.example.com @" + resolver},
			{"curl", 200, "curl -sSf --noproxy '*' " + url},
			{"apt", 200, "rm -f got; /usr/lib/apt/apt-helper -o Acquire::http::Proxy=DIRECT -o APT::Sandbox::User=root download-file " + url + " got >/dev/null && cat got"},
			{"Chromium", 40, "chromium --headless --no-sandbox --disable-gpu --no-proxy-server --no-first-run --disable-background-networking " +
				"--disable-component-update --user-data-dir=$(mktemp -d -p .) --dump-dom " + url},
		} {
			counts := map[string]int{}
			for range c.runs {
				counts[mirrorInText.FindString(client.Run("sh", "-c", c.command))]++
			}
			if counts[""] > 0 {
				b.Fatalf("%s reached no mirror", c.name)
			}
			fmt.Printf("%-9s %-18s %v of %d\n", kind, c.name, slices.Sorted(maps.Values(counts)), c.runs)
		}
	}
}
