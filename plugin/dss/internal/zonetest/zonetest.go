// Package zonetest runs a zone for the tests of the packages around it.
package zonetest

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
)

// Origin is the zone's.
const Origin = "test."

// Start runs a zone with some records, without a state file. The key "fra."
// may report for 127.0.0.1, and "ops." may drain.
func Start(t *testing.T, records string, configure func(*zone.Config)) (*zone.Zone, policy.Keys) {
	t.Helper()
	config := &zone.Config{Origin: Origin, Path: filepath.Join(t.TempDir(), "db"), Policy: policy.Default(), NoState: true}
	config.Policy.Agents = []policy.Grant{{Key: "fra.", Mirrors: []policy.Selector{{Prefix: netip.MustParsePrefix("127.0.0.1/32")}}}}
	config.Policy.Admins = []string{"ops."}
	if configure != nil {
		configure(config)
	}
	if err := os.WriteFile(config.Path, []byte("$TTL 60\n@ SOA ns admin 1 2 3 4 5\n NS ns\nns A 127.0.0.1\n"+records), 0o600); err != nil {
		t.Fatal(err)
	}
	read, err := content.Read(Origin, config.Path)
	if err != nil {
		t.Fatal(err)
	}
	zones, release, err := zone.Acquire([]zone.Setup{{Config: config, Content: read}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return zones[0], config.Policy.Keys
}

// TwoMirrors gives www.test. the mirrors 127.0.0.1 and 127.0.0.2.
const TwoMirrors = `
www A   127.0.0.1
    A   127.0.0.2
    DSS 127.0.0.1 0 0 0 0 0 TCP 80 0 0 0 0
    DSS 127.0.0.2
`

// Fastest steers with one address. The first mirror is near 10.1.0.0/16, and the second near 10.2.0.0/16.
func Fastest(config *zone.Config) {
	config.Policy.Fastest = true
	config.Policy.Steered.All = 1
	east, _ := fastest.PlaceAt(50, 8)
	west, _ := fastest.PlaceAt(40, -120)
	config.Steering.Places = map[netip.Prefix]fastest.Place{
		netip.MustParsePrefix("127.0.0.1/32"): east, netip.MustParsePrefix("10.1.0.0/16"): east,
		netip.MustParsePrefix("127.0.0.2/32"): west, netip.MustParsePrefix("10.2.0.0/16"): west,
	}
}
