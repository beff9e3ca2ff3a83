package testbed

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

// BenchmarkFieldTrial repeats the trial in Tomić's dissertation.
func BenchmarkFieldTrial(b *testing.B) {
	n := newNetwork(b)
	addresses := []string{"10.1.0.1", "10.1.0.2", "10.2.0.1", "10.2.0.2"}
	labels := []string{"idle X", "idle Y", "busy X", "busy Y"}
	n.startNameServer(addresses, "0")
	n.startMirror(map[string]float64{addresses[0]: 8, addresses[1]: 10}, "0")
	n.startMirror(map[string]float64{addresses[2]: 8, addresses[3]: 10}, "1")

	var best, ours, chosen, roundRobin, nearest float64
	fmt.Printf("\nclient  %q  chosen  ours  its dial\n", labels)
	for i, c := range []struct {
		rtt      [2]int
		megabits float64
	}{{[2]int{21, 62}, 4.3}, {[2]int{17, 16}, 19.9}, {[2]int{85, 28}, 11.6}, {[2]int{23, 54}, 5.1}, {[2]int{11, 10}, 22}, {[2]int{11, 9}, 174.5}} {
		own := fmt.Sprint("10.9.0.", i+1)
		client, times := n.host(map[string]float64{own: c.megabits}), make([]float64, len(addresses))
		for m, address := range addresses {
			n.setRTT(own, address, c.rtt[m%2])
			times[m] = medianOfThree(func() float64 { return fetch(client, 1e6, 1, address).Seconds })
		}
		// A mean, so that a choice that jitter has spoilt counts.
		var choices []string
		var whole, dialing, alone []float64
		for range 5 {
			d := fetch(client, 1e6, 1)
			choice := slices.Index(addresses, d.Address)
			choices = append(choices, labels[choice])
			whole = append(whole, d.Seconds)
			dialing = append(dialing, d.Dialing)
			alone = append(alone, times[choice])
		}
		fmt.Printf("%d  %.2f  %q  %.2f  %.3f\n", i+1, times, choices, mean(whole), mean(dialing))
		// Round trips cannot tell the two servers on a link apart.
		link := slices.Index(c.rtt[:], min(c.rtt[0], c.rtt[1]))
		best, roundRobin, nearest = best+slices.Min(times), roundRobin+mean(times), nearest+(times[link]+times[link+2])/2
		ours += mean(whole)
		chosen += mean(alone)
	}
	fmt.Printf("our choices : best = %.3f (target 1.05)\nwith selecting: ours : best = %.3f (target 1.08), round robin : ours = %.2f, nearest : ours = %.2f\n",
		chosen/best, ours/best, roundRobin/ours, nearest/ours)
}

const (
	largeFile  = 14e6
	smallFile  = 60e3
	smallFiles = 101
)

// wideArea is five mirrors and a client, all on 100 Mbit/s. It returns the
// nearest mirror's load file too.
func wideArea(b *testing.B) (n *network, client *rig.Rig, addresses []string, nearestLoad string) {
	n, addresses = newNetwork(b), []string{"10.1.0.1", "10.2.0.1", "10.3.0.1", "10.4.0.1", "10.5.0.1"}
	n.startNameServer(addresses, "spread")
	client = n.host(map[string]float64{"10.9.0.1": 100})
	for i, rtt := range slices.Backward([]int{5, 40, 80, 120, 200}) {
		n.setRTT("10.9.0.1", addresses[i], rtt)
		nearestLoad = n.startMirror(map[string]float64{addresses[i]: 100}, "0.1")
	}
	return n, client, addresses, nearestLoad
}

func BenchmarkWideArea(b *testing.B) {
	_, client, addresses, _ := wideArea(b)
	var each []float64
	for _, address := range addresses {
		each = append(each, medianOfThree(func() float64 { return fetch(client, largeFile, 1, address).Seconds }))
	}
	var runs []float64
	for range 5 {
		runs = append(runs, fetch(client, largeFile, 1).Seconds)
	}
	fmt.Printf("\nlarge file: from each mirror %.2f s; round robin %.2f s, ours %.2f s, ratio %.2f (target 1.5)\n", each, mean(each), mean(runs), mean(each)/mean(runs))
	fmt.Printf("ours : nearest = %.3f (target 1.10), from %.2f\n", mean(runs)/each[0], runs)
	roundRobin := fetch(client, smallFile, smallFiles, addresses...).Seconds
	ours := medianOfThree(func() float64 { return fetch(client, smallFile, smallFiles).Seconds })
	fmt.Printf("small files: round robin %.2f s, ours %.2f s, ratio %.2f (target 3)\n", roundRobin, ours, roundRobin/ours)
}

func BenchmarkCurlBehindFilter(b *testing.B) {
	n, client, _, nearestLoad := wideArea(b)
	// curl runs once for each file, behind a resolver that starts cold.
	downloads := func(plugin, name string, size, files int) (total float64) {
		defer startUnbound(client).Stop()
		resolver := client.Start("coredns", "-conf", n.Write("Corefile.resolver", ". {\nbind 127.0.0.1\n"+plugin+"\ncache\nforward . 127.0.0.2\n}\n"))
		defer resolver.Stop()
		resolver.AwaitLog("CoreDNS-1", 1)
		for range files {
			seconds, _ := curl(client, name, size)
			total += seconds
		}
		return total
	}
	const filter = "dssfilter {\nallow_private\nprobe tcp:80\n}"
	const repeats = 25
	plain, filtered := downloads("loadbalance", "www", largeFile, repeats), downloads(filter, "www", largeFile, repeats)
	fmt.Printf("\nlarge file: plain resolver %.2f s, dssfilter %.2f s, ratio %.2f (target 1.5)\n", plain/repeats, filtered/repeats, plain/filtered)
	plain, filtered = downloads("loadbalance", "www", smallFile, smallFiles), downloads(filter, "www", smallFile, smallFiles)
	fmt.Printf("small files: plain resolver %.2f s, dssfilter %.2f s, ratio %.2f (target 3)\n", plain, filtered, plain/filtered)

	n.Write(nearestLoad, "1")
	time.Sleep(2 * time.Second) // for the agent's next report
	plain, filtered = downloads(filter, "plain", smallFile, smallFiles), downloads(filter, "www", smallFile, smallFiles)
	fmt.Printf("small files, nearest mirror busy: probes alone %.2f s, with DSS %.2f s, ratio %.2f (target 1)\n", plain, filtered, plain/filtered)
}
