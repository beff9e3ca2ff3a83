package testbed

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

// ownTrouble befalls the name server for a while, and no mirror.
type ownTrouble func(n *network, server *rig.Process, mirrors int, during time.Duration)

func cutOff(n *network, _ *rig.Process, mirrors int, during time.Duration) {
	for _, isCut := range []bool{true, false} {
		for i := range mirrors {
			n.setCut(nameServer, mirrorAddress(i), isCut)
		}
		if isCut {
			time.Sleep(during)
		}
	}
}

// starved lets the server run for a twentieth of a second at a time.
func starved(n *network, server *rig.Process, _ int, during time.Duration) {
	for end := time.Now().Add(during); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		n.Must(server.Signal(syscall.SIGSTOP))
		time.Sleep(rand.N(3 * time.Second))
		n.Must(server.Signal(syscall.SIGCONT))
	}
}

// misledFor has a client beside each mirror ask the name server. It returns for how long each got another one.
func misledFor(n *network, mirrors int, trouble ownTrouble) []float64 {
	const interval, before, during, after = 100 * time.Millisecond, 15 * time.Second, 45 * time.Second, 30 * time.Second
	var places []string
	for i, c := range mirrorCities[:mirrors] {
		places = append(places, "--place", fmt.Sprintf("10.%d.0.0/16@%g,%g", 101+i, c.latitude, c.longitude))
		n.setRTT(nameServer, mirrorAddress(i), clientCities[0].rtt[i])
	}
	n.initSite(mirrorCities[:mirrors], places...)
	for i := range mirrors {
		host := n.host(map[string]float64{mirrorAddress(i): 100})
		host.Start("host", "-serve", "idle").AwaitLog("listening", 1)
		host.StartAgentOf(fmt.Sprint("m", i), "--source", "net:"+deviceName+":100M")
	}
	server := startFromInit(n.host(map[string]float64{nameServer: 100}), nameServer)
	time.Sleep(before + rand.N(2*time.Second))
	var results []func() []crowd.Poll
	for i := range mirrors {
		poller := crowd.Poller{Address: fmt.Sprintf("10.%d.1.7", 101+i), NameServer: nameServer, Interval: interval, Until: time.Now().Add(during + after)}
		results = append(results, startPoller(n.host(map[string]float64{poller.Address: 100}), poller))
	}
	trouble(n, server, mirrors, during)
	seconds := make([]float64, mirrors)
	for i, result := range results {
		for _, poll := range result() {
			if len(poll.Addresses) > 0 && !slices.Contains(poll.Addresses, mirrorAddress(i)) {
				seconds[i] += interval.Seconds()
			}
		}
	}
	return seconds
}

func BenchmarkOwnTrouble(b *testing.B) {
	var running sync.WaitGroup
	defer running.Wait()
	fmt.Println()
	for name, trouble := range map[string]ownTrouble{"cut off": cutOff, "starved": starved} {
		for _, mirrors := range []int{2, 2, 3, 5} {
			n := newNetwork(b)
			running.Go(func() {
				fmt.Printf("%s, %d mirrors: their clients got another for %.1f s\n", name, mirrors, misledFor(n, mirrors, trouble))
			})
		}
	}
}
