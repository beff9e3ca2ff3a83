package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

var faultRounds = flag.Int("faults", 7, "rounds of the cluster's run under faults; each kind comes once in seven")

// chaos is three servers on three members of etcd.
type chaos struct {
	site
	random  *rand.Rand
	etcd    *rig.Cluster
	servers [3]*rig.Server
	links   [3][3]*rig.Link // from each server to each member
	running []*rig.Server
	// possible is the states that each mirror may be in: one after a drain or undrain that was acknowledged.
	possible map[int][]bool
}

// The first two mirrors have agents, and the others are drained and undrained.
const firstDrained, lastDrained = 3, 6

// fault breaks something, and returns what mends it.
type fault struct {
	name        string
	keepsQuorum bool
	start       func(c *chaos, i int) (heal func())
}

func stall(c *chaos, p *rig.Process) func() {
	c.Must(p.Signal(syscall.SIGSTOP))
	return func() { c.Must(p.Signal(syscall.SIGCONT)) }
}

var faults = []fault{
	{"a member dies", true, func(c *chaos, i int) func() {
		c.etcd.Members[i].Crash()
		return c.etcd.Members[i].Restart
	}},
	{"a member stalls", true, func(c *chaos, i int) func() { return stall(c, c.etcd.Members[i].Process) }},
	{"a member is cut off", true, func(c *chaos, i int) func() {
		c.etcd.Isolated[i].Store(true)
		return func() { c.etcd.Isolated[i].Store(false) }
	}},
	{"a server dies", true, func(c *chaos, i int) func() {
		c.running = slices.Delete(c.running, i, i+1)
		c.servers[i].Crash()
		return c.servers[i].Restart
	}},
	{"two members stall", false, func(c *chaos, i int) func() {
		first, second := stall(c, c.etcd.Members[i].Process), stall(c, c.etcd.Members[(i+1)%3].Process)
		return func() {
			first()
			second()
		}
	}},
	{"a server is cut off", false, func(c *chaos, i int) func() {
		cut := func(isCut bool) {
			for _, link := range c.links[i] {
				link.Cut.Store(isCut)
			}
		}
		cut(true)
		return func() { cut(false) }
	}},
	{"etcd is restored", false, func(c *chaos, _ int) func() { return c.etcd.Restore }},
}

func TestTheClusterUnderFaults(t *testing.T) {
	s := newSite(t, mirrors("www", "80", make([]int, lastDrained)...))
	c := &chaos{site: s, random: rand.New(rand.NewPCG(*seed, 2)), etcd: s.Cluster(), possible: map[int][]bool{}}
	for i := range c.servers {
		var urls []string
		for j, member := range c.etcd.Members {
			c.links[i][j] = s.Link(member.Addr)
			urls = append(urls, "http://"+c.links[i][j].Addr)
		}
		c.servers[i] = s.inCluster(i, "", slices.Concat(urls[i:], urls[:i])...)
	}
	s.startAgent(c.servers[0], 1, "0", "--lease", "30s")
	s.startAgent(c.servers[0], 2, "0", "--lease", "30s", "--server", c.servers[1].Addr(), "--server", c.servers[2].Addr())
	for n := firstDrained; n <= lastDrained; n++ {
		c.possible[n] = []bool{false}
	}
	c.etcd.Snapshot()

	var order []int
	var slowest time.Duration
	for round := range *faultRounds {
		if len(order) == 0 {
			order = c.random.Perm(len(faults))
		}
		f := faults[order[0]]
		order = order[1:]
		slowest = max(slowest, c.round(f, round))
	}
	t.Logf("all agreed at most %v after a healing", slowest)
}

// round returns how long all took to agree.
func (c *chaos) round(f fault, number int) time.Duration {
	c.running = slices.Clone(c.servers[:])
	victim := c.random.IntN(3)
	if c.random.IntN(2) == 0 {
		victim = c.etcd.Leader()
	}
	heal := f.start(c, victim)
	load := number%9 + 1
	for _, file := range []string{"load1", "load2"} {
		c.Write(file, fmt.Sprint(float64(load)/255))
	}
	acknowledged, failed := c.drainAWhile()
	heal()
	took := c.Until("agreeing", func() bool { return c.agree(load) })
	c.Logf("%-20s %3d drains acknowledged, %d not; agreed after %v", f.name, acknowledged, failed, took.Round(time.Millisecond))
	if f.keepsQuorum && failed > 0 {
		c.Errorf("%s: %d drains failed", f.name, failed)
	}
	for _, member := range c.etcd.Members { // so that the next fault is the only one
		c.Until("whole", func() bool { return c.Try("etcdctl", "--endpoints", member.URL, "get", "x").Status == 0 })
	}
	return took
}

// drainAWhile also watches that the name never goes empty.
func (c *chaos) drainAWhile() (acknowledged, failed int) {
	end := time.Now().Add(3 * time.Second)
	var watching sync.WaitGroup
	defer watching.Wait()
	for _, server := range c.running {
		watching.Go(func() {
			for ; time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
				if got := server.Addresses(www)(); !strings.HasPrefix(got, "1 2") {
					c.Errorf("a server answers %q: %v", got, server.Ask(www, dns.TypeA).Msg)
				}
			}
		})
	}
	for ; time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		n, drained := firstDrained+c.random.IntN(lastDrained-firstDrained+1), c.random.IntN(2) == 0
		switch err := c.setDrained(c.running[c.random.IntN(len(c.running))], n, drained); {
		case err == nil:
			c.possible[n] = []bool{drained}
			acknowledged++
		case strings.Contains(err.Error(), "was not stored"):
			failed++
		default:
			c.possible[n] = append(c.possible[n], drained)
			failed++
		}
	}
	return acknowledged, failed
}

func (c *chaos) agree(load int) bool {
	first := c.servers[0].Loads(www)()
	if first != c.servers[1].Loads(www)() || first != c.servers[2].Loads(www)() || !strings.HasPrefix(first, fmt.Sprint(load, load, " ")) {
		return false
	}
	for i, state := range strings.Fields(first)[firstDrained-1:] {
		if !slices.Contains(c.possible[firstDrained+i], state == "0/drained") {
			return false
		}
	}
	return true
}
