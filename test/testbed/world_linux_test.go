package testbed

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
)

type city struct {
	name                string
	latitude, longitude float64
}

var (
	mirrorCities = []city{{"Frankfurt", 50.11, 8.68}, {"New York", 40.71, -74.01}, {"San Jose", 37.34, -121.89}, {"Singapore", 1.35, 103.82}, {"Sydney", -33.87, 151.21}}
	// Each client is where the database has it, with its round trips to the mirrors.
	clientCities = []struct {
		city
		rtt []int
	}{
		{city{"Paris", 48.86, 2.35}, []int{12, 80, 145, 165, 280}},
		{city{"Chicago", 41.88, -87.63}, []int{105, 22, 55, 220, 190}},
		{city{"Tokyo", 35.68, 139.69}, []int{235, 170, 105, 70, 115}},
		{city{"Melbourne", -37.81, 144.96}, []int{290, 215, 165, 90, 14}},
		// Its addresses have been sold to Seattle.
		{city{"Berlin (misled)", 52.52, 13.40}, []int{150, 70, 20, 175, 160}},
		// Its provider reaches Asia by way of Europe.
		{city{"Karachi (misled)", 24.86, 67.01}, []int{115, 190, 255, 270, 360}},
	}
)

// publicResolver sends Client Subnet. The database has it in Amsterdam.
const publicResolver = "10.200.0.53"

func mirrorAddress(i int) string { return fmt.Sprintf("10.%d.0.1", 1+i) }

// user is a client host, with a resolver of its provider in another /24.
type user struct {
	*rig.Rig
	name, address, ownResolver string
	best                       int
}

// through returns the host with a resolver in resolv.conf.
func (u user) through(resolver string) *rig.Rig {
	file := u.Write("resolv."+u.address+"."+resolver, "nameserver "+resolver+"\n")
	return u.Under(slices.Concat(u.Prefix, []string{"sh", "-c", "mount --bind " + file + ` /etc/resolv.conf && exec "$@"`, "-"})...)
}

func (n *network) startResolver(kind rig.Resolver, address, extra string) {
	var servers []netip.AddrPort
	for _, server := range n.nameServers {
		servers = append(servers, netip.MustParseAddrPort(server+":53"))
	}
	n.host(map[string]float64{address: 100}).StartResolver(kind, netip.MustParseAddrPort(address+":53"), servers, extra)
}

func (n *network) startPublicResolver() {
	n.startResolver(rig.UnboundResolver, publicResolver, "module-config: \"subnetcache iterator\"\n\tsend-client-subnet: 10.0.0.0/16")
}

// curl returns the seconds that a download takes, with its lookup, and who served it.
func curl(client *rig.Rig, name string, size int) (float64, string) {
	out := client.Run("curl", "-sSf", "--noproxy", "*", "-o", "/dev/null", "-w", "%{time_total} %{remote_ip}", fmt.Sprintf("http://%s.example.com/%d", name, size))
	text, address, _ := strings.Cut(out, " ")
	seconds, err := strconv.ParseFloat(text, 64)
	client.Must(err)
	return seconds, address
}

func smallFilesTime(client *rig.Rig, name string) (total float64) {
	for range smallFiles {
		seconds, _ := curl(client, name, smallFile)
		total += seconds
	}
	return total
}

func forAll(users []user, do func(int, user)) {
	var running sync.WaitGroup
	for i, u := range users {
		running.Go(func() { do(i, u) })
	}
	running.Wait()
}

// world is five mirrors with their agents, and six users. It returns the name server's host.
func (n *network) world() (*rig.Rig, []user) {
	zone := apex
	var places []geodb.Entry
	for i, c := range mirrorCities {
		zone += fmt.Sprintf("m%d A %s\nrr A %[2]s\nwww A %[2]s\n DSS %[2]s 0 0 255 4 5 TCP 80 500 20 2000 0\n", i, mirrorAddress(i))
		places = append(places, geodb.City(fmt.Sprintf("10.%d.0.0/16", 1+i), c.latitude, c.longitude))
		host := n.host(map[string]float64{mirrorAddress(i): 100})
		host.Start("host", "-serve", "idle").AwaitLog("listening", 1)
		host.Start("load-agent", "--name", "www.example.com", "--address", mirrorAddress(i), "--key-file", "agent.key",
			"--server", nameServer, "--source", "net:"+deviceName+":100M", "--measure", "80")
	}
	n.Write("db", zone)
	n.startPublicResolver()
	places = append(places, geodb.City(publicResolver+"/16", 52.37, 4.90))

	var users []user
	for i, c := range clientCities {
		prefix := fmt.Sprint("10.", 101+i)
		u := user{name: c.name, address: prefix + ".1.7", ownResolver: prefix + ".53.53", best: slices.Index(c.rtt, slices.Min(c.rtt))}
		u.Rig = n.host(map[string]float64{u.address: 100})
		n.startResolver(rig.UnboundResolver, u.ownResolver, "")
		n.setRTT(u.address, u.ownResolver, 2)
		n.setRTT(u.address, publicResolver, 2)
		for m, rtt := range c.rtt {
			n.setRTT(u.address, mirrorAddress(m), rtt)
		}
		places = append(places, geodb.City(prefix+".0.0/16", c.latitude, c.longitude))
		users = append(users, u)
	}
	n.Write("city.mmdb", string(geodb.Bytes(n, 6, places...)))
	return n.host(map[string]float64{nameServer: 100}), users
}

func startDSS(host *rig.Rig, options string) *rig.Process {
	corefile := "example.com {\ntsig {\nsecrets keys.conf\n}\ndss db {\nagent agent 10.0.0.0/8\nstate none\n" + options + "\n}\n}\n"
	server := host.Start("coredns", "-conf", host.Write("Corefile", corefile))
	server.AwaitLog("CoreDNS-1", 1)
	return server
}

// BenchmarkWorld has plain curl behind stock Unbound. The TTL is 1 s, so that
// learning takes minutes, and a run has enough answers for some to explore.
func BenchmarkWorld(b *testing.B) {
	const learning, repeats = 4 * time.Minute, 4
	n := newNetwork(b)
	n.Key("agent")
	host, users := n.world()
	names := make([]string, len(users))
	times := make([]float64, len(users))
	var best []float64
	show := func(what string) {
		ratios := make([]float64, len(times))
		for i := range times {
			ratios[i] = times[i] / best[i]
		}
		fmt.Printf("%-34s %5.1f s; of the best %.2f; in all %.2f\n", what, times, ratios, mean(times)/mean(best))
	}
	// Slow runs go side by side, and fast ones, which need the processors, in turn.
	sideBySide := func(what, name string) {
		forAll(users, func(i int, u user) { times[i] = smallFilesTime(u.through(publicResolver), name) })
		show(what)
	}

	server := startDSS(host, "ttl 1s\nsteer 1")
	for i, u := range users {
		names[i] = u.name
		times[i] = smallFilesTime(u.through(publicResolver), fmt.Sprint("m", u.best))
	}
	best = slices.Clone(times)
	fmt.Printf("\n%q\n", names)
	show("the best mirror")
	sideBySide("round robin", "rr")
	sideBySide("steer", "www")
	server.Stop()
	server = startGdnsd(host, nameServer, gdnsdSite{ttl: 1, cities: mirrorCities})
	time.Sleep(2 * time.Second) // for the TTL
	sideBySide("gdnsd's geoip, Client Subnet", "www")
	server.Stop()

	for _, mode := range []struct {
		name     string
		resolver func(user) string
	}{
		{"fastest, Client Subnet", func(user) string { return publicResolver }},
		{"fastest, neighbouring resolver", func(u user) string { return u.ownResolver }},
	} {
		server := startDSS(host, "ttl 1s\nsteer auto\npolicy fastest\ngeoip city.mmdb")
		forAll(users, func(_ int, u user) {
			client := u.through(mode.resolver(u))
			for end := time.Now().Add(learning); time.Now().Before(end); time.Sleep(250 * time.Millisecond) {
				curl(client, "www", smallFile)
			}
		})
		for i, u := range users {
			times[i] = 0
			for range repeats {
				times[i] += smallFilesTime(u.through(mode.resolver(u)), "www") / repeats
			}
		}
		show(mode.name)
		server.Stop()
	}
}
