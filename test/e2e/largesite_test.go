package e2e

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
)

var siteNames = []string{"ams", "sfo", "sin", "gru", "iad", "dfw", "mrs"}

// whereabouts is what a database says of a client.
type whereabouts struct {
	Country string `maxminddb:"country_code"`
	State   string `maxminddb:"state1"`
}

func (w whereabouts) region() string { return w.Country + "-" + strings.ReplaceAll(w.State, " ", "_") }

// randomClient is only named in subnets.
func randomClient(random *rand.Rand) netip.Addr {
	for {
		if a := netip.AddrFrom4([4]byte{byte(random.IntN(224)), byte(random.IntN(256)), byte(random.IntN(256)), 0}); ipaddr.IsRoutable(a) {
			return a
		}
	}
}

func cityDatabase(r *rig.Rig, random *rand.Rand) *maxminddb.Reader {
	if *geoip != "" {
		r.Must(os.Symlink(*geoip, r.Path("city.mmdb")))
	} else {
		countries := strings.Fields("US CA DE FR GB NL PL IT ES SE JP CN IN KR SG AU NZ BR AR MX ZA EG NG TO")
		var entries []geodb.Entry
		for range 5000 {
			prefix := netip.PrefixFrom(randomClient(random), 10+random.IntN(10)).Masked()
			entries = append(entries, geodb.Country(prefix.String(), countries[random.IntN(len(countries))], fmt.Sprint("State ", random.IntN(30))))
		}
		r.Write("city.mmdb", string(geodb.Bytes(r.TB, 4, entries...)))
	}
	database, err := maxminddb.Open(r.Path("city.mmdb"))
	r.Must(err)
	r.Cleanup(func() { database.Close() })
	return database
}

func locate(database *maxminddb.Reader, client netip.Addr) (w whereabouts) {
	_ = database.Lookup(client).Decode(&w)
	return w
}

// randomRoutes has 800 by prefix, 300 by country and state, and the default. Each orders all sites.
func randomRoutes(random *rand.Rand, database *maxminddb.Reader) map[string][]int {
	routes := map[string][]int{"default": random.Perm(len(siteNames))}
	for len(routes) < 801 {
		routes[netip.PrefixFrom(randomClient(random), 12+random.IntN(13)).Masked().String()] = random.Perm(len(siteNames))
	}
	for len(routes) < 1101 {
		w := locate(database, randomClient(random))
		if w.State != "" && !strings.Contains(w.State, ",") && random.IntN(3) == 0 {
			routes[w.region()] = random.Perm(len(siteNames))
		} else if w.Country != "" && w.Country != "DE" && w.Country != "ZZ" {
			routes[w.Country] = random.Perm(len(siteNames))
		}
	}
	return routes
}

// modelSite returns the first site that is up in a client's most specific route.
func modelSite(routes map[string][]int, client netip.Addr, w whereabouts, down []int) int {
	var words []string
	for bits := 24; bits >= 0; bits-- {
		words = append(words, netip.PrefixFrom(client, bits).Masked().String())
	}
	words = append(words, w.region(), w.Country, "default")
	sites := routes[words[slices.IndexFunc(words, func(word string) bool { return routes[word] != nil })]]
	return sites[slices.IndexFunc(sites, func(site int) bool { return !slices.Contains(down, site) })]
}

func siteAddress(site, service int) string { return fmt.Sprintf("127.0.2.%d%d", site+1, service+1) }

// The manual's addresses are put on loopback, and its two sites become seven.
func TestTheLargeSiteOfTheManual(t *testing.T) {
	r := rig.New(t)
	random := rand.New(rand.NewPCG(1, 2))
	blocks := setUpOf(r, "A large site")
	port, status := r.Port(), r.Port()
	r.Must(os.Mkdir(r.Path("keys"), 0o700))
	r.Write("keys/ops.key", r.Key("ops").Text())
	r.Write("db.sites", blocks["db.sites"][0])
	zone := strings.NewReplacer("192.0.2.", "127.0.2.", "TCP http", "TCP "+port).Replace(blocks["db.example.net"][0])
	var checks, strangers atomic.Int64
	var isDown [7]atomic.Bool
	for site, name := range siteNames {
		for service, kind := range []string{"text", "upload"} {
			if site >= 2 {
				zone += fmt.Sprintf("%s.%s A %s\n%[1]s DSS %[1]s.%[2]s\n", kind, name, siteAddress(site, service))
			}
			listener, err := net.Listen("tcp", siteAddress(site, service)+":"+port)
			r.Must(err)
			web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				checks.Add(1)
				if !strings.HasPrefix(request.Host, "www.example.com:") {
					strangers.Add(1)
				}
				if isDown[site].Load() {
					w.WriteHeader(http.StatusBadGateway)
				}
			})}
			go web.Serve(listener) //nolint:errcheck // it ends only by Close
			t.Cleanup(func() { web.Close() })
		}
	}
	r.Write("db.example.net", zone)
	var zones []string
	for i := range 698 {
		zones = append(zones, fmt.Sprintf("site%d.example", i))
	}
	corefile := strings.NewReplacer(". {\n    bind 192.0.2.53", ".:{PORT} {", ":8053", ":"+status, "example.com example.org", "example.com example.org "+strings.Join(zones, " ")).Replace(blocks["Corefile"][0])
	database := cityDatabase(r, random)

	r.Write("routes.conf", blocks["routes.conf"][0])
	server := r.CoreDNS(corefile)
	started := time.Now()
	r.Equal(scoped(askFrom(server, "198.51.100.0/24", "example.org.", dns.TypeA)), "127.0.2.21 198.51.100.0/24/24")

	routes := randomRoutes(random, database)
	var lines string
	for clients, sites := range routes {
		lines += fmt.Sprintf("route %q to", clients)
		for _, site := range sites {
			lines += " " + siteNames[site]
		}
		lines += "\n"
	}
	r.Write("routes.conf", lines)
	if !server.Reload("") {
		t.Fatal(server.Log())
	}
	compare := func(down ...int) {
		t.Helper()
		for range 5000 {
			client := randomClient(random)
			name, service := []string{"", "www."}[random.IntN(2)]+zones[random.IntN(len(zones))]+".", 0
			if random.IntN(10) == 0 {
				name, service = "upload.example.net.", 1
			}
			got := fmt.Sprint(lookup.Read(askFrom(server, client.String()+"/24", name, dns.TypeA).Msg).Addresses)
			if want := siteAddress(modelSite(routes, client, locate(database, client), down), service); got != "["+want+"]" {
				t.Fatalf("with %v down, %s in %v gets %s for %s, want %s", down, client, locate(database, client), got, name, want)
			}
		}
	}
	compare()
	if most := 14 * (3 + int64(time.Since(started)/(2*time.Second))); checks.Load() > most || strangers.Load() > 0 {
		t.Errorf("%d checks, of which %d have another host; one for each mirror makes at most %d", checks.Load(), strangers.Load(), most)
	}
	r.With("PATH="+filepath.Dir(r.Program("dssctl"))).Run("/bin/sh", "-ec", strings.Replace(blocks["sh"][0], "192.0.2.53", server.Addr(), 1))
	isDown[2].Store(true)
	isDown[5].Store(true)
	server.AwaitLog("is down: the check failed: HTTP status 502", 4)
	compare(0, 2, 5)
	if files, _ := filepath.Glob(r.Path("*.state")); len(files) != 1 {
		t.Errorf("the state files are %v", files)
	}
}
