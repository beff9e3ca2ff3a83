package testbed

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"
)

// BenchmarkUnequalLinks asks for 32 Mbit/s, and the nearest mirror's link carries 12.
// The TTL and the agents are at their defaults.
func BenchmarkUnequalLinks(b *testing.B) {
	const networks, fileSize, minutes = 16, 250e3, 10
	megabits, rtts := []float64{12, 30, 100}, []int{10, 30, 60}
	n := newNetwork(b)
	n.Key("agent")
	zone := apex
	var addresses []string
	for i := range megabits {
		addresses = append(addresses, mirrorAddress(i))
		zone += fmt.Sprintf("www A %s\n DSS %[1]s 0 0 255 4 5 TCP 80 500 20 2000 0\n", addresses[i])
	}
	n.Write("db", zone)
	startDSS(n.host(map[string]float64{nameServer: 100}), "steer auto\npolicy fastest\nplace 50 8 10.1.0.1 10.9.0.0/16\nplace 50 28 10.2.0.1\nplace 50 55 10.3.0.1")
	n.startPublicResolver()
	for i, rate := range megabits {
		host := n.host(map[string]float64{addresses[i]: rate})
		host.Start("host", "-serve", "idle").AwaitLog("listening", 1)
		host.Start("load-agent", "--name", "www.example.com", "--address", addresses[i], "--key-file", "agent.key",
			"--server", nameServer, "--source", fmt.Sprintf("net:%s:%gM", deviceName, rate), "--measure", "80").AwaitLog("measurements: ok", 1)
	}
	var users []user
	for i := range networks {
		u := user{address: fmt.Sprintf("10.9.%d.7", i)}
		u.Rig = n.host(map[string]float64{u.address: 100})
		n.setRTT(u.address, publicResolver, 2)
		for m, rtt := range rtts {
			n.setRTT(u.address, addresses[m], rtt)
		}
		users = append(users, u)
	}

	var mu sync.Mutex
	var served [2 * minutes][3]float64 // files, by half minute and mirror
	var waited [2 * minutes]float64
	start := time.Now()
	forAll(users, func(i int, u user) {
		client := u.through(publicResolver)
		// Each network asks once a second, whether or not its last download is done.
		var running sync.WaitGroup
		defer running.Wait()
		for second := range 60 * minutes {
			time.Sleep(time.Until(start.Add(time.Duration(second)*time.Second + time.Duration(i)*10*time.Second/networks)))
			running.Go(func() {
				seconds, address := curl(client, "www", fileSize)
				mu.Lock()
				defer mu.Unlock()
				served[second/30][slices.Index(addresses, address)]++
				waited[second/30] += seconds
			})
		}
	})
	fmt.Printf("\nminute  demand on each link, in %% of %v Mbit/s  mean seconds\n", megabits)
	for i, files := range served {
		for m := range files {
			files[m] *= 100 * fileSize * 8 / 30 / (megabits[m] * 1e6)
		}
		fmt.Printf("%4.1f  %4.0f  %.2f\n", float64(i+1)/2, files, waited[i]/(30*networks))
	}
}
